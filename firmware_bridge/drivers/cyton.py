"""Start-up dialogue of the OpenBCI Cyton, through its USB dongle."""

import re

from firmware_bridge.device import Device
from firmware_bridge.drivers.connection import Connection
from firmware_bridge.drivers.links import Link
from firmware_bridge.drivers.survey import Frame, Framing, await_frames, confirm_rate
from firmware_bridge.errors import LinkError

_STOP = b"s"


def _read(packet: bytes) -> Frame | None:
    return Frame(packet[1], 1) if 0xC0 <= packet[32] <= 0xC6 else None


FRAMING = Framing("Cyton packets", b"\xa0", 1, lambda _: 33, _read, 256)


def _ask(link: Link, command: bytes) -> str:
    link.write(command)
    reply = link.expect(rb"([\t\n\r -~]*?)\$\$\$", link.timeout_s)
    # The dongle answers "Failure: ..." itself when it cannot reach the board.
    if reply is None or b"Failure" in reply[1]:
        raise LinkError(
            f"No Cyton answers on {link.name}. Switch the board to PC and the dongle to GPIO_6, and check the battery."
        )
    return reply[1].decode()


def start(link: Link, device: Device) -> Connection:
    link.silence(_STOP)
    banner = _ask(link, b"v")
    if "Daisy" in banner:
        # With the add-on, alternate packets carry channels 9-16, which would be taken for channels 1-8.
        _ask(link, b"c")
    # Packets do not carry the gain, so the default that the decoder assumes is restored.
    _ask(link, b"d")
    # An open input rails, and disturbs the others through the shared bias drive.
    link.write(b"12345678"[len(device.channels) :])
    link.write(b"b")
    survey = await_frames(link, FRAMING, link.timeout_s)
    measured_hz = confirm_rate(link, survey, device.rate_hz, "Bring the dongle closer to the board.")
    firmware = re.search(r"Firmware: *(\S+)", banner)
    details = {"firmware": firmware and firmware[1], "measured_rate_hz": measured_hz}
    return Connection(link, survey, details, _STOP)
