"""Other implementations of the same work, set up with our rules."""
