"""How the channels vary together and in what order things happen, which whole-action averages cannot show."""

import numpy as np

from firmware_bridge.compiled import Floats

_SMOOTHING_S = 0.1
_ENVELOPE_S = 0.15
_TINY = 1e-30


def log_amplitude(amplitudes: Floats, typical: float) -> Floats:
    """Amplitudes vary by factors. The floor keeps a dead channel from becoming an outlier."""
    return np.log(amplitudes + 0.01 * typical + _TINY)


def moving_mean(signals: Floats, rate_hz: float, window_s: float = _SMOOTHING_S) -> Floats:
    """Centred, along the last axis, over a window that shrinks at the ends."""
    half, count = round(window_s * rate_hz / 2), signals.shape[-1]
    first = signals[..., :1]
    running = np.concatenate([np.zeros_like(first), (signals - first).cumsum(axis=-1)], axis=-1)
    start, end = np.maximum(np.arange(count) - half, 0), np.minimum(np.arange(count) + half + 1, count)
    return first + (running[..., end] - running[..., start]) / (end - start)


def rate_of_change(signals: Floats, rate_hz: float) -> Floats:
    smooth = moving_mean(signals, rate_hz)
    return np.gradient(smooth, axis=1) * rate_hz if signals.shape[1] > 1 else np.zeros_like(signals)


def _slice_means(signals: Floats, slices: int) -> Floats:
    count = signals.shape[1]
    edges = np.linspace(0, count, slices + 1)
    overlap = np.diff(np.clip(edges[:, None] - np.arange(count), 0, 1), axis=0)
    return (signals @ overlap.T).ravel() * slices / count


def _log_covariance(signals: Floats) -> Floats:
    """The matrix logarithm, in which covariances can be averaged and compared like ordinary vectors."""
    centred = signals - signals.mean(axis=1, keepdims=True)
    variances, axes = np.linalg.eigh(centred @ centred.T / signals.shape[1])
    variances = np.maximum(variances, 0)
    logarithm = (axes * np.log(variances + 1e-3 * variances.mean() + 1e-12 * np.mean(signals**2) + _TINY)) @ axes.T
    return logarithm[np.triu_indices(len(signals))]


def envelopes(emg: Floats, rate_hz: float) -> Floats:
    return np.sqrt(np.maximum(moving_mean(emg**2, rate_hz, _ENVELOPE_S), 0))


def muscle_shape(emg: Floats, rate_hz: float) -> Floats:
    typical = float(np.sqrt(np.mean(emg**2)))
    envelope = envelopes(emg, rate_hz)
    # With the effort of the moment divided out, what remains is which muscles do the work, and a twitch cannot rule.
    effort = np.sqrt(np.mean(envelope**2, axis=0)) + 0.01 * typical + _TINY
    strengths = log_amplitude(emg.std(axis=1), typical)
    levels = np.concatenate([np.sqrt(_slice_means(emg**2, 5)), *np.percentile(envelope, [25, 50, 75], axis=1)])
    covariances = [_log_covariance(emg), _log_covariance(emg / effort)]
    return np.concatenate([*covariances, log_amplitude(levels, typical), strengths - strengths.mean()])


def movement_shape(acc: Floats, rate_hz: float) -> Floats:
    change = rate_of_change(acc, rate_hz)
    pace = log_amplitude(_slice_means(np.abs(change), 4), 5 * float(np.abs(change).mean()))
    postures = np.percentile(acc, [5, 25, 50, 75, 95], axis=1).ravel()
    return np.concatenate([_log_covariance(acc), _log_covariance(change), postures, _slice_means(acc, 8), pace])
