"""What the controller knows of the edge: its state, how fresh each topic is, and the commands under way."""

import math
from typing import Any, Protocol

from firmware_bridge.errors import RehabError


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
        self._run: Any = None
        self._level_column: int | None = None

    def accept(self, message: Any) -> bool:
        """Returns whether this message shows that the edge has restarted."""
        restarted = self._run is not None and message.run != self._run
        if restarted:
            self.state, self._latest, self._level_column = {}, {}, None
        self._run = message.run
        self._latest[message.topic] = message
        if message.topic == "state":
            self.state = message.body
            columns = list(self.state["streams"].get("emg", {}).get("columns", ()))
            self._level_column = columns.index("level") if "level" in columns else None
        return restarted

    def age_s(self, topic: str) -> float:
        return self.link.age_s(self._latest[topic]) if topic in self._latest else math.inf

    def time_s(self) -> float:
        """The edge's clock, or NaN before it is known."""
        latest = self._latest.get("state")
        return math.nan if latest is None else latest.t + self.link.age_s(latest)

    def participation(self, timeout_s: float) -> float | None:
        if self._level_column is None or not self.age_s("samples.emg") <= timeout_s:
            return None
        level = float(self._latest["samples.emg"].rows[-1, self._level_column])
        return level if math.isfinite(level) else None

    def answer(self, ticket: Any) -> dict[str, Any] | None:
        """The result of a command once it has come. A refusal is raised."""
        reply = self.link.reply(ticket)
        if reply is not None and reply.error:
            raise RehabError(reply.error)
        return None if reply is None else reply.result
