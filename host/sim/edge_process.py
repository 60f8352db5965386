"""The virtual cart's edge: the same `rehab-edge run` as on a Pi."""

import re
import select
import subprocess
import sys
import threading
from pathlib import Path
from typing import Any

from edge.toml_text import toml_text
from firmware_bridge.errors import LinkError

END_S = 15.0
_ANY_PORT = "tcp://127.0.0.1:0"


class EdgeProcess:
    def __init__(self, tables: dict[str, Any], folder: Path) -> None:
        self._tables, self._folder = tables, folder
        self.endpoints = {"publish": _ANY_PORT, "command": _ANY_PORT}
        self.start()

    def start(self) -> None:
        """A second start takes the first one's ports."""
        config = self._folder / "edge.toml"
        config.write_text(toml_text(self._tables | {"wire": self.endpoints}), encoding="utf-8")
        command = [sys.executable, "-P", "-m", "edge.cli", "run", "--config", str(config)]
        with (self._folder / "edge.log").open("ab") as log:
            self.process = subprocess.Popen(
                command, bufsize=0, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=log
            )

    def wait_until_ready(self, ending: threading.Event) -> None:
        """Without a deadline: the first start compiles the kernels, which may take minutes on a busy machine."""
        output = self.process.stdout
        assert output is not None
        while not ending.is_set():
            if not select.select([output], [], [], 0.1)[0]:
                continue
            if not (line := output.readline().decode()):
                log = (self._folder / "edge.log").read_text(errors="replace").strip().splitlines()
                raise LinkError(log[-1] if log else "the edge ended")
            if ready := re.match(r"ready publish=(\S+) command=(\S+)", line):
                self.endpoints = {"publish": ready[1], "command": ready[2]}
                return
        raise LinkError("it was ended while the edge started")

    def kill(self) -> None:
        self.process.kill()
        self.process.communicate()

    def close(self) -> None:
        self.process.terminate()
        try:
            self.process.communicate(timeout=END_S)
        except subprocess.TimeoutExpired:
            self.kill()
