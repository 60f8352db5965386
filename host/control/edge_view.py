"""What the controller knows of the edge: its state, how fresh each topic is, and the commands under way."""

import math
import re
from typing import Any, Protocol

from firmware_bridge.errors import RehabError
from host.safety.detectors import FrozenSensor


class EdgeLink(Protocol):
    """The part of `edge.wire.EdgeClient` that never blocks."""

    def send(self, name: str, /, **arguments: Any) -> Any: ...

    def reply(self, ticket: Any, /) -> Any: ...

    def age_s(self, message: Any, /) -> float: ...


class EdgeView:
    def __init__(self, link: EdgeLink) -> None:
        self.link = link
        self.state: dict[str, Any] = {}
        self._latest: dict[str, Any] = {}
        self.load_cells: set[str] = set()
        self._run: Any = None
        self._muscles, self._emg_watch, self._emg_dead = 0, FrozenSensor(), False
        self._level_column: int | None = None

    def accept(self, message: Any) -> bool:
        """Returns whether this message shows that the edge has restarted."""
        restarted = self._run is not None and message.run != self._run
        if restarted:
            self.state, self._latest, self._level_column, self.load_cells = {}, {}, None, set()
        self._run = message.run
        self._latest[message.topic] = message
        if message.topic == "state":
            self.state = message.body
            columns = list(self.state["streams"].get("emg", {}).get("columns", ()))
            self._level_column = columns.index("level") if "level" in columns else None
            self._muscles = len(self.state["streams"].get("emg", {}).get("channels", ()))
            self.load_cells = {name for name, stream in self.state["streams"].items() if _is_load_cell(stream)}
        elif message.topic == "samples.emg":
            self._emg_dead = all(self._emg_watch.update(message.rows[-1, 2 : 2 + self._muscles].tolist(), message.t))
        return restarted

    def age_s(self, topic: str) -> float:
        return self.link.age_s(self._latest[topic]) if topic in self._latest else math.inf

    def time_s(self) -> float:
        """The edge's clock, or NaN before it is known."""
        latest = self._latest.get("state")
        return math.nan if latest is None else latest.t + self.link.age_s(latest)

    def participation(self, timeout_s: float) -> float | None:
        """None when it is unknown. A dead lead must not pass for a quiet muscle, which would disarm the spasm guard."""
        if self._level_column is None or self._emg_dead or not self.age_s("samples.emg") <= timeout_s:
            return None
        level = float(self._latest["samples.emg"].rows[-1, self._level_column])
        return level if math.isfinite(level) else None

    def answer(self, ticket: Any) -> dict[str, Any] | None:
        """The result of a command once it has come. A refusal is raised."""
        reply = self.link.reply(ticket)
        if reply is not None and reply.error:
            raise RehabError(reply.error)
        return None if reply is None else reply.result


def _is_load_cell(stream: dict[str, Any]) -> bool:
    """The limits would mean nothing in any other units."""
    return [re.sub(r"[\s·⋅*.-]", "", unit) for unit in stream["units"]] == ["N"] * 3 + ["Nm"] * 3
