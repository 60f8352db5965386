"""The C encoder, compiled here, against the decoder, the Python encoder and the frame in the manual."""

import ctypes
import math
import re
import shutil
import struct
import subprocess

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware_bridge.codecs.bridge import encode_frame
from firmware_bridge.codecs.decoder import Decoder
from firmware_bridge.device import IMU_CHANNELS, Device
from tests.needs import ROOT, need

SOURCE = ROOT / "firmware_bridge" / "c" / "rehab_bridge.c"
STRICT = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Wconversion", "-Werror", "-O2"]
MANUAL = ROOT / "docs" / "devices.md"


@pytest.fixture(scope="module")
def encode(tmp_path_factory):
    need(shutil.which("cc"), "there is no C compiler")
    path = tmp_path_factory.mktemp("c") / "bridge.so"
    subprocess.run(["cc", *STRICT, "-shared", "-fPIC", SOURCE, "-o", path], check=True)
    library = ctypes.CDLL(str(path))

    def call(kind, counter, values, capacity=1037):
        function = getattr(library, f"rehab_bridge_{kind}")
        function.restype = size = ctypes.c_size_t
        frame = ctypes.create_string_buffer(b"\xee" * 9000, 9000)
        shape = [] if kind == "mpu6050" else [size(values.shape[1]), size(values.shape[0])]
        length = function(frame, size(capacity), ctypes.c_uint32(counter), bytes(values), *shape)
        assert set(frame.raw[length:]) == {0xEE}
        return frame.raw[:length]

    return call


@given(
    kind=st.sampled_from(["float32", "int16"]),
    channels=st.integers(1, 64),
    samples=st.integers(1, 32),
    counter=st.integers(0, 2**32 - 1),
)
def test_frames_decode_to_what_was_sent(encode, kind, channels, samples, counter):
    samples = min(samples, 1024 // (channels * np.dtype(kind).itemsize))
    values = np.random.default_rng(counter).uniform(-32768, 32767, (2, samples, channels)).astype(kind)
    frames = [encode(kind, counter, values[0]), encode(kind, counter + samples + 3, values[1])]
    assert frames[0] == encode_frame(counter, values[0], kind)
    decoder = Decoder(Device(device="bridge", link="x", rate_hz=1000, channels=tuple(map(str, range(channels)))))
    assert np.array_equal(decoder.feed(b"".join(frames))[:, 2:], values.reshape(-1, channels))
    assert decoder.counts()["lost"] == 3


@pytest.mark.parametrize(
    ("shape", "capacity"), [((0, 1), 99), ((1, 0), 99), ((33, 1), 999), ((1, 65), 999), ((5, 52), 2000), ((1, 2), 20)]
)
def test_what_does_not_fit_is_refused_and_nothing_is_written(encode, shape, capacity):
    assert encode("float32", 0, np.zeros(shape, "f4"), capacity) == b""


def test_the_manuals_example(encode):
    printed = bytes.fromhex(re.search(r"^A5 5A[ 0-9A-F]+$", MANUAL.read_text(), re.MULTILINE)[0])
    assert encode("int16", 1000, np.array([[100, -2]], "i2"), len(printed)) == printed


def test_mpu6050_registers_arrive_in_si_units_with_the_manuals_scale(encode):
    scale = re.search(r"^scale = \[(.*)\]", MANUAL.read_text(), re.MULTILINE)[1].split(",")
    device = Device(device="bridge", link="x", rate_hz=200, channels=IMU_CHANNELS, scale=tuple(map(float, scale)))
    temperature = -3000
    registers = struct.pack(">7h", 4096, -8192, 8192, temperature, 655, -5895, 131)
    expected = [4.903325, -9.80665, 9.80665, math.radians(10), math.radians(-90), math.radians(2)]
    assert Decoder(device).feed(encode("mpu6050", 7, registers, 25))[0, 2:] == pytest.approx(expected, rel=1e-4)
