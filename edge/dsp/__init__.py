"""Causal IIR filters as second-order sections."""

from edge.dsp.design import butterworth, notch
from edge.dsp.filters import BlockFilter

__all__ = ["BlockFilter", "butterworth", "notch"]
