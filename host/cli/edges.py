"""Which edges a command is about."""

import re

from edge.wire.topics import DEFAULT_COMMAND, DEFAULT_PUBLISH
from firmware_bridge.errors import InputError
from host.fleet.members import find_members


def find_edges(carts: list[str]) -> dict[str, tuple[str, str]]:
    """The publish and command endpoints by name. With none named: every known cart, else this machine's edge."""
    names, endpoints = [cart for cart in carts if "://" not in cart], [cart for cart in carts if "://" in cart]
    found = {}
    for member in find_members(names) if names or not endpoints else ():
        if member.problem:
            raise InputError(member.problem)
        found[member.name] = member.publish, member.command
    for text in endpoints:
        publish, _, command = text.partition(",")
        if not command:
            if not (match := re.fullmatch(r"(tcp://.+):(\d{1,5})", publish)):
                raise InputError(f"{text!r} is not an endpoint such as {DEFAULT_PUBLISH}.")
            command = f"{match[1]}:{int(match[2]) + 1}"
        found[publish] = publish, command
    return found or {DEFAULT_PUBLISH: (DEFAULT_PUBLISH, DEFAULT_COMMAND)}
