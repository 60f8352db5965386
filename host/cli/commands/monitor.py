import time
from contextlib import ExitStack, suppress
from typing import Annotated

import typer

from edge.cli.launcher import JsonFlag, print_json
from firmware_bridge.errors import LinkError

_CARTS_HELP = "Names of carts, or edges' publish endpoints. Default: every known cart, else this machine's edge."


def command(
    carts: Annotated[list[str] | None, typer.Argument(metavar="[CART]...", help=_CARTS_HELP)] = None,
    once: Annotated[bool, typer.Option("--once", help="Print one view and exit.")] = False,
    wait: Annotated[float, typer.Option(metavar="SECONDS", min=0, help="With --once, how long to listen.")] = 5.0,
    as_json: JsonFlag = False,
) -> None:
    """Watch carts live: signals, lost samples, latency, running votes and decisions. It commands nothing."""
    from rich.console import Console, Group
    from rich.live import Live

    from edge.wire import EdgeClient
    from host.cli.edges import find_edges
    from host.cli.monitor_view import Watch

    with ExitStack() as stack, suppress(KeyboardInterrupt):
        edges = find_edges(carts or [])
        watches = [Watch(name, stack.enter_context(EdgeClient(*endpoints))) for name, endpoints in edges.items()]

        def listen() -> Group:
            time.sleep(0.2)
            for watch in watches:
                watch.listen()
            return Group(*(watch.panel() for watch in watches))

        if not (once or as_json):
            live = stack.enter_context(Live(listen(), auto_refresh=False))
            while True:
                live.update(listen(), refresh=True)
        deadline_s, view = time.monotonic() + wait, listen()
        while time.monotonic() < deadline_s and not all(watch.is_live for watch in watches):
            view = listen()
        if as_json:
            print_json({"carts": {watch.name: watch.summary() for watch in watches}})
        else:
            Console().print(view)
        if silent := next((watch for watch in watches if not watch.is_live), None):
            raise LinkError(silent.edge.problem or f"Nothing came from {silent.name}. Check that its edge is running.")
