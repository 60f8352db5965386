"""Recognising arm actions from sEMG and acceleration, and scoring recovery (Zhang et al. 2021)."""
