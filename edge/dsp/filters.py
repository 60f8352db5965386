"""Second-order sections in transposed direct form II, for one sample or a block, over any number of channels."""

import numpy as np
from numpy.typing import ArrayLike

from firmware_bridge.compiled import Floats, Record, inlined, kernel
from firmware_bridge.device import MAX_CHANNELS

MAX_SECTIONS = 10
# State that decays into subnormal numbers makes arithmetic many times slower. Between two sweeps no usable filter
# decays from this size to that one.
_NEGLIGIBLE = 1e-100
_SWEEP_SAMPLES = 64

# Channels lie side by side in `value` and `memory`, so that a section runs on several at once in vector registers.
CASCADE = np.dtype(
    [
        ("sections", "i8"),
        ("until_sweep", "i8"),
        ("sos", "f8", (MAX_SECTIONS, 6)),
        ("value", "f8", MAX_CHANNELS),
        ("memory", "f8", (MAX_SECTIONS, 2, MAX_CHANNELS)),
    ],
    align=True,
)


def load_cascade(cascade: Record, sos: Floats) -> bool:
    """Put `sos` in a cascade, and say whether that changed it."""
    if not 0 < len(sos) <= MAX_SECTIONS:
        raise ValueError(f"a filter has 1 to {MAX_SECTIONS} sections, not {len(sos)}")
    changed = not np.array_equal(cascade["sos"][: cascade["sections"]], sos)
    cascade["sections"] = len(sos)
    cascade["sos"][: len(sos)] = sos
    return changed


@kernel
def prime(cascade: Record, channels: int) -> None:
    """Set the memory as if `value` had always been the input."""
    cascade.until_sweep = _SWEEP_SAMPLES
    for channel in range(channels):
        x = cascade.value[channel]
        for section in range(cascade.sections):
            b0, b1, b2, _, a1, a2 = cascade.sos[section]
            y = x * (b0 + b1 + b2) / (1 + a1 + a2)
            cascade.memory[section, 0, channel] = y - b0 * x
            cascade.memory[section, 1, channel] = b2 * x - a2 * y
            x = y


@kernel
def _sweep(cascade: Record, channels: int) -> None:
    cascade.until_sweep = _SWEEP_SAMPLES
    for section in range(cascade.sections):
        for channel in range(channels):
            if abs(cascade.memory[section, 0, channel]) + abs(cascade.memory[section, 1, channel]) < _NEGLIGIBLE:
                cascade.memory[section, 0, channel] = cascade.memory[section, 1, channel] = 0.0


@inlined
def _coefficients(cascade: Record, section: int) -> tuple[float, float, float, float, float]:
    sos = cascade.sos
    return sos[section, 0], sos[section, 1], sos[section, 2], sos[section, 4], sos[section, 5]


@inlined
def _biquad(coefficients: tuple[float, ...], x: float, z0: float, z1: float) -> tuple[float, float, float]:
    b0, b1, b2, a1, a2 = coefficients
    y = b0 * x + z0
    # The term in y comes last, which shortens the chain that the next sample waits for.
    return y, b1 * x + z1 - a1 * y, b2 * x - a2 * y


@inlined
def step(cascade: Record, channels: int) -> None:
    """Filter one sample of each channel, in place in `value`."""
    value, memory = cascade.value, cascade.memory
    for section in range(cascade.sections):
        coefficients = _coefficients(cascade, section)
        for channel in range(channels):
            value[channel], memory[section, 0, channel], memory[section, 1, channel] = _biquad(
                coefficients, value[channel], memory[section, 0, channel], memory[section, 1, channel]
            )
    cascade.until_sweep -= 1
    if cascade.until_sweep <= 0:
        _sweep(cascade, channels)


@inlined
def _filter_rows(cascade: Record, source: Floats, target: Floats, channels: int) -> None:
    for row in range(len(source)):
        for channel in range(channels):
            cascade.value[channel] = source[row, channel]
        step(cascade, channels)
        for channel in range(channels):
            target[row, channel] = cascade.value[channel]


@inlined
def _filter_column(cascade: Record, source: Floats, target: Floats, channel: int) -> None:
    """One channel, two sections at a time with their memory in registers, where they overlap in the processor."""
    memory = cascade.memory
    for first in range(0, cascade.sections, 2):
        second, paired = first + 1, first + 1 < cascade.sections
        c_first, c_second = _coefficients(cascade, first), _coefficients(cascade, second)
        z0, z1 = memory[first, 0, channel], memory[first, 1, channel]
        z2, z3 = memory[second, 0, channel], memory[second, 1, channel]
        for row in range(len(source)):
            y, z0, z1 = _biquad(c_first, target[row, channel] if first else source[row, channel], z0, z1)
            if paired:
                y, z2, z3 = _biquad(c_second, y, z2, z3)
            target[row, channel] = y
        memory[first, 0, channel], memory[first, 1, channel] = z0, z1
        memory[second, 0, channel], memory[second, 1, channel] = z2, z3


@kernel
def _filter_block(cascade: Record, source: Floats, target: Floats) -> None:
    channels = source.shape[1]
    if channels == 8:
        # The commonest amplifier. A count known when compiling removes the loops' bookkeeping.
        _filter_rows(cascade, source, target, 8)
    elif channels > 8:
        _filter_rows(cascade, source, target, channels)
    else:
        start = 0
        while start < len(source):
            end = min(len(source), start + cascade.until_sweep)
            for channel in range(channels):
                _filter_column(cascade, source[start:end], target[start:end], channel)
            cascade.until_sweep -= end - start
            if cascade.until_sweep <= 0:
                _sweep(cascade, channels)
            start = end


class BlockFilter:
    """A streaming filter for blocks of shape (samples,) or (samples, channels). Block size never alters the output.

    It starts in steady state at the first sample, or from zero without `steady_start`. Input must be finite.
    """

    def __init__(self, sos: ArrayLike, steady_start: bool = True) -> None:
        self._cascade = np.zeros(1, CASCADE)[0]
        load_cascade(self._cascade, np.asarray(sos, float))
        self._steady_start = steady_start
        self._channels = 0

    def reset(self) -> None:
        self._channels = 0

    def process(self, block: ArrayLike) -> Floats:
        values = np.require(block, np.float64, ["C", "W"])
        filtered = np.empty_like(values)
        if len(values):
            rows = values.reshape(len(values), -1)
            if not self._channels and 0 < rows.shape[1] <= MAX_CHANNELS:
                self._channels = rows.shape[1]
                self._cascade["value"][: self._channels] = rows[0] if self._steady_start else 0.0
                prime(self._cascade, self._channels)
            if rows.shape[1] != self._channels:
                raise ValueError(f"a filter keeps to one number of channels, at most {MAX_CHANNELS}")
            _filter_block(self._cascade, rows, filtered.reshape(rows.shape))
        return filtered
