"""`rehab motion`, called in this process."""

import json

import numpy as np
import pytest

from firmware_bridge.errors import InputError
from host.cli.commands.motion import command
from tests.edge.motion.arms import sensed, visit_angles

TRUTH = visit_angles()
ROWS = sensed(TRUTH)
IN_G_AND_DEGREES = np.repeat([1 / 9.80665, 180 / np.pi], 3)
PLAIN = ["ax", "ay", "az", "gx", "gy", "gz"]
BOTH = [f"{segment}_{name}" for segment in ("upper", "fore") for name in PLAIN]


def write(folder, names=BOTH, factors=1.0, rows=ROWS):
    values = np.hstack([rows["forearm"][:, 1:2], *(each[:, 2:] * factors for each in rows.values())])
    np.savetxt(
        folder / "arm.csv", values[:, : 1 + len(names)], "%.6f", ",", header=",".join(["time_s", *names]), comments=""
    )
    return folder / "arm.csv"


@pytest.fixture
def motion(capsys):
    def run(path, **options):
        command(path, as_json=True, **options)
        return json.loads(capsys.readouterr().out)

    return run


def extremes(result):
    return np.array([[each["min_deg"], each["max_deg"]] for each in result["angles"].values()])


EXTREMES = np.column_stack([TRUTH.min(axis=0), TRUTH.max(axis=0)])[:4]


@pytest.mark.parametrize(
    ("names", "factors"),
    [
        (BOTH, 1.0),
        (BOTH, IN_G_AND_DEGREES),
        (
            [
                f"{s} {k}{a}({u})"
                for s in ("UpperArm", "Wrist")
                for k, u in (("Acc", "g"), ("As", "°/s"))
                for a in "XYZ"
            ],
            IN_G_AND_DEGREES,
        ),
        ([f"{k}_{a}_imu{n}" for n in "12" for k in ("Accelerometer", "Gyroscope") for a in "xyz"], 1.0),
        ([f"{s}.{k}.{a}" for s in ("prox", "dist") for k in ("acceleration", "angularVelocity") for a in "xyz"], 1.0),
    ],
)
def test_an_arms_range_is_found_whatever_the_names_and_units(tmp_path, motion, names, factors):
    np.testing.assert_allclose(extremes(motion(write(tmp_path, names, factors), side="left")), EXTREMES, atol=2.5)


def test_the_trace_has_each_samples_angles_and_the_table_the_ranges(tmp_path, capsys):
    command(write(tmp_path), side="left", rest=2.0, raised="3:7", trace=tmp_path / "out.csv")
    trace = np.loadtxt(tmp_path / "out.csv", delimiter=",", skiprows=1)
    np.testing.assert_allclose(trace[:, 1:], TRUTH[200:, :4], atol=3)
    assert "Shoulder abduction" in capsys.readouterr().out


def test_one_sensor_gives_its_tilt_or_the_shoulder(tmp_path, motion):
    path = write(tmp_path, PLAIN)
    assert motion(path)["angles"]["tilt"]["max_deg"] == pytest.approx(100, abs=1.5)
    np.testing.assert_allclose(extremes(motion(path, side="left")), EXTREMES[:3], atol=2.5)


def test_sensors_may_be_named_by_their_channels(tmp_path, motion):
    names = [f"c{number}" for number in range(12)]
    result = motion(write(tmp_path, names), upper_arm=",".join(names[:6]), forearm=",".join(names[6:]), side="left")
    np.testing.assert_allclose(extremes(result), EXTREMES, atol=2.5)


def test_doubts_are_warned_of(tmp_path, motion):
    def warnings(path, **options):
        return " ".join(motion(path, **options)["warnings"])

    assert "taken as a right arm" in warnings(write(tmp_path))
    assert "disagrees with its accelerometer" in warnings(write(tmp_path, PLAIN), gyro_unit="deg/s")
    assert "moved in the first 4 s" in warnings(write(tmp_path, PLAIN), rest=4.0)
    broken = {name: np.delete(rows, np.s_[900:950], axis=0) for name, rows in ROWS.items()}
    assert "The angles end at 9." in warnings(write(tmp_path, rows=broken))


@pytest.mark.parametrize(
    ("file", "options", "cause"),
    [
        ({"names": ["force"]}, {}, "has no IMU with three axes"),
        (
            {"names": [f"{s}_{name}" for s in ("red", "blue") for name in PLAIN]},
            {},
            "which IMU is which.*'red', 'blue'",
        ),
        ({"names": BOTH[:-1]}, {}, "'fore' lacks gz"),
        ({}, {"sensor": "hand"}, "no IMU called 'hand'"),
        ({}, {"forearm": "fore"}, "--upper-arm with --forearm"),
        ({}, {"upper_arm": "fore", "forearm": "fore"}, "different sensors"),
        ({}, {"axis": "up"}, "--axis is x, y, z"),
        ({}, {"axis": "1,0"}, "three numbers"),
        ({}, {"rest": 4.0}, "moved during the rest"),
        ({}, {"rest": 99.0}, "nothing after the rest"),
        ({}, {"raised": "50:60"}, "--raise must lie"),
        ({}, {"raised": "3:3.3"}, "rose by only"),
        ({"factors": 1670.0}, {}, "which is not gravity"),
        ({"factors": np.repeat([1, 7500], 3)}, {}, "give --gyro-unit"),
        ({"rows": {name: rows[380:] for name, rows in ROWS.items()}}, {}, "do not begin at rest"),
    ],
)
def test_what_cannot_be_used_is_named(tmp_path, motion, file, options, cause):
    with pytest.raises(InputError, match=cause):
        motion(write(tmp_path, **file), **options)


def test_the_public_recordings_need_no_options(data, motion):
    for path in sorted((data / "imu" / "pair").glob("*.npz")):
        reference_deg = np.degrees(np.load(path)["joint_angle_ref"])
        expected_deg = np.nanmax(reference_deg) - np.nanmin(reference_deg)
        found_deg = motion(path)["angles"]["joint"]["range_deg"]
        # A loose sensor swings on past the ends of a quick movement.
        assert found_deg == pytest.approx(expected_deg, abs=15 if "nonrigid" in path.name else 3), path.name
    assert motion(min((data / "imu" / "static").glob("*.npz")))["angles"]["turn"]["range_deg"] < 0.5
