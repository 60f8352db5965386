"""Which edges a command is about."""

import re

from edge.wire.topics import DEFAULT_COMMAND, DEFAULT_PUBLISH
from firmware_bridge.errors import InputError
from host.control.carts import cart_files, load_cart


def find_edges(carts: list[str]) -> dict[str, tuple[str, str]]:
    """The publish and command endpoints by name. With none named: every described cart, else this machine's edge."""
    found = {}
    for cart in carts or cart_files():
        if "://" not in cart:
            described = load_cart(cart)
            found[described.name] = described.edge.publish, described.edge.command
        elif "," in cart:
            publish, command = cart.split(",", 1)
            found[publish] = publish, command
        elif match := re.fullmatch(r"(tcp://.+):(\d{1,5})", cart):
            found[cart] = cart, f"{match[1]}:{int(match[2]) + 1}"
        else:
            raise InputError(f"{cart!r} is not an endpoint such as {DEFAULT_PUBLISH}.")
    return found or {DEFAULT_PUBLISH: (DEFAULT_PUBLISH, DEFAULT_COMMAND)}
