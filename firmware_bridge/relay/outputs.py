"""Where a relay's frames go. What a reader does not take in time is dropped, and the counter shows the gap."""

import ipaddress
import socket
import time
from collections.abc import Sequence
from contextlib import suppress

import serial

from firmware_bridge.drivers.links import open_serial
from firmware_bridge.errors import InputError, LinkError

_SEND_BUFFER_BYTES = 1 << 16
_WRITE_TIMEOUT_S = 0.5
_REOPEN_S = 1.0


class TcpOutput:
    """Serves every reader on this machine or at an allowed address, up to a few at a time."""

    baud = None
    _MAX_READERS = 4

    def __init__(self, host: str, port: int, allowed: Sequence[str]) -> None:
        try:
            listening, *readers = (ipaddress.IPv4Address(address) for address in (host, *allowed))
        except ValueError as error:
            raise InputError(f"The relay needs IPv4 addresses: {error}.") from error
        if not listening.is_loopback and not readers:
            raise InputError(f"Other machines can reach {host}. Name the one that may read with --allow ADDRESS.")
        self._allowed = set(map(str, readers)) or {"127.0.0.1", str(listening)}
        try:
            self._server = socket.create_server((host, port))
        except OSError as error:
            raise InputError(f"Cannot listen on {host} port {port}: {error.strerror}.") from error
        self._server.setblocking(False)
        self._readers: list[socket.socket] = []
        self.link = f"tcp://{host}:{self._server.getsockname()[1]}"

    def send(self, frames: bytes) -> None:
        with suppress(OSError):
            self._admit(*self._server.accept())
        for reader in list(self._readers):
            try:
                reader.send(frames)
            except BlockingIOError:
                pass
            except OSError:
                self._readers.remove(reader)
                reader.close()

    def _admit(self, reader: socket.socket, address: tuple[str, int]) -> None:
        if address[0] not in self._allowed:
            reader.close()
            return
        # A cart that lost power never hung up, and must not keep out its own next start.
        if len(self._readers) == self._MAX_READERS:
            self._readers.pop(0).close()
        self._readers.append(reader)
        reader.setblocking(False)
        reader.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        reader.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _SEND_BUFFER_BYTES)

    def close(self) -> None:
        for connection in (*self._readers, self._server):
            connection.close()


class SerialOutput:
    """Reopens its port after an unplug."""

    def __init__(self, path: str, baud: int) -> None:
        self.link, self.baud = path, baud
        self._port = open_serial(path, baud, _WRITE_TIMEOUT_S)
        self._reopen_s = 0.0

    def send(self, frames: bytes) -> None:
        if not self._port.is_open and time.monotonic() < self._reopen_s:
            return
        try:
            if not self._port.is_open:
                self._port = open_serial(self.link, self.baud, _WRITE_TIMEOUT_S)
            self._port.write(frames)
        except serial.SerialTimeoutException:
            pass
        except (OSError, LinkError):
            self.close()
            self._reopen_s = time.monotonic() + _REOPEN_S

    def close(self) -> None:
        with suppress(OSError):
            self._port.close()
