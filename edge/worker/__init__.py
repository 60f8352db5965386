"""Where an analysis runs: in the loop's process, or in one of its own that the loop never waits for."""
