"""Reading the files that labs have. docs/files.md describes the formats."""

from host.files.channels import Annotation, Channel, SignalFile
from host.files.units import conversion_factor, quantity_of

__all__ = ["Annotation", "Channel", "SignalFile", "conversion_factor", "quantity_of"]
