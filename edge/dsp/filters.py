"""Second-order sections in transposed direct form II, for one sample or a block, over any number of channels."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from edge.dsp.lanes import WIDTH, aligned_record, gather, load, store
from firmware_bridge.compiled import Floats, Record, inlined, kernel
from firmware_bridge.device import MAX_CHANNELS

MAX_SECTIONS = 10
# State that decays into subnormal numbers makes arithmetic many times slower. Between two sweeps no usable filter
# decays from this size to that one.
_NEGLIGIBLE = 1e-100
_SWEEP_SAMPLES = 64

# Channels lie side by side in `value` and `memory`, so that a section runs on several at once in vector registers.
# A cascade is a whole number of cache lines, and belongs at the start of a record from `aligned_record`.
CASCADE = np.dtype(
    [
        ("value", "f8", MAX_CHANNELS),
        ("memory", "f8", (MAX_SECTIONS, 2, MAX_CHANNELS)),
        ("sos", "f8", (MAX_SECTIONS, 6)),
        ("sections", "i8"),
        ("until_sweep", "i8"),
        ("padding", "i8", 2),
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
def _count_towards_sweep(cascade: Record, channels: int, samples: int) -> None:
    cascade.until_sweep -= samples
    if cascade.until_sweep <= 0:
        _sweep(cascade, channels)


@inlined
def _step_lanes(cascade: Record, channel: int, x: Any) -> Any:
    """Filter one sample of the eight channels that start at `channel`."""
    memory = cascade.memory
    for section in range(cascade.sections):
        first = 2 * section * MAX_CHANNELS + channel
        second = first + MAX_CHANNELS
        x, z0, z1 = _biquad(_coefficients(cascade, section), x, load(memory, first), load(memory, second))
        store(memory, first, z0)
        store(memory, second, z1)
    return x


@inlined
def step_few(cascade: Record, samples: tuple[float, ...]) -> None:
    """Filter one sample of up to eight channels into `value`."""
    store(cascade.value, 0, _step_lanes(cascade, 0, gather(samples)))
    _count_towards_sweep(cascade, len(samples), 1)


@inlined
def step(cascade: Record, channels: int) -> None:
    """Filter one sample of each channel, in place in `value`."""
    value, memory = cascade.value, cascade.memory
    if channels == 1:
        x = value[0]
        for section in range(cascade.sections):
            x, memory[section, 0, 0], memory[section, 1, 0] = _biquad(
                _coefficients(cascade, section), x, memory[section, 0, 0], memory[section, 1, 0]
            )
        value[0] = x
    else:
        # Spare lanes hold zeros, and keep them.
        for channel in range(0, channels, WIDTH):
            store(value, channel, _step_lanes(cascade, channel, load(value, channel)))
    _count_towards_sweep(cascade, channels, 1)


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
    in_lanes = channels - channels % WIDTH
    start = 0
    while start < len(source):
        end = min(len(source), start + cascade.until_sweep)
        for channel in range(0, in_lanes, WIDTH):
            for at in range(start * channels + channel, end * channels, channels):
                store(target, at, _step_lanes(cascade, channel, load(source, at)))
        for channel in range(in_lanes, channels):
            _filter_column(cascade, source[start:end], target[start:end], channel)
        _count_towards_sweep(cascade, channels, end - start)
        start = end


class BlockFilter:
    """A streaming filter for blocks of shape (samples,) or (samples, channels). Block size never alters the output.

    It starts in steady state at the first sample, or from zero without `steady_start`. Input must be finite.
    """

    def __init__(self, sos: ArrayLike, steady_start: bool = True) -> None:
        self._cascade = aligned_record(CASCADE)[0]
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
