"""An amplifier or microcontroller that sends bridge frames."""

from typing import Any

import numpy as np

from firmware_bridge.codecs.bridge import SampleFormat
from firmware_bridge.compiled import Floats
from firmware_bridge.device import Device, tcp_address
from firmware_bridge.emulators.emulator import Emulator
from firmware_bridge.emulators.sources import Source
from firmware_bridge.packing import pack_frames, samples_per_frame_for


class BridgeEmulator(Emulator):
    """Takes samples in the device's units, and sends them divided by its `scale`."""

    def __init__(
        self,
        device: Device,
        source: Source | None = None,
        *,
        sample_format: SampleFormat = "float32",
        samples_per_frame: int | None = None,
        **options: Any,
    ) -> None:
        baud = None if tcp_address(device.link) else device.baud
        self.samples_per_frame = samples_per_frame or samples_per_frame_for(
            len(device.channels), device.rate_hz, baud, sample_format
        )
        self._sample_format = sample_format
        self._scales = np.array(device.scales)
        super().__init__(device, source, **options)

    def _encode(self, counter: int, samples: Floats) -> bytes:
        return pack_frames(counter, samples / self._scales, self.samples_per_frame, self._sample_format)
