"""One inference, and one whole force sample, beside other fuzzy engines."""

import time
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from benchmarks.harness import Result, interleaved, require_agreement, skipped
from benchmarks.peers.fuzzy import Absent, fuzzylite_cpp, pyfuzzylite, scikit_fuzzy
from benchmarks.pumps import Pump
from benchmarks.signals import ORIGIN, force_and_emg
from edge.evaluator import Profile
from edge.evaluator.inference import infer_block, make_rules
from edge.evaluator.kernels import CHANGE_PER_S, LEVEL, OUTPUT
from firmware_bridge.codecs.m8128 import encode_frames

# The peers' centroids are sums over 100 points; ours is exact.
_GRID_ERROR = 0.01
_ONE, _WHOLE = "One exact force inference", "A whole force sample in a block"
# The peer, how many of the inputs it is given, and the budgets that apply.
_PEERS = (
    ("fuzzylite C++", fuzzylite_cpp, 600, {_ONE: 200.0, _WHOLE: 80.0}),
    ("pyfuzzylite", pyfuzzylite, 4, {_ONE: None}),
    ("scikit-fuzzy", scikit_fuzzy, 2, {_ONE: None}),
)


def run(quick: bool) -> Iterator[Result]:
    settings, pump = Profile().force, Pump("force")
    reads = pump.reads(encode_frames(0, force_and_emg()[0]))
    rows = pump.rows(reads)
    levels, changes, outputs = rows[:, LEVEL].copy(), rows[:, CHANGE_PER_S].copy(), np.empty(len(rows))
    ours: dict[str, Callable[[], object]] = {
        _ONE: partial(infer_block, make_rules(settings), levels, changes, outputs),
        _WHOLE: partial(pump.run, reads),
    }
    ours[_ONE]()
    require_agreement("The kernel's inference", np.abs(outputs - rows[:, OUTPUT]).max(), 0.0)
    for name, start_peer, count, budgets in _PEERS:
        chosen = np.linspace(0, len(rows), count + 2, dtype=int)[1:-1]
        try:
            with start_peer(settings) as infer:
                theirs = partial(infer, levels[chosen], changes[chosen])
                require_agreement(name, np.abs(theirs() - outputs[chosen]).max(), _GRID_ERROR)
                rounds = (20 if quick else 100) // (1 if count > 10 else 10)
                clock = time.perf_counter if start_peer is pyfuzzylite else time.process_time
                peer_s, *times_s = interleaved(theirs, *(ours[it] for it in budgets), rounds=rounds, clock=clock)
        except Absent as reason:
            yield from (skipped(f"{it}, against {name}", str(reason), budgets[it], speedup=True) for it in budgets)
            continue
        for (measure, budget), time_s in zip(budgets.items(), times_s, strict=True):
            figures_ns = 1e9 * time_s / len(rows), 1e9 * peer_s / count
            yield Result(f"{measure}, against {name}", *figures_ns, "ns", budget, speedup=True, note=ORIGIN)
