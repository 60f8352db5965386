"""What a test needs from the machine. Users get a skip with the reason; CI gets a failure."""

import os
import time
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
DATA = Path(os.environ.get("REHAB_DATA", ROOT.parent / "shared" / "data"))


def need(present, reason):
    if not present:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def wait_until(condition, what, timeout_s=60):
    """Poll until `condition()` is true and return its value. The limit is generous: no test asserts on timing."""
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.01)
    return value
