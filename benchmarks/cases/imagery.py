"""Burg's method beside statsmodels, and all the edge's work on one motor-imagery trial."""

from collections.abc import Iterable

import numpy as np

from benchmarks.harness import Result, interleaved, require_agreement, skipped
from edge.imagery.features import burg
from edge.imagery.trials import SIDES, cut_trial
from host.learning.imagery_training import train_imagery
from host.sim.imagery_eeg import RATE_HZ, SimulatedEeg

_BURG = "EEG: Burg coefficients of a trial's two channels"


def run(quick: bool) -> Iterable[Result]:
    rounds, eeg, sides = 51 if quick else 301, SimulatedEeg(np.random.default_rng(0)), np.arange(12) % 2
    index, raws = np.arange(1500), [eeg.next(1500, SIDES[side]) for side in sides]
    trials = [cut_trial(index, raw, RATE_HZ, 250) for raw in raws]
    model, _ = train_imagery(trials, sides, RATE_HZ)
    (time_s,) = interleaved(lambda: model.decide(cut_trial(index, raws[0], RATE_HZ, 250)), rounds=rounds)
    yield Result("EEG: a trial's raw samples to its decision, 3 channels", 1e3 * time_s, unit="ms")
    try:
        from statsmodels.regression.linear_model import burg as peer_burg
    except ModuleNotFoundError:
        yield skipped(_BURG, "statsmodels is not installed")
        return
    window = trials[0].window[::2, :384]

    def theirs() -> list[np.ndarray]:
        return [peer_burg(channel, 6)[0] for channel in window]

    require_agreement("Burg coefficients", np.abs(burg(window) - theirs()).max(), 1e-4)
    ours_s, peer_s = interleaved(lambda: burg(window), theirs, rounds=rounds)
    yield Result(_BURG, 1e6 * ours_s, 1e6 * peer_s, "µs", peer_name="statsmodels")
