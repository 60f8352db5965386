"""The OpenBCI Cyton's packet: A0, a counter, eight int24, six auxiliary bytes and a footer. It has no checksum."""

import numpy as np
from numpy.typing import ArrayLike

from firmware_bridge.codecs.state import take_counted
from firmware_bridge.compiled import Floats, Record, kernel

PACKET_BYTES = 33
COUNTER_MASK = 0xFF
# At the default gain of 24, which the driver restores.
MICROVOLTS_PER_COUNT = 4.5e6 / 24 / (2**23 - 1)


def encode_packets(first_counter: int, microvolts: ArrayLike) -> bytes:
    values = np.atleast_2d(microvolts)
    counts = np.clip(np.rint(values / MICROVOLTS_PER_COUNT), -(2**23), 2**23 - 1).astype(">i4", order="C")
    packets = np.zeros((len(values), PACKET_BYTES), np.uint8)
    packets[:, 0] = 0xA0
    packets[:, 1] = (first_counter + np.arange(len(values))) & COUNTER_MASK
    low_bytes = counts.view(np.uint8).reshape(*values.shape, 4)[:, :, 1:]
    packets[:, 2 : 2 + 3 * values.shape[1]] = low_bytes.reshape(len(values), 3 * values.shape[1])
    packets[:, 32] = 0xC0
    return packets.tobytes()


@kernel
def scan(decoder: Record, at: int, end: int, out: Floats) -> int:
    # The counter wraps in a second, so one late read could pass for a whole turn of lost samples.
    decoder.queued = max(decoder.queued, (end - at) // PACKET_BYTES - 1)
    while at + PACKET_BYTES <= end:
        packet = decoder.buffer[at:]
        if packet[0] == 0xA0 and 0xC0 <= packet[32] <= 0xC6:
            for channel in range(decoder.channels):
                count = 0
                for byte in range(3):
                    count = count << 8 | int(np.int64(packet[2 + 3 * channel + byte]))
                decoder.values[channel] = ((count ^ 0x800000) - 0x800000) * MICROVOLTS_PER_COUNT
            take_counted(decoder, out, int(np.int64(packet[1])), decoder.channels, False)
            at += PACKET_BYTES
        else:
            decoder.skipped_bytes += 1
            at += 1
    return at
