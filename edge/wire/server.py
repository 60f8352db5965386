"""The edge's two sockets."""

import re
import time
from contextlib import suppress
from functools import partial
from typing import Any

import zmq

from edge.settings import Settings
from edge.wire.requests import Requests
from edge.wire.topics import DEFAULT_COMMAND, DEFAULT_PUBLISH
from firmware_bridge.errors import InputError, LinkError

MAX_COMMAND_BYTES = 1_000_000
# About two seconds of a cart's messages. A subscriber that falls further behind loses messages and delays nobody.
_SUBSCRIBER_QUEUE = 4000
_LOCAL = re.compile(r"ipc://.+|tcp://127(\.\d{1,3}){3}:\d{1,5}")


class WireSettings(Settings):
    publish: str = DEFAULT_PUBLISH
    command: str = DEFAULT_COMMAND


class Server:
    def __init__(self, settings: WireSettings) -> None:
        self._context: zmq.Context[Any] = zmq.Context()
        try:
            self._publisher = self._bind(zmq.PUB, settings.publish)
            self._router = self._bind(zmq.ROUTER, settings.command)
        except Exception:
            self.close()
            raise
        self.endpoints = {
            "publish": self._publisher.getsockopt_string(zmq.LAST_ENDPOINT),
            "command": self._router.getsockopt_string(zmq.LAST_ENDPOINT),
        }
        # The backend's own method skips a layer of Python on every frame.
        self.send_frame = zmq.backend.Socket.send.__get__(self._publisher)

    def _bind(self, kind: int, endpoint: str) -> zmq.Socket[bytes]:
        if not _LOCAL.fullmatch(endpoint):
            raise InputError(f"{endpoint!r} is not a loopback endpoint such as {DEFAULT_PUBLISH}.")
        socket = self._context.socket(kind)
        socket.sndhwm, socket.maxmsgsize = _SUBSCRIBER_QUEUE, MAX_COMMAND_BYTES
        try:
            socket.bind(endpoint)
        except zmq.ZMQError as error:
            hint = " Is another edge running?" if error.errno == zmq.EADDRINUSE else ""
            raise LinkError(f"Cannot listen on {endpoint}: {zmq.strerror(error.errno or 0)}.{hint}") from error
        return socket

    def publish(self, topic: str, payload: bytes) -> None:
        self.send_frame(topic.encode(), zmq.SNDMORE)
        self.send_frame(payload)

    def fileno(self) -> int:
        """Becomes readable when `serve_one` may have work, but does not stay so while work remains."""
        return self._router.fileno()

    def serve_one(self, requests: Requests) -> bool:
        """Handle one command, so that samples get their turn between two. False when none was waiting."""
        if not self._router.getsockopt(zmq.EVENTS) & zmq.POLLIN:  # type: ignore[operator]
            return False
        *route, payload = self._router.recv_multipart()
        requests.handle(payload, time.monotonic(), partial(self._reply, route[:2]))
        return True

    def _reply(self, route: list[bytes], payload: bytes) -> None:
        with suppress(zmq.Again):
            self._router.send_multipart([*route, payload], zmq.NOBLOCK)

    def close(self) -> None:
        self._context.destroy(linger=100)
