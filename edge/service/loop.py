"""The edge loop: one thread that waits on descriptors, and passes each read through one compiled call."""

import gc
import logging
import os
import select
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from typing import Any, Self

import zmq

from edge.service.config import CartConfig
from edge.service.engine import TURN_S, Engine
from edge.service.ports import Port
from edge.wire.packet import HEADER_BYTES
from edge.wire.requests import Requests
from edge.wire.server import Server
from firmware_bridge.drivers import check_link_capacity
from firmware_bridge.errors import InputError

# Samples leave no cyclic garbage. Failed connections and refused commands leave a little, which may not pile up.
_GARBAGE_LIMIT = 100_000
_IDLE_MS = 25
_log = logging.getLogger(__name__)


class Service:
    """Making one binds the sockets and compiles everything. `run` then serves until `stop`."""

    def __init__(self, config: CartConfig) -> None:
        for name, stream in config.streams.items():
            try:
                check_link_capacity(stream)
            except InputError as error:
                raise InputError(f"streams.{name}: {error}") from error
        with ExitStack() as stack:
            self.server = stack.enter_context(closing(Server(config.wire)))
            self.engine = stack.enter_context(closing(Engine(config, self.server.publish, workers=True)))
            # Never closed: a connecting thread may outlive the loop, and must not write to a reused descriptor.
            self._woken, self._waker = os.pipe()
            self.engine.tick(time.monotonic())
            self._ports = [stack.enter_context(closing(Port(it, self._wake))) for it in self.engine.streams.values()]
            self._stack = stack.pop_all()
        self._requests = Requests(self.engine)
        self._poller = select.poll()
        self._readers: dict[int, Callable[[float], None]] = {}
        self._running = True
        self._chores_s = 0.0
        self._last_health: dict[str, Any] = self.engine.health
        self._watch(self._woken, self._adopt_connections)
        self._watch(self.server.fileno(), self._chores_now)

    def run(self, on_health: Callable[[dict[str, Any]], None] = lambda health: None) -> None:
        """`on_health` is called once a second from the loop, and must not wait."""
        gc.freeze()
        gc.disable()
        # A thread that is opening a device must hand the interpreter back well within a sample's budget.
        sys.setswitchinterval(1e-4)
        poll, readers, clock = self._poller.poll, self._readers, time.monotonic
        timeout_ms = _IDLE_MS
        while self._running:
            ready = poll(timeout_ms)
            woke_s = clock()
            for descriptor, _ in ready:
                readers[descriptor](woke_s)
            if woke_s >= self._chores_s:
                if self._chores_s:
                    # libzmq's thread may be waiting for this core, with the last sample still unsent.
                    os.sched_yield()
                timeout_ms = self._do_chores(on_health)
                # What arrived during the chores is timed from their start, so that their delay shows in the health.
                for descriptor, _ in poll(0):
                    readers[descriptor](woke_s)
                if not self._chores_s:
                    timeout_ms = 0

    def stop(self) -> None:
        """Safe in a signal handler."""
        self._running = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._stack.close()

    def _reader(self, port: Port, read_into: Callable[[memoryview], int | None]) -> Callable[[float], None]:
        """The per-sample path. Everything that it needs is looked up here, once."""
        stream, send, clock, more = port.stream, self.server.send_frame, time.monotonic, int(zmq.SNDMORE)
        inbox, pump, array, state = stream.decoder.inbox, stream.pump, stream.array, stream.stage_state
        topic, message, keep = stream.topic.encode(), stream.message, stream.unseen.extend
        note_latency = stream.latencies.recent_s.append

        def read(woke_s: float) -> None:
            try:
                count = read_into(inbox)
            except OSError:
                count = 0
            if count:
                if size := pump(array, state, count, clock()):
                    send(topic, more)
                    send(message[: abs(size)])
                    note_latency(clock() - woke_s)
                    keep(message[HEADER_BYTES : abs(size)])
                    if size < 0:
                        self._guarded(self.engine.turn)
            elif count == 0:
                self._drop(port, "was disconnected")

        return read

    def _do_chores(self, on_health: Callable[[dict[str, Any]], None]) -> int:
        """Returns how many milliseconds the loop may sleep."""
        self._guarded(self.engine.tick)
        now_s = time.monotonic()
        awaited = [remote for remote in self.engine.remotes if remote.awaited]
        for remote in awaited:
            remote.collect()
        if self.engine.health is not self._last_health:
            self._last_health = self.engine.health
            self._requests.forget_expired(now_s)
            for port in self._ports:
                if port.is_stuck(now_s):
                    self._drop(port, "has gone silent")
            if gc.get_count()[0] > _GARBAGE_LIMIT:
                gc.collect()
            on_health(self.engine.health)
        if self.server.serve_one(self._requests):
            self._chores_s = 0.0
            return 0
        self._chores_s = now_s if awaited else self.engine.turned_s + TURN_S
        return 1 if awaited else _IDLE_MS

    def _guarded(self, work: Callable[[float], None]) -> None:
        """A fault in an analysis must not stop the samples, on which the robot's limits depend."""
        try:
            work(time.monotonic())
        except Exception:
            _log.exception("An analysis failed.")

    def _chores_now(self, _: float) -> None:
        self._chores_s = 0.0

    def _wake(self) -> None:
        with suppress(OSError):
            os.write(self._waker, b".")

    def _adopt_connections(self, now_s: float) -> None:
        os.read(self._woken, 64)
        for port in self._ports:
            if (first_bytes := port.take_connection(now_s)) is not None and port.file:
                self.engine.feed(port.stream.name, first_bytes, time.monotonic())
                self._watch(port.file.fileno(), self._reader(port, port.file.readinto))

    def _watch(self, descriptor: int, reader: Callable[[float], None]) -> None:
        self._readers[descriptor] = reader
        self._poller.register(descriptor, select.POLLIN)

    def _drop(self, port: Port, problem: str) -> None:
        if port.file:
            self._poller.unregister(port.file.fileno())
            del self._readers[port.file.fileno()]
            port.reopen(problem)
