"""One thread that keeps any number of emulators going."""

import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

from firmware_bridge.emulators.emulator import Emulator


@contextmanager
def serve(*emulators: Emulator, tick_s: float = 0.003) -> Iterator[None]:
    """Pump the emulators for the length of a `with` block, then close them.

    If a source raises, the devices are unplugged at once and the error is raised on leaving the block.
    """
    leaving = threading.Event()

    def run() -> None:
        try:
            while not leaving.is_set():
                for emulator in emulators:
                    emulator.pump(time.monotonic())
                time.sleep(tick_s)
        finally:
            for emulator in emulators:
                emulator.close()

    with ThreadPoolExecutor(1, "emulators") as thread:
        running = thread.submit(run)
        try:
            yield
        finally:
            leaving.set()
            running.result()
