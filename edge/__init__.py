"""Samples to decisions: everything that runs on the cart's Raspberry Pi."""

__version__ = "0.1.0"
