"""Messages between an arm's process and its parent, over a loopback socket. Neither end ever waits for the other."""

import select
import socket
from typing import Any

import msgpack

TOKEN_VARIABLE = "REHAB_ARM_TOKEN"


class Channel:
    def __init__(self, connection: socket.socket) -> None:
        connection.setblocking(False)
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.open = True
        self._connection = connection
        self._unpacker = msgpack.Unpacker()
        self._unsent = b""

    def send(self, *message: Any, droppable: bool = False) -> None:
        """A droppable message is left out while the other end is not reading."""
        if not (droppable and self._unsent):
            self._unsent += msgpack.packb(message)
        try:
            self._unsent = self._unsent[self._connection.send(self._unsent) :]
        except BlockingIOError:
            pass
        except OSError:
            self._unsent = b""

    def receive(self, timeout_s: float = 0.0) -> list[Any]:
        try:
            if timeout_s > 0:
                select.select([self._connection], [], [], timeout_s)
            while data := self._connection.recv(65536):
                self._unpacker.feed(data)
            self.open = False
        except BlockingIOError:
            pass
        except OSError:
            self.open = False
        return list(self._unpacker)

    def close(self) -> None:
        self.open = False
        self._connection.close()
