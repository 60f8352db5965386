"""Real trials, joined into one stream and played through the edge as a device's bytes."""

from itertools import zip_longest

import numpy as np
import pytest

from edge.actions.sensors import ActionSettings, find_sensors
from edge.service import CartConfig, Engine
from edge.wire import decode
from firmware_bridge.device import IMU_CHANNELS, Device
from firmware_bridge.errors import InputError
from firmware_bridge.packing import pack_frames
from host.learning import ActionRecognizer
from host.learning.action_channels import Reading
from host.learning.action_files import read_actions
from host.learning.action_study import apply
from tests.edge.actions.streams import joined, trials

MUSCLES = [f"emg{number}" for number in range(8)]


def cart(imu_hz=50.0, **actions):
    emg = {"device": "bridge", "link": "a", "rate_hz": 200, "channels": MUSCLES}
    units = ["g"] * 3 + ["deg/s"] * 3
    acc = {"device": "bridge", "link": "b", "rate_hz": imu_hz, "channels": IMU_CHANNELS, "unit": units}
    off = {"enabled": False}
    return {"streams": {"emg": emg, "acc": acc}, "actions": actions, "recording": off, "evaluator": off}


def engine_of(tables):
    messages = []
    engine = Engine(CartConfig(**tables), lambda topic, payload: messages.append(decode(topic, bytes(payload))))
    return engine, messages


def play(engine, signals, imu_hz):
    streams = {"emg": (signals["emg"], 200), "acc": (np.hstack([signals["acc"], signals["gyro"]]), imu_hz)}
    for block in range(len(signals["emg"]) // 20):
        now_s = (block + 1) / 10
        for name, (values, rate_hz) in streams.items():
            count = round(rate_hz / 10)
            engine.feed(name, pack_frames(block * count, values[block * count :][:count], 1, "float32"), now_s)
        engine.tick(now_s)


def taught(file, classes):
    keep = (file["label"] < classes) & (file["is_test"] == 0)
    recognizer = ActionRecognizer(file["fs_emg"], file["fs_imu"])
    return recognizer.fit(file["emg"][keep], file["acc"][keep], file["label"][keep])


@pytest.mark.parametrize(("name", "classes", "repetition"), [("signs_person10", 18, 8), ("alphabet", 10, 20)])
def test_joined_trials_are_found_and_labelled_live_as_they_are_offline(data, tmp_path, name, classes, repetition):
    file = trials(data, name)
    recognizer = taught(file, classes)
    chosen = np.flatnonzero((file["label"] < classes) & (file["repetition"] == repetition) & (file["is_test"] == 1))
    order = np.random.default_rng(0).permutation(chosen)
    signals, spans = joined(file, order)
    engine, messages = engine_of(cart(file["fs_imu"]))
    engine.command("start_actions", {"model": recognizer._model.to_document()}, 0.0)
    play(engine, signals, file["fs_imu"])
    live = [message.body for message in messages if message.topic == "action"]

    assert len(live) == len(order) >= 10
    np.testing.assert_allclose([(one["start_s"], one["end_s"]) for one in live], spans, atol=0.6)
    as_cut = recognizer.predict(file["emg"][order], file["acc"][order])
    assert [one["nearest"] for one in live] == [str(label) for label in as_cut]
    labels = [one["label"] for one in live]
    assert {name: count for name, count in engine.state()["actions"]["counts"].items() if count} == {
        label: labels.count(label) for label in labels
    }
    moving = [message.body["moving"] for message in messages if message.topic == "action_activity"]
    assert moving.count(True) == moving.count(False) >= len(order)

    # The same stream as a lab's file, with a time column for each rate.
    columns = {"time_s": np.arange(len(signals["emg"])) / 200, **dict(zip(MUSCLES, signals["emg"].T, strict=True))}
    columns |= {"time [s]": np.arange(len(signals["acc"])) / file["fs_imu"]}
    columns |= {f"acc_{axis} [g]": values for axis, values in zip("xyz", signals["acc"].T, strict=True)}
    rows = zip_longest(*(column.tolist() for column in columns.values()), fillvalue="")
    (tmp_path / "stream.csv").write_text("\n".join(",".join(map(str, row)) for row in (columns, *rows)))
    offline = apply(recognizer._model, read_actions(tmp_path / "stream.csv", Reading()), 0.6)["actions"]
    assert [one["label"] for one in offline] == labels
    # The edge times its samples by their arrival, so its frames fall a little differently.
    np.testing.assert_allclose(*([(one["start_s"], one["end_s"]) for one in way] for way in (offline, live)), atol=0.25)


def test_nothing_is_published_before_the_start_or_after_the_visit():
    noise = np.random.default_rng(0).normal
    emg = noise(size=(1600, 8)) * np.repeat([1, 9, 1, 1], 400)[:, None]
    signals = {"emg": emg, "acc": np.zeros((400, 3)), "gyro": np.zeros((400, 3))}
    start, visit = ("start_actions", {}), ("start_visit", {"visit": "v"})
    for commands, count in (([], 0), ([start], 1), ([start, ("stop_actions", {})], 0), ([start, visit], 0)):
        engine, messages = engine_of(cart())
        for name, arguments in commands:
            engine.command(name, arguments, 0.0)
        play(engine, signals, 50)
        found = [message.body for message in messages if message.topic == "action"]
        assert [(one["label"], len(one["features"])) for one in found] == [("unknown", 355)] * count


def test_a_model_that_does_not_fit_the_cart_is_refused():
    noise = np.random.default_rng(0).normal

    def model(rate_hz=200, channels=8):
        recognizer = ActionRecognizer(rate_hz, 50).fit(
            noise(size=(4, channels, 99)), noise(size=(4, 3, 25)), [0, 1] * 2
        )
        return recognizer._model.to_document()

    for tables, document, message in [
        (cart(), model(rate_hz=1000), "1000 Hz, but this cart has 200"),
        (cart(), model(channels=2), "2 channels, but this cart has 8"),
        (cart(movement=""), model(), "needs acceleration"),
        (cart(), model() | {"features": "time"}, "rows of 355 features"),
        (cart(), model() | {"version": 2}, "Upgrade"),
        (cart(), {}, "not a rehab-cart model"),
    ]:
        engine, _ = engine_of(tables)
        with pytest.raises(InputError, match=message):
            engine.command("start_actions", {"model": document}, 0.0)
        assert not engine.state()["actions"]["listening"]


def test_sensors_are_found_by_stream_and_unit():
    emg = Device(device="bridge", link="a", rate_hz=1000, channels=("biceps", "x"), unit=("mV", "g"))
    streams = {"emg": emg, "forearm": Device(device="witmotion", link="b", rate_hz=100)}
    found = {name: sensor[:3] for name, sensor in find_sensors(ActionSettings(), streams).items()}
    assert found == {
        "emg": ("emg", [0], [1000]),
        "acc": ("forearm", [0, 1, 2], [1 / 9.80665] * 3),
        "gyro": ("forearm", [3, 4, 5], [1] * 3),
    }
    for settings, message in [
        ({"emg": "myo"}, "cart has: emg, forearm"),
        ({"emg": "forearm"}, "measures movement"),
        ({"emg": "", "movement": ""}, "needs a stream"),
    ]:
        with pytest.raises(InputError, match=message):
            find_sensors(ActionSettings(**settings), streams)
