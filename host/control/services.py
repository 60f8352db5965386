"""What the controller does on behalf of a running step."""

from collections.abc import Callable, Iterable
from concurrent.futures import Executor, Future
from dataclasses import dataclass
from typing import Any

from host.control.edge_view import EdgeView
from host.control.journal import Journal
from host.control.station import Station
from host.control.visit import Visit
from host.safety.limits import Timeouts
from host.safety.path_check import check_path
from host.safety.region import Vector
from host.therapy.step import Cycles


@dataclass
class StepServices:
    edge: EdgeView
    stations: dict[str, Station]
    journal: Journal
    worker: Executor
    visit: Visit
    timeouts: Timeouts

    def send(self, name: str, /, **arguments: Any) -> Any:
        return self.edge.link.send(name, **arguments)

    def reply(self, ticket: Any) -> dict[str, Any] | None:
        return self.edge.answer(ticket)

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        return self.worker.submit(function, *arguments)

    def check_path(self, points_m: Iterable[Vector], arm: str = "affected") -> Cycles:
        station = self.stations[arm]
        yield from check_path(points_m, station.region, station.kinematics, station.state)

    def zero_handles(self, accept_shift: bool) -> None:
        """A master arm that is switched off stays without a zero, and does not hold up work with one arm."""
        for station in self.stations.values():
            live = self.edge.age_s(f"samples.{station.stream}") <= self.timeouts.force_s and station.reported
            if station.role == "affected" or live:
                station.zero(accept_shift)

    def sensor_axis(self, direction: Vector) -> list[float]:
        station = self.stations["affected"]
        return station.load_cell.sensor_direction(station.frame.axes @ direction, station.state.pose).tolist()

    def keep_test(self, decision: dict[str, Any], task: str | None) -> None:
        """Without a task this is the test that recommends, and any earlier confirmation lapses."""
        self.journal.test(self.visit, decision, task, self.edge.state.get("evaluator", {}).get("profile"))
        if task is None:
            self.visit.recommended, self.visit.recommended_at = decision["protocol"], None
            self.visit.confirmed = None
