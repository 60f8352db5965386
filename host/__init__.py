"""Decisions to safe motion, records and screens."""
