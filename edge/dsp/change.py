"""A signal's change per second over a window. Unlike a sample-to-sample derivative, it barely sees tremor."""

import numpy as np

from firmware_bridge.compiled import Record, inlined
from firmware_bridge.errors import InputError

MAX_WINDOW_SAMPLES = 32_768
CHANGE = np.dtype(
    [("window", "i8"), ("per_second", "f8"), ("seen", "i8"), ("slot", "u2"), ("past", "f8", MAX_WINDOW_SAMPLES)],
    align=True,
)


def window_samples(window_s: float, rate_hz: float) -> int:
    samples = max(1, round(window_s * rate_hz))
    if samples > MAX_WINDOW_SAMPLES:
        raise InputError(f"A change window of {window_s:g} s at {rate_hz:g} Hz is over {MAX_WINDOW_SAMPLES} samples.")
    return samples


def set_window(change: Record, window_s: float, rate_hz: float) -> None:
    window = window_samples(window_s, rate_hz)
    if window != change["window"]:
        change["window"], change["per_second"], change["seen"] = window, rate_hz / window, 0


@inlined
def change_per_second(change: Record, value: float) -> float:
    """Until a whole window has passed, the first value stands in. Setting `seen` to zero starts afresh."""
    if change.seen == 0:
        change.slot = 0
        change.past[0] = value
    past = change.past[change.slot if change.seen >= change.window else 0]
    change.past[change.slot] = value
    change.slot = change.slot + 1 if change.slot + 1 < change.window else 0
    change.seen += 1
    return (value - past) * change.per_second
