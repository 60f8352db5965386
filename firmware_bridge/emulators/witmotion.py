"""A WitMotion module of either family. It starts at the device's rate and baud, and obeys its own family only."""

from typing import Any

from firmware_bridge.codecs.witmotion import BURST_BYTES, encode_bursts
from firmware_bridge.compiled import Floats
from firmware_bridge.device import Device
from firmware_bridge.drivers.witmotion import JY61_MODES, WT901_BAUDS, WT901_RATES
from firmware_bridge.emulators.emulator import Emulator
from firmware_bridge.emulators.sources import Source

_NO_MAGNETIC_FIELD = bytes.fromhex("55 54 00 00 00 00 00 00 00 00 A9")
_MODES = {code: mode for mode, code in JY61_MODES.items()}
_RATES = {code: rate_hz for rate_hz, code in WT901_RATES.items()}
_BAUDS = {code: baud for baud, code in WT901_BAUDS.items()}


class WitMotionEmulator(Emulator):
    def __init__(self, device: Device, source: Source | None = None, **options: Any) -> None:
        super().__init__(device, source, **options)
        self._has_registers = device.family == "wt901"
        self._sends_magnetic_field = self._has_registers
        self._unlocked = False

    def _encode(self, counter: int, samples: Floats) -> bytes:
        bursts = encode_bursts(samples)
        if not self._sends_magnetic_field:
            return bursts
        return b"".join(bursts[at : at + BURST_BYTES] + _NO_MAGNETIC_FIELD for at in range(0, len(bursts), BURST_BYTES))

    def _damage(self, frame: bytearray) -> bytearray:
        frame[21] ^= 0x10  # in the angular-rate packet: those after it are not needed for a sample
        return frame

    def _obey(self, received: bytes) -> bytes:
        size = 5 if self._has_registers else 3
        while 0 <= (start := received.find(b"\xff\xaa")) <= len(received) - size:
            command, received = received[start + 2 : start + size], received[start + size :]
            if self._has_registers:
                self._write_register(command[0], int.from_bytes(command[1:], "little"))
            elif command[0] in _MODES:
                baud, self.rate_hz = _MODES[command[0]]
                self.baud = self.baud and baud
        return received

    def _write_register(self, register: int, value: int) -> None:
        if register == 0x69:
            self._unlocked = value == 0xB588
        elif not self._unlocked:
            return
        elif register == 0x00:
            self._unlocked = False
        elif register == 0x02:
            self._sends_magnetic_field = bool(value & 0x10)
        elif register == 0x03:
            self.rate_hz = _RATES.get(value, self.rate_hz)
        elif register == 0x04 and self.baud:
            self.baud = _BAUDS.get(value, self.baud)
