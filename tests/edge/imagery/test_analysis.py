import itertools
import os
import select
import socket
from dataclasses import asdict

import edfio
import numpy as np
import pytest

from benchmarks.imagery_accuracy import physionet
from edge.imagery.trials import SIDES, unpack_trial
from edge.service import CartConfig, Engine
from edge.settings import check_settings
from edge.wire import decode
from firmware_bridge.device import Device, tcp_address
from firmware_bridge.emulators import emulate
from firmware_bridge.errors import InputError
from host.learning import ImageryDecoder
from host.learning.imagery_files import read_trials
from host.learning.imagery_scoring import train_on
from host.sim.imagery_eeg import CHANNELS, SimulatedEeg
from tests.needs import wait_until

CYTON = {"device": "cyton", "link": "/unused", "rate_hz": 250, "channels": CHANNELS}


class Edge:
    """The real engine in virtual time. `play` gives it simulated EEG."""

    def __init__(self, stream=CYTON, **imagery):
        tables = {"version": 1, "streams": {"eeg": stream}, "imagery": imagery, "recording": {"enabled": False}}
        self.engine = Engine(check_settings(tables, CartConfig, "The cart"), self._heard)
        self.trials, self.now_s, self.samples, self.eeg = {}, 0.0, 0, SimulatedEeg(np.random.default_rng(2))

    def _heard(self, topic, payload):
        if topic == "imagery.trial":
            body = decode(topic, payload).body
            self.trials[body["trial"]] = body

    def call(self, name, **arguments):
        return self.engine.command(name, arguments, self.now_s)

    def play(self, seconds, imagined=None, lost=False):
        for _ in range(round(seconds * 2)):
            index, self.samples = self.samples + np.arange(125), self.samples + 125
            self.now_s = index[-1] / 250
            if not lost:
                rows = np.column_stack([index, index / 250, self.eeg.next(125, imagined)])
                self.engine.feed_rows("eeg", rows, self.now_s)
            self.engine.tick(self.now_s)

    def trial(self, side, imagined="as cued"):
        self.play(4)
        number = self.call("imagery_cue", side=side)["trial"]
        self.play(4, side if imagined == "as cued" else imagined)
        return self.trials[number]

    def train(self, count=24, **imagined):
        numbers = (self.trial(SIDES[number % 2], **imagined)["trial"] for number in range(count))
        trials = [unpack_trial(self.call("imagery_windows", trial=number), 3) for number in numbers]
        return train_on(trials, 250, CHANNELS, "band-power")[0].to_document()


@pytest.fixture(scope="module")
def earlier_model():
    return Edge().train()


def test_a_model_of_this_visit_may_move_at_once_but_not_after_a_slump():
    edge = Edge()
    model = edge.train()
    edge.call("imagery_model", model=model)
    assert [edge.trial("right", imagined)["may_move"] for imagined in ("right", "left", None)] == [True, False, False]
    for side in SIDES * 5:  # as if an electrode had moved, so that every trial looks like the right arm's
        edge.trial(side, "right")
    edge.call("imagery_model", model=model)
    last = edge.trial("right")
    assert (last["side"], last["may_move"]) == ("right", False) and "beats chance on today's" in last["doubt"]


def test_a_model_of_an_earlier_visit_must_first_prove_itself(earlier_model):
    edge = Edge()
    edge.play(1.5)  # other trials than those that it learnt from
    edge.call("imagery_model", model=earlier_model)
    allowed = [trial["may_move"] for trial in map(edge.trial, SIDES * 7) if trial["side"]]
    assert not any(allowed[:7]) and all(allowed[9:]) and len(allowed) > 9


def test_a_model_at_chance_never_may_move():
    edge = Edge()
    state = edge.call("imagery_model", model=edge.train(imagined=None))
    assert "does not beat chance" in state["model"]["doubt"]
    edge.play(4)
    answers = []
    for side in SIDES * 6:
        number = edge.call("imagery_cue", side=side, min_confidence=0.5)["trial"]
        edge.play(4)
        answers.append(edge.trials[number])
    assert any(each["side"] == each["cue"] for each in answers) and not any(each["may_move"] for each in answers)


def test_a_stream_that_dies_rejects_its_trial_and_the_next_cue(earlier_model):
    edge = Edge()
    edge.call("imagery_model", model=earlier_model)
    edge.play(4)
    assert edge.call("imagery_check") == {"problem": None}
    edge.call("imagery_cue", side="left")
    edge.play(3, "left")
    edge.play(4, lost=True)
    assert edge.trials[1]["rejected"] == "artefact" and "missing" in edge.trials[1]["reason"]
    with pytest.raises(InputError, match="No EEG"):
        edge.call("imagery_cue", side="left")
    edge.play(1)
    assert "missing" in edge.call("imagery_check")["problem"]


def test_the_next_patient_does_not_inherit_the_model(earlier_model):
    edge = Edge()
    edge.call("start_visit", visit="first")
    edge.call("imagery_model", model=earlier_model)
    edge.call("start_visit", visit="second")
    assert edge.trial("left")["side"] is None


@pytest.mark.parametrize(
    ("stream", "message"),
    [
        ({"channels": ("C3", "C4")}, "no channel 'Cz'"),
        ({"device": "bridge", "rate_hz": 256}, "trained at 250 Hz"),
        ({"device": "bridge", "rate_hz": 32}, "64 Hz or more"),
    ],
)
def test_a_cart_that_does_not_suit_the_model_is_refused(earlier_model, stream, message):
    with pytest.raises(InputError, match=message):
        Edge(CYTON | stream).call("imagery_model", model=earlier_model)


@pytest.mark.skipif(os.name != "posix", reason="emulators need POSIX")
@pytest.mark.parametrize(("person", "method", "least"), [("S007", "auto", 0.7), ("S001", "paper", 0.5)])
def test_a_real_edf_through_an_emulator_gives_the_offline_decisions(data, person, method, least):
    path = data / "motor_imagery" / f"{person}R04.edf"
    x, y, runs = physionet(data / "motor_imagery" / f"physionet_{person}.npz")
    names = np.load(data / "motor_imagery" / f"physionet_{person}.npz")["channels"].tolist()
    model = ImageryDecoder(160, method, names).fit(x[runs > 4], y[runs > 4])._model
    offline = [asdict(model.decide(each.imagery, least)) for each in read_trials([path], names).trials]

    file = edfio.read_edf(path)
    cues = {round(note.onset * 160): SIDES[note.text == "T2"] for note in file.annotations if note.text != "T0"}
    # The amplifier has more channels than the model, in another order, and sends millivolts.
    millivolts = np.column_stack([signal.data for signal in file.signals[:24]]) / 1000
    stream = {"device": "bridge", "link": "tcp://127.0.0.1:0", "rate_hz": 160, "channels": file.labels[:24]}
    stream |= {"unit": "mV", "scale": 1e-3}
    edge = Edge(stream)
    edge.call("imagery_model", model=model.to_document())
    with emulate(Device(**stream), samples_per_frame=1) as emulator:
        play(edge, emulator, millivolts, cues, least)

    assert len(offline) == 15 and sum(bool(each["side"]) for each in offline) >= 5
    live = [{key: trial[key] for key in offline[0]} for trial in edge.trials.values()]
    assert live == [pytest.approx(each, abs=1e-6) for each in offline]


def play(edge, emulator, samples, cues, min_confidence):
    """Send the samples over the emulator's socket as fast as it goes, with the edge's clock following them."""
    decoder = edge.engine.streams["eeg"].decoder
    with socket.create_connection(tcp_address(emulator.device.link)) as link:
        wait_until(lambda: emulator.pump(0.0) or emulator.connected, "the emulator to accept")
        bounds = sorted({*range(0, len(samples), 80), *(cue + 1 for cue in cues), len(samples)})
        for first, end in itertools.pairwise(bounds):
            emulator.push(samples[first:end])
            edge.now_s = end / 160
            while decoder.counts()["samples"] < end:
                emulator.pump(edge.now_s)
                if select.select([link], [], [], 0.1)[0]:
                    edge.engine.feed("eeg", link.recv(1 << 20), edge.now_s)
            edge.engine.tick(edge.now_s)
            if end - 1 in cues:
                edge.call("imagery_cue", side=cues[end - 1], min_confidence=min_confidence)
