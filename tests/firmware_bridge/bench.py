"""A test bench: devices to emulate, and a reader that uses a connection as the edge does."""

import os
import select
import time

import numpy as np

from firmware_bridge.codecs.decoder import Decoder
from firmware_bridge.device import Device

TCP = "tcp://127.0.0.1:0"
_USUAL = {
    "m8128": {"rate_hz": 600, "baud": 460_800},
    "bridge": {"rate_hz": 1200, "baud": 460_800, "channels": ("deltoid", "biceps")},
    "witmotion": {"rate_hz": 100},
    "cyton": {"rate_hz": 250, "channels": ("C3", "C4")},
}
KINDS = tuple(_USUAL)


def device_of(kind, link, **changes):
    return Device(device=kind, link=str(link), **_USUAL[kind] | changes)


def noise(device, seconds):
    shape = (round(seconds * device.rate_hz), len(device.channel_names))
    return np.random.default_rng(1).uniform(-30, 30, shape).astype(np.float32).astype(float)


def zeros(device):
    return lambda first, count: np.zeros((count, len(device.channel_names)))


class Reader:
    def __init__(self, device, connection):
        self.connection = connection
        self.decoder = Decoder(device)
        self.rows = self.decoder.feed(connection.first_bytes)

    def until(self, done):
        """The rows so far, once `done(rows)`. Raises EOFError if the device goes first."""
        deadline = time.monotonic() + 60
        while not (len(self.rows) and done(self.rows)):
            assert time.monotonic() < deadline, self.decoder.counts()
            if select.select([self.connection], [], [], 0.1)[0]:
                try:
                    data = os.read(self.connection.fileno(), 65_536)
                except OSError:
                    data = b""
                if not data:
                    raise EOFError
                self.rows = np.concatenate([self.rows, self.decoder.feed(data)])
        return self.rows
