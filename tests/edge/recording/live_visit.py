"""A visit on the real engine in virtual time, from a load cell's and an amplifier's bytes."""

import numpy as np

from edge.service import CartConfig, Engine
from firmware_bridge.codecs.m8128 import encode_frames
from firmware_bridge.packing import pack_frames


class LiveVisit:
    """Reads come in uneven sizes at uneven times, and the visit begins with the filters already running."""

    def __init__(self, folder, rate_hz=600, seed=0, visit="v1", **tables):
        emg = {"device": "bridge", "link": "emg", "rate_hz": 2 * rate_hz, "channels": ["deltoid"], "unit": "mV"}
        streams = {"force": {"device": "m8128", "link": "force", "rate_hz": rate_hz}, "emg": emg}
        config = CartConfig.model_validate({"streams": streams, "recording": {"folder": folder}} | tables)
        self.engine = Engine(config, lambda topic, payload: None)
        self.path, self.now_s = folder / f"{visit}.mcap", 5000.0
        self._random, self._rate_hz, self._count = np.random.default_rng(seed), rate_hz, 0
        self.hold(0.3, 40, 0.5)
        self.call("start_visit", visit=visit)

    def call(self, name, /, **arguments):
        return self.engine.command(name, arguments, self.now_s)

    def hold(self, seconds, force_n=0.0, activity=0.01, lost=0.0):
        random, end = self._random, self._count + round(seconds * self._rate_hz)
        while self._count < end:
            count = int(random.integers(1, self._rate_hz // 15))
            self.now_s = 5000 + (self._count + count) / self._rate_hz + random.uniform(0, 0.001)
            wrench = random.normal([0, 0, force_n - 4, 0, 0, 0], [0.5, 0.5, 0.5, 0.01, 0.01, 0.01], (count, 6))
            if random.random() >= lost:
                self.engine.feed("force", encode_frames(self._count, wrench.round(2)), self.now_s)
            emg = random.normal(0, activity, (2 * count, 1)).round(3)
            self.engine.feed("emg", pack_frames(2 * self._count, emg, 2, "float32"), self.now_s)
            self.engine.tick(self.now_s)
            self._count += count

    def calibrate(self):
        self.hold(1.2)
        self.call("tare")
        self.hold(1, activity=1.0)
        self.call("mvc", seconds=1)
        self.hold(0.6)

    def round(self, force_n, activity=0.12, seconds=2, **signal):
        self.call("start_round")
        self.hold(seconds, force_n, activity, **signal)
        self.call("end_round")
        self.hold(0.3)

    def test(self, force_n, rounds=2):
        self.call("clear_rounds")
        for _ in range(rounds):
            self.round(force_n)
        return self.call("decide")

    def close(self):
        self.engine.close()
        return self.path
