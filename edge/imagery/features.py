"""Features of EEG windows. Every function takes (trials, channels, samples), already band-passed."""

from collections.abc import Callable

import numpy as np
import scipy
from numpy.typing import NDArray

from edge.models.document import Floats

Band = tuple[float, float]  # Hz, the upper edge left out

RHYTHMS: tuple[Band, ...] = ((7, 12), (18, 25))  # mu and beta
BROAD_BAND: tuple[Band, ...] = ((8, 30),)
FILTER_BANK: tuple[Band, ...] = ((8, 12), (12, 16), (16, 20), (20, 24), (24, 30))
BURG_ORDER = 6
BURG_RATE_HZ = 128.0
_TINY = 1e-100  # keeps a flat channel finite, far below a signal in any unit


def harmonic_wavelet(windows: Floats, rate_hz: float, band: Band, oversample: int = 1) -> NDArray[np.complex128]:
    """Newland's coefficients of one band: its Fourier bins, transformed back. Their magnitude is its amplitude."""
    samples = windows.shape[-1]
    first, end = (int(np.ceil(edge_hz * samples / rate_hz - 1e-9)) for edge_hz in band)
    bins = scipy.fft.rfft(windows)[..., first:end] * (2 / samples)
    return scipy.fft.ifft(bins, oversample * bins.shape[-1], norm="forward")


def burg(windows: Floats, order: int = BURG_ORDER) -> Floats:
    """The a[i] of x[n] = sum(a[i] x[n-1-i]) + noise by Burg's method, after removing the mean."""
    centred = windows - windows.mean(axis=-1, keepdims=True)
    forward, backward = centred[..., 1:], centred[..., :-1]
    coefficients = np.empty((*windows.shape[:-1], 0))
    for _ in range(order):
        energy = np.vecdot(forward, forward) + np.vecdot(backward, backward)
        reflection = (2 * np.vecdot(forward, backward) / (energy + _TINY))[..., None]
        coefficients = np.concatenate([coefficients - reflection * coefficients[..., ::-1], reflection], axis=-1)
        forward, backward = (forward - reflection * backward)[..., 1:], (backward - reflection * forward)[..., :-1]
    return coefficients


def wavelet_features(windows: Floats, rate_hz: float) -> Floats:
    """Mean, standard deviation and power of each rhythm's coefficients: 6 a channel."""
    sizes = [np.abs(harmonic_wavelet(windows, rate_hz, band)) for band in RHYTHMS]
    return np.hstack([part for size in sizes for part in (size.mean(-1), size.std(-1), (size**2).mean(-1))])


def burg_features(windows: Floats, rate_hz: float) -> Floats:
    """6 a channel, at the paper's rate: on faster samples a sixth-order model describes little but the low-pass."""
    if rate_hz > BURG_RATE_HZ:
        # Through the cosine transform, which does not join the window's end to its start.
        windows = scipy.fft.idct(scipy.fft.dct(windows), n=round(windows.shape[-1] * BURG_RATE_HZ / rate_hz))
    return burg(windows).reshape(len(windows), -1)


def paper_features(windows: Floats, rate_hz: float) -> Floats:
    return np.hstack([wavelet_features(windows, rate_hz), burg_features(windows, rate_hz)])


def band_power(windows: Floats, rate_hz: float) -> Floats:
    """Each rhythm's log power, averaged after the logarithm so that one burst does not outweigh a long suppression."""
    powers = [np.abs(harmonic_wavelet(windows, rate_hz, band, oversample=4)) ** 2 for band in RHYTHMS]
    return np.hstack([np.log(power + _TINY).mean(axis=-1) for power in powers])


def band_cosines(windows: Floats, rate_hz: float, band: Band) -> Floats:
    """The band's cosine-transform terms, scaled so that their squares sum to its power."""
    samples = windows.shape[-1]
    first, end = (int(np.ceil(2 * edge_hz * samples / rate_hz - 1e-9)) for edge_hz in band)
    return scipy.fft.dct(windows, norm="ortho")[..., first:end] / np.sqrt(samples)


def band_covariances(windows: Floats, rate_hz: float, bands: tuple[Band, ...]) -> Floats:
    """(trials, bands, channels, channels), kept invertible for bridged or average-referenced electrodes."""
    terms = [band_cosines(windows, rate_hz, band) for band in bands]
    covariances = np.stack([part @ part.mT for part in terms], axis=1)
    ridge = 1e-4 * np.einsum("...ii", covariances) / windows.shape[1] + _TINY
    return covariances + ridge[..., None, None] * np.eye(windows.shape[1])


def _on_eigenvalues(matrices: Floats, function: Callable[[Floats], Floats]) -> Floats:
    values, vectors = np.linalg.eigh(matrices)
    return (vectors * function(values)[..., None, :]) @ vectors.mT


def _logarithm(matrices: Floats) -> Floats:
    return _on_eigenvalues(matrices, lambda values: np.log(np.maximum(values, _TINY)))


def whitening(covariances: Floats) -> Floats:
    """For each band, the inverse square root of the trials' log-Euclidean mean."""
    return _on_eigenvalues(_logarithm(covariances).mean(axis=0), lambda values: np.exp(-values / 2))


def tangent_vectors(covariances: Floats, whiteners: Floats) -> Floats:
    """Each trial's covariances as seen from the mean, in coordinates whose length is the Riemannian distance."""
    rows, columns = np.triu_indices(covariances.shape[-1])
    upper = _logarithm(whiteners @ covariances @ whiteners)[..., rows, columns]
    return (upper * np.where(rows == columns, 1, np.sqrt(2))).reshape(len(covariances), -1)


PER_CHANNEL: dict[str, Callable[[Floats, float], Floats]] = {
    "paper": paper_features,
    "wavelet": wavelet_features,
    "burg": burg_features,
    "band-power": band_power,
}
SPATIAL: dict[str, tuple[Band, ...]] = {"spatial": BROAD_BAND, "spatial-bands": FILTER_BANK}
