"""Orientation and joint angles from six-axis IMUs."""

from edge.motion.tracking import OrientationTracker, track_joint, track_orientation

__all__ = ["OrientationTracker", "track_joint", "track_orientation"]
