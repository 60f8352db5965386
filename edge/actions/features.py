"""One action's signals to the row of features that a classifier sees.

Nothing here is learnt: thresholds and floors are relative to the action itself, so any unit will do and no other trial
can influence a row. A change to any of it changes what stored models mean, so it needs a new model version.
"""

from collections.abc import Mapping
from typing import Literal, NamedTuple, TypeAlias, get_args

import numpy as np

from edge.actions import paper_features as paper
from edge.actions.shape_features import log_amplitude, movement_shape, moving_mean, muscle_shape, rate_of_change
from firmware_bridge.compiled import Floats

Signals = Literal["acc", "emg", "fused"]
FeatureSet = Literal["default", "paper", "time", "frequency", "wavelet", "entropy"]
SIGNALS: tuple[Signals, ...] = get_args(Signals)
FEATURE_SETS: tuple[FeatureSet, ...] = get_args(FeatureSet)
PAPER_FAMILIES = ("time", "frequency", "wavelet", "entropy")
# Chosen by cross-validation on training trials: sEMG entropies and spectra cost the most and added nothing.
_DEFAULT_FAMILIES = {"emg": ("time", "wavelet", "shape"), "acc": ("time", "wavelet", "entropy", "shape")}
_WILLISON_OF_RMS = {"emg": 1.0, "acc": 0.03}
_COUNTS = ("zero_crossings", "willison_amplitude")
_DRIFT_HZ = 10.0
_MAINS_HZ = (50.0, 60.0)
_TRIMMED_SHARE = 0.03


class Trace(NamedTuple):
    values: Floats  # (channels, samples)
    rate_hz: float


# Under the keys "emg" and "acc"; both cover the same stretch of time.
Action: TypeAlias = Mapping[str, Trace]


def signal_names(signals: Signals) -> tuple[str, ...]:
    return ("emg", "acc") if signals == "fused" else (signals,)


def clean_emg(trace: Trace) -> Floats:
    """Without offset, drift and the hum of either mains frequency."""
    count = trace.values.shape[1]
    spectrum = np.fft.rfft(trace.values - trace.values[:, :1])
    frequencies_hz = np.fft.rfftfreq(count, 1 / trace.rate_hz)
    # An envelope sampled too slowly to be raw sEMG has its content where the drift would be.
    spectrum[:, frequencies_hz < _DRIFT_HZ if trace.rate_hz >= 10 * _DRIFT_HZ else 0] = 0
    emg = np.fft.irfft(spectrum, count)
    hums_hz = [hum_hz for hum_hz in _MAINS_HZ if hum_hz < trace.rate_hz / 2 and count >= 0.25 * trace.rate_hz]
    if hums_hz:
        phases = 2 * np.pi * np.outer(hums_hz, np.arange(count) / trace.rate_hz)
        waves = np.vstack([np.sin(phases), np.cos(phases)])
        emg -= np.linalg.solve(waves @ waves.T, waves @ emg.T).T @ waves
    return emg


def _active_span(action: Action) -> tuple[float, float]:
    """Where the activity begins and ends, as shares of the length, so that rest around an action does not count."""
    grid = np.linspace(0, 1, 501)
    progress = 1e-6 * grid
    for name, (values, rate_hz) in action.items():
        if name == "emg":
            activity = moving_mean(np.abs(values).mean(axis=0), rate_hz)
        else:
            activity = np.linalg.norm(rate_of_change(values, rate_hz), axis=0)
        running = np.concatenate([[0], np.maximum(activity - np.percentile(activity, 5), 0).cumsum()])
        if running[-1] > 0:
            progress = progress + np.interp(grid, np.linspace(0, 1, len(running)), running / running[-1])
    start, end = np.interp([_TRIMMED_SHARE, 1 - _TRIMMED_SHARE], progress / progress[-1], grid)
    return float(start), float(end)


def prepare(action: Action) -> Action:
    """Cleaned, and cut to its active part."""
    action = {
        name: Trace(clean_emg(trace), trace.rate_hz) if name == "emg" else trace for name, trace in action.items()
    }
    start, end = _active_span(action)
    return {
        name: Trace(values[:, int(start * values.shape[1]) : int(end * values.shape[1]) + 1], rate_hz)
        for name, (values, rate_hz) in action.items()
    }


def paper_family(family: str, name: str, trace: Trace, willison_threshold: float | None = None) -> dict[str, Floats]:
    """One family as the paper defines it, in the signal's own units."""
    if family == "time":
        relative = _WILLISON_OF_RMS[name] * float(paper.rms(trace.values.ravel()))
        return paper.time_features(trace.values, willison_threshold or relative or np.inf)
    if family == "frequency":
        return paper.frequency_features(*trace)
    return paper.wavelet_features(trace.values) if family == "wavelet" else paper.entropy_features(trace.values)


def family_row(family: str, name: str, trace: Trace) -> Floats:
    """One family of a prepared signal, transformed so that its spread is alike in weak and strong actions."""
    if family == "shape":
        return muscle_shape(*trace) if name == "emg" else movement_shape(*trace)
    features = paper_family(family, name, trace)
    if family in ("frequency", "entropy"):
        return np.concatenate(list(features.values()))
    return np.concatenate(
        [np.sqrt(row) if key in _COUNTS else log_amplitude(row, float(row.mean())) for key, row in features.items()]
    )


def families(feature_set: FeatureSet, signals: Signals) -> list[tuple[str, str]]:
    """(family, signal) in the order of the row."""
    chosen = PAPER_FAMILIES if feature_set == "paper" else (feature_set,)
    return [
        (family, name)
        for name in signal_names(signals)
        for family in (_DEFAULT_FAMILIES[name] if feature_set == "default" else chosen)
    ]


def feature_row(action: Action, feature_set: FeatureSet, signals: Signals) -> Floats:
    prepared = prepare({name: action[name] for name in signal_names(signals)})
    return np.concatenate([family_row(family, name, prepared[name]) for family, name in families(feature_set, signals)])
