"""The monitor's panel, fed by an engine in virtual time."""

import io

import pytest
from rich.console import Console

from edge.wire import decode
from host.cli.monitor_view import Watch
from tests.edge.service.bench import Bench


class WatchedBench(Bench):
    """Also stands in for the monitor's client."""

    publish, problem = "tcp://127.0.0.1:1", None

    def __init__(self):
        self._unread = []
        super().__init__()
        self._watch = Watch("cart", self)

    def _hear(self, topic, payload):
        self._unread.append(decode(topic, payload))

    def receive(self):
        messages, self._unread = self._unread, []
        return messages

    def age_s(self, message):
        return self.now_s - message.t

    def shown(self):
        self._watch.listen()
        console = Console(file=io.StringIO(), width=80, color_system=None)
        console.print(self._watch.panel())
        return console.file.getvalue()


@pytest.fixture
def bench(monkeypatch):
    monkeypatch.setattr("host.cli.monitor_view._STALE_S", 600)
    bench = WatchedBench()
    bench.play(1.5)
    bench.call("calibrate", mvc=[400])
    return bench


def test_a_label_cannot_steer_the_terminal(bench):
    bench.call("mark", label="[red]a\x1b[2J\nb")
    assert "[red]a?[2J?b" in bench.shown()


def test_a_retest_is_shown_and_a_new_visit_clears_only_the_decision(bench):
    bench.round(2, 5)
    bench.call("decide")
    assert "Test again first." in bench.shown()
    bench.call("start_visit", visit="next")
    shown = bench.shown()
    assert "visit next" in shown
    assert "BPT" not in shown


def test_a_round_does_not_begin_with_the_votes_of_the_last(bench):
    bench.round(45, 200)
    bench.call("start_round")
    assert "so far" not in bench.shown()
    bench.play(0.5)
    assert "Round 2 so far" in bench.shown()
