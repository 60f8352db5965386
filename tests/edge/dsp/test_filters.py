import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from edge.dsp import BlockFilter, butterworth, notch
from firmware_bridge.errors import InputError

NOISE = np.random.default_rng(0).normal(3, 10, (1500, 12))


@given(
    st.integers(1, 8),
    st.floats(2, 250),
    st.sampled_from([600, 992.97, 1200, 2000]),
    st.sampled_from(["lowpass", "highpass"]),
    st.sampled_from([1, 3, 8, 12]),
)
def test_a_butterworth_from_steady_state_equals_scipys(order, cutoff_hz, rate_hz, kind, channels):
    values = NOISE[:, :channels]
    sos = signal.butter(order, cutoff_hz, kind, fs=rate_hz, output="sos")
    expected, _ = signal.sosfilt(sos, values, axis=0, zi=signal.sosfilt_zi(sos)[:, :, None] * values[0])
    assert np.abs(BlockFilter(butterworth(order, cutoff_hz, rate_hz, kind)).process(values) - expected).max() < 1e-9


@pytest.mark.parametrize("mains_hz", [50, 60])
def test_a_notch_from_zero_equals_scipys(mains_hz):
    expected = signal.lfilter(*signal.iirnotch(mains_hz, 30, 1200), NOISE[:, 0])
    assert np.abs(BlockFilter(notch(mains_hz, 1200), steady_start=False).process(NOISE[:, 0]) - expected).max() < 1e-9


@given(st.lists(st.integers(0, len(NOISE)), max_size=20), st.sampled_from([1, 2, 8, 12]))
def test_block_size_never_changes_a_bit(cuts, channels):
    sos, values = butterworth(5, 10, 600, "lowpass"), NOISE[:, :channels]
    streaming = BlockFilter(sos)
    pieces = [streaming.process(piece) for piece in np.split(values, sorted(cuts))]
    assert np.array_equal(np.concatenate(pieces), BlockFilter(sos).process(values))


def test_silence_after_an_impulse_ends_at_zero_without_subnormal_numbers():
    impulse = np.zeros(60_000)
    impulse[1] = 1.0
    size = np.abs(BlockFilter(butterworth(4, 10, 600, "lowpass")).process(impulse))
    assert size[-1] == 0
    assert size[size > 0].min() > np.finfo(float).tiny


def test_a_cutoff_above_half_the_rate_is_refused():
    with pytest.raises(InputError, match="needs a rate above 1000 Hz"):
        butterworth(4, 500, 600, "lowpass")
