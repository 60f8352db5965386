import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from host.files.timing import fit_grid

RATES_HZ = st.sampled_from([50, 148.1481, 250, 600, 992.97, 1000, 1200, 1259.259, 2000, 2148.1481])


def numbers_with_gaps(random, lengths):
    steps = np.ones(6000, dtype=int)
    steps[random.choice(np.arange(200, 5800, 100), len(lengths), replace=False)] += np.array(lengths, dtype=int)
    return np.cumsum(steps) - 1


@given(RATES_HZ, st.lists(st.integers(1, 500), max_size=8), st.sampled_from([0, 1.7e9]), st.integers(0, 99))
def test_every_lost_sample_is_found_under_exact_stamps(rate_hz, lengths, origin_s, seed):
    numbers = numbers_with_gaps(np.random.default_rng(seed), lengths)
    grid = fit_grid((origin_s + numbers / rate_hz).round(6))
    assert 1 / grid.period == pytest.approx(rate_hz, rel=1e-5)
    assert np.array_equal(np.arange(6000) if grid.index is None else grid.index, numbers)


@given(RATES_HZ, st.sampled_from(["rounded", "jittered", "bursts"]), st.booleans(), st.integers(0, 99))
def test_late_stamps_are_not_loss_but_a_gap_among_them_is(rate_hz, kind, with_gap, seed):
    random = np.random.default_rng(seed)
    lost = round(0.3 * rate_hz) * with_gap
    stamps = numbers_with_gaps(random, [lost]) / rate_hz
    if kind == "rounded":
        stamps = stamps.round(3)
    elif kind == "jittered":
        stamps = np.maximum.accumulate(stamps + random.uniform(0, 0.8 / rate_hz, len(stamps)))
    else:
        stamps = np.ceil(stamps / 0.016) * 0.016
    # A clock only a little faster than the samples looks like regular loss, until the rate is stated.
    grid = fit_grid(stamps, 1 / rate_hz if (rate_hz, kind) == (50, "bursts") else None)
    assert 1 / grid.period == pytest.approx(rate_hz, rel=0.01)
    assert (0 if grid.index is None else grid.index[-1] + 1 - 6000) == pytest.approx(lost, rel=0.1)
