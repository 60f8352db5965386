"""The SRI M8128 box, with the firmware differences that public drivers reveal."""

from typing import Any, Literal

import numpy as np

from firmware_bridge.codecs.m8128 import encode_frames
from firmware_bridge.compiled import Floats
from firmware_bridge.device import Device
from firmware_bridge.emulators.emulator import Emulator
from firmware_bridge.emulators.sources import Source

_MAX_RATE_HZ = 2000


class M8128Emulator(Emulator):
    def __init__(
        self,
        device: Device,
        source: Source | None = None,
        *,
        rate_command: Literal["SMPF", "SMPR"] = "SMPF",
        acknowledges_stop: bool = False,
        reports_errors: bool = True,
        ceiling_hz: float = _MAX_RATE_HZ,
        streaming: bool = False,
        **options: Any,
    ) -> None:
        super().__init__(device, source, streaming=streaming, **options)
        self.settings = {rate_command: f"{device.rate_hz:g}", "DCKMD": "SUM", "SFWV": "emulated"}
        if rate_command == "SMPR":
            self.settings["SGDM"] = "(A01,A02,A03,A04,A05,A06);E;1;(WMA:1)"
        self.read_only = {"SFWV"}
        self._rate_command = rate_command
        self._acknowledges_stop = acknowledges_stop
        self._reports_errors = reports_errors
        self._ceiling_hz = ceiling_hz

    def _encode(self, counter: int, samples: Floats) -> bytes:
        return encode_frames(counter, samples)

    def _obey(self, received: bytes) -> bytes:
        *lines, rest = received.split(b"\r\n")
        for line in lines:
            if line.startswith(b"AT+"):
                name, _, value = line[3:].decode("latin-1").partition("=")
                self._carry_out(name, value)
        return rest

    def _carry_out(self, name: str, value: str) -> None:
        if name == "GSD":
            self.streaming = value != "STOP"
            if not self.streaming:
                self._outbox.clear()
                if self._acknowledges_stop:
                    self._reply(name, value, "OK")
        elif name == "GOD" and self.source:
            self._queue(self.position, np.nan_to_num(self._as_rows(self.source(self.position, 1))))
        elif name in self.settings and (value == "?" or self._set(name, value)):
            self._reply(name, self.settings[name], "OK")
        elif self._reports_errors:
            self._reply(name, value, "ERROR")

    def _set(self, name: str, value: str) -> bool:
        if name in self.read_only:
            return False
        if name == self._rate_command:
            if not (value.isdecimal() and 1 <= int(value) <= _MAX_RATE_HZ):
                return False
            self.rate_hz = min(int(value), self._ceiling_hz)
        elif name == "DCKMD" and value != "SUM":  # the CRC's algorithm is not known
            return False
        self.settings[name] = value
        return True

    def _reply(self, name: str, value: str, outcome: str) -> None:
        self.inject(f"ACK+{name}={value}${outcome}\r\n".encode("latin-1"))
