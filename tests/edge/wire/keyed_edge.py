"""The edge's real sockets, gate and request handling in a thread, in front of an engine that only takes notes."""

import os
import threading
import time
from contextlib import contextmanager
from unittest import mock

from edge.wire import EdgeClient, keys
from edge.wire.messages import pack
from edge.wire.pairing import invite, redeem
from edge.wire.requests import Requests
from edge.wire.server import Server, WireSettings

FREE = "tcp://127.0.0.1:0"


class Notes:
    run = "0" * 16

    def __init__(self):
        self.done = []

    def is_recorded(self, name):
        return name not in ("ping", "state", "check", "machine", "read_recording")

    def submit(self, name, arguments, now_s, done):
        self.done += [(name, arguments)] * self.is_recorded(name)
        done({"count": len(self.done)}, None)


def as_machine(home):
    return mock.patch.dict(os.environ, REHAB_HOME=str(home))


class KeyedEdge:
    def __init__(self, folder, with_keys=True):
        self.folder, self.home, self.notes = folder, folder / "cart", Notes()
        self.requests, self.health = Requests(self.notes), {"streams": {}}
        with as_machine(self.home):
            self.server = Server(WireSettings(publish=FREE, command=FREE, keys_on_loopback=with_keys))
        self.publish, self.command = self.server.endpoints.values()

    def serve(self, ending):
        while not ending.wait(0.002):
            while self.server.serve_one(self.requests):
                pass
            for topic, fields in (("state", {}), ("health", self.health)):
                self.server.publish(topic, pack({"v": 1, "run": "0" * 16, "seq": 0, "t": time.monotonic(), **fields}))

    def invite(self, name, role="command"):
        with as_machine(self.home):
            return invite(name, role)

    def revoke(self, name):
        with as_machine(self.home):
            keys.remove(keys.Allowed, name)

    def pair(self, name, role="command"):
        code = self.invite(name, role)
        with as_machine(self.folder / name):
            redeem(self.command, code, "cart", timeout_s=60)

    def client(self, name, **options):
        with as_machine(self.folder / name):
            return EdgeClient(self.publish, self.command, timeout_s=60, **options)


@contextmanager
def keyed_edge(folder, with_keys=True):
    edge, ending = KeyedEdge(folder, with_keys), threading.Event()
    thread = threading.Thread(target=edge.serve, args=[ending])
    thread.start()
    try:
        yield edge
    finally:
        ending.set()
        thread.join()
        edge.server.close()
