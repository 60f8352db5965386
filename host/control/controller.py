"""The control loop as pure logic: the caller brings the time, the edge's messages and the operator's commands."""

import logging
from collections.abc import Iterable, Iterator
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

from firmware_bridge.errors import InputError, RehabError
from host.control.carts import Cart
from host.control.edge_view import EdgeLink, EdgeView
from host.control.journal import Journal
from host.control.services import StepServices
from host.control.station import Station
from host.control.visit import EdgeVisit, Visit
from host.robot.arm import Arm, Phase
from host.safety.events import Alarm
from host.safety.limiter import CYCLE_S, is_position
from host.safety.region import Region, Vector
from host.safety.supervisor import State, Supervisor
from host.therapy.step import Context, Cycles, DoubtfulSignal, Senses, Step

log = logging.getLogger(__name__)

EDGE_VISIT_S = 10.0
# Besides the servo's look-ahead: the load cell's link, the mean over a cycle, the cycle itself and the robot's link.
TRANSPORT_DELAY_S = 0.03
# While an input is this late the step waits and the limiter brakes: a long timeout never means long blind motion.
ROBOT_LATE_S, FORCE_LATE_S = 0.05, 0.1


@dataclass
class Run:
    number: int
    step: Step
    cycles: Cycles
    topics: tuple[str, ...]
    started_s: float


class Controller:
    """Call `receive` as soon as messages arrive, and `tick` every `CYCLE_S`. `worker` runs the steps' slow work."""

    def __init__(self, cart: Cart, arms: dict[str, Arm], edge: EdgeLink, journal: Journal, worker: Executor) -> None:
        self.cart, self.journal, self._worker = cart, journal, worker
        self.edge = EdgeView(edge)
        self.stations = {role: Station(role, place, arms[role]) for role, place in cart.places.items()}
        self.supervisor = Supervisor()
        self.senses = Senses(dt_s=CYCLE_S)
        self.visit: Visit | None = None
        self.run: Run | None = None
        self.last_step: dict[str, Any] | None = None
        self.last_warnings: list[str] = []
        self.operator: str | None = None
        self.heartbeat_s = float("-inf")
        self._runs = 0
        self._edge_visit: EdgeVisit | None = None
        self._engaged: list[Station] = []
        self._by_topic = {f"samples.{station.stream}": station for station in self.stations.values()}
        self._inbox: list[Any] = []

    def receive(self, messages: Iterable[Any], now_s: float) -> None:
        for message in messages:
            if self.edge.accept(message):
                self._edge_restarted(now_s)
            station = self._by_topic.get(message.topic)
            alarm = station.accept_rows(message.rows) if station and station.stream in self.edge.load_cells else None
            if alarm and self.supervisor.driving and station in self._engaged:
                self.trip(alarm, now_s)
            if self.run and message.topic.startswith(self.run.topics):
                self._inbox.append(message)

    def tick(self, now_s: float) -> None:
        self._sense(now_s)
        if self.supervisor.driving:
            for alarm in list(self._motion_alarms(now_s)):
                self.trip(alarm, now_s)
        elif self.run and (stale := next(self._stale_inputs(self.run.step), None)):
            self._end_run("failed", str(stale))
        if self.supervisor.state is State.STARTING and all(s.state.phase is Phase.STREAMING for s in self._engaged):
            self._begin_motion(now_s)
        targets_m: dict[str, Vector | None] = {}
        if self.run and self.supervisor.state is not State.STARTING and not self._is_blind(now_s):
            targets_m["affected"] = self._resume(self.run, now_s)
            targets_m["master"] = self.run.step.master_target_m if self.run else None
        self._drive(targets_m, now_s)

    def refusals(self, now_s: float, with_master: bool = False) -> Iterator[Alarm]:
        """Why motion would be refused now."""
        if self.visit is None:
            yield Alarm("no_visit")
        for station in self._stations(with_master):
            yield from self.station_alarms(station, now_s)
            if station.reported and (alarm := station.geometry_alarm()):
                yield station.about(alarm)
            if self.visit and not station.zeroed:
                yield station.about(Alarm("not_zeroed"))
            if self.visit and station.reported and not station.region.margin_m(station.position_m) > 0:
                yield station.about(Alarm("outside_range"))

    def has_operator(self, now_s: float) -> bool:
        return self.operator is not None and now_s - self.heartbeat_s <= self.cart.timeouts.heartbeat_s

    def open_visit(self, visit: Visit) -> None:
        self.visit, self.last_step, self.last_warnings = visit, None, []
        self._forget_calibration(visit)
        self.apply_setup(visit)

    def apply_setup(self, visit: Visit) -> None:
        for station in self.stations.values():
            station.set_up(visit.setup, visit.limits)
        if self._edge_visit and self._edge_visit.ready:
            self._edge_visit.send_limits()

    def close_visit(self, visit: Visit) -> None:
        self.edge.link.send("end_visit")
        self.journal.close_visit(visit)
        self.visit = self._edge_visit = None

    def start(self, kind: type[Step], options: Any, visit: Visit, now_s: float) -> int:
        self._sense(now_s)
        step = kind(options, self._context(visit))
        if "mvc" in visit.results and step.moves and "emg" not in step.streams:
            step.streams = (*step.streams, "emg")  # the guard against spasms now relies on it
        for alarm in self._stale_inputs(step, starting=True):
            raise InputError(str(alarm))
        if step.moves:
            if step.uses_master and "master" not in self.stations:
                raise InputError("This cart has no master arm.")
            self.supervisor.start(self.refusals(now_s, step.uses_master))
            self._engaged = self._stations(step.uses_master)
            for station in self._engaged:
                station.engage(now_s)
        topics = (*(f"samples.{stream}" for stream in step.streams), *step.topics, *step.fresh_topics)
        self._runs += 1
        self._inbox, self.last_warnings = [], []
        self.run = Run(self._runs, step, self._cycles(step), topics, now_s)
        return self._runs

    def abandon(self, now_s: float) -> None:
        self._end_run("abandoned")
        self._halt_if_due(now_s)

    def trip(self, alarm: Alarm, now_s: float) -> None:
        new = self.supervisor.trip(alarm)
        self._halt_if_due(now_s)  # before any bookkeeping
        if new and self.visit:
            event = alarm.describe() | {"step": self.run.step.name if self.run else None}
            self.visit.events.append(event)
            self.journal.safety_event(self.visit, event)
            self.edge.link.send("mark", label="stop", data=event)
        self._end_run("stopped", str(alarm))

    def _stations(self, with_master: bool) -> list[Station]:
        return [station for station in self.stations.values() if with_master or station.role == "affected"]

    def _context(self, visit: Visit) -> Context:
        region = self.stations["affected"].region
        assert isinstance(region, Region)
        services = StepServices(self.edge, self.stations, self.journal, self._worker, visit, self.cart.timeouts)
        lookahead_s = max(place.robot.lookahead_s for place in self.cart.places.values())
        context = Context(visit.setup, visit.limits, region, services, self.senses, visit.id, visit.patient)
        context.has_master, context.loop_delay_s = "master" in self.stations, lookahead_s + TRANSPORT_DELAY_S
        context.results, context.confirmed = visit.results, visit.confirmed
        return context

    def _sense(self, now_s: float) -> None:
        for station in self.stations.values():
            station.sense(now_s)
        if self._edge_visit:
            self._edge_visit.update(now_s)
        senses = self.senses
        senses.now_s, senses.edge_state = now_s, self.edge.state
        senses.participation = self.edge.participation(self.cart.timeouts.sensor_s)

    def station_alarms(self, station: Station, now_s: float) -> Iterator[Alarm]:
        timeouts = self.cart.timeouts
        if alarm := station.robot_alarm(now_s, timeouts.robot_s):
            yield station.about(alarm)
        if not (self.edge.state and self.edge.age_s(f"samples.{station.stream}") <= timeouts.force_s):
            yield station.about(Alarm("force_stale"))
        elif station.stream not in self.edge.load_cells:
            yield Alarm("force_bad", f"the stream '{station.stream}' must have three channels in N, then three in N·m")
        elif station.load_alarm:
            yield station.load_alarm

    def _is_blind(self, now_s: float) -> bool:
        return any(
            now_s - station.state.time_s > ROBOT_LATE_S or self.edge.age_s(f"samples.{station.stream}") > FORCE_LATE_S
            for station in self._engaged
        )

    def _motion_alarms(self, now_s: float) -> Iterator[Alarm]:
        for station in self._engaged:
            yield from self.station_alarms(station, now_s)
            if alarm := station.motion_alarm(self.senses.participation):
                yield station.about(alarm)
        if self.run:
            yield from self._stale_inputs(self.run.step)
            if not self.has_operator(now_s):
                yield Alarm("heartbeat_lost")

    def _stale_inputs(self, step: Step, starting: bool = False) -> Iterator[Alarm]:
        for stream in step.streams:
            if not self.edge.age_s(f"samples.{stream}") <= self.cart.timeouts.sensor_s:
                yield Alarm("sensor_stale", stream)
        # A step may itself be what starts a topic, so each has its own timeout's grace.
        running_s = 0.0 if starting or not self.run else self.senses.now_s - self.run.started_s
        for topic, timeout_s in step.fresh_topics.items():
            if running_s > timeout_s and not self.edge.age_s(topic) <= timeout_s:
                yield Alarm("sensor_stale", topic)

    def _edge_restarted(self, now_s: float) -> None:
        if self.visit:
            self._forget_calibration(self.visit)
            self.trip(Alarm("edge_restart"), now_s)

    def _forget_calibration(self, visit: Visit) -> None:
        self._edge_visit = EdgeVisit(self.edge, visit)
        for lost in ("zero", "tare", "mvc", "reference"):
            visit.results.pop(lost, None)
        for station in self.stations.values():
            station.zeroed = False

    def _begin_motion(self, now_s: float) -> None:
        for station in self._engaged:
            if not station.begin():
                self.trip(station.about(Alarm("outside_range")), now_s)
                return
        self.supervisor.arms_engaged()

    def _cycles(self, step: Step) -> Cycles:
        deadline_s = self.senses.now_s + EDGE_VISIT_S
        while self._edge_visit and not self._edge_visit.ready:
            if self.senses.now_s > deadline_s:
                raise RehabError(self._edge_visit.problem)
            yield None
        yield from step.run()

    def _resume(self, run: Run, now_s: float) -> Vector | None:
        senses, step = self.senses, run.step
        senses.messages, self._inbox = self._inbox, []
        senses.hand = self.stations["affected"].hand() if self.stations["affected"].reported else None
        senses.master = self.stations["master"].hand() if step.moves and step.uses_master else None
        try:
            target_m = next(run.cycles)
            if not all(each is None or is_position(each) for each in (target_m, step.master_target_m)):
                raise ValueError("its target is not a position")
            return target_m
        except StopIteration:
            self._end_run("done")
        except DoubtfulSignal as doubt:
            self.trip(Alarm("sensor_bad", str(doubt)), now_s)
        except RehabError as error:
            self._end_run("failed", str(error))
        except Exception as error:
            log.exception("step %s failed", step.name)
            self.trip(Alarm("therapy_error", f"{type(error).__name__}: {error}"), now_s)
        return None

    def _drive(self, targets_m: dict[str, Vector | None], now_s: float) -> None:
        supervisor = self.supervisor
        if supervisor.state in (State.MOVING, State.RAMPING):
            for station in self._engaged:
                station.drive(targets_m.get(station.role), now_s)
            if all(station.limiter.at_rest for station in self._engaged):
                supervisor.setpoints_at_rest()
        self._halt_if_due(now_s)
        for station in self._engaged:
            self.journal.robot_state(station.role, self.edge.time_s(), station.log_values())
        if supervisor.state is State.HALTING and all(station.released for station in self._engaged):
            supervisor.arms_released()
            self._engaged = []

    def _halt_if_due(self, now_s: float) -> None:
        if self.supervisor.state is State.HALTING:
            for station in self._engaged:
                station.halt(now_s)

    def _end_run(self, outcome: str, message: str = "") -> None:
        run, self.run = self.run, None
        if run is None or self.visit is None:
            return
        self.supervisor.finish()
        step = run.step
        try:
            run.cycles.close()
        except Exception:
            log.exception("step %s failed while ending", step.name)
        self.last_step = {"name": step.name, "run": run.number, "outcome": outcome, "message": message}
        self.last_step["result"], self.last_warnings = step.result, step.warnings
        if outcome == "done":
            self.visit.results[step.name] = step.result
        if step.stored and step.result:
            self.journal.result(self.visit, step.name, outcome, step.result)
