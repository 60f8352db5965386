"""Exercises without the robot: recording examples of them, then counting repetitions and scoring recovery."""
