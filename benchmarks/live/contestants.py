"""Starts the edge or the relay on pseudo-terminals of its own, with a subscriber."""

import json
import resource
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory, TemporaryFile
from typing import Any

import numpy as np
import zmq

from benchmarks.signals import EMG, FORCE, MVC_MV, force_and_emg
from edge.deploy.cart_file import stream_table
from edge.wire import EdgeClient, decode, keys
from edge.wire.connection import Credentials, connect
from firmware_bridge.codecs.bridge import frame_bytes
from firmware_bridge.codecs.m8128 import FRAME_BYTES
from firmware_bridge.emulators import Recording, emulate
from firmware_bridge.emulators.ports import TerminalPort
from firmware_bridge.errors import RehabError

DEVICES = {"force": FORCE, "emg": EMG}
FRAME_SIZES = {"force": FRAME_BYTES, "emg": frame_bytes(1)}
FREE_PORTS = '[wire]\npublish = "tcp://127.0.0.1:0"\ncommand = "tcp://127.0.0.1:0"\n'
_START_S = 60.0


@dataclass
class Contestant:
    process: subprocess.Popen[str]
    subscriber: Any
    writers: dict[str, Callable[[bytes], int]]
    # How many samples a message holds.
    count: Callable[[str, bytes], float]
    counters: dict[str, int]
    edge: EdgeClient | None = None

    def cpu_s(self) -> float:
        """Of all the process's threads, ZeroMQ's included."""
        threads = Path(f"/proc/{self.process.pid}/task").glob("*/schedstat")
        return sum(int(thread.read_text().split()[0]) for thread in threads) / 1e9

    def resident_mb(self, with_workers: bool = False) -> float:
        pid = self.process.pid
        workers = Path(f"/proc/{pid}/task/{pid}/children").read_text().split() if with_workers else []
        pages = sum(int(Path(f"/proc/{each}/statm").read_text().split()[1]) for each in (pid, *workers))
        return pages * resource.getpagesize() / 1e6

    def counts(self) -> dict[str, int]:
        """See `watched_edge`."""
        self.process.send_signal(signal.SIGUSR1)
        return json.loads(next(iter(self.process.stdout or ())))


@contextmanager
def started(*arguments: object) -> Iterator[tuple[subprocess.Popen[str], dict[str, str]]]:
    """A Python process that has said that it is ready, and its endpoints."""
    command = [sys.executable, *map(str, arguments)]
    with (
        TemporaryFile("w+") as log,
        subprocess.Popen(command, stdout=subprocess.PIPE, stderr=log, text=True) as process,
    ):
        try:
            if not (line := next(iter(process.stdout or ()), "")).startswith("ready"):
                log.seek(0)
                raise RehabError(f"{arguments[1]} did not start: {log.read()[-300:]}")
            yield process, dict(word.split("=") for word in line.split()[1:])
        finally:
            process.terminate()


def _subscribe(stack: ExitStack, endpoint: str, credentials: Credentials | None = None) -> Any:
    socket = stack.enter_context(stack.enter_context(zmq.Context()).socket(zmq.SUB))
    socket.linger = socket.rcvhwm = 0
    connect(socket, endpoint, credentials)
    socket.subscribe("samples.")
    return socket


@contextmanager
def relay() -> Iterator[Contestant]:
    with ExitStack() as stack:
        folder = stack.enter_context(TemporaryDirectory())
        ports = {stream: TerminalPort(f"{folder}/{stream}", device.baud) for stream, device in DEVICES.items()}
        for port in ports.values():
            port.plug()
            stack.callback(port.unplug)
        links = (f"{stream}={port.link}" for stream, port in ports.items())
        process, endpoints = stack.enter_context(started("-m", "benchmarks.live.relay", *links))
        subscriber = _subscribe(stack, endpoints["publish"])
        while not subscriber.poll(20):
            ports["emg"].write(b".")
        _drain(subscriber)
        writers: dict[str, Callable[[bytes], int]] = {stream: port.write for stream, port in ports.items()}
        yield Contestant(
            process, subscriber, writers, lambda stream, data: len(data) / FRAME_SIZES[stream], dict.fromkeys(ports, 0)
        )


@contextmanager
def edge(curve: bool = False) -> Iterator[Contestant]:
    """In a visit, so with the recorder on, and with an MVC, so that every sample is graded."""
    with ExitStack() as stack:
        folder = Path(stack.enter_context(TemporaryDirectory()))
        emulators = {
            stream: stack.enter_context(
                emulate(device.model_copy(update={"link": str(folder / stream)}), Recording(values, loop=True))
            )
            for (stream, device), values in zip(DEVICES.items(), force_and_emg(), strict=True)
        }
        tables = [stream_table(stream, emulator.device) for stream, emulator in emulators.items()]
        credentials = Credentials(keys.own_identity().public, keys.own_identity().secret) if curve else None
        wire = f"{FREE_PORTS}keys_on_loopback = {json.dumps(curve)}"
        (folder / "cart.toml").write_text("\n".join([wire, '[recording]\nfolder = "."', *tables]), "utf-8")
        arguments = "-m", "benchmarks.live.watched_edge", "run", "--config", folder / "cart.toml"
        process, endpoints = stack.enter_context(started(*arguments))
        client = stack.enter_context(
            EdgeClient(endpoints["publish"], endpoints["command"], (), credentials=credentials)
        )
        subscriber = _subscribe(stack, endpoints["publish"], credentials)
        heard: set[bytes] = set()
        deadline_s = time.monotonic() + _START_S
        while len(heard) < len(emulators) or any(emulator.backlog_bytes for emulator in emulators.values()):
            if time.monotonic() > deadline_s:
                raise RehabError("The edge did not open its ports.")
            while subscriber.poll(1):
                heard.add(subscriber.recv_multipart()[0])
            for emulator in emulators.values():
                emulator.pump(time.monotonic())
        _drain(subscriber)
        client.call("start_visit", visit="benchmark")
        client.call("calibrate", mvc=[MVC_MV])
        writers: dict[str, Callable[[bytes], int]] = {stream: it.write_now for stream, it in emulators.items()}
        counters = {stream: emulator.position for stream, emulator in emulators.items()}
        yield Contestant(process, subscriber, writers, _graded_rows, counters, client)


def _graded_rows(stream: str, payload: bytes) -> float:
    return int(np.isfinite(decode(stream, payload).rows[:, -2]).sum())


def _drain(subscriber: Any) -> None:
    while subscriber.poll(100):
        subscriber.recv_multipart()
