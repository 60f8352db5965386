"""The evaluator on the live edge: calibration, rounds, running votes and the decision."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import Field

from edge.analysis import Analysis, Publish, Stage, command
from edge.evaluator.calibration import Axis, Calibration, Mvc, Newtons, Vector, mean_wrench, mvc_warnings, peak_force_n
from edge.evaluator.decision import Judge
from edge.evaluator.kernels import VOTE
from edge.evaluator.profile import FORCE_GRADES, PARTICIPATION_GRADES, Profile
from edge.evaluator.quality import Stretch, first_index_at
from edge.evaluator.rounds import Round, check_stretch, envelope_peaks, make_round
from edge.evaluator.scale import Scale, rescaled
from edge.evaluator.selector import grade_by_votes, protocol_for
from edge.evaluator.sensors import Sensors
from edge.settings import Settings
from edge.wire.topics import DECISION, EVENT, PROVISIONAL
from firmware_bridge.compiled import Floats
from firmware_bridge.device import Device
from firmware_bridge.errors import InputError

_PROVISIONAL_S = 0.2
_MOST_ROUNDS = 30
_REST_LOOK_BACK_S = 20.0
Seconds = Annotated[float, Field(gt=0, le=60)]
Time = Annotated[float, Field(ge=0, le=1e9)]


@dataclass
class _OpenRound:
    started_s: float
    shown_s: float
    firsts: list[int]
    votes_before: list[Floats]


class Evaluator(Analysis):
    name, topics = "evaluator", (PROVISIONAL, DECISION, EVENT)

    class Options(Settings):
        force_axis: Axis = Field((0.0, 0.0, 1.0), description="The direction of effort, in the load cell's frame")
        direction_known: bool = Field(False, description="Force against that direction counts as none")
        force_limit_n: Newtons = 150.0
        torque_limit_nm: Newtons = 20.0

    def __init__(self, options: Options, streams: Mapping[str, Device], publish: Publish) -> None:
        super().__init__(options, streams, publish)
        self._sensors = Sensors(streams)
        self.reads = tuple(self._sensors.histories)
        self._profile = Profile()
        self._profile_dict: dict[str, Any] = {}
        self._forget()

    def _forget(self) -> None:
        self._calibration = Calibration(**dict(self.options))
        self._rounds: list[tuple[Round, Scale]] = []
        self._open: _OpenRound | None = None
        self._attempt, self._retest_due = 1, False
        self._mvc_warnings: list[str] = []

    def stage(self, stream: str) -> Stage:
        return self._sensors.stage(stream)

    def use_profile(self, profile: Profile) -> None:
        self._refuse_in_round("change the profile")
        self._sensors.configure(profile, self._calibration)
        self._profile, self._profile_dict = profile, profile.as_dict()

    def begin_visit(self, visit: str, header: dict[str, Any]) -> None:
        self._forget()
        self._sensors.restart()
        self._sensors.configure(self._profile, self._calibration)

    def end_visit(self) -> None:
        self._rounds, self._open = [], None

    def accept(self, stream: str, rows: Floats) -> None:
        self._sensors.histories[stream].add(rows)
        if stream == "force" and (overload := self._sensors.new_overload(rows, self._calibration)):
            self.publish(EVENT, kind="force_limit", stream=stream, **overload)

    def tick(self) -> None:
        if self._open and self.now_s - self._open.shown_s >= _PROVISIONAL_S:
            self._open.shown_s = self.now_s
            force, emg = (now - then for now, then in zip(self._sensors.votes(), self._open.votes_before, strict=True))
            if force.any() and emg.any():
                grades = (
                    grade_by_votes(force.tolist(), FORCE_GRADES),
                    grade_by_votes(emg[:2].tolist(), PARTICIPATION_GRADES),
                )
                self.publish(
                    PROVISIONAL,
                    protocol=protocol_for(grades[0]["status"], grades[1]["status"], self._profile.selector),
                    force=grades[0],
                    participation=grades[1],
                    round=len(self._rounds) + 1,
                    elapsed_s=self.now_s - self._open.started_s,
                )

    def state(self) -> dict[str, Any]:
        progress = {"in_round": self._open is not None, "rounds": len(self._rounds), "attempt": self._attempt}
        return {"profile": self._profile_dict, "calibration": dict(self._calibration), **progress}

    @command
    def check(self, seconds: Seconds = 10.0) -> dict[str, Any]:
        checked = self._sensors.checked_channels(self._profile, self._calibration)
        quality, problems = {}, []
        for stream in self.reads:
            quality[stream], found = check_stretch(self._last(stream, seconds), checked[stream], self._profile.quality)
            problems += found
        return {"ok": not problems, "problems": problems, "quality": quality}

    @command
    def zero(self, seconds: Seconds = 1.0) -> dict[str, Any]:
        return self._calibrate(zero=mean_wrench(self._last("force", seconds), seconds, "zero"))

    @command
    def tare(self, seconds: Seconds = 1.0) -> dict[str, Any]:
        return self._calibrate(tare=mean_wrench(self._last("force", seconds), seconds, "tare")[:3])

    @command
    def measure_reference(self, seconds: Seconds = 5.0) -> dict[str, Any]:
        peak_n = peak_force_n(self._last("force", seconds), seconds, self._calibration.tare)
        return self._calibrate(reference_force_n=peak_n)

    @command
    def mvc(self, seconds: Seconds = 5.0) -> dict[str, Any]:
        effort, emg = self._last("emg", seconds), self.streams["emg"]
        counted = self._sensors.checked_channels(self._profile, self._calibration)["emg"]
        peaks = envelope_peaks(effort, counted, len(emg.channel_names), self._profile)
        result = self._calibrate(mvc=tuple(peaks))
        recent = self._last("emg", max(seconds, min(_REST_LOOK_BACK_S, self._sensors.histories["emg"].kept_s)))
        self._mvc_warnings = mvc_warnings(recent, emg.channel_names, [each.position for each in counted], peaks)
        return result | {"channels": emg.channel_names, "units": emg.units, "warnings": self._mvc_warnings}

    @command
    def calibrate(
        self,
        force_axis: Axis | None = None,
        direction_known: bool | None = None,
        reference_force_n: Newtons | None = None,
        mvc: Mvc | None = None,
        tare: Vector | None = None,
    ) -> dict[str, Any]:
        if mvc is not None and len(mvc) != len(muscles := self.streams[self._needed("emg")].channel_names):
            raise InputError(f"Give one MVC for each sEMG channel ({', '.join(muscles)}).")
        given: dict[str, Any] = {"force_axis": force_axis, "direction_known": direction_known, "tare": tare}
        given |= {"reference_force_n": reference_force_n, "mvc": mvc}
        self._calibrate(**{key: value for key, value in given.items() if value is not None})
        if mvc is not None:
            self._mvc_warnings = []
        return dict(self._calibration)

    @command
    def set_limits(self, force_n: Newtons, torque_nm: Newtons) -> None:
        self._apply(force_limit_n=force_n, torque_limit_nm=torque_nm)

    @command
    def start_round(self) -> dict[str, Any]:
        self._check_round_possible()
        histories = self._sensors.histories.values()
        if silent := [history.stream for history in histories if not history.is_live(self.now_s)]:
            raise InputError(f"No round can start: no samples are coming on '{silent[0]}'. Check the sensor.")
        self._open = _OpenRound(self.now_s, self.now_s, [history.end for history in histories], self._sensors.votes())
        return {"round": len(self._rounds) + 1}

    @command
    def end_round(self, keep: bool = True) -> dict[str, Any]:
        taken, self._open = self._open, None
        if not keep:
            return {}
        if not taken:
            raise InputError("No round is running.")
        histories = zip(self._sensors.histories.values(), taken.firsts, strict=True)
        return self._keep([history.stretch(first, history.end_at(self.now_s)) for history, first in histories])

    @command
    def add_round(self, from_s: Time, to_s: Time) -> dict[str, Any]:
        """A round that has already passed, in seconds from each stream's first sample of the visit."""
        self._check_round_possible()
        stretches = []
        for history in self._sensors.histories.values():
            first, end = (history.first + first_index_at(time_s, history.rate_hz) for time_s in (from_s, to_s))
            if not first < end <= history.end_at(self.now_s):
                raise InputError(f"The round {from_s:g}:{to_s:g} must end after it starts, and must have passed.")
            stretches.append(history.stretch(first, end))
        if (stretches[1].rows[:, VOTE] < 0).any():
            raise InputError(f"The round {from_s:g}:{to_s:g} began before there was an MVC.")
        return self._keep(stretches)

    @command
    def clear_rounds(self) -> None:
        """Begins a new test, which counts as a retest if the last decision asked for one."""
        if self._rounds:
            self._attempt = self._attempt + 1 if self._retest_due else 1
        self._rounds, self._open, self._retest_due = [], None, False

    @command
    def decide(self, attempt: Annotated[int, Field(ge=1, le=100)] | None = None) -> dict[str, Any]:
        self._refuse_in_round("decide")
        if not self._rounds:
            raise InputError("There are no rounds to decide on.")
        now = Scale.of(self._profile, self._calibration)
        rounds = [rescaled(taken, then, now) for taken, then in self._rounds]
        decision = self._judge().decide(rounds, attempt or self._attempt)
        decision["reference_force_n"] = self._calibration.reference_force_n or self._profile.force.reference_force_n
        decision["mvc"] = list(self._calibration.mvc or ())
        decision["warnings"] += self._mvc_warnings
        self._retest_due = decision["retest"]
        self.publish(DECISION, **decision)
        return decision

    def _keep(self, stretches: list[Stretch]) -> dict[str, Any]:
        force, origin = stretches[0], self._sensors.histories["force"].first
        from_s, to_s = ((index - origin) / force.rate_hz for index in (force.first, force.end))
        checked = self._sensors.checked_channels(self._profile, self._calibration)
        taken = make_round(from_s, to_s, stretches, checked, self._profile.quality)
        self._rounds.append((taken, Scale.of(self._profile, self._calibration)))
        return self._judge().describe(taken)

    def _judge(self) -> Judge:
        return Judge(self._profile, self._calibration.direction_known)

    def _last(self, stream: str, seconds: float) -> Stretch:
        return self._sensors.histories[self._needed(stream)].last(seconds, self.now_s)

    def _needed(self, stream: str) -> str:
        if stream not in self.reads:
            raise InputError(f"This cart has no stream called '{stream}'.")
        return stream

    def _check_round_possible(self) -> None:
        self._refuse_in_round("start another")
        for stream in ("force", "emg"):
            self._needed(stream)
        if self._calibration.mvc is None:
            raise InputError("Measure or give the MVC before a round.")
        if len(self._rounds) >= _MOST_ROUNDS:
            raise InputError(f"A test has at most {_MOST_ROUNDS} rounds. Clear them to begin another.")

    def _refuse_in_round(self, what: str) -> None:
        if self._open:
            raise InputError(f"A round is running. End it, then {what}.")

    def _calibrate(self, **changes: Any) -> dict[str, Any]:
        self._refuse_in_round("calibrate")
        self._apply(**changes)
        return changes

    def _apply(self, **changes: Any) -> None:
        calibration = self._calibration.model_copy(update=changes)
        self._sensors.configure(self._profile, calibration)
        self._calibration = calibration


ANALYSIS = Evaluator
