"""Sample entropy beside antropy, EMD beside EMD-signal, and the work on one whole action."""

from collections.abc import Iterable

import numpy as np

from benchmarks.harness import DATA, Result, interleaved, require_agreement, skipped
from edge.actions.emd import SIFTS, decompose
from edge.actions.entropy import sample_entropy
from edge.actions.features import Trace, feature_row
from firmware_bridge.compiled import Floats

_ENTROPY, _EMD = "Actions: sample entropy of 400 samples", "Actions: three EMD modes of 400 samples"
_ENTROPY_BUDGET, _EMD_BUDGET = 2.0, 20.0
_MODES = 3


def _signals() -> tuple[Floats, str]:
    if not (path := DATA / "actions" / "alphabet.npz").is_file():
        return np.random.default_rng(0).normal(size=(8, 400)), "noise"
    with np.load(path) as file:
        return file["emg"][0].astype(float), "real sEMG"


def _entropy(signals: Floats, note: str, rounds: int) -> Result:
    try:
        from antropy import sample_entropy as peer
    except ModuleNotFoundError:
        return skipped(_ENTROPY, "antropy is not installed", _ENTROPY_BUDGET, speedup=True)
    require_agreement("Sample entropy", max(abs(sample_entropy(one) - peer(one)) for one in signals), 1e-12)
    times_s = interleaved(lambda: list(map(sample_entropy, signals)), lambda: list(map(peer, signals)), rounds=rounds)
    ours_us, peer_us = (1e6 * time_s / len(signals) for time_s in times_s)
    return Result(_ENTROPY, ours_us, peer_us, "µs", _ENTROPY_BUDGET, speedup=True, peer_name="antropy", note=note)


def _emd(signals: Floats, note: str, rounds: int) -> Result:
    """The peer makes the same ten sifts for each mode."""
    try:
        from PyEMD import EMD
    except ModuleNotFoundError:
        return skipped(_EMD, "EMD-signal is not installed", _EMD_BUDGET, speedup=True)
    peer = EMD(FIXE=SIFTS)

    def ours() -> list[Floats]:
        return [decompose(one, _MODES) for one in signals]

    def theirs() -> list[Floats]:
        return [peer.emd(one, max_imf=_MODES) for one in signals]

    # The two treat the ends differently, and later modes inherit the difference.
    unlike = [1 - np.corrcoef(own[0], other[0])[0, 1] for own, other in zip(ours(), theirs(), strict=True)]
    require_agreement("One less the correlation of the first modes", max(unlike), 0.02)
    require_agreement("The sum of the modes", np.abs(np.sum(ours(), axis=1) - signals).max(), 1e-9)
    ours_us, peer_us = (1e6 * time_s / len(signals) for time_s in interleaved(ours, theirs, rounds=rounds))
    return Result(_EMD, ours_us, peer_us, "µs", _EMD_BUDGET, speedup=True, peer_name="EMD-signal", note=note)


def run(quick: bool) -> Iterable[Result]:
    (signals, note), rounds = _signals(), 7 if quick else 31
    if quick:
        yield skipped(_ENTROPY, "not with --quick, as antropy compiles for 10 s", _ENTROPY_BUDGET, speedup=True)
    else:
        yield _entropy(signals, note, 3 * rounds)
    yield _emd(signals[:4], note, rounds)
    noise = np.random.default_rng(0).normal
    action = {"emg": Trace(noise(size=(8, 3600)), 1200.0), "acc": Trace(noise(size=(3, 300)), 100.0)}
    (time_s,) = interleaved(lambda: feature_row(action, "default", "fused"), rounds=rounds)
    yield Result("Actions: the features of 3 s of eight muscles at 1200 Hz and an IMU", 1e3 * time_s, unit="ms")
