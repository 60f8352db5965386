"""The bridge frame, this project's own format for amplifiers and microcontrollers. docs/devices.md specifies it."""

import binascii
import math
import struct
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from firmware_bridge.codecs.state import byte_sum, emit, float32_le, int16_le, steps_to, uint16_le, uint32_le
from firmware_bridge.compiled import Bytes, Floats, Record, inlined, kernel
from firmware_bridge.device import MAX_CHANNELS

SampleFormat = Literal["float32", "int16"]
VERSION = 1
COUNTER_MASK = 0xFFFF_FFFF
HEADER_BYTES = 11
MAX_SAMPLES = 32
MAX_PAYLOAD_BYTES = 1024
_FORMATS: dict[str, tuple[int, np.dtype]] = {"float32": (0, np.dtype("<f4")), "int16": (1, np.dtype("<i2"))}
_CRC_TABLE = np.array([binascii.crc_hqx(bytes([byte]), 0) for byte in range(256)], np.uint16)


def frame_bytes(channels: int, samples: int = 1, sample_format: SampleFormat = "float32") -> int:
    return HEADER_BYTES + channels * samples * _FORMATS[sample_format][1].itemsize + 2


def encode_frame(first_counter: int, samples: ArrayLike, sample_format: SampleFormat = "float32") -> bytes:
    code, dtype = _FORMATS[sample_format]
    values = np.atleast_2d(samples)
    if sample_format == "int16":
        values = np.clip(np.rint(values), -32768, 32767)
    payload = values.astype(dtype).tobytes()
    count, channels = values.shape
    if not (0 < count <= MAX_SAMPLES and 0 < channels <= MAX_CHANNELS and len(payload) <= MAX_PAYLOAD_BYTES):
        raise ValueError(f"{count} samples of {channels} channels do not fit one bridge frame")
    header = struct.pack("<4BI", VERSION, code, channels, count, first_counter & COUNTER_MASK)
    body = header + bytes([~sum(header) & 0xFF]) + payload
    return b"\xa5\x5a" + body + struct.pack("<H", binascii.crc_hqx(body, 0xFFFF))


@inlined
def _crc(frame: Bytes, end: int) -> int:
    crc = 0xFFFF
    for at in range(2, end):
        crc = (crc << 8 & 0xFFFF) ^ int(np.int64(_CRC_TABLE[crc >> 8 ^ np.int64(frame[at])]))
    return crc


@inlined
def _take_samples(decoder: Record, frame: Bytes, out: Floats) -> None:
    counter = uint32_le(frame, 6)
    at = HEADER_BYTES
    for sample in range(np.int64(frame[5])):
        total = 0.0
        for channel in range(decoder.channels):
            value = float32_le(frame, at) if frame[3] == 0 else float(int16_le(frame, at))
            at += 4 if frame[3] == 0 else 2
            decoder.values[channel] = value * decoder.scale[channel]
            total += decoder.values[channel]
        if math.isfinite(total):
            emit(decoder, out, decoder.values, decoder.channels, steps_to(decoder, counter + sample))
            decoder.counter = counter + sample
        else:
            decoder.non_finite += 1


@kernel
def scan(decoder: Record, at: int, end: int, out: Floats) -> int:
    while at + HEADER_BYTES <= end:
        frame = decoder.buffer[at:]
        # The header has a check of its own, so that a damaged length never makes good frames wait.
        if frame[0] == 0xA5 and frame[1] == 0x5A:
            payload = int(np.int64(frame[4]) * np.int64(frame[5])) * (4 if frame[3] == 0 else 2)
            crc_at = HEADER_BYTES + payload
            if byte_sum(frame, 2, HEADER_BYTES) != 0xFF:
                decoder.bad_frames += 1
            elif (
                frame[2] != VERSION
                or frame[3] > 1
                or frame[4] != decoder.channels
                or frame[5] > MAX_SAMPLES
                or not 0 < payload <= MAX_PAYLOAD_BYTES
            ):
                decoder.wrong_layout += 1
            elif at + crc_at + 2 > end:
                break
            elif _crc(frame, crc_at) != uint16_le(frame, crc_at):
                decoder.bad_frames += 1
            else:
                _take_samples(decoder, frame, out)
                at += crc_at + 2
                continue
        decoder.skipped_bytes += 1
        at += 1
    return at
