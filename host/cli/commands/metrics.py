import signal
import threading
from typing import Annotated

import typer

from firmware_bridge.errors import InputError, import_extra


def command(
    cart: Annotated[list[str] | None, typer.Option(metavar="NAME", help="Repeatable. By default, every cart.")] = None,
    port: Annotated[int, typer.Option(min=0, max=65535, help="On loopback; 0 picks a free one.")] = 9560,
) -> None:
    """Serve the carts' health to Prometheus. A watch-only key is enough."""
    prometheus = import_extra("prometheus_client", "host")
    from host.fleet.members import NO_CARTS, find_members
    from host.fleet.metrics import HealthCollector

    if not (members := find_members(cart or ())):
        raise InputError(NO_CARTS)
    collector, registry, stop = HealthCollector(members), prometheus.CollectorRegistry(), threading.Event()
    registry.register(collector)
    try:
        server, _ = prometheus.start_http_server(port, "127.0.0.1", registry)
    except OSError as error:
        raise InputError(f"Cannot listen on port {port}: {error.strerror}. Give another --port.") from error
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    print(f"Serving http://127.0.0.1:{server.server_port}/metrics", flush=True)
    collector.listen(stop)
