"""Simulated EEG as trials."""

import numpy as np

from edge.imagery.trials import REST_SHIFT_S, SIDES, cut_trial
from host.sim.imagery_eeg import RATE_HZ, SimulatedEeg


def simulated_trials(count, seed=0):
    """Windows of imagery, left and right by turns; their labels; and the windows of rest before them."""
    eeg, labels, half = SimulatedEeg(np.random.default_rng(seed)), np.arange(count) % 2, round(5 * RATE_HZ)
    imagery, rests = [], []
    for label in labels:
        raw = np.vstack([eeg.next(half), eeg.next(half, SIDES[label])])
        imagery.append(cut_trial(np.arange(len(raw)), raw, RATE_HZ, half).window)
        rests.append(cut_trial(np.arange(len(raw)), raw, RATE_HZ, half - round(REST_SHIFT_S * RATE_HZ)).window)
    return np.array(imagery), labels, np.array(rests)
