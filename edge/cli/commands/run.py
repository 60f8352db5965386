import logging
import signal
from pathlib import Path
from typing import Annotated

import typer


def command(config: Annotated[Path, typer.Option(help="The cart's configuration.")] = Path("cart.toml")) -> None:
    """Read the cart's sensors, and publish samples and decisions until stopped."""
    from edge.service import load_config
    from edge.service.loop import Service

    logging.basicConfig(level=logging.INFO, format="%(message)s")
    with Service(load_config(config)) as service:
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda *_: service.stop())
        print("ready", *(f"{name}={endpoint}" for name, endpoint in service.server.endpoints.items()), flush=True)
        service.run()
