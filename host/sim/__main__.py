"""The simulator's process. It answers with one line of JSON when ready, and lives until its standard input closes."""

import json
import os
import signal
import sys
import threading
from contextlib import ExitStack, suppress

from firmware_bridge.errors import RehabError
from host.sim.order import Order
from host.sim.simulator import Simulation


def _answer(**content: object) -> None:
    with suppress(BrokenPipeError):
        os.write(sys.stdout.fileno(), json.dumps(content).encode() + b"\n")


def main() -> None:
    leaving = threading.Event()

    def wait_for_parent() -> None:
        os.read(sys.stdin.fileno(), 1)
        leaving.set()

    threading.Thread(target=wait_for_parent, daemon=True).start()
    signal.signal(signal.SIGTERM, lambda *_: leaving.set())
    with ExitStack() as stack:
        try:
            simulation = Simulation(Order.model_validate_json(sys.argv[1]), stack, leaving)
        except (RehabError, OSError) as error:
            _answer(error=str(error))
        else:
            _answer(cart=simulation.cart.model_dump(), modelled_arms=simulation.modelled_arms)
            simulation.serve()


if __name__ == "__main__":
    main()
