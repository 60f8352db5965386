"""A visit's raw samples, commands and decisions in a crash-safe MCAP file, and reading them back."""

from edge.recording.reader import Entry, Recording
from edge.recording.scan import UnreadableRecording

__all__ = ["Entry", "Recording", "UnreadableRecording"]
