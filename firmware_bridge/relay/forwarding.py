"""The relay's loop: pull samples, number them, send them on, and find the stream again when it goes."""

import threading
import time
from collections.abc import Callable, Sequence
from types import ModuleType
from typing import Any

import numpy as np

from firmware_bridge.codecs.bridge import frame_bytes
from firmware_bridge.compiled import Floats
from firmware_bridge.device import MAX_CHANNELS, Device, tcp_address
from firmware_bridge.drivers.capacity import check_baud
from firmware_bridge.errors import InputError, LinkError, RehabError
from firmware_bridge.packing import most_samples_per_frame, pack_frames, samples_per_frame_for
from firmware_bridge.relay.lsl import StreamDescription, open_stream
from firmware_bridge.relay.outputs import SerialOutput, TcpOutput

# LSL has no counter, and connectors stamp a chunk when it reaches the PC. Only a jump beyond that jitter is a loss.
_SHORTEST_GAP_S = 0.25
_PULL_S = 0.2
_MICROVOLTS = ("microvolts", "microvolt", "uV")


def _pick(stream: StreamDescription, wanted: Sequence[str]) -> list[int]:
    columns = []
    for name in wanted:
        if stream.labels.count(name) == 1:
            columns.append(stream.labels.index(name))
        elif name.isdecimal() and 1 <= int(name) <= len(stream.labels):
            columns.append(int(name) - 1)
        else:
            labels = ", ".join(map(repr, stream.labels))
            raise InputError(
                f"{name!r} is not one channel of {stream.name!r}. Give a number from 1, or one of {labels}."
            )
    columns = columns or list(range(len(stream.labels)))
    if len(set(columns)) < len(columns):
        raise InputError("A channel is named twice.")
    if len(columns) > MAX_CHANNELS:
        raise InputError(f"A bridge frame holds {MAX_CHANNELS} channels, not {len(columns)}. Choose with --channel.")
    return columns


class Relay:
    """Forwards the LSL stream with this name or source_id to `link`: tcp://ADDRESS:PORT to listen on, or a port."""

    def __init__(
        self,
        pylsl: ModuleType,
        stream: str,
        link: str,
        *,
        channels: Sequence[str] = (),
        baud: int = 921_600,
        allow: Sequence[str] = (),
        report: Callable[[str], None] = print,
    ) -> None:
        self._pylsl, self._name, self._channels, self._report = pylsl, stream, channels, report
        address = tcp_address(link)
        self._output = TcpOutput(*address, allow) if address else SerialOutput(link, baud)
        self.device: Device | None = None
        """The stream's table for cart.toml, once it has been found."""
        self._counter = 0
        self._sent_s: float | None = None

    def run(self, stop: threading.Event, found: Callable[[Device], None] = lambda device: None) -> None:
        """Forward until `stop` is set. Raises InputError if the stream, as first found, cannot be relayed."""
        problem = ""
        try:
            while not stop.is_set():
                try:
                    inlet, stream = open_stream(self._pylsl, self._name)
                    columns = _pick(stream, self._channels)
                    device = self._device_for(stream, columns)
                    if self.device is None:
                        found(device)
                    self.device, problem = device, ""
                    self._report(f"Relaying {len(columns)} channels at {device.rate_hz:g} Hz to {device.link}.")
                    self._forward(inlet, device, columns, stop)
                except RehabError as error:
                    if isinstance(error, InputError) and self.device is None:
                        raise
                    if str(error) != problem:
                        self._report(problem := str(error))
                    inlet = None
        finally:
            self._output.close()

    def _device_for(self, stream: StreamDescription, columns: list[int]) -> Device:
        if not 1 <= stream.rate_hz <= 40_000:
            raise InputError(f"{stream.name!r} runs at {stream.rate_hz:g} Hz; a cart takes 1 to 40000 Hz.")
        labels = [stream.labels[column] for column in columns]
        if len(set(labels)) < len(labels):
            labels = [f"ch{column + 1}" for column in columns]
        units = tuple("µV" if stream.units[column] in _MICROVOLTS else stream.units[column] for column in columns)
        serial_line: dict[str, Any] = {}
        if baud := self._output.baud:
            most = most_samples_per_frame(len(columns))
            check_baud(stream.rate_hz, frame_bytes(len(columns), most) / most, baud)
            serial_line["baud"] = baud
        device = Device(
            device="bridge",
            link=self._output.link,
            rate_hz=stream.rate_hz,
            channels=tuple(labels),
            unit=units if len(set(units)) > 1 else units[0],
            **serial_line,
        )
        # Frames carry no names, so the cart could not tell that another muscle had taken this one's place.
        if self.device not in (None, device):
            raise InputError(
                f"{stream.name!r} came back with other channels or another rate. Restore them, or restart."
            )
        return device

    def _forward(self, inlet: Any, device: Device, columns: list[int], stop: threading.Event) -> None:
        per_frame = most_samples_per_frame(len(columns))
        # On a serial line a short chunk may have to wait for the next, or headers would take more than the line has.
        least = (
            samples_per_frame_for(len(columns), device.rate_hz, baud, "float32") if (baud := self._output.baud) else 1
        )
        last_stamp_s = None
        while not stop.is_set():
            try:
                samples, stamps_s = inlet.pull_chunk(_PULL_S, min_samples=least, as_numpy=True)
            except self._pylsl.util.LostError as error:
                raise LinkError(f"The LSL stream {self._name!r} has gone. Waiting for it.") from error
            if not len(stamps_s):
                self._output.send(b"")
                continue
            if last_stamp_s is None:
                # A sender that has restarted may have a new clock, so the outage is measured on this machine's.
                outage_s = 0 if self._sent_s is None else max(time.monotonic() - self._sent_s, 2 * _SHORTEST_GAP_S)
                last_stamp_s = stamps_s[0] - outage_s
            steps_s = np.nan_to_num(np.diff(stamps_s, prepend=last_stamp_s), posinf=0)
            self._output.send(self._frames(samples[:, columns], steps_s, device.rate_hz, per_frame))
            last_stamp_s, self._sent_s = stamps_s[-1], time.monotonic()

    def _frames(self, samples: Floats, steps_s: Floats, rate_hz: float, per_frame: int) -> bytes:
        gaps = np.flatnonzero(steps_s > _SHORTEST_GAP_S + 1 / rate_hz).tolist()
        frames = b""
        for start, end in zip([0, *gaps], [*gaps, len(samples)], strict=True):
            frames += pack_frames(self._counter, samples[start:end], per_frame)
            self._counter += end - start
            if end < len(samples):
                self._counter += round(steps_s[end] * rate_hz) - 1
        return frames
