"""The relay against real pylsl outlets. `load_lsl()` keeps all of liblsl's queries on loopback."""

import os
import select
import signal
import socket
import subprocess
import sys
import threading
import tomllib
import uuid
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress

import numpy as np
import pytest

from firmware_bridge.codecs.decoder import Decoder
from firmware_bridge.device import Device, tcp_address
from firmware_bridge.errors import InputError
from firmware_bridge.relay import Relay, list_streams, load_lsl
from firmware_bridge.relay.outputs import TcpOutput
from tests.firmware_bridge.bench import TCP
from tests.needs import need, wait_until

LABELS = ["deltoid", "biceps", 'tri"ceps']
VALUES = np.random.default_rng(0).normal(0, 100, (640, 3)).astype("f4")


@pytest.fixture
def pylsl():
    try:
        return load_lsl()
    except InputError as error:
        need(False, str(error))


@pytest.fixture
def name():
    return f"amp's {uuid.uuid4().hex}"


def outlet_of(pylsl, name, labels=LABELS, rate_hz=1200, source_id=""):
    info = pylsl.StreamInfo(name, "EEG", len(labels), rate_hz, "float32", source_id or f"id of {name}")
    info.set_channel_labels(labels)
    info.set_channel_units("microvolts")
    return pylsl.StreamOutlet(info)


def push(outlet, values, first_s=100.0):
    """In chunks of 64, as the g.USBamp's connector sends them."""
    for start in range(0, len(values), 64):
        outlet.push_chunk(values[start : start + 64], first_s + (start + 63) / 1200)


@contextmanager
def relaying(pylsl, name, link=TCP, **options):
    stop, said = threading.Event(), []
    relay = Relay(pylsl, name, link, report=said.append, **options)
    with ThreadPoolExecutor(1) as thread:
        running = thread.submit(relay.run, stop)
        try:
            yield relay, lambda text: wait_until(lambda: running.done() or (said and text in said[-1]), text)
        finally:
            stop.set()
            running.result()


def read_rows(descriptor, decoder, count):
    rows = []
    while len(rows) < count:
        assert select.select([descriptor], [], [], 60)[0], decoder.counts()
        rows += list(decoder.feed(os.read(descriptor, 65_536)))
    return np.array(rows)


def test_samples_arrive_exactly_and_gaps_and_restarts_are_counted(pylsl, name):
    with relaying(pylsl, name, channels=["biceps", "1"]) as (relay, wait_for):
        wait_for("No LSL stream")
        outlet = outlet_of(pylsl, name)
        wait_for("Relaying")
        assert (relay.device.channels, relay.device.unit, relay.device.rate_hz) == (("biceps", "deltoid"), "µV", 1200)
        decoder = Decoder(relay.device)
        with socket.create_connection(tcp_address(relay.device.link)) as cart:
            push(outlet, VALUES[:320])
            push(outlet, VALUES[320:], first_s=101.0)
            rows = read_rows(cart.fileno(), decoder, 640)
            assert np.array_equal(rows[:, 2:], VALUES[:, [1, 0]])
            assert rows[:, 0].tolist() == [*range(320), *range(1200, 1520)]

            del outlet
            outlet = outlet_of(pylsl, name, rate_hz=512)
            wait_for("came back with other channels or another rate")
            del outlet
            outlet = outlet_of(pylsl, name)
            wait_for("Relaying")
            push(outlet, VALUES[:64], first_s=5.0)
            rows = read_rows(cart.fileno(), decoder, 64)
            assert np.array_equal(rows[:, 2:], VALUES[:64, [1, 0]])
            assert rows[0, 0] > 1520


def test_over_a_serial_line(pylsl, name):
    outlet, (cart, port) = outlet_of(pylsl, name), os.openpty()
    with relaying(pylsl, f"id of {name}", os.ttyname(port), baud=230_400) as (relay, wait_for):
        wait_for("Relaying")
        push(outlet, VALUES)
        assert np.array_equal(read_rows(cart, Decoder(relay.device), 640)[:, 2:], VALUES)
    with pytest.raises(InputError, match="1200 Hz does not fit 115200 baud"):
        Relay(pylsl, name, os.ttyname(port), baud=115_200).run(threading.Event())
    os.close(cart)
    os.close(port)


def test_an_ambiguous_stream_or_unknown_channel_is_refused(pylsl, name):
    outlets = [outlet_of(pylsl, name, source_id=f"{name}{number}") for number in (1, 2)]
    wait_until(lambda: sum(stream.name == name for stream in list_streams(pylsl)) == len(outlets), "both streams")
    for stream, channels, message in [(name, [], "2 LSL streams"), (f"{name}1", ["4"], "'4' is not one channel")]:
        with pytest.raises(InputError, match=message), relaying(pylsl, stream, channels=channels) as (_, wait_for):
            wait_for("Relaying")


def test_only_allowed_addresses_read():
    with closing(TcpOutput("127.0.0.1", 0, ["127.0.0.2"])) as output:
        for source, expected in [("127.0.0.3", b""), ("127.0.0.2", b"x")]:
            with socket.create_connection(tcp_address(output.link), 60, (source, 0)) as reader:
                wait_until(lambda: output.send(b"x") or select.select([reader], [], [], 0)[0], "an answer")
                assert reader.recv(1) == expected


def test_a_stalled_reader_never_blocks_the_relay():
    with closing(TcpOutput("127.0.0.1", 0, [])) as output, socket.create_connection(tcp_address(output.link)) as reader:
        for _ in range(500):
            output.send(bytes(100_000))
        reader.setblocking(False)
        received = 0
        with suppress(BlockingIOError):
            while data := reader.recv(1 << 20):
                received += len(data)
        assert 0 < received < 25_000_000


def test_the_command_prints_a_table_that_reads_its_frames(pylsl, name):
    outlet = outlet_of(pylsl, name)
    command = [sys.executable, "-m", "edge.cli", "relay", name, "--to", TCP]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            device = Device(**tomllib.loads("".join(iter(process.stdout.readline, "\n")))["streams"]["emg"])
            with socket.create_connection(tcp_address(device.link)) as cart:
                push(outlet, VALUES)
                assert np.array_equal(read_rows(cart.fileno(), Decoder(device), 640)[:, 2:], VALUES)
        finally:
            process.send_signal(signal.SIGINT)
    assert (process.returncode, list(device.channels)) == (0, LABELS)
