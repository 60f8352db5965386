"""A visit's raw samples, commands and decisions in a crash-safe MCAP file, and reading them back."""

from edge.recording.reader import Entry, Recording

__all__ = ["Entry", "Recording"]
