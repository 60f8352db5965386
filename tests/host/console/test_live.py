"""The WebSocket: no reader, however slow or eager, reaches the control loop or makes the console grow."""

import gc
import json
import time
import tracemalloc
from contextlib import ExitStack

import pytest
from websockets.exceptions import ConnectionClosed

from host.console.cart_watch import PERIOD_S
from tests.host.console.served import next_frame, open_socket
from tests.needs import wait_until


def test_a_slow_page_gets_the_present_and_no_backlog(on_cart):
    console, cart = on_cart
    with open_socket(console.address, console.token) as socket:
        wait_until(lambda: next_frame(socket, "virtual")["cart"]["state"] == "idle", "a status")
        console.api.post("/carts/virtual/stop")
        missed_from = cart.requests
        wait_until(lambda: cart.requests > missed_from + 5, "several statuses to pass unread")
        assert next_frame(socket, "virtual")["cart"]["state"] == "stopped"
        with pytest.raises(TimeoutError):
            socket.recv(3 * PERIOD_S)
        socket.send("{")
        with pytest.raises(ConnectionClosed, match="1003"):
            socket.recv(60)


def test_twenty_pages_ask_the_control_loop_no_more_than_one(on_cart):
    console, cart = on_cart
    with ExitStack() as stack:
        sockets = [stack.enter_context(open_socket(console.address, console.token)) for _ in range(20)]
        started_s, before = time.monotonic(), cart.requests
        for _ in range(5):
            for socket in sockets:
                socket.send(json.dumps({"cart": "virtual"}))
            operators = {json.loads(socket.recv(60))["operator"] for socket in sockets}
        # A slower machine only lowers the count.
        assert cart.requests - before <= (time.monotonic() - started_s) / PERIOD_S + 2
    assert len(operators) == 20


def test_memory_stays_flat(monkeypatch, request):
    monkeypatch.setattr("host.console.cart_watch.TRACE_POINTS", 20)
    console, cart = request.getfixturevalue("in_visit")
    for module in ("cart_watch", "live"):
        monkeypatch.setattr(f"host.console.{module}.PERIOD_S", 0)
    cart.time_passes = False

    def held_after(frames):
        until = cart.requests + frames
        for _ in range(frames):
            next_frame(socket, "virtual")
        wait_until(lambda: cart.requests >= until, "statuses")
        assert len(next_frame(socket, "virtual")["cart"]["trace"]["rows"]) == 20
        gc.collect()
        own = [tracemalloc.Filter(True, f"*/{part}/*") for part in ("host/console", "uvicorn", "starlette", "json")]
        return sum(each.size for each in tracemalloc.take_snapshot().filter_traces(own).statistics("filename"))

    with open_socket(console.address, console.token) as socket:
        tracemalloc.start()
        try:
            early, late = held_after(30), held_after(100)
        finally:
            tracemalloc.stop()
    assert late - early < 50_000  # keeping each status or frame would take ten times that
