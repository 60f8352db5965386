"""One process a cart runs the control loop; this package's client commands it. See docs/control.md."""

from host.control.carts import Cart, cart_files, load_cart
from host.control.client import ControlClient, connect, find_running

__all__ = ["Cart", "ControlClient", "cart_files", "connect", "find_running", "load_cart"]
