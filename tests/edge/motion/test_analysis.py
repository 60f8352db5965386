"""The arm's analysis inside the real engine."""

import numpy as np
import pytest

from edge.motion.arm import ANGLE_COLUMNS
from edge.service import CartConfig, Engine
from edge.settings import check_settings
from edge.wire import decode
from firmware_bridge.codecs.witmotion import encode_bursts
from firmware_bridge.errors import InputError
from firmware_bridge.packing import pack_frames
from tests.edge.motion.arms import RAISED_AT, RATE_HZ, sensed, visit_angles

WITMOTION = {"device": "witmotion", "link": "unused", "rate_hz": RATE_HZ}
BRIDGE = WITMOTION | {"device": "bridge", "channels": ["ax", "ay", "az", "gx", "gy", "gz"]}
BRIDGE["unit"] = ["m/s^2"] * 3 + ["rad/s"] * 3
TRUTH = visit_angles()


class Edge:
    def __init__(self, rows, method="default", **streams):
        self.rows, self.messages, self.at = rows, [], 0
        streams = {name: table for name, table in ({"upper_arm": BRIDGE, "forearm": BRIDGE} | streams).items() if table}
        config = {"version": 1, "streams": streams, "motion": {"method": method}, "recording": {"enabled": False}}
        self.engine = Engine(
            check_settings(config, CartConfig, "test"), lambda *sent: self.messages.append(decode(*sent))
        )

    def feed(self, name, rows, now_s):
        self.engine.feed_rows(name, rows, now_s)

    def run_to(self, end, step=10, order=("upper_arm", "forearm")):
        for first in range(self.at, end, step):
            last = min(first + step, end)
            for name in order:
                rows = self.rows[name]
                if len(rows := rows[(first <= rows[:, 0]) & (rows[:, 0] < last)]):
                    self.feed(name, rows, (last - 1) / RATE_HZ)
            self.engine.tick(last / RATE_HZ)
        self.at = end
        return self

    def call(self, name, **arguments):
        return self.engine.command(name, arguments, self.at / RATE_HZ)

    def calibrate(self, side="left"):
        self.run_to(290).call("arm_rest", seconds=2.0, afresh=True)
        self.calibration = self.run_to(RAISED_AT).call("arm_calibrate", side=side)
        return self

    def published(self):
        self.call("ping")
        return np.array([[it.t, *map(it.body.get, ANGLE_COLUMNS)] for it in self.messages if it.topic == "motion"])

    def errors_deg(self, truth=TRUTH):
        published = self.published()
        assert published[-1, 0] > len(truth) / RATE_HZ - 0.2
        return published[:, 1:] - truth[np.rint(published[:, 0] * RATE_HZ).astype(int), :4]

    def newest_angles(self):
        return next(it for it in reversed(self.messages) if it.topic.startswith("samples.")).rows[-1, -4:]


@pytest.mark.parametrize("seed", range(8))
def test_angles_are_right_however_the_sensors_are_strapped_on(seed):
    side = ("left", "right")[seed % 2]
    edge = Edge(sensed(TRUTH, side, seed, self_zeroing=seed >= 4)).calibrate(side).run_to(len(TRUTH))
    assert edge.calibration["raised_deg"] == pytest.approx(70, abs=2)
    assert np.sqrt(np.mean(edge.errors_deg() ** 2, axis=0)).max() < 1.5


def test_a_witmotion_and_a_bare_mpu6050_work_from_their_bytes():
    counts = [1 / 8192] * 3 + [1 / 340] + [1 / 65.5] * 3
    mpu6050 = BRIDGE | {"channels": ["ax", "ay", "az", "temperature", "gx", "gy", "gz"], "scale": counts}
    rows = sensed(TRUTH) | {"upper_arm": sensed(TRUTH, self_zeroing=True)["upper_arm"]}
    edge = Edge(rows, upper_arm=WITMOTION, forearm=mpu6050 | {"unit": ["g"] * 3 + ["°C"] + ["°/s"] * 3})

    def feed(name, rows, now_s):
        registers = np.column_stack([rows[:, 2:5] / 9.80665, rows[:, 0] * 0, np.degrees(rows[:, 5:])]) / counts
        data = (
            encode_bursts(rows[:, 2:]) if name == "upper_arm" else pack_frames(int(rows[0, 0]), registers, 1, "int16")
        )
        edge.engine.feed(name, data, now_s)

    edge.feed = feed
    assert np.abs(edge.calibrate().run_to(len(TRUTH)).errors_deg()).max() < 3


def test_angles_do_not_depend_on_bursts_or_on_which_sensor_comes_first():
    rows = sensed(TRUTH)
    rows["upper_arm"][:, 1] += 0.0037
    steady = Edge(rows).calibrate().run_to(len(TRUTH), 1).published()
    bursty = Edge(rows).calibrate().run_to(len(TRUTH), 37, ("forearm", "upper_arm")).published()
    assert np.array_equal(steady, bursty)
    assert len(steady) == pytest.approx(25 * (len(TRUTH) - RAISED_AT) / RATE_HZ, abs=1)


def test_the_papers_method_follows_flexion_and_fails_with_twist():
    flat = visit_angles([(60, 0, 0, 0, 0), (20, 0, 0, 90, 0)], raise_to=(70, 0, 0, 0, 0))
    assert np.abs(Edge(sensed(flat), "paper").calibrate().run_to(len(flat)).errors_deg(flat)).max() < 3
    assert np.abs(Edge(sensed(TRUTH), "paper").calibrate().run_to(len(TRUTH)).errors_deg()).max() > 20


def lose(count):
    return lambda rows: np.delete(rows, np.s_[780 : 780 + count], axis=0)


def changed(columns, values):
    def change(rows):
        rows[780:820, columns] = values(rows[780:820])
        return rows

    return change


def late(rows):
    rows[780:, 1] += 0.2
    return rows


@pytest.mark.parametrize("name", ["upper_arm", "forearm"])
@pytest.mark.parametrize(
    ("damage", "device", "cause"),
    [
        (lose(15), BRIDGE, "lost too many samples"),
        (late, WITMOTION, "lost too many samples"),
        (changed(np.s_[2:], lambda rows: rows[0, 2:]), BRIDGE, "repeats one reading"),
        (changed(np.s_[2:], lambda rows: 0), BRIDGE, "repeats one reading"),
        (changed(5, lambda rows: 4.4), BRIDGE | {"full_scale": [20] * 3 + [4.36] * 3}, "faster than it can measure"),
    ],
)
def test_a_failing_sensor_ends_the_angles_until_the_next_rest(name, damage, device, cause):
    truth = np.vstack([TRUTH, np.zeros((200, 5))])
    rows = sensed(truth)
    edge = Edge(rows | {name: damage(rows[name])}, **{name: device}).calibrate().run_to(770)
    assert np.isfinite(edge.newest_angles()).all()
    assert np.isnan(edge.run_to(len(truth) - 50).newest_angles()).all()
    assert edge.published()[-1, 0] < 8.05
    problem = edge.call("state")["motion"]["problem"]
    assert cause in problem and name.replace("_", " ") in problem
    assert edge.call("arm_rest")["side"] == "left"
    assert np.abs(edge.run_to(len(truth)).newest_angles()).max() < 2


@pytest.mark.parametrize("delivered_late", [False, True])
def test_a_radios_silent_loss_is_told_from_its_delay(delivered_late):
    edge, held = Edge(sensed(TRUTH), upper_arm=WITMOTION, forearm=WITMOTION), bytearray()

    def feed(name, rows, now_s):
        data = encode_bursts(rows[:, 2:])
        if name == "forearm":
            if 800 <= rows[0, 0] < 820:
                held.extend(data * delivered_late)
                return
            data, held[:] = bytes(held) + data, b""
        edge.engine.feed(name, data, now_s)

    edge.feed = feed
    assert np.isfinite(edge.calibrate().run_to(820 + 210).newest_angles()).all() == delivered_late


def test_a_few_lost_samples_are_bridged():
    rows = {name: lose(5)(each) for name, each in sensed(TRUTH).items()}
    assert np.abs(Edge(rows).calibrate().run_to(len(TRUTH)).errors_deg()).max() < 3


@pytest.mark.parametrize("angle", range(5))
def test_moving_during_the_rest_is_noticed(angle):
    angles = np.zeros((300, 5))
    angles[:, angle] = 3 * np.sin(np.arange(300) / 40)
    with pytest.raises(InputError, match="moved during the rest: it turned"):
        Edge(sensed(angles)).run_to(290).call("arm_rest")


def test_a_refused_rest_changes_nothing():
    edge = Edge(sensed(TRUTH)).calibrate().run_to(1000)
    with pytest.raises(InputError, match="moved during the rest"):
        edge.call("arm_rest", afresh=True)
    assert np.array_equal(edge.run_to(1500).published(), Edge(sensed(TRUTH)).calibrate().run_to(1500).published())


def test_a_later_rest_must_be_with_the_arm_hanging():
    bent = visit_angles([(0, 0, 0, 90, 0)] * 3)
    with pytest.raises(InputError, match=r"forearm is (89|90|91)° from hanging"):
        Edge(sensed(bent)).calibrate().run_to(RAISED_AT + 550).call("arm_rest")


@pytest.mark.parametrize(
    ("angles", "cause"),
    [
        (visit_angles(raise_to=(15, 0, 0, 0, 0)), "upper arm rose by only 15°"),
        (visit_angles(raise_to=(0, 0, 0, 90, 0)), "upper arm rose by only 0°"),
        (np.vstack([TRUTH[:300], TRUTH[300:700:2], TRUTH[300:700:2, [1, 0, 2, 3, 4]]]), "one direction"),
    ],
)
def test_a_poor_raise_is_refused(angles, cause):
    with pytest.raises(InputError, match=cause):
        Edge(sensed(angles)).calibrate()


def test_commands_out_of_turn_are_refused_and_a_visit_forgets_the_calibration():
    edge = Edge(sensed(TRUTH))
    with pytest.raises(InputError, match="has not sent 2 s"):
        edge.run_to(100).call("arm_rest")
    edge.calibrate().call("start_visit", visit="next")
    assert np.isnan(edge.run_to(800).newest_angles()).all()
    with pytest.raises(InputError, match="has not rested"):
        edge.call("arm_calibrate", side="left")


@pytest.mark.parametrize(
    ("forearm", "cause"),
    [
        (None, r"Add \[streams.forearm\]"),
        (BRIDGE | {"unit": "V"}, "the unit of 'ax'"),
        (BRIDGE | {"channels": list("abcdef")}, "no channel 'ax'"),
        (WITMOTION | {"rate_hz": 10}, "20 to 1000 Hz"),
        (BRIDGE | {"unit": ["g"] * 3 + ["rad/s"] * 3}, "Check its units"),
    ],
)
def test_a_wrong_configuration_is_named(forearm, cause):
    with pytest.raises(InputError, match=cause):
        Edge(sensed(TRUTH), forearm=forearm).calibrate()
