"""The carts that this host knows: those that have a file, and those that are only paired."""

from collections.abc import Sequence
from dataclasses import dataclass

from edge.wire import EdgeClient, keys
from firmware_bridge.errors import InputError
from host.control.carts import Cart, cart_files, load_cart

NO_CARTS = "This host knows no cart. Pair with one, starting with 'rehab-edge pair' on it, or start 'rehab sim'."


@dataclass(frozen=True)
class Member:
    name: str
    publish: str = ""
    command: str = ""
    cart: Cart | None = None
    problem: str | None = None
    """Why its file cannot be used. One such file must not hide the other carts."""

    def connect(self, topics: tuple[str, ...], timeout_s: float = 5.0) -> EdgeClient:
        if self.problem:
            raise InputError(self.problem)
        return EdgeClient(self.publish, self.command, topics, timeout_s)


def _described(name: str) -> Member:
    cart = load_cart(name)
    return Member(cart.name, cart.edge.publish, cart.edge.command, cart)


def find_members(wanted: Sequence[str] = ()) -> list[Member]:
    members = {}
    for name in cart_files():
        try:
            members[name] = _described(name)
        except InputError as error:
            members[name] = Member(name, problem=str(error))
    for name, edge in keys.usable(keys.PairedEdge).items():
        if name not in members and all(member.command != edge.command for member in members.values()):
            members[name] = Member(name, edge.publish, edge.command)
    chosen = [members.get(name) or _described(name) for name in dict.fromkeys(wanted)] or list(members.values())
    names = [member.name for member in chosen]
    if repeated := next((name for name in names if names.count(name) > 1), None):
        raise InputError(f"Two carts are called {repeated}. Give each its own name.")
    return chosen
