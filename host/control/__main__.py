"""The control process as `connect` starts it: the cart comes on standard input, and the end of that input ends it."""

import logging
import os
import sys
import threading
from collections.abc import Callable

from firmware_bridge.errors import RehabError
from host.control.carts import Cart
from host.control.process import run
from host.robot.arm import Arm


def main(make_arms: Callable[[Cart], dict[str, Arm]] | None = None) -> None:
    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s")
    cart = Cart.model_validate_json(sys.stdin.buffer.readline())
    ending = threading.Event()

    def wait_for_parent() -> None:
        os.read(sys.stdin.fileno(), 1)
        ending.set()

    threading.Thread(target=wait_for_parent, daemon=True).start()
    try:
        run(cart, make_arms(cart) if make_arms else None, ending)
    except RehabError as error:
        print(error, file=sys.stderr)
        sys.exit(error.exit_status)


if __name__ == "__main__":
    main()
