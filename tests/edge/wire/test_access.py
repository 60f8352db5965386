"""Which requests reach the engine, in virtual time."""

import math

import msgpack
import pytest

from edge.wire.access import BURST, COMMANDS_PER_S, HOLD_S, Sender
from edge.wire.requests import Requests
from tests.edge.wire.keyed_edge import Notes

DESK, MONITOR, LAPTOP = Sender(b"1", "a", "desk"), Sender(b"2", "a", "desk"), Sender(b"3", "b", "laptop")


class Door:
    def __init__(self):
        self.notes, self.asked = Notes(), 0
        self.requests = Requests(self.notes)

    def ask(self, sender, name, now_s, **changes):
        self.asked += 1
        request = {"v": 1, "id": str(self.asked), "run": Notes.run, "expires": now_s + 5, "cmd": name} | changes
        replies = []
        self.requests.handle(msgpack.packb(request), now_s, replies.append, sender)
        reply = msgpack.unpackb(replies[0])
        return reply.get("code") or reply["result"]


@pytest.fixture
def door():
    return Door()


@pytest.mark.parametrize(
    ("changes", "code"),
    [
        ({"expires": 99.9}, "expired"),
        ({"expires": math.nan}, "malformed"),
        ({"expires": math.inf}, "malformed"),
        ({"run": "another"}, "restarted"),
        ({"v": 2}, "malformed"),
        ({"args": [1]}, "malformed"),
        ({"id": "x" * 65}, "malformed"),
    ],
)
def test_a_late_or_malformed_command_is_not_carried_out(door, changes, code):
    assert door.ask(DESK, "tare", 100, **changes) == code
    assert door.notes.done == [] and door.requests.access.holder(100) is None


def test_a_repeated_command_is_carried_out_once_however_late(door):
    same = {"id": "same", "expires": 105}
    assert door.ask(DESK, "tare", 100, **same) == door.ask(DESK, "tare", 104, **same) == {"count": 1}
    assert door.ask(LAPTOP, "tare", 104, **same) == "taken"
    door.requests.forget_expired(106)
    assert door.ask(DESK, "tare", 106, **same) == "expired"
    assert len(door.notes.done) == 1


@pytest.mark.parametrize(("pinger", "outcome"), [(DESK, "taken"), (MONITOR, {"count": 2})])
def test_only_a_client_that_commanded_keeps_the_cart(door, pinger, outcome):
    door.ask(DESK, "start_visit", 0)
    for now_s in range(3 * int(HOLD_S)):
        door.ask(pinger, "ping", now_s)
        door.requests.forget_expired(now_s)
    assert door.ask(LAPTOP, "start_visit", 3 * HOLD_S) == outcome


def test_the_rate_limit_binds_one_client_and_never_its_pings(door):
    accepted = sum(door.ask(DESK, "mark", step / 1000) != "busy" for step in range(2001))
    assert accepted == pytest.approx(BURST + 2 * COMMANDS_PER_S, rel=0.01)
    assert door.ask(DESK, "ping", 2) == {}
    assert door.ask(MONITOR, "mark", 2) == {"count": accepted + 1}
