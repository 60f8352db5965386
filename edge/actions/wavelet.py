"""The discrete wavelet transform with Daubechies' db6, extended symmetrically at the ends."""

import math
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from firmware_bridge.compiled import Floats

_MOMENTS = 6


@cache
def _filters() -> Floats:
    """Columns: the low-pass and the high-pass filter, from the minimum-phase factor of Daubechies' polynomial."""
    roots = np.roots([math.comb(_MOMENTS - 1 + power, power) for power in reversed(range(_MOMENTS))])
    zeros = [min(np.roots([1, 4 * root - 2, 1]), key=abs) for root in roots]
    low = np.poly([*zeros, *[-1] * _MOMENTS]).real
    low *= math.sqrt(2) / low.sum()
    return np.column_stack([low, low[::-1] * (-1) ** np.arange(low.size)])


def wavelet_bands(signals: Floats, levels: int) -> list[Floats]:
    """Coefficients of (channels, samples): the approximation, then the details from the slowest to the fastest."""
    filters = _filters()
    taps = len(filters)
    details = []
    for _ in range(levels):
        extended = np.pad(signals, ((0, 0), (taps - 2, taps - 1)), mode="symmetric")
        both = sliding_window_view(extended, taps, axis=1)[:, ::2] @ filters
        signals = both[..., 0]
        details.append(both[..., 1])
    return [signals, *reversed(details)]
