"""A real `rehab-edge run` on free loopback ports."""

import json
import subprocess
import sys
from contextlib import contextmanager

from edge.wire import EdgeClient


def as_toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(toml_lines(value)) + "}"
    return json.dumps(value, default=str, ensure_ascii=False)


def toml_lines(table):
    return [f"{json.dumps(key)} = {as_toml(value)}" for key, value in table.items() if value is not None]


@contextmanager
def running_edge(config, folder, topics=("",)):
    """Gives a connected client, whose `process` is the edge. The edge's log is `edge.log` in the folder."""
    free = {"publish": "tcp://127.0.0.1:0", "command": "tcp://127.0.0.1:0"}
    (folder / "cart.toml").write_text("\n".join(toml_lines({"wire": free} | config)), encoding="utf-8")
    command = [sys.executable, "-m", "edge.cli", "run", "--config", folder / "cart.toml"]
    log_path = folder / "edge.log"
    with log_path.open("w") as log, subprocess.Popen(command, stdout=subprocess.PIPE, stderr=log, text=True) as process:
        try:
            words = process.stdout.readline().split()
            assert words[:1] == ["ready"], log_path.read_text()
            with EdgeClient(**dict(word.split("=", 1) for word in words[1:]), topics=topics, timeout_s=30) as client:
                client.process = process
                client.call("ping")
                yield client
        finally:
            process.terminate()
            try:
                process.wait(30)
            finally:
                process.kill()
    assert "Traceback" not in log_path.read_text(), log_path.read_text()
