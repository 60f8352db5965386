"""Cuts a run of samples into bridge frames of a size that suits the link."""

from firmware_bridge.codecs.bridge import MAX_PAYLOAD_BYTES, MAX_SAMPLES, SampleFormat, encode_frame, frame_bytes
from firmware_bridge.compiled import Floats
from firmware_bridge.drivers.capacity import BITS_PER_BYTE

_FRAMES_PER_S = 300
_LINE_SHARE = 0.8


def most_samples_per_frame(channels: int, sample_format: SampleFormat = "float32") -> int:
    return min(MAX_SAMPLES, MAX_PAYLOAD_BYTES // (channels * (4 if sample_format == "float32" else 2)))


def samples_per_frame_for(channels: int, rate_hz: float, baud: int | None, sample_format: SampleFormat) -> int:
    """About 3 ms of samples; more where the headers of frames that short would crowd the line."""
    most = most_samples_per_frame(channels, sample_format)
    for samples in range(max(1, int(rate_hz / _FRAMES_PER_S)), most):
        bits_per_s = rate_hz / samples * frame_bytes(channels, samples, sample_format) * BITS_PER_BYTE
        if baud is None or bits_per_s <= _LINE_SHARE * baud:
            return samples
    return most


def pack_frames(counter: int, samples: Floats, per_frame: int, sample_format: SampleFormat = "float32") -> bytes:
    return b"".join(
        encode_frame(counter + start, samples[start : start + per_frame], sample_format)
        for start in range(0, len(samples), per_frame)
    )
