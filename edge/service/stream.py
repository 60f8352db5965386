"""One sensor inside the engine: its decoder, its kernel, its message buffer and its health."""

import math
from collections import deque
from collections.abc import Callable
from typing import Any

import numba
import numpy as np

from edge.analysis import Stage
from edge.service.config import StreamSettings
from edge.service.latency import Latencies
from edge.wire.packet import HEADER_BYTES, STREAM, header_template, pump_raw
from edge.wire.topics import SAMPLES
from firmware_bridge.codecs.decoder import Decoder
from firmware_bridge.codecs.state import FIRST_CHANNEL
from firmware_bridge.compiled import Floats
from firmware_bridge.errors import InputError

_SILENT_S = 0.5
_RATE_SECONDS = 5


def entry_point(kernel: Any, *arguments: Any) -> Callable[..., int]:
    """The machine code for these arguments' types. Calling it skips numba's dispatch, and can never compile."""
    return kernel.compile(tuple(map(numba.typeof, arguments))) if hasattr(kernel, "compile") else kernel


class Stream:
    def __init__(self, name: str, settings: StreamSettings, stage: Stage | None, run: str) -> None:
        self.name, self.settings, self.topic = name, settings, SAMPLES + name
        stage = stage or Stage((), np.zeros(1), pump_raw)
        self.columns = ("index", "time_s", *settings.channel_names, *stage.columns)
        if taken := next((it for it in settings.channel_names if self.columns.count(it) > 1), None):
            raise InputError(
                f"streams.{name}: the edge adds a column called {taken!r}. Give that channel another name."
            )
        self.array, self.stage_state = np.zeros(1, STREAM), stage.state
        self._record = self.array[0]
        self.decoder = Decoder(settings, self._record["decoder"], len(self.columns))
        self.pump = entry_point(stage.pump, self.array, self.stage_state, 0, 0.0)
        self.message = self.array.view(np.uint8)[STREAM.fields["header"][1] :].data  # type: ignore[index]
        self.message[:HEADER_BYTES] = header_template(run, len(self.columns))
        # The rows that have been published and that the analyses have yet to see.
        self.unseen = bytearray()
        self.latencies = Latencies(settings.budget_us or 0.5e6 / settings.rate_hz)
        self.connected = False
        self.link_problem: str | None = None
        self.heard_s = -math.inf
        self._progress: deque[tuple[float, int]] = deque(maxlen=_RATE_SECONDS + 1)

    @property
    def rows_at_once(self) -> int:
        return len(self._record["rows"]) // len(self.columns)

    def pump_rows(self, rows: Floats, now_s: float) -> int:
        """As `pump`, for at most `rows_at_once` rows that were decoded before."""
        raw_width = FIRST_CHANNEL + len(self.settings.channel_names)
        self._record["rows"][: len(rows) * len(self.columns)].reshape(len(rows), -1)[:, :raw_width] = rows[
            :, :raw_width
        ]
        self._record["given_rows"] = 1
        size = self.pump(self.array, self.stage_state, len(rows), now_s)
        self._record["given_rows"] = 0
        state = self.decoder.state
        state["lost"] += max(0, int(rows[-1, 0]) - state["index"] - len(rows)) if state["samples"] else 0
        state["index"], state["samples"] = rows[-1, 0], state["samples"] + len(rows)
        return size

    def keep(self, size: int) -> bytes:
        """The message that the kernel has just written. Its rows are kept for the analyses."""
        self.unseen += self.message[HEADER_BYTES:size]
        return self.message[:size].tobytes()

    def take_unseen(self, now_s: float) -> bytes:
        taken = bytes(self.unseen)
        if taken:
            self.heard_s = now_s
            self.unseen.clear()
        return taken

    def problem(self, now_s: float) -> str | None:
        if self.link_problem or now_s - self.heard_s <= max(_SILENT_S, 3 / self.settings.rate_hz):
            return self.link_problem
        return f"No samples are coming from {self.settings.link}. Check the cable and the power."

    def state(self) -> dict[str, Any]:
        settings = self.settings
        described = {"channels": settings.channel_names, "units": settings.units, "columns": self.columns}
        return {"connected": self.connected, "device": settings.device, "rate_hz": settings.rate_hz, **described}

    def health(self, now_s: float) -> dict[str, Any]:
        """Call once a second."""
        counts, clock = self.decoder.counts(), self.decoder.state["clock"]
        self._progress.append((now_s, counts["samples"]))
        then_s, samples_then = self._progress[0]
        rate_hz = (counts["samples"] - samples_then) / (now_s - then_s) if now_s > then_s else 0.0
        backlog_s, clock["worst_lag_s"] = float(clock["worst_lag_s"]), 0.0
        link = {"connected": self.connected, "problem": self.problem(now_s), "rate_hz": round(rate_hz, 1)}
        return link | counts | {"backlog_s": round(backlog_s, 6)} | self.latencies.roll()
