"""Start-up of a device that sends bridge frames. It takes no commands, so its frames are only checked."""

from binascii import crc_hqx

from firmware_bridge.device import Device
from firmware_bridge.drivers.capacity import check_baud
from firmware_bridge.drivers.connection import Connection
from firmware_bridge.drivers.links import Link
from firmware_bridge.drivers.survey import Frame, Framing, WrongRate, await_frames, confirm_rate
from firmware_bridge.errors import InputError

_VERSION = 1
_HEADER_BYTES = 11
_FORMATS = {0: ("float32", 4), 1: ("int16", 2)}


def _size(header: bytes) -> int:
    version, sample_format, channels, samples = header[2:6]
    if sum(header[2:]) % 256 != 255:
        return 0
    if version > _VERSION:
        return _HEADER_BYTES
    payload_bytes = channels * samples * _FORMATS.get(sample_format, ("", 0))[1]
    return _HEADER_BYTES + payload_bytes + 2 if version and 0 < payload_bytes <= 1024 else 0


def _read(frame: bytes) -> Frame | None:
    if frame[2] > _VERSION:
        return Frame(0, 1)
    if crc_hqx(frame[2:-2], 0xFFFF) != int.from_bytes(frame[-2:], "little"):
        return None
    return Frame(int.from_bytes(frame[6:10], "little"), frame[5])


FRAMING = Framing("bridge frames", b"\xa5\x5a", _HEADER_BYTES, _size, _read, 1 << 32)


def start(link: Link, device: Device) -> Connection:
    survey = await_frames(link, FRAMING, link.timeout_s)
    version, sample_format, channels, samples = survey.last_frame[2:6]
    if version > _VERSION:
        raise InputError(f"{link.name} sends bridge frames of version {version}. Update rehab-cart to read them.")
    if channels != len(device.channels):
        raise InputError(
            f"{link.name} sends {channels} channel{'s' * (channels > 1)}, but 'channels' names {len(device.channels)} "
            f"({', '.join(device.channels)}). Name every channel that it sends, in order."
        )
    try:
        measured_hz = confirm_rate(link, survey, device.rate_hz, "Set rate_hz to the sender's rate.")
    except WrongRate:
        # Judged only now, because a USB device may ignore the baud rate and deliver all the same.
        if link.baud:
            check_baud(device.rate_hz, len(survey.last_frame) / survey.last_frame[5], link.baud)
        raise
    details = {"format": _FORMATS[sample_format][0], "samples_per_frame": samples, "measured_rate_hz": measured_hz}
    return Connection(link, survey, details)
