"""Angles and range of motion from files of IMU samples, for `rehab motion`."""
