"""`rehab-edge emulate`: a cart's devices, emulated together, playing a file or synthetic signals."""
