"""Start-up dialogue of the SRI M8128 load-cell box. It never writes the calibration or zeroes the cell."""

import re

from firmware_bridge.device import Device
from firmware_bridge.drivers.connection import Connection
from firmware_bridge.drivers.links import Link
from firmware_bridge.drivers.survey import Frame, Framing, await_frames, confirm_rate
from firmware_bridge.errors import InputError, LinkError

_STOP = b"AT+GSD=STOP\r\n"
_NEWTONS_ONE_SAMPLE_A_FRAME = "(A01,A02,A03,A04,A05,A06);E;1;(WMA:1)"


def _read(frame: bytes) -> Frame | None:
    return Frame(int.from_bytes(frame[4:6], "big"), 1) if sum(frame[6:30]) % 256 == frame[30] else None


FRAMING = Framing("M8128 frames of six forces with a SUM check", b"\xaa\x55\x00\x1b", 4, lambda _: 31, _read, 1 << 16)


def _ask(link: Link, name: str, value: str) -> str | None:
    """The value that the box acknowledges, or None if it refuses or stays silent."""
    link.write(f"AT+{name}={value}\r\n".encode())
    # The exact form of a refusal is unconfirmed, so a line that only says ERROR counts as one.
    reply = link.expect(rb"ACK\+%b=?([^\r\n]*)\r?\n|(?m:^)ERROR[^\n]*\n" % name.encode(), link.timeout_s / 5)
    if reply is None or b"ERROR" in reply[0]:
        return None
    return reply[1].decode("ascii", "replace").removesuffix("$OK").strip()


def _set_rate(link: Link, rate_hz: int, answered_before: bool) -> str:
    """Return the rate command that this firmware knows."""
    for command in ("SMPF", "SMPR"):
        if (accepted := _ask(link, command, str(rate_hz))) is not None:
            in_force = _ask(link, command, "?") or accepted
            if not re.fullmatch(rf"0*{rate_hz}(\.0*)?", in_force):
                raise InputError(f"The M8128 on {link.name} was asked for {rate_hz} Hz and set {in_force!r}.")
            return command
    if answered_before:
        raise LinkError(f"The M8128 on {link.name} does not accept {rate_hz} Hz. Try a lower rate_hz.")
    raise LinkError(f"No M8128 answers on {link.name}. {link.what_to_check()}")


def _select_newtons(link: Link) -> bool:
    """Whether the box confirmed its unit. Frames of millivolts look just like frames of newtons."""
    if _ask(link, "SGDM", _NEWTONS_ONE_SAMPLE_A_FRAME) is not None:
        return True
    layout = _ask(link, "SGDM", "?")
    if layout and not layout.replace(" ", "").startswith(_NEWTONS_ONE_SAMPLE_A_FRAME.partition("(WMA")[0]):
        raise InputError(
            f"The M8128 on {link.name} is set to {layout!r} and refuses to change. "
            f"Set SGDM to {_NEWTONS_ONE_SAMPLE_A_FRAME} with the maker's software."
        )
    return bool(layout)


def start(link: Link, device: Device) -> Connection:
    link.silence(_STOP)
    firmware = _ask(link, "SFWV", "?")
    rate_command = _set_rate(link, int(device.rate_hz), answered_before=firmware is not None)
    # SUM is the default, and frames with any other check fail the survey, so a refusal needs no handling.
    _ask(link, "DCKMD", "SUM")
    unit_confirmed = _select_newtons(link)
    link.write(b"AT+GSD\r\n")
    survey = await_frames(link, FRAMING, link.timeout_s)
    remedy = "The box accepts rates that it cannot deliver: use a lower one" + (", or TCP." if link.baud else ".")
    measured_hz = confirm_rate(link, survey, device.rate_hz, remedy)
    details = {"firmware": firmware, "rate_command": rate_command, "unit_confirmed": unit_confirmed}
    return Connection(link, survey, details | {"measured_rate_hz": measured_hz}, _STOP)
