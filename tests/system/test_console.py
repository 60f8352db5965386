"""`rehab demo --console` with all its real processes and the real heartbeat."""

import json
import re
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import httpx
import psutil
import pytest

from host.control.channel import address_file
from host.sim.order import PATIENT_LIMITS
from tests.host.console.served import next_frame, open_socket
from tests.needs import wait_until


def lead_a_visit(api, socket, watcher):
    def until(condition, what, visible=True):
        def met():
            cart = next_frame(socket, "demo", visible)["cart"]
            return cart["status"] and condition(cart) and cart

        return wait_until(met, what, 120)

    def send(path, method="POST", **body):
        """The page goes on asking for frames while its request is under way."""
        with ThreadPoolExecutor(1) as pool:
            sent = pool.submit(api.request, method, path, json=body)
            until(lambda _: sent.done(), path)
        assert sent.result().is_success, sent.result().text
        return sent.result()

    def run(step, **options):
        number = send("/carts/demo/start", step=step, options=options).json()["run"]
        ended = until(lambda cart: (cart["status"]["last_step"] or {}).get("run") == number, step)
        assert ended["status"]["last_step"]["outcome"] == "done", ended["status"]["last_step"]

    def train():
        send("/carts/demo/start", step="train")
        until(lambda cart: cart["state"] == "moving" and cart["arms"]["affected"]["speed_m_s"] > 0.01, "motion")

    api.headers["X-Operator"] = next_frame(socket, "demo")["operator"]
    health = until(lambda cart: cart["edge"]["health"] and cart["arms"]["affected"]["connected"], "the cart")["edge"]
    assert health["health"]["recording"]["free_bytes"] > 0 and health["health"]["streams"]["force"]["budget_us"] > 0
    assert send("/simulation", "PATCH", patient="flaccid").json()["patient"] == "flaccid"
    send("/carts/demo/take_control")
    visit = send("/carts/demo/open_visit", limits=PATIENT_LIMITS).json()["id"]
    send("/profiles", name="ward", force={"reference_force_n": 40})
    send("/carts/demo/profile", "PUT", name="ward")
    until(lambda cart: cart["edge"]["state"]["evaluator"]["profile"]["name"] == "ward", "the profile")
    run("zero", prepare_s=2)
    run("mvc", prepare_s=0, seconds=2)
    send("/carts/demo/confirm", protocol="BPT")

    train()
    stopped = until(lambda cart: cart["state"] == "stopped", "a hidden page to stop the robot", visible=False)
    assert [stop["name"] for stop in stopped["stops"]] == ["heartbeat_lost"]
    send("/carts/demo/reset")

    train()
    # The page hangs with its socket open. A watcher's asking is no heartbeat.
    stops = wait_until(lambda: next_frame(watcher, "demo")["cart"]["stops"], "a silent page to stop the robot")
    assert [stop["name"] for stop in stops] == ["heartbeat_lost"]
    return visit


def is_replaced(cart):
    return "ended during the visit of P0001" in " ".join(cart["status"]["warnings"])


@pytest.mark.timeout(600)
def test_the_demo_serves_a_cart_that_stops_without_its_page():
    command = [sys.executable, "-m", "host.cli", "demo", "--console", "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as demo:
        try:
            line = demo.stdout.readline()
            found = re.search(r"(http://127\.0\.0\.1:\d+)/\?token=(\S+)", line)
            assert found, line or demo.stderr.read()
            address, token = found.groups()
            children = psutil.Process(demo.pid).children(recursive=True)
            headers = {"Authorization": f"Bearer {token}"}
            with (
                httpx.Client(base_url=f"{address}/api", headers=headers, timeout=120, trust_env=False) as api,
                open_socket(address, token) as socket,
                open_socket(address, token) as watcher,
            ):
                visit = lead_a_visit(api, socket, watcher)
                wait_until(lambda: len(api.get(f"/visits/{visit}").json()["safety_events"]) == 2, "the stops' records")
                psutil.Process(json.loads(address_file("demo").read_text())["pid"]).kill()
                wait_until(lambda: is_replaced(next_frame(watcher, "demo")["cart"]), "a new control process", 120)
                children += psutil.Process(demo.pid).children(recursive=True)
        finally:
            demo.send_signal(signal.SIGINT)
            errors = demo.communicate(timeout=120)[1]
    assert demo.returncode == 0 and "Traceback" not in errors, errors
    assert [each for each in psutil.wait_procs(children, 60)[1] if each.status() != psutil.STATUS_ZOMBIE] == []
