"""What may move, how far and how fast, and what stops it. Nothing here does I/O or knows of therapies."""

from host.safety.limits import Limits, PatientSetup

__all__ = ["Limits", "PatientSetup"]
