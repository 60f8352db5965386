"""The public motor-imagery recordings, and simulated EEG, as trials."""

import numpy as np

from edge.imagery.trials import REST_SHIFT_S, SIDES, cut_trial
from host.sim.imagery_eeg import RATE_HZ, SimulatedEeg


def graz(data):
    """Training trials and labels, then test trials and labels: C3 and C4 at 128 Hz, from 1 to 4 s after the cue."""
    with np.load(data / "motor_imagery" / "graz2003.npz") as file:
        return file["x_train"][:, [0, 2], 64:448], file["y_train"], file["x_test"][:, [0, 2], 64:448], file["y_test"]


def physionet(path, rest=False):
    """One person's 13-channel trials at 160 Hz, their labels and their runs."""
    trials = []
    with np.load(path) as file:
        for run in (4, 8, 12):
            eeg = file[f"eeg_run{run}"].T.astype(float)
            for onset, _, label in file[f"events_run{run}"].tolist():
                if (label < 0) == rest:
                    trials.append((cut_trial(np.arange(len(eeg)), eeg, 160.0, onset).window, label, run))
    return tuple(np.array(part) for part in zip(*trials, strict=True))


def simulated_trials(count, seed=0):
    """Windows of imagery, left and right by turns; their labels; and the windows of rest before them."""
    eeg, labels, half = SimulatedEeg(np.random.default_rng(seed)), np.arange(count) % 2, round(5 * RATE_HZ)
    imagery, rests = [], []
    for label in labels:
        raw = np.vstack([eeg.next(half), eeg.next(half, SIDES[label])])
        imagery.append(cut_trial(np.arange(len(raw)), raw, RATE_HZ, half).window)
        rests.append(cut_trial(np.arange(len(raw)), raw, RATE_HZ, half - round(REST_SHIFT_S * RATE_HZ)).window)
    return np.array(imagery), labels, np.array(rests)
