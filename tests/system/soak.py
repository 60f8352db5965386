"""A clinic's day in half an hour: python -m tests.system.soak [--minutes 30]

A real edge runs every stream and analysis behind CURVE. Visits come and go, one subscriber never reads, and every few
seconds a device is unplugged or damages frames. Exit status 1 if a sample is unaccounted for, or if anything grows.
"""

import argparse
import itertools
import os
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import ExitStack, suppress
from pathlib import Path

import numpy as np
import psutil
import zmq

from edge.recording import Recording
from edge.wire import EdgeClient, keys
from edge.wire.connection import Credentials, connect
from firmware_bridge.device import IMU_CHANNELS, Device
from firmware_bridge.emulators import Synthetic, emulate, serve, signal_kind
from firmware_bridge.errors import InputError
from tests.edge_process import toml_lines

_FAST = {"baud": 921_600}
STREAMS = {
    "force": {"device": "m8128", "rate_hz": 600, **_FAST},
    "force_master": {"device": "m8128", "rate_hz": 600, "link": "tcp://127.0.0.1:0"},
    "emg": {"device": "bridge", "rate_hz": 1200, "channels": ["deltoid", "biceps"], "unit": "µV", **_FAST},
    "eeg": {"device": "cyton", "rate_hz": 250, "channels": ["C3", "C4"]},
    "upper_arm": {"device": "witmotion", "rate_hz": 100},
    "forearm": {"device": "bridge", "rate_hz": 200, "channels": IMU_CHANNELS, "unit": ["m/s²"] * 3 + ["rad/s"] * 3},
    "acc": {"device": "witmotion", "rate_hz": 100},
}
ANALYSES = {"motion": {}, "imagery": {}, "actions": {}}
MOST_GROWTH_MB = 5.0
PATIENCE_S = 120.0
_MATCHED_ROWS = 16


class Ledger:
    """What a subscriber saw of one stream, held against what its device took."""

    def __init__(self, emulator):
        self.emulator = emulator
        self.rows = self.missing = self.unplugs = 0
        self.recent = np.empty((0, 2 + len(emulator.device.channel_names)))

    def add(self, rows):
        last = self.recent[-1, 0] if self.rows else -1
        self.missing += int(rows[-1, 0] - last) - len(rows)
        self.rows += len(rows)
        self.recent = np.concatenate([self.recent, rows[:, : self.recent.shape[1]]])[-_MATCHED_ROWS:]

    @property
    def in_one_piece(self):
        return self.rows >= _MATCHED_ROWS and np.ptp(self.recent[:, 0]) == _MATCHED_ROWS - 1

    def uncounted(self):
        """The device's number of the newest sample, found by its noise, less the edge's count. No counter is used."""
        first = max(0, self.emulator.position - 16_000)
        taken = self.emulator.source(first, self.emulator.position - first)
        windows = np.lib.stride_tricks.sliding_window_view(taken, _MATCHED_ROWS, axis=0)
        newest = first + np.square(windows - self.recent[:, 2:].T).sum(axis=(1, 2)).argmin() + _MATCHED_ROWS - 1
        return int(newest) + 1 - self.rows - self.missing


class Soak:
    def __init__(self, folder, stack):
        self.folder, self.ledgers, self.topics, self.health = folder, {}, Counter(), None
        for seed, (name, table) in enumerate(STREAMS.items()):
            device = Device(**{"link": str(folder / name)} | table)
            self.ledgers[name] = Ledger(emulate(device, Synthetic(device, signal_kind(device, name), seed=seed)))
            # Until the subscriber listens, so that it sees every sample.
            self.ledgers[name].emulator.unplug()
        stack.enter_context(serve(*(ledger.emulator for ledger in self.ledgers.values()), tick_s=0.008))
        publish, command = self._start_edge(stack)
        own = Credentials(keys.own_identity().public, keys.own_identity().secret)
        self.client = stack.enter_context(EdgeClient(publish, command, timeout_s=60, credentials=own))
        self.client.wait_for("state", PATIENCE_S)
        stalled = stack.enter_context(stack.enter_context(zmq.Context()).socket(zmq.SUB))
        stalled.linger, stalled.rcvhwm, stalled.rcvbuf = 0, 1, 4096
        connect(stalled, publish, own)
        stalled.subscribe("")
        assert stalled.poll(1000 * PATIENCE_S)
        for ledger in self.ledgers.values():
            ledger.emulator.replug()

    def _start_edge(self, stack):
        streams = {name: STREAMS[name] | {"link": it.emulator.device.link} for name, it in self.ledgers.items()}
        wire = {"publish": "tcp://127.0.0.1:0", "command": "tcp://127.0.0.1:0", "keys_on_loopback": True}
        config = {"wire": wire, "streams": streams, "recording": {"folder": self.folder / "recordings"}} | ANALYSES
        (self.folder / "cart.toml").write_text("\n".join(toml_lines(config)), encoding="utf-8")
        command = [sys.executable, "-m", "edge.cli", "run", "--config", self.folder / "cart.toml"]
        log = stack.enter_context((self.folder / "edge.log").open("w"))
        self.edge = stack.enter_context(psutil.Popen(command, stdout=subprocess.PIPE, stderr=log, text=True))
        stack.callback(self.edge.terminate)
        words = self.edge.stdout.readline().split()
        assert words[:1] == ["ready"], (self.folder / "edge.log").read_text()
        return [word.partition("=")[2] for word in words[1:]]

    def listen(self, seconds=0.0, until=lambda: True):
        end_s = time.monotonic() + seconds
        while time.monotonic() < end_s or not until():
            assert time.monotonic() < end_s + PATIENCE_S, f"The edge is stuck: {self.health}"
            time.sleep(0.05)
            while messages := self.client.receive():
                for message in messages:
                    self.topics[message.topic] += 1
                    if message.topic == "health":
                        self.health = message.body
                    elif message.topic.startswith("samples."):
                        self.ledgers[message.topic.removeprefix("samples.")].add(message.rows)

    def settle(self):
        """Until every stream flows again."""
        before = {name: ledger.rows + 2 * _MATCHED_ROWS for name, ledger in self.ledgers.items()}
        self.listen(until=lambda: all(it.rows > before[name] and it.in_one_piece for name, it in self.ledgers.items()))

    def try_to(self, name, **arguments):
        """A refusal is a fair answer while devices come and go."""
        with suppress(InputError):
            self.client.call(name, **arguments)

    def visit(self, name, victims, seconds):
        self.client.call("start_visit", visit=name)
        self.client.call("calibrate", mvc=[400.0, 400.0])
        self.client.call("start_actions")
        self.listen(1.0)
        self.try_to("arm_rest", seconds=0.5)
        self.try_to("imagery_cue", side="left")
        self.client.call("start_round")
        self.listen(seconds / 3)
        self.client.call("end_round")
        self.try_to("decide")
        for victim in victims:
            self.ledgers[victim].emulator.unplug()
            self.ledgers[victim].unplugs += 1
        self.listen(seconds / 6, lambda: not any(self.health["streams"][it]["connected"] for it in victims))
        for victim in victims:
            self.ledgers[victim].emulator.replug()
        self.settle()
        for ledger in self.ledgers.values():
            ledger.emulator.corrupt(2)
        self.listen(seconds / 3)
        self.client.call("end_visit")
        self.settle()
        # The recorder answers in order, so it has closed the visit's file by then.
        self.client.call("list_recordings")

    def footprint(self):
        """The edge and its workers."""
        family = [self.edge, *self.edge.children()]
        return {
            "memory_mb": round(sum(process.memory_info().rss for process in family) / 1e6, 1),
            "descriptors": sum(process.num_fds() for process in family),
            "processes": sorted(process.pid for process in family),
        }

    def close_books(self):
        for ledger in self.ledgers.values():
            ledger.emulator.unplug()
        self.listen(until=lambda: not any(stream["connected"] for stream in self.health["streams"].values()))


def soak(folder, visits_s, visit_s=12.0, victims_a_visit=2, clock_error_s=0.25, least_visits=3):
    """Returns what went wrong. Where no counter can tell an outage's length, each may be `clock_error_s` off."""
    problems, footprints, victims = [], [], itertools.cycle(STREAMS)
    with ExitStack() as stack:
        run = Soak(folder, stack)
        run.settle()
        at_start = {name: ledger.uncounted() for name, ledger in run.ledgers.items()}
        start_s = time.monotonic()
        while time.monotonic() - start_s < visits_s or len(footprints) < least_visits:
            run.visit(f"v{len(footprints)}", list(itertools.islice(victims, victims_a_visit)), visit_s)
            footprints.append(run.footprint())
            if len(footprints) % 10 == 1:
                print(f"{(time.monotonic() - start_s) / 60:5.1f} min  {footprints[-1]}", flush=True)
        uncounted = {name: ledger.uncounted() - at_start[name] for name, ledger in run.ledgers.items()}
        run.close_books()
    print(f"\n{'stream':13}{'processed':>10}{'lost':>9}{'unplugs':>9}{'uncounted':>11}")
    for name, ledger in run.ledgers.items():
        health = run.health["streams"][name]
        print(f"{name:13}{health['samples']:10}{health['lost']:9}{ledger.unplugs:9}{uncounted[name]:11}")
        if (health["samples"], health["lost"]) != (ledger.rows, ledger.missing):
            problems.append(f"{name}: the subscriber saw {ledger.rows} samples and missed {ledger.missing}")
        if abs(uncounted[name]) > clock_error_s * ledger.unplugs * STREAMS[name]["rate_hz"]:
            problems.append(f"{name}: {uncounted[name]} samples were neither processed nor counted as lost")
    print(f"\n{len(footprints)} visits; messages: {dict(run.topics)}")
    recordings = sorted((folder / "recordings").glob("*.mcap"))
    if len(recordings) != len(footprints) or not run.topics["decision"]:
        problems.append(f"{len(recordings)} recordings and {run.topics['decision']} decisions")
    for recording in map(Recording, recordings):
        recording.load(())
        problems += [f"{recording.path.name}: {loss}" for loss in recording.losses]
    if "Traceback" in (log := (folder / "edge.log").read_text()):
        problems.append(log[log.index("Traceback") :][:2000])
    return problems + _growth(footprints)


def _growth(footprints):
    """The first third is left for buffers and queues to fill. Then the last third must be like the second."""
    third = max(len(footprints) // 3, 1)
    middle, last = footprints[-2 * third : -third], footprints[-third:]
    problems = ["a worker was restarted"] * (footprints[0]["processes"] != footprints[-1]["processes"])
    for key, allowed in (("memory_mb", MOST_GROWTH_MB), ("descriptors", 0)):
        before, after = max(it[key] for it in middle), np.median([it[key] for it in last])
        print(f"{key}: at most {before:g} in the middle third, median {after:g} in the last")
        problems += [f"{key} grew from {before:g} to {after:g}"] * bool(after > before + allowed)
    return problems


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=30)
    minutes = parser.parse_args().minutes
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["REHAB_HOME"] = scratch
        found = soak(Path(scratch), 60 * minutes)
    print(*found or ["The soak passed."], sep="\n")
    sys.exit(bool(found))
