"""The evaluator on whole signals, through the same kernels as live input."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from edge.evaluator.chains import Chain, EmgChain, ForceChain
from edge.evaluator.decision import Judge
from edge.evaluator.kernels import AXES, GRADED_COLUMNS, process_emg, process_force
from edge.evaluator.profile import Profile
from edge.evaluator.quality import Stretch, first_index_at
from edge.evaluator.rounds import counted_channels, envelope_peaks, make_round
from firmware_bridge.codecs.state import FIRST_CHANNEL, INDEX, TIME
from firmware_bridge.compiled import Floats
from firmware_bridge.device import MAX_CHANNELS
from firmware_bridge.errors import InputError

_BLOCK_ROWS = 8192
# A window may overshoot the signal by this much, as when its end was rounded.
_OVERSHOOT_S = 0.05
# Anything larger is a marker for "no value", and would overflow the filters.
_LARGEST_READING = 1e30


@dataclass(frozen=True)
class Signal:
    """Samples of shape (n,) or (n, channels). `index` numbers them where some were lost; NaN is lost too."""

    values: ArrayLike
    rate_hz: float
    index: ArrayLike | None = None
    start_s: float = 0.0
    names: Sequence[str] = ()


@dataclass(frozen=True)
class Evaluation:
    """The decision, and for each signal the columns `time_s`, `level`, `change` and `output`."""

    decision: dict[str, Any]
    force_trace: dict[str, Floats]
    participation_trace: dict[str, Floats]


class _Track:
    """A signal's usable samples, and after `run` their graded rows."""

    def __init__(self, stream: str, signal: Signal) -> None:
        values = np.asarray(signal.values, float)
        if values.size == 0:
            raise InputError(f"The {stream} signal has no samples.")
        if not 0 < signal.rate_hz < math.inf:
            raise InputError(f"The {stream} signal's rate must be above zero.")
        values = values.reshape(len(values), -1)
        index = np.arange(len(values)) if signal.index is None else np.asarray(signal.index)
        if len(index) != len(values) or (np.diff(index) <= 0).any():
            raise InputError(f"The {stream} signal's index must rise, with one entry for each sample.")
        if values.shape[1] > (MAX_CHANNELS if stream == "emg" else 1):
            raise InputError(f"The {stream} signal has too many channels ({values.shape[1]}).")
        self.stream, self.rate_hz, self.start_s = stream, float(signal.rate_hz), signal.start_s
        self.names = tuple(signal.names) or tuple(str(number + 1) for number in range(values.shape[1]))
        self.first, self.end = int(index[0]), int(index[-1]) + 1
        self.from_s, self.to_s = (self.start_s + at / self.rate_hz for at in (self.first, self.end))
        usable = (np.abs(values) < _LARGEST_READING).all(axis=1)
        self._values: Floats = values if usable.all() else values[usable]
        self._index: np.ndarray = index[usable]

    def run(self, chain: Chain, process: Callable[..., Any], channels: int, kept: Sequence[int]) -> None:
        """Pass the samples through a kernel of `channels` channels, and keep the columns `kept` of its rows."""
        block = np.zeros((_BLOCK_ROWS, FIRST_CHANNEL + 2 * channels + len(GRADED_COLUMNS)))
        self.rows = np.empty((len(self._index), len(kept)))
        for start in range(0, len(self._index), _BLOCK_ROWS):
            values = self._values[start : start + _BLOCK_ROWS]
            rows = block[: len(values)]
            rows[:, INDEX] = self._index[start : start + _BLOCK_ROWS]
            rows[:, TIME] = self.start_s + rows[:, INDEX] / self.rate_hz
            rows[:, FIRST_CHANNEL : FIRST_CHANNEL + values.shape[1]] = values
            process(chain.state, block.ravel(), len(rows))
            self.rows[start : start + _BLOCK_ROWS] = rows[:, kept]

    def stretch(self, from_s: float, to_s: float, what: str) -> Stretch:
        if not from_s < to_s:
            raise InputError(f"The {what} {from_s:g}:{to_s:g} must end after it starts.")
        overshoot_s = _OVERSHOOT_S + 1 / self.rate_hz
        if from_s < self.from_s - overshoot_s or to_s > self.to_s + overshoot_s or from_s >= self.to_s:
            raise InputError(
                f"The {what} {from_s:g}:{to_s:g} is outside the signal, "
                f"which runs from {self.from_s:g} to {self.to_s:.6g} s."
            )
        first, end = (first_index_at(time_s - self.start_s, self.rate_hz) for time_s in (from_s, to_s))
        first, end = max(first, self.first), min(end, self.end)
        if end <= first:
            raise InputError(f"The {what} {from_s:g}:{to_s:g} is shorter than one sample.")
        low, high = np.searchsorted(self._index, [first, end])
        return Stretch(self.stream, self.rate_hz, first, end, self.rows[low:high])

    def trace(self) -> dict[str, Floats]:
        return trace_of(self.rows)


def trace_of(rows: Floats) -> dict[str, Floats]:
    return {"time_s": rows[:, TIME], "level": rows[:, -4], "change": rows[:, -3], "output": rows[:, -2]}


def _run_emg(
    signal: Signal, profile: Profile, mvc: Sequence[float] | None, ready_made: bool
) -> tuple[_Track, EmgChain]:
    track = _Track("emg", signal)
    muscles = len(track.names)
    if mvc is not None and (len(mvc) != muscles or not all(0 < value < math.inf for value in mvc)):
        raise InputError(f"Give one MVC above zero for each sEMG channel ({', '.join(track.names)}).")
    chain = EmgChain(track.rate_hz, track.names, ready_made)
    chain.configure(profile.participation, [1.0] * muscles if ready_made else mvc)
    track.run(chain, process_emg, muscles, range(FIRST_CHANNEL + 2 * muscles + len(GRADED_COLUMNS)))
    return track, chain


def measure_mvc(emg: Signal, window: tuple[float, float] | None = None, profile: Profile | None = None) -> list[float]:
    """Each channel's peak envelope during a maximal contraction, in the channel's unit."""
    profile = profile or Profile()
    track, chain = _run_emg(emg, profile, None, ready_made=False)
    stretch = track.stretch(*(window or (track.from_s, track.to_s)), "MVC window")
    return envelope_peaks(stretch, counted_channels(chain, profile, None), len(track.names), profile)


def evaluate(
    force: Signal,
    emg: Signal | None = None,
    *,
    participation: Signal | None = None,
    mvc: Sequence[float] | None = None,
    rounds: Sequence[tuple[float, float]] | None = None,
    profile: Profile | None = None,
    reference_force_n: float | None = None,
    direction: int | None = None,
) -> Evaluation:
    """Grade a force in newtons with either raw `emg` and its `mvc`, or a ready-made `participation`.

    `rounds` are in seconds; by default one covers all the time that the signals share. `direction` is the sign of the
    force that counts as effort; without it either sign does.
    """
    profile = profile or Profile()
    muscle_signal = emg or participation
    if muscle_signal is None or (emg and participation):
        raise InputError("Give either raw sEMG or a participation envelope.")
    if emg and mvc is None:
        raise InputError("Raw sEMG needs an MVC to be compared with.")
    if reference_force_n is not None and not 1e-6 < reference_force_n < math.inf:
        raise InputError("The reference force must be above zero.")
    force_track = _Track("force", force)
    force_chain = ForceChain(force_track.rate_hz)
    force_chain.configure(profile.force, (-1.0 if direction == -1 else 1.0, 0, 0), reference_force_n, bool(direction))
    force_track.run(force_chain, process_force, AXES, [INDEX, TIME, *range(-len(GRADED_COLUMNS), 0)])
    emg_track, emg_chain = _run_emg(muscle_signal, profile, mvc if emg else None, ready_made=emg is None)
    tracks = force_track, emg_track
    if not rounds:
        rounds = [(max(track.from_s for track in tracks), min(track.to_s for track in tracks))]
        if rounds[0][0] >= rounds[0][1]:
            raise InputError("The force and the sEMG do not overlap in time.")
    checked = {"emg": counted_channels(emg_chain, profile, mvc) if emg else []}
    taken = [
        make_round(*window, [track.stretch(*window, "round") for track in tracks], checked, profile.quality)
        for window in rounds
    ]
    decision = Judge(profile, bool(direction)).decide(taken)
    decision["reference_force_n"] = reference_force_n or profile.force.reference_force_n
    decision["mvc"] = [float(value) for value in mvc] if emg and mvc is not None else []
    return Evaluation(decision, force_track.trace(), emg_track.trace())
