import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge.imagery.electrodes import find_channels, microvolts_per, motor_channels
from edge.imagery.trials import cut_rest, cut_trial
from firmware_bridge.errors import InputError

INDEX = np.arange(2500)
CUE = 1250  # at 250 Hz the window is then samples 1500 to 2249
EEG = np.random.default_rng(0).normal(size=(2500, 2))


@pytest.mark.parametrize(("hz", "least", "most"), [(0.05, 0, 0.02), (7, 0.99, 1), (25, 0.97, 1), (50, 0, 0.01)])
def test_the_pass_band_holds_beside_a_large_offset(hz, least, most):
    raw = 40_000 + np.sin(2 * np.pi * hz * INDEX / 250)[:, None]
    assert least <= np.sqrt(2 * np.mean(cut_trial(INDEX, raw, 250, CUE).window ** 2)) <= most + 1e-3


def test_a_trial_depends_on_nothing_outside_its_span():
    other = EEG.copy()
    other[:1000], other[2250:] = np.nan, 1e9
    assert np.array_equal(cut_trial(INDEX, other, 250, CUE).window, cut_trial(INDEX, EEG, 250, CUE).window)


@given(st.integers(0, 2499), st.integers(1, 60), st.booleans())
def test_only_a_short_gap_is_bridged(start, length, as_nan):
    lost = (start <= INDEX) & (start + length > INDEX)
    index, raw = (INDEX, np.where(lost[:, None], np.nan, EEG)) if as_nan else (INDEX[~lost], EEG[~lost])
    trial = cut_trial(index, raw, 250, CUE)
    assert np.isfinite(trial.window).all()
    assert (trial.problem is not None) == (lost[1500:2250].sum() > 6)


def test_many_short_gaps_or_a_cue_near_the_end_spoil_a_trial():
    kept = INDEX % 25 > 0
    assert "30 of the 750" in cut_trial(INDEX[kept], EEG[kept], 250, CUE).problem
    assert "missing" in cut_trial(INDEX, EEG, 250, 2000).problem


def test_a_railed_channel_is_named():
    raw = EEG.copy()
    raw[1600:1650, 1] = 187_500
    assert cut_trial(INDEX, raw, 250, CUE, ("C3", "C4")).problem.startswith("C4 is flat or saturated")


def test_rest_never_overlaps_the_imagery_before_it():
    assert cut_rest(INDEX, EEG, 250, 2000, 2000 - 7 * 250) is not None
    assert cut_rest(INDEX, EEG, 250, 2000, 2001 - 7 * 250) is None


def test_channels_are_found_whatever_their_decoration():
    names = ["Fp1.", "EEG C4-REF", "C3..", "FC3-CP3", "EOG"]
    assert motor_channels(names) == ("EEG C4-REF", "C3..", "FC3-CP3")
    assert find_channels(["c3", "C4"], names, "It") == [2, 1]
    for wanted, message in ((["Cz"], "no channel 'Cz'"), (["C3", "c3"], "twice")):
        with pytest.raises(InputError, match=message):
            find_channels(wanted, names, "It")
    assert [microvolts_per(unit) for unit in ("V", "millivolts", "µV", "microvolts", None)] == [1e6, 1e3, 1, 1, 1]
