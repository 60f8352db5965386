import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from host.safety.limits import PatientSetup, Workspace
from host.safety.region import Box, PatientFrame, Region
from host.therapy.mirror.mapping import Mirror, arm_points, elbow_towards
from host.therapy.mirror.movement import RepetitionCounter

RANDOM_ANGLES = np.random.default_rng(0).uniform((-60, -60, -90, -10), (170, 150, 90, 150), (100, 4))


def mirror(**setup):
    box = Box(PatientFrame((0, 0, 0), 0), Workspace(low_m=(-1, -1, -1), high_m=(1, 1, 1)))
    return Mirror(Region(PatientSetup(**setup), box))


def test_the_hand_is_where_a_chain_of_rotations_puts_it():
    setup = PatientSetup(arm_length_m=0.7, upper_arm_share=0.4)
    for angles in RANDOM_ANGLES:
        flexion, abduction, rotation, elbow = np.radians(angles)
        upper = Rotation.from_rotvec([abduction, -flexion, 0]) * Rotation.from_rotvec([0, 0, -rotation])
        elbow_m = upper.apply([0, 0, -0.28])
        hand_m = elbow_m + (upper * Rotation.from_rotvec([0, -elbow, 0])).apply([0, 0, -0.42])
        np.testing.assert_allclose(arm_points(angles, setup, 1.0), [elbow_m, hand_m], atol=1e-12)


def test_left_and_right_are_mirror_images():
    left, right = mirror(side="left"), mirror(side="right")
    for angles in RANDOM_ANGLES:
        np.testing.assert_allclose(left.pose(angles)[1], right.pose(angles)[1] * (1, -1, 1), atol=1e-12)
    assert left.pose((40, 40, 0, 0))[1][1] > 0.1


@pytest.mark.parametrize(
    "setup",
    [{}, {"flexion_deg": (-85, 60), "outward_deg": (-60, 90)}, {"flexion_deg": (-40, -20), "outward_deg": (10, 30)}],
)
def test_every_target_is_inside_the_range_and_none_jumps(setup):
    scaled = mirror(**setup)
    for angles in RANDOM_ANGLES:
        elbow_m, hand_m = scaled.pose(angles)
        assert scaled.region.margin_m(hand_m) > 0
        assert np.linalg.norm(scaled.pose(angles + 0.1)[1] - hand_m) < 0.02
        drawn_m = elbow_towards(hand_m, elbow_m, scaled.setup)
        assert np.linalg.norm([drawn_m, hand_m - drawn_m], axis=1) == pytest.approx([0.288, 0.312], abs=1e-6)


def test_a_healthy_range_is_shrunk_to_the_permitted_one_and_never_enlarged():
    narrow, wide = mirror(flexion_deg=(-70, -10)), mirror(flexion_deg=(-85, 60))
    assert [narrow.scaled_deg((angle, 0, 0, 0))[0] for angle in (-30, 0, 60, 120, 170)] == [20, 20, 50, 80, 80]
    assert narrow.scaled_deg((120, 0, 0, 0), size=0.5)[0] == 50
    assert wide.scaled_deg((60, 0, 0, 0))[0] == 65


def test_only_a_movement_out_and_back_is_a_repetition_and_waiting_is_no_part_of_it():
    stroke = np.sin(np.linspace(0, np.pi, 400))
    distances_m = np.concatenate([0.03 * stroke, np.zeros(900), 0.2 * stroke, np.zeros(50), 0.2 * stroke[:300]])
    counter = RepetitionCounter(np.zeros(3))
    (counted,) = filter(None, [counter.add(0.008, np.array([each, 0, 0]), 0.3) for each in distances_m])
    assert (counted.excursion_m, counted.participation) == pytest.approx((0.2, 0.3), abs=1e-3)
    assert counted.duration_s == pytest.approx(3.2 * (1 - (np.arcsin(0.075) + np.arcsin(0.2)) / np.pi), abs=0.03)
    assert counted.movement.duration_s == pytest.approx(counted.duration_s, abs=0.06)
