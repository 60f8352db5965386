"""The OpenBCI Cyton behind its dongle, answering the commands that a driver needs."""

from typing import Any

from firmware_bridge.codecs.cyton import encode_packets
from firmware_bridge.compiled import Floats
from firmware_bridge.device import Device
from firmware_bridge.emulators.emulator import Emulator
from firmware_bridge.emulators.sources import Source


class CytonEmulator(Emulator):
    def __init__(
        self,
        device: Device,
        source: Source | None = None,
        *,
        daisy: bool = False,
        streaming: bool = False,
        **options: Any,
    ) -> None:
        super().__init__(device, source, streaming=streaming, **options)
        self._has_daisy = self._daisy_attached = daisy

    def _encode(self, counter: int, samples: Floats) -> bytes:
        if self._daisy_attached:  # its channels, here at zero, take every other packet
            samples = samples.copy()
            samples[counter % 2 :: 2] = 0
        return encode_packets(counter, samples)

    def _obey(self, received: bytes) -> bytes:
        for command in received.decode("latin-1"):
            if command == "b" and not self.streaming:
                self.streaming, self._first_counter = True, -self.position
            elif command in "sv":
                self.streaming = False
                self._outbox.clear()
            if not self.streaming and (reply := self._answer(command)):
                self.inject(f"{reply}$$$".encode())
        return b""

    def _answer(self, command: str) -> str | None:
        if command == "v":
            self._daisy_attached = self._has_daisy
            daisy = "On Daisy ADS1299 Device ID: 0x3E\n" if self._has_daisy else ""
            chips = f"On Board ADS1299 Device ID: 0x3E\n{daisy}LIS3DH Device ID: 0x33\n"
            return f"OpenBCI V3 8-16 channel\n{chips}Firmware: v3.1.0\n"
        if command == "c" and self._daisy_attached:
            self._daisy_attached = False
            return "daisy removed"
        return "updating channel settings to default" if command == "d" else None
