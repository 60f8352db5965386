"""The robot arm: its interface, geometry, driver, model and controller emulator."""
