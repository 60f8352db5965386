import numpy as np
import pytest
from scipy import linalg, signal
from statsmodels.regression.linear_model import burg as peer_burg

from benchmarks.imagery_accuracy import graz
from edge.imagery import features


def noise(*shape):
    return signal.lfilter([1], [1, -1.2, 0.6], np.random.default_rng(0).normal(size=shape)) + 3


@pytest.mark.parametrize("order", [1, 6, 11])
def test_burg_agrees_with_statsmodels(order):
    windows = noise(3, 2, 200)
    expected = [[peer_burg(channel, order)[0] for channel in trial] for trial in windows]
    assert features.burg(windows, order) == pytest.approx(np.array(expected), abs=1e-9)


def test_the_papers_24_features_end_in_burg_coefficients_of_real_eeg(data):
    windows = graz(data)[0].astype(float)
    found = features.paper_features(windows, 128)
    expected = [np.concatenate([peer_burg(channel, 6)[0] for channel in trial]) for trial in windows]
    assert found.shape == (140, 24)
    assert found[:, 12:] == pytest.approx(np.array(expected), abs=1e-9)


@pytest.mark.parametrize(("low", "high"), features.RHYTHMS)
def test_coefficients_are_inner_products_with_newlands_wavelet(low, high):
    window, time_s, width = noise(384), np.arange(384) / 128, high - low
    expected = []
    for shift in range(3 * width):
        # The wavelet's spectrum is a box. In a 3 s window it has a line each third of a hertz.
        lines = np.exp(2j * np.pi * np.arange(3 * low, 3 * high)[:, None] / 3 * (time_s - shift / width))
        expected.append(abs(np.vdot(lines.sum(axis=0), window)) * 2 / 384)
    assert np.abs(features.harmonic_wavelet(window, 128, (low, high))) == pytest.approx(np.array(expected))


@pytest.mark.parametrize("rate_hz", [128, 160, 250, 1200])
def test_each_band_sees_its_own_rhythm_at_any_rate(rate_hz):
    time_s = np.arange(3 * rate_hz) / rate_hz
    window = sum(size * np.sin(2 * np.pi * hz * time_s) for hz, size in ((10, 4), (15, 9), (21, 2), (25, 7)))
    found = features.wavelet_features(window[None, None], rate_hz)[0]
    assert found == pytest.approx([4, 0, 16, 2, 0, 4], abs=1e-9)


def test_burg_features_hardly_depend_on_the_devices_rate():
    windows = noise(20, 1, 384)
    faster = signal.resample(windows, 750, axis=-1)
    assert features.burg_features(faster, 250) == pytest.approx(features.burg_features(windows, 128), abs=0.15)


def test_a_tangent_vector_is_as_long_as_the_riemannian_distance():
    covariances = features.band_covariances(noise(6, 4, 384), 128, features.BROAD_BAND)
    mean = linalg.expm(np.mean([linalg.logm(each) for each in covariances[:, 0]], axis=0))
    distances = [np.linalg.norm(np.log(linalg.eigvalsh(each, mean))) for each in covariances[:, 0]]
    vectors = features.tangent_vectors(covariances, features.whitening(covariances))
    assert np.linalg.norm(vectors, axis=1) == pytest.approx(distances)


@pytest.mark.parametrize("name", features.PER_CHANNEL)
def test_a_flat_window_gives_finite_features(name):
    assert np.isfinite(features.PER_CHANNEL[name](np.zeros((1, 2, 750)), 250)).all()
