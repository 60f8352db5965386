"""A client's end of a socket: which keys it uses, and why its handshake failed."""

import re
import sys
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import zmq

from edge.wire import keys
from edge.wire.topics import DEFAULT_PUBLISH
from firmware_bridge.errors import InputError

_LOCAL = re.compile(r"ipc://.+|tcp://(127(\.\d{1,3}){3}|localhost):\d{1,5}", re.ASCII)
PAIR_REMEDY = "Run 'rehab-edge pair NAME' on the cart, and then here the command that it prints."
KEY_REFUSED = f"does not accept this host's key: it was never paired, or has been revoked. {PAIR_REMEDY}"
_FAILURES = zmq.EVENT_HANDSHAKE_FAILED_AUTH | zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL | zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL


@dataclass(frozen=True)
class Credentials:
    edge_key: str
    secret: str = field(repr=False)


def is_local(endpoint: str) -> bool:
    return bool(_LOCAL.fullmatch(endpoint))


def find_credentials(publish: str, command: str) -> Credentials | None:
    """The keys of the pairing with this edge; None for an edge on this machine that was never paired."""
    local = is_local(publish) and is_local(command)
    with suppress(*[InputError] * local):
        for edge in keys.usable(keys.PairedEdge).values():
            if edge.command == command:
                return Credentials(edge.key, keys.own_identity().secret)
    if local:
        return None
    for endpoint in (publish, command):
        if not re.fullmatch(r"ipc://.+|tcp://[\w.-]+:\d{1,5}", endpoint, re.ASCII):
            raise InputError(f"{endpoint!r} is not an endpoint such as {DEFAULT_PUBLISH}.")
    paired = ", ".join(edge.command for edge in keys.usable(keys.PairedEdge).values())
    raise InputError(f"This host is not paired with {command}{paired and f', only with {paired}'}. {PAIR_REMEDY}")


def has_message(socket: zmq.Socket[bytes]) -> bool:
    return bool(int(socket.getsockopt(zmq.EVENTS)) & zmq.POLLIN)


def keep_alive(socket: zmq.Socket[bytes]) -> None:
    """A peer that lost power never hangs up. The kernel's probes find that out in a few seconds."""
    socket.tcp_keepalive, socket.tcp_keepalive_idle, socket.tcp_keepalive_intvl, socket.tcp_keepalive_cnt = 1, 2, 1, 5


def connect(socket: zmq.Socket[bytes], endpoint: str, credentials: Credentials | None) -> None:
    if credentials:
        socket.curve_serverkey, socket.curve_secretkey = credentials.edge_key.encode(), credentials.secret.encode()
        socket.curve_publickey = zmq.curve_public(credentials.secret.encode())
        # Each attempt with a wrong key costs the edge a handshake.
        socket.reconnect_ivl = 250
        keep_alive(socket)
    try:
        socket.connect(endpoint)
    except zmq.ZMQError as error:
        raise InputError(f"{endpoint!r} is not an endpoint such as {DEFAULT_PUBLISH}.") from error


class Handshakes:
    """libzmq reports a failed handshake only to a monitor. Without one, a wrong key is just silence."""

    def __init__(self, socket: zmq.Socket[Any]) -> None:
        self._socket = socket
        self._monitor = socket.get_monitor_socket(_FAILURES | zmq.EVENT_HANDSHAKE_SUCCEEDED)
        self._hang_ups = 0
        self.problem: str | None = None
        """Completes the sentence "The edge at ...", until a handshake succeeds."""

    def update(self) -> None:
        while has_message(self._monitor):
            # Read by hand: pyzmq's parser imports asyncio, which would slow every start.
            event = int.from_bytes(self._monitor.recv_multipart()[0][:2], sys.byteorder)
            if event == zmq.EVENT_HANDSHAKE_SUCCEEDED:
                self.problem, self._hang_ups = None, 0
            elif event == zmq.EVENT_HANDSHAKE_FAILED_AUTH:
                self.problem = KEY_REFUSED
            else:
                # One hang-up may be an edge that is just stopping.
                self._hang_ups += 1
                if event == zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL or self._hang_ups >= 3:
                    self.problem = self._mismatch()

    def close(self) -> None:
        self._socket.disable_monitor()
        self._monitor.close(0)

    def _mismatch(self) -> str:
        if self._socket.mechanism == zmq.CURVE:
            return (
                f"does not have the key that this host expects: it is another cart, or was set up anew. {PAIR_REMEDY}"
            )
        return f"asks for a key, or is no edge. {PAIR_REMEDY}"
