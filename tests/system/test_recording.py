"""Recording, collecting and playing back with real processes."""

import json
from contextlib import contextmanager

import numpy as np
import psutil
import pytest

from edge.recording import Recording
from edge.recording.replay import replay
from firmware_bridge.device import Device
from firmware_bridge.emulators import emulate, serve
from host.records.collection import collect, losses_of
from tests import in_process
from tests.edge.recording.live_visit import LiveVisit
from tests.edge_process import running_edge
from tests.needs import wait_until

run = in_process.run
LINK = "tcp://127.0.0.1:0"
FORCE = {"device": "m8128", "link": LINK, "rate_hz": 300}
EMG = {"device": "bridge", "link": LINK, "rate_hz": 600, "channels": ["deltoid"], "unit": "mV"}


@contextmanager
def cart(folder):
    random = np.random.default_rng(0)
    force = emulate(Device(**FORCE), lambda _, count: random.normal([0, 0, 25, 0, 0, 0], 0.5, (count, 6)))
    emg = emulate(Device(**EMG), lambda _, count: random.normal(0, 0.1, (count, 1)))
    streams = {"force": FORCE | {"link": force.device.link}, "emg": EMG | {"link": emg.device.link}}
    with serve(force, emg), running_edge({"streams": streams}, folder, topics=("health",)) as edge:
        wait_until(lambda: all(it["connected"] for it in edge.call("state")["streams"].values()), "the sensors")
        yield edge


def recorded_s(path):
    try:
        return len(Recording(path).load()[0]["emg"]) / 600
    except ValueError:
        return 0


def test_a_live_visit_is_collected_and_replayed_exactly_and_a_killed_recorder_loses_little(tmp_path, rehab_home, run):
    on_edge = rehab_home / "recordings"
    with cart(tmp_path) as edge:
        edge.call("start_visit", visit="whole")
        edge.call("calibrate", mvc=[1.0])
        wait_until(lambda: recorded_s(on_edge / "whole.mcap") > 1.2, "samples on the disk")
        edge.call("add_round", from_s=0.1, to_s=1.0)
        decision = edge.call("decide")

        edge.call("start_visit", visit="broken")
        before_s = wait_until(lambda: recorded_s(on_edge / "broken.mcap"), "samples on the disk")
        (recorder,) = psutil.Process(edge.process.pid).children()
        recorder.kill()
        wait_until(lambda: edge.wait_for("health", 30).body["recording"].get("alarm"), "an alarm")
        wait_until(lambda: recorded_s(on_edge / "broken.2.mcap"), "the new recorder")

        address = f"{edge.publish},{edge.command}"
        assert len(run("collect", "--cart", address, "--list", "--json")["recordings"]) == 3
        (collected,) = run("collect", "--cart", address, "--json")["visits"]
        refused = run("collect", "broken", "absent", "--cart", address, "--json", status=1)["visits"]
        edge.call("end_visit")
        collect(edge, "broken")

    result = replay(collected["recording"])
    assert (result.decision, result.exact, result.notes, collected["losses"]) == (decision, True, [], [])
    assert ["still being recorded" in it["error"] for it in refused] == [True, False]
    assert recorded_s(rehab_home / "visits" / "broken.mcap") >= before_s
    assert [words in loss for words, loss in zip(("2 parts", "cut off"), losses_of("broken"), strict=True)] == [
        True
    ] * 2
    assert not any(on_edge.iterdir())


def test_a_lab_file_played_through_an_edge_gives_what_evaluate_gives(tmp_path, run):
    random, time_s = np.random.default_rng(0), np.arange(2000) / 1000
    table = np.column_stack([time_s, -15 * time_s + random.normal(0, 0.5, 2000), random.normal(0, 0.1, 2000) * time_s])
    path, gap = tmp_path / "trial.csv", range(900, 920)
    np.savetxt(path, np.delete(table, gap, 0), "%.4f", ",", header="time_s,force_N,emg_mV", comments="")
    options = (path, "--mvc", "0.6", "--round", "0.2:1.4", "--round", "0.8:2", "--direction", "negative", "--json")
    played, evaluated = run("replay", *options), run("evaluate", *options)
    assert played["protocol"] == evaluated["protocol"] is not None
    for signal in ("force", "participation"):
        assert played[signal]["percent"] == pytest.approx(evaluated[signal]["percent"], abs=0.2)
    assert (
        played["rounds"][0]["quality"]["emg"]["lost_percent"]
        == evaluated["rounds"][0]["quality"]["emg"]["lost_percent"]
        > 1
    )
    assert not any("edge.cli" in child.cmdline() for child in psutil.Process().children() if child.status() != "zombie")


def test_a_recording_is_played_with_its_commands_and_another_profile(tmp_path, run):
    live = LiveVisit(tmp_path)
    live.call("calibrate", mvc=[1.0])
    live.hold(1.5, 30, 0.1)
    live.call("add_round", from_s=0.6, to_s=1.4)
    decision = json.loads(json.dumps(live.call("decide")))
    (profile := tmp_path / "own.toml").write_text('name = "own"')
    played = run("replay", live.close(), "--profile", profile, "--json")
    assert (played["profile"], played["force"], played["participation"]) == (
        "own",
        decision["force"],
        decision["participation"],
    )


def test_what_cannot_be_played_is_refused_before_anything_starts(tmp_path, run):
    (envelope := tmp_path / "envelope.csv").write_text(
        "time_s,force_N,participation\n" + "".join(f"{n / 100},{20 + n % 3},0.2\n" for n in range(300))
    )
    assert "holds an envelope" in run("replay", envelope, status=2)
    assert "Give only --profile" in run("replay", LiveVisit(tmp_path).close(), "--mvc", "1", status=2)
    assert "no such file" in run("replay", tmp_path / "absent.csv", status=2)
