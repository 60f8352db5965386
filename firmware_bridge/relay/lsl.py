"""Finds and opens LSL streams."""

import ipaddress
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from types import ModuleType
from typing import Any

from firmware_bridge.errors import InputError, LinkError, import_extra

# liblsl asks each port of each peer only after half a second. A shorter search finds one stream of several.
_SEARCH_S = 1.0
_TIMEOUT_S = 5.0
# Samples that wait longer than this are of no use to a robot. liblsl's default is six minutes.
_BUFFER_S = 1
# By default liblsl broadcasts its queries, and would find the amplifier of the cart next door.
_CONFIGURATION = """
[ports]
IPv6 = disable
[multicast]
ResolveScope = machine
MachineAddresses = {127.0.0.1}
ListenAddress = 127.0.0.1
Interfaces = {127.0.0.1}
[lab]
KnownPeers = {%s}
[log]
level = -3
"""


@dataclass(frozen=True)
class StreamDescription:
    name: str
    source_id: str
    rate_hz: float
    labels: tuple[str, ...]
    units: tuple[str, ...]


def load_lsl(peers: Sequence[str] = ()) -> ModuleType:
    """pylsl, set to ask only this machine and `peers`. liblsl reads its settings once, so the first use decides."""
    for peer in peers:
        try:
            ipaddress.IPv4Address(peer)
        except ValueError:
            raise InputError(f"{peer!r} is not an IPv4 address.") from None
    try:
        pylsl = import_extra("pylsl", "lsl")
        pylsl.set_config_content(_CONFIGURATION % ", ".join(["127.0.0.1", *peers]))
    except RuntimeError as error:
        raise InputError(
            "pylsl found no liblsl of version 1.17.7 or later; on a Raspberry Pi it comes without one. "
            "Install liblsl and set PYLSL_LIB to the library's path."
        ) from error
    return pylsl


def _is_signal(pylsl: ModuleType, info: Any) -> bool:
    return bool(info.nominal_srate() > 0 and info.channel_format() != pylsl.cf_string)


def _column(info: Any, key: str) -> list[str]:
    texts, channel = [], info.desc().child("channels").child("channel")
    for _ in range(info.channel_count()):
        texts.append(channel.child_value(key).strip())
        channel = channel.next_sibling()
    return texts


def _describe(inlet: Any) -> StreamDescription:
    info = inlet.info(_TIMEOUT_S)
    labels = tuple(label or f"ch{number}" for number, label in enumerate(_column(info, "label"), 1))
    return StreamDescription(info.name(), info.source_id(), info.nominal_srate(), labels, tuple(_column(info, "unit")))


def list_streams(pylsl: ModuleType) -> list[StreamDescription]:
    """The streams of regular, numeric samples that answer."""
    found = []
    for info in pylsl.resolve_streams(_SEARCH_S):
        with suppress(pylsl.util.LostError, pylsl.util.TimeoutError):
            if _is_signal(pylsl, info):
                found.append(_describe(pylsl.StreamInlet(info, recover=False)))
    return sorted(found, key=lambda stream: (stream.name, stream.source_id))


def open_stream(pylsl: ModuleType, name: str) -> tuple[Any, StreamDescription]:
    """An inlet on the one stream with this name or source_id."""
    found = [info for info in pylsl.resolve_streams(_SEARCH_S) if name in (info.name(), info.source_id())]
    if not found:
        raise LinkError(f"No LSL stream is called {name!r}. Start the amplifier's connector; --list shows the streams.")
    if len(found) > 1:
        sources = ", ".join(sorted(repr(info.source_id()) for info in found))
        raise InputError(f"{len(found)} LSL streams are called {name!r}. Give the source_id of one: {sources}.")
    if not _is_signal(pylsl, found[0]):
        raise InputError(f"The LSL stream {name!r} holds markers or text, not a sampled signal.")
    inlet = pylsl.StreamInlet(found[0], max_buflen=_BUFFER_S, recover=False)
    try:
        description = _describe(inlet)
        inlet.open_stream(_TIMEOUT_S)
    except (pylsl.util.LostError, pylsl.util.TimeoutError) as error:
        raise LinkError(f"The LSL stream {name!r} was found but does not open. Check its PC's firewall.") from error
    return inlet, description
