"""Signal checks: lost samples, saturation, a flat line and mains hum, each with its remedy."""

import math
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from edge.dsp.design import butterworth
from edge.dsp.filters import BlockFilter
from edge.evaluator.profile import QualitySettings
from firmware_bridge.compiled import Floats, kernel

_MAINS_HZ = (50, 60)
_HARMONICS = (1, 2, 3)
# Short enough that mains half a hertz off still counts, long enough that a muscle's broad spectrum does not.
_HUM_BLOCK_S = 0.2
# Drift and movement would otherwise outweigh the hum of a loose electrode.
_HUM_HIGHPASS_HZ = 20.0
# No arm gives this. It is corruption that passed an 8-bit checksum, and the filter rings for seconds after it.
IMPOSSIBLE_FORCE_N = 20_000.0
_REMEDIES = {
    "short": "Repeat it at full length.",
    "recalibrated": "Repeat it.",
    "impossible": "Check the load cell's cable and its shield, then repeat.",
    "lost": "Check the cable or the wireless link, then repeat.",
    ("saturated", "force"): "Check the load cell's range and cable, then repeat.",
    ("saturated", "emg"): "Press the electrodes down or lower the amplifier's gain, then repeat.",
    ("flat", "force"): "Check the cable between the load cell and its box, then repeat.",
    ("flat", "emg"): "Check that the electrode lead is plugged in and the channel is on, then repeat.",
    "hum": "Re-attach the electrodes and the reference, move mains cables away, then repeat.",
}
_NAMES = {"force": "Force", "emg": "sEMG"}


def first_index_at(time_s: float, rate_hz: float) -> int:
    """The first sample at or after a time. The allowance keeps a rounding error from skipping one."""
    return math.ceil(time_s * rate_hz - 1e-6)


@dataclass(frozen=True)
class Stretch:
    """The rows of one stream whose indices are at least `first` and below `end`. Those that are absent were lost."""

    stream: str
    rate_hz: float
    first: int
    end: int
    rows: Floats

    @property
    def positions(self) -> Any:
        return self.rows[:, 0].astype(np.int64) - self.first

    def on_grid(self, values: Floats, fill: float = np.nan) -> Floats:
        """A column of these rows, with `fill` where a sample was lost."""
        if len(values) == self.end - self.first:
            return np.array(values)
        grid = np.full(self.end - self.first, fill)
        grid[self.positions] = values
        return grid


def make_problem(kind: str, stream: str, text: str, channel: str | None = None) -> dict[str, Any]:
    remedy = _REMEDIES.get(kind) or _REMEDIES[kind, stream]
    return {"kind": kind, "stream": stream, "channel": channel, "text": text, "remedy": remedy}


def check_loss(stretch: Stretch, limits: QualitySettings) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    """The figures, and the problems that they show."""
    expected = stretch.end - stretch.first
    lost_percent = 100 * (1 - len(stretch.rows) / expected) if expected > 0 else 100.0
    gap = 0 if lost_percent == 0 else np.diff(stretch.positions, prepend=-1, append=expected).max() - 1
    gap_s = float(gap / stretch.rate_hz)
    name = _NAMES[stretch.stream]
    if len(stretch.rows) == 0:
        text = f"{name} has no samples: all were lost."
    elif lost_percent > limits.max_lost_percent + 1e-9:
        text = f"{name} lost {lost_percent:.1f}% of its samples (limit {limits.max_lost_percent:g}%)."
    elif gap_s >= limits.max_gap_s:
        text = f"{name} lost {1000 * gap_s:.0f} ms of samples in one piece (limit {1000 * limits.max_gap_s:g} ms)."
    else:
        text = ""
    figures = {"lost_percent": round(lost_percent, 2), "longest_gap_s": round(gap_s, 4)}
    return figures, [make_problem("lost", stretch.stream, text)] if text else []


@kernel
def _longest_flat_run(values: Floats) -> int:
    longest = run = 1
    for at in range(1, len(values)):
        run = run + 1 if values[at] == values[at - 1] else 1
        longest = max(longest, run)
    return longest


@kernel
def _piled_at_extreme(values: Floats, sign: float) -> int:
    """How many samples sit on a rail. A rail collects far more of them than the next value inwards does."""
    extreme = inner = -np.inf
    at_extreme = at_inner = 0
    for at in range(len(values)):
        value = sign * values[at]
        if value > extreme:
            inner, at_inner, extreme, at_extreme = extreme, at_extreme, value, 1
        elif value == extreme:
            at_extreme += 1
        elif value > inner:
            inner, at_inner = value, 1
        elif value == inner:
            at_inner += 1
    from_rail_to_rail = at_extreme + at_inner == len(values)
    return at_extreme if at_inner and (from_rail_to_rail or at_extreme >= 5 * at_inner) else 0


@cache
def _mains_basis(rate_hz: float, mains_hz: int) -> Floats:
    """Orthonormal columns that span the mains and its harmonics over one block."""
    time_s = np.arange(round(_HUM_BLOCK_S * rate_hz)) / rate_hz
    phases = 2 * np.pi * np.outer(time_s, [mains_hz * n for n in _HARMONICS if mains_hz * n < 0.49 * rate_hz])
    return np.linalg.qr(np.hstack([np.cos(phases), np.sin(phases)]))[0]


def _hum(stretch: Stretch, raw: Floats) -> tuple[int, float, float]:
    """The stronger mains frequency, its share of the power in percent, and its RMS."""
    rate_hz = stretch.rate_hz
    block = round(_HUM_BLOCK_S * rate_hz)
    if rate_hz <= 2.1 * max(_MAINS_HZ) or stretch.end - stretch.first < block:
        return _MAINS_HZ[0], 0.0, 0.0
    passed = BlockFilter(butterworth(2, _HUM_HIGHPASS_HZ, rate_hz, "highpass")).process(raw)
    grid = stretch.on_grid(passed, 0.0)
    blocks = grid[: len(grid) // block * block].reshape(-1, block)
    energy, mains_hz = max((float(np.square(blocks @ _mains_basis(rate_hz, hz)).sum()), hz) for hz in _MAINS_HZ)
    return mains_hz, 100 * energy / (float(np.square(blocks).sum()) or 1.0), (energy / blocks.size) ** 0.5


def check_channel(
    stretch: Stretch, column: int, name: str, limits: QualitySettings, full_scale: float, mvc: float | None = None
) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    """One raw channel's figures and problems. Hum is a fault only when it is large beside the MVC as well."""
    raw = np.array(stretch.rows[:, column])
    if len(raw) < 2:
        return {}, []
    stream, problems = stretch.stream, []
    label = f"{_NAMES[stream]} channel {name}"
    railed = _piled_at_extreme(raw, 1.0) + _piled_at_extreme(raw, -1.0)
    saturated_percent = 100 * max(railed, int(np.count_nonzero(np.abs(raw) >= 0.999 * full_scale))) / len(raw)
    flat = _longest_flat_run(raw)
    figures = {"saturated_percent": round(saturated_percent, 2), "longest_flat_s": round(flat / stretch.rate_hz, 4)}
    is_flat = flat == len(raw) or flat / stretch.rate_hz >= limits.max_flat_s
    if is_flat:
        text = f"{label} is flat or saturated: it did not change for {flat / stretch.rate_hz:.1f} s."
        problems.append(make_problem("flat", stream, text, name))
    elif saturated_percent > limits.max_saturated_percent:
        text = f"{label} is saturated in {saturated_percent:.0f}% of its samples."
        problems.append(make_problem("saturated", stream, text, name))
    elif stream == "force" and (peak_n := np.abs(raw).max()) > IMPOSSIBLE_FORCE_N:
        problems.append(make_problem("impossible", stream, f"{label} read an impossible {peak_n:.3g} N.", name))
    if stream == "emg" and not is_flat:
        mains_hz, power_percent, rms = _hum(stretch, raw)
        figures |= {"hum_power_percent": round(power_percent, 1), "hum_rms": rms}
        if mvc and power_percent > limits.max_hum_power_percent and 100 * rms / mvc > limits.max_hum_mvc_percent:
            text = (
                f"{label} is {power_percent:.0f}% mains hum at {mains_hz} Hz, as large as {rms / mvc:.0%} of the MVC."
            )
            problems.append(make_problem("hum", stream, text, name))
    return figures, problems
