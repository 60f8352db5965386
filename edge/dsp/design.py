"""Filter design, in scipy's layout of one row `b0 b1 b2 1 a1 a2` a section.

It is done here because importing scipy.signal would add a second or more to the edge's start.
"""

import math
from typing import Literal

import numpy as np

from firmware_bridge.compiled import Floats
from firmware_bridge.errors import InputError


def _warped(frequency_hz: float, rate_hz: float) -> float:
    if not 0 < frequency_hz < rate_hz / 2:
        raise InputError(
            f"A filter at {frequency_hz:g} Hz needs a rate above {2 * frequency_hz:g} Hz, not {rate_hz:g} Hz."
        )
    return math.tan(math.pi * frequency_hz / rate_hz)


def butterworth(order: int, cutoff_hz: float, rate_hz: float, kind: Literal["lowpass", "highpass"]) -> Floats:
    """By the bilinear transform. For a band, stack a high-pass on a low-pass."""
    k = _warped(cutoff_hz, rate_hz)
    sections = []
    if order % 2:
        numerator = [k, k, 0.0] if kind == "lowpass" else [1.0, -1.0, 0.0]
        sections.append([*numerator, 1 + k, k - 1, 0.0])
    for pair in reversed(range(order // 2)):
        damping = 2 * math.sin(math.pi * (2 * pair + 1) / (2 * order))
        numerator = [k * k, 2 * k * k, k * k] if kind == "lowpass" else [1.0, -2.0, 1.0]
        sections.append([*numerator, 1 + damping * k + k * k, 2 * (k * k - 1), 1 - damping * k + k * k])
    unscaled = np.array(sections)
    return unscaled / unscaled[:, 3:4]


def notch(frequency_hz: float, rate_hz: float, quality: float = 30.0) -> Floats:
    _warped(frequency_hz, rate_hz)
    gain = 1 / (1 + _warped(frequency_hz / quality, rate_hz))
    middle = -2 * gain * math.cos(2 * math.pi * frequency_hz / rate_hz)
    return np.array([[gain, middle, gain, 1.0, middle, 2 * gain - 1]])
