"""The SRI M8128's data frame in SUM mode: AA 55, length, counter, six float32 and a sum of those floats' bytes."""

import math

import numpy as np
from numpy.typing import ArrayLike

from firmware_bridge.codecs.state import byte_sum, float32_le, take_counted
from firmware_bridge.compiled import Floats, Record, inlined

FRAME_BYTES = 31
COUNTER_MASK = 0xFFFF
_LENGTH = FRAME_BYTES - 4


def encode_frames(first_counter: int, wrenches: ArrayLike) -> bytes:
    data = np.ascontiguousarray(wrenches, "<f4").reshape(-1, 6).view(np.uint8)
    frames = np.empty((len(data), FRAME_BYTES), np.uint8)
    counters = first_counter + np.arange(len(data))
    frames[:, :4] = 0xAA, 0x55, 0, _LENGTH
    frames[:, 4] = counters >> 8 & 0xFF
    frames[:, 5] = counters & 0xFF
    frames[:, 6:30] = data
    frames[:, 30] = data.sum(axis=1) & 0xFF
    return frames.tobytes()


@inlined
def scan(decoder: Record, at: int, end: int, out: Floats) -> int:
    while at + FRAME_BYTES <= end:
        frame = decoder.buffer[at:]
        if frame[0] == 0xAA and frame[1] == 0x55 and frame[2] == 0:
            if frame[3] != _LENGTH:
                decoder.wrong_layout += 1
            elif byte_sum(frame, 6, 30) != frame[30]:
                decoder.bad_frames += 1
            else:
                total = 0.0
                for axis in range(6):
                    decoder.values[axis] = float32_le(frame, 6 + 4 * axis)
                    total += decoder.values[axis]
                if math.isfinite(total):
                    take_counted(decoder, out, np.int64(frame[4]) << 8 | np.int64(frame[5]), 6, True)  # type: ignore[arg-type]
                else:
                    decoder.non_finite += 1
                at += FRAME_BYTES
                continue
        # The header can occur inside data, so the next frame may start at the very next byte.
        decoder.skipped_bytes += 1
        at += 1
    return at
