"""Trials that must not be believed. The limits are multiples of the person's own usual levels, so any unit will do."""

from collections.abc import Sequence

import numpy as np

from edge.imagery.features import band_cosines
from edge.models.document import Floats

MAX_STUCK_S = 0.1
MAX_PEAK_RATIO = 4.0
MAX_FAST_RATIO = 2.5
MIN_RMS_RATIO = 0.2
FAST_FROM_HZ = 25.0  # above the beta rhythm, whose rebound is no fault


def channel_label(channel: int, names: Sequence[str]) -> str:
    return names[channel] if names else f"Channel {channel + 1}"


def stuck_channel(window: Floats, rate_hz: float, names: Sequence[str] = ()) -> str | None:
    for channel, values in enumerate(window):
        changes = np.flatnonzero(np.concatenate([[True], np.diff(values) != 0, [True]]))
        if np.diff(changes).max() > MAX_STUCK_S * rate_hz:
            return f"{channel_label(channel, names)} is flat or saturated. Check its electrode and the reference."
    return None


def signal_levels(windows: Floats, rate_hz: float) -> Floats:
    """(trials, 3, channels): peak to peak, RMS of the fast part, and RMS."""
    fast = np.linalg.norm(band_cosines(windows, rate_hz, (FAST_FROM_HZ, rate_hz / 2)), axis=-1)
    return np.stack([np.ptp(windows, axis=-1), fast, windows.std(axis=-1)], axis=1)


def find_artefact(window: Floats, rate_hz: float, usual_levels: Floats, names: Sequence[str] = ()) -> str | None:
    """What is wrong with a (channels, samples) window and what to do about it, or None."""
    if not np.isfinite(window).all():
        return "Some EEG samples are missing. Check the amplifier's link."
    if problem := stuck_channel(window, rate_hz, names):
        return problem
    with np.errstate(all="ignore"):
        peak, fast, rms = signal_levels(window[None], rate_hz)[0] / usual_levels
    for passed, cause in (
        (peak <= MAX_PEAK_RATIO, "swings far more than usual: a blink, a movement or a loose electrode. Keep still."),
        (fast <= MAX_FAST_RATIO, "shows muscle activity or mains hum. Relax the jaw and neck; check the electrode."),
        (rms >= MIN_RMS_RATIO, "is far weaker than usual. Check its electrode."),
    ):
        if not passed.all():
            return f"{channel_label(int(passed.argmin()), names)} {cause}"
    return None
