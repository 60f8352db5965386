"""WitMotion packets: 55, a type, four int16 and a sum. An acceleration packet and the next gyro packet are a sample.

There is no counter. A sample is known to be lost only when one of its two packets arrives without the other.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from firmware_bridge.codecs.state import byte_sum, emit, int16_le, steps_by_clock
from firmware_bridge.compiled import Floats, Record, kernel

PACKET_BYTES = 11
BURST_BYTES = 3 * PACKET_BYTES
_ACCELERATION, _ANGULAR_RATE, _ANGLES = 0x51, 0x52, 0x53
_M_S2_PER_COUNT = 16 * 9.80665 / 32768
_RAD_S_PER_COUNT = math.radians(2000) / 32768


def encode_bursts(samples: ArrayLike) -> bytes:
    """Acceleration, angular rate and angle packets for each sample. The angles, which nothing here reads, are zero."""
    values = np.asarray(samples, float).reshape(-1, 2, 3) / [[_M_S2_PER_COUNT], [_RAD_S_PER_COUNT]]
    words = np.zeros((len(values), 3, 4), "<i2")
    words[:, :2, :3] = np.clip(np.rint(values), -32768, 32767)
    packets = np.empty((len(values), 3, PACKET_BYTES), np.uint8)
    packets[:, :, 0] = 0x55
    packets[:, :, 1] = _ACCELERATION, _ANGULAR_RATE, _ANGLES
    packets[:, :, 2:10] = words.view(np.uint8)
    packets[:, :, 10] = packets[:, :, :10].sum(axis=2) & 0xFF
    return packets.tobytes()


@kernel
def scan(decoder: Record, at: int, end: int, out: Floats) -> int:
    # `counter` holds the number of half-received samples since the last whole one.
    while at + PACKET_BYTES <= end:
        packet = decoder.buffer[at:]
        is_header = packet[0] == 0x55 and 0x50 <= packet[1] <= 0x5F
        if not is_header or byte_sum(packet, 0, 10) != packet[10]:
            decoder.bad_frames += is_header
            decoder.skipped_bytes += 1
            at += 1
            continue
        if packet[1] == _ACCELERATION:
            decoder.counter += decoder.holding
            decoder.holding = 1
            for axis in range(3):
                decoder.values[axis] = int16_le(packet, 2 + 2 * axis) * _M_S2_PER_COUNT
        elif packet[1] == _ANGULAR_RATE and decoder.holding:
            for axis in range(3):
                decoder.values[3 + axis] = int16_le(packet, 2 + 2 * axis) * _RAD_S_PER_COUNT
            emit(decoder, out, decoder.values, 6, 1 + decoder.counter if decoder.in_step else steps_by_clock(decoder))
            decoder.holding = 0
            decoder.counter = 0
        elif packet[1] == _ANGULAR_RATE:
            decoder.counter += 1
        at += PACKET_BYTES
    return at
