"""An engine in virtual time, fed the devices' real bytes."""

from collections import defaultdict

import numpy as np

from edge.service import CartConfig, Engine
from edge.wire import decode
from firmware_bridge.codecs.m8128 import encode_frames
from firmware_bridge.packing import pack_frames

STREAMS = {
    "force": {"device": "m8128", "link": "/dev/force", "rate_hz": 600, "baud": 460_800},
    "emg": {"device": "bridge", "link": "/dev/emg", "rate_hz": 1200, "baud": 460_800, "channels": ["deltoid"]},
}


class Bench:
    def __init__(self, **tables):
        self.messages = defaultdict(list)
        self.engine = Engine(CartConfig(**{"streams": STREAMS, "recording": {"enabled": False}} | tables), self._hear)
        self.now_s, self._steps, self._random = 50.0, 0, np.random.default_rng(0)

    def _hear(self, topic, payload):
        self.messages[topic].append(decode(topic, payload))

    def play(self, seconds, force_n=0.0, emg_rms=5.0, silent=(), torque_nm=0.0):
        for _ in range(round(seconds * 50)):
            self.now_s += 0.02
            wrenches = self._random.normal(0, 0.05, (12, 6)) + np.array([0, 0, force_n, torque_nm, 0, 0])
            if "force" not in silent:
                self.engine.feed("force", encode_frames(12 * self._steps, wrenches), self.now_s)
            if "emg" not in silent:
                emg = self._random.normal(0, emg_rms, (24, 1))
                self.engine.feed("emg", pack_frames(24 * self._steps, emg, 4), self.now_s)
            self.engine.tick(self.now_s)
            self._steps += 1

    def call(self, name, **arguments):
        return self.engine.command(name, arguments, self.now_s)

    def round(self, force_n, emg_rms, seconds=2):
        self.play(1, force_n, emg_rms)
        self.call("start_round")
        self.play(seconds, force_n, emg_rms)
        return self.call("end_round")

    def rows(self, stream):
        return np.concatenate([message.rows for message in self.messages[f"samples.{stream}"]])

    def events(self, kind):
        return [message.body for message in self.messages["event"] if message.body["kind"] == kind]
