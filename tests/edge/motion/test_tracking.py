import numpy as np
import pytest
from scipy import signal
from scipy.spatial.transform import Rotation

from edge.motion import OrientationTracker, track_joint, track_orientation
from edge.motion.shoulder import SHOULDER, reset_shoulder, step_shoulder
from firmware_bridge.errors import InputError
from host.sim.mirror_arm import segment_signals, through_poses
from tests.edge.motion.arms import EXERCISE, RATE_HZ, sensed, visit_angles

ROWS = sensed(visit_angles())["forearm"]
GYR, ACC = ROWS[:, 5:], ROWS[:, 2:5]


def up(quaternions):
    return Rotation.from_quat(np.roll(quaternions, -1, axis=1)).inv().apply([0, 0, 1])


def test_the_result_is_causal_and_the_same_a_sample_at_a_time():
    whole, tracker = track_orientation(GYR, ACC, RATE_HZ, 2.0), OrientationTracker(RATE_HZ, 2.0)
    for end in (0, 50, 900):
        assert np.array_equal(track_orientation(GYR[:end], ACC[:end], RATE_HZ, 2.0), whole[:end])
    steps = [tracker.step(gyr, acc) for gyr, acc in zip(GYR, ACC, strict=True)]
    np.testing.assert_allclose(steps, whole, atol=1e-12)


def test_the_joint_angle_is_causal():
    streams = [rows[:, columns] for rows in sensed(visit_angles()).values() for columns in (slice(5, 8), slice(2, 5))]
    whole = track_joint(*streams, RATE_HZ, (0, 1, 0))
    for end in (0, 20, 700):
        assert np.array_equal(track_joint(*(each[:end] for each in streams), RATE_HZ, (0, 1, 0)), whole[:end])


@pytest.mark.parametrize("method", ["default", "paper"])
def test_any_input_gives_unit_quaternions(method):
    random = np.random.default_rng(0)
    for _ in range(30):
        samples = random.normal(size=(300, 6)) * 10.0 ** random.integers(-3, 4)
        samples[random.random(samples.shape) < 0.05] = random.choice([np.nan, np.inf, 1e300, 0.0])
        quaternions = track_orientation(samples[:, :3], samples[:, 3:], 50, random.choice([0, 1]), method=method)
        np.testing.assert_allclose(np.linalg.norm(quaternions, axis=1), 1, atol=1e-6)


@pytest.mark.parametrize(("lost", "later", "limit_deg"), [(5, 0, 1.0), (100, 400, 2.0)])
def test_tilt_survives_a_gap(lost, later, limit_deg):
    gyr = GYR.copy()
    gyr[750 : 750 + lost] = np.nan
    whole, broken = (up(track_orientation(each, ACC, RATE_HZ, 2.0))[750 + lost + later :] for each in (GYR, gyr))
    assert np.degrees(np.linalg.norm(whole - broken, axis=1).max()) < limit_deg


@pytest.mark.parametrize("start", [(0, 0, 0, 0, 0), (90, 0, 0, 0, 0), (20, 50, 20, 40, 80), (30, -20, -40, 80, -100)])
def test_a_joint_may_start_in_any_pose(start):
    moves = through_poses([start, *EXERCISE, *EXERCISE], 2.0, RATE_HZ)[200:]
    angles_deg = np.vstack([np.tile(start, (100, 1)), moves])
    upper, fore = segment_signals(angles_deg, RATE_HZ, "right").values()
    found = track_joint(upper[:, 3:], upper[:, :3], fore[:, 3:], fore[:, :3], RATE_HZ, (1, 0, 0), long_axis=(0, 0, 1))
    errors_deg = np.degrees(found - found[20]) - (angles_deg[:, 3] - start[3])
    assert np.abs(errors_deg[1000:]).max() < 2.0


def test_the_papers_filter_has_the_transfer_function_of_its_second_equation():
    time_s, (kp, ki) = np.arange(5000) / 1000, (3.0, 2.0)
    gyro_rad_s, tilt_rad = 0.5 * np.sin(5 * time_s), 0.3 * np.sin(2 * time_s)
    gyr, acc = np.outer(gyro_rad_s, [1, 0, 0]), 9.81 * np.column_stack([0 * time_s, np.sin(tilt_rad), np.cos(tilt_rad)])
    found = track_orientation(gyr, acc, 1000, 0, method="paper", paper_gains=(kp, ki))
    parts = (([1, 0], gyro_rad_s), ([kp, ki], tilt_rad))
    expected = sum(signal.lsim((numerator, [1, kp, ki]), given, time_s)[1] for numerator, given in parts)
    np.testing.assert_allclose(2 * np.arctan2(found[:, 1], found[:, 0]), expected, atol=2e-3)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: track_orientation(GYR.T, ACC.T, 100), r"shape \(samples, 3\)"),
        (lambda: track_orientation(GYR, ACC[1:], 100), "samples, but gyr has"),
        (lambda: track_orientation("a", ACC, 100), "array of numbers"),
        (lambda: track_orientation(GYR, ACC, float("nan")), "rate must be"),
        (lambda: track_orientation(GYR, ACC, 100, -1), "zero seconds or more"),
        (lambda: track_orientation(GYR, ACC, 100, method="vqf"), "'default' or 'paper'"),
        (lambda: track_joint(GYR, ACC, GYR, ACC, 100, (0, 0, 0)), "not all zero"),
        (lambda: track_joint(GYR, ACC, GYR, ACC, 100, (1, 0, 0), long_axis=(2, 0, 0)), "across"),
        (lambda: OrientationTracker(100).step(GYR[0, :2], ACC[0]), "three numbers each"),
    ],
)
def test_bad_arguments_are_named(call, cause):
    with pytest.raises(InputError, match=cause):
        call()


def shoulder_deg(rotations, side="right"):
    state = np.zeros(1, SHOULDER)[0]
    reset_shoulder(state, side)
    return np.degrees([step_shoulder(state, tuple(each)) for each in np.roll(rotations.as_quat(), 1, axis=1).tolist()])


@pytest.mark.parametrize(
    ("axis", "side", "expected"),
    [
        ("x", "right", (60, 0, 0)),
        ("x", "left", (60, 0, 0)),
        ("y", "right", (0, -60, 0)),
        ("y", "left", (0, 60, 0)),
        ("z", "right", (0, 0, 60)),
        ("z", "left", (0, 0, -60)),
    ],
)
def test_shoulder_angles_have_anatomical_signs(axis, side, expected):
    np.testing.assert_allclose(
        shoulder_deg(Rotation.from_euler(axis, [[60]], degrees=True), side), [expected], atol=1e-9
    )


def test_shoulder_angles_do_not_jump_at_any_pole():
    random = np.random.default_rng(0)
    lift_rad = np.radians(np.concatenate([np.arange(-40, 190, 0.25), np.arange(190, -40, -0.25)]))
    for plane in np.radians(np.arange(0, 360, 30)):
        miss = Rotation.from_rotvec(random.normal(0, 0.02, 3))
        lifted = Rotation.from_rotvec(np.outer(lift_rad, [np.cos(plane), np.sin(plane), 0])) * miss
        assert np.abs(np.diff(shoulder_deg(lifted), axis=0)).max() < 2.5
