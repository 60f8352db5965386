"""From the healthy arm's angles to a place for the affected hand.

Angles are anatomical (flexion, abduction, internal rotation, elbow flexion, in degrees), so the same four numbers on
the other side are the mirror image. Positions are in the patient's frame: x forward, y left, z up.
"""

import math
from collections.abc import Sequence

import numpy as np

from host.safety.limiter import length
from host.safety.limits import PatientSetup
from host.safety.region import Region, Vector

# What a healthy arm uses in daily tasks. This range is fitted into the patient's; movement beyond it is dropped.
HEALTHY_RANGE_DEG = np.array([(0.0, 120.0), (-45.0, 90.0), (-60.0, 60.0), (0.0, 140.0)])
# Behind or right under the shoulder a hand has no direction, and a small movement would swing the target far.
_LEAST_FORWARD_M = 0.05


def arm_points(angles_deg: Sequence[float], setup: PatientSetup, outward_sign: float) -> tuple[Vector, Vector]:
    """The elbow and the hand, from the shoulder, of an arm whose outward side has this sign of y."""
    flexion, abduction, rotation, elbow = map(math.radians, angles_deg)
    elevation, plane = math.hypot(flexion, abduction), math.atan2(abduction, flexion)
    level = np.array([math.cos(plane), math.sin(plane) * outward_sign, 0.0])
    across = np.array([-math.sin(plane), math.cos(plane) * outward_sign, 0.0])
    up = np.array([0.0, 0.0, 1.0])
    along = level * math.sin(elevation) - up * math.cos(elevation)
    rising = level * math.cos(elevation) + up * math.sin(elevation)
    bending = rising * math.cos(rotation + plane) - across * math.sin(rotation + plane)
    upper_m = setup.arm_length_m * setup.upper_arm_share
    elbow_m = upper_m * along
    return elbow_m, elbow_m + (setup.arm_length_m - upper_m) * (along * math.cos(elbow) + bending * math.sin(elbow))


def elbow_for_reach_deg(reach_m: float, setup: PatientSetup) -> float:
    upper_m = setup.arm_length_m * setup.upper_arm_share
    fore_m = setup.arm_length_m - upper_m
    return math.degrees(math.acos(min(max((reach_m**2 - upper_m**2 - fore_m**2) / (2 * upper_m * fore_m), -1.0), 1.0)))


def elbow_towards(hand_m: Vector, hint_m: Vector, setup: PatientSetup) -> Vector:
    """Of all the places for the elbow with the hand here, the one nearest a hint. The robot does not measure it."""
    upper_m = setup.arm_length_m * setup.upper_arm_share
    reach_m = max(length(hand_m), 1e-6)
    line = hand_m / reach_m
    along_m = min((reach_m**2 + upper_m**2 - (setup.arm_length_m - upper_m) ** 2) / (2 * reach_m), upper_m)
    # The small pull back and down settles a straight arm, whose hint lies on the line.
    aside = hint_m - (0.03, 0.0, 0.03)
    aside = aside - (aside @ line) * line
    return along_m * line + aside * math.sqrt(max(upper_m**2 - along_m**2, 0.0)) / max(length(aside), 1e-9)


class Mirror:
    def __init__(self, region: Region) -> None:
        self.region, self.setup = region, region.setup
        lowest_deg, highest_deg = (angle + 90.0 for angle in self.setup.flexion_deg)
        inward_deg, outward_deg = min(self.setup.outward_deg[0], 0.0), max(self.setup.outward_deg[1], 0.0)
        permitted = [
            (0.0, highest_deg - lowest_deg),
            (inward_deg, outward_deg),
            (-outward_deg, -inward_deg),
            (0.0, elbow_for_reach_deg(self.setup.nearest_reach_m, self.setup)),
        ]
        self._start_deg = np.array([lowest_deg, 0.0, 0.0, 0.0])
        # A movement is made smaller to fit, never larger.
        spans = np.where(HEALTHY_RANGE_DEG == 0, 1.0, HEALTHY_RANGE_DEG)
        self._gains = np.minimum(np.array(permitted) / spans, 1.0)

    def scaled_deg(self, healthy_deg: Sequence[float], size: float = 1.0) -> list[float]:
        angles = np.clip(healthy_deg, HEALTHY_RANGE_DEG[:, 0], HEALTHY_RANGE_DEG[:, 1])
        return (self._start_deg + size * angles * np.where(angles < 0, self._gains[:, 0], self._gains[:, 1])).tolist()

    def pose(self, healthy_deg: Sequence[float], size: float = 1.0) -> tuple[Vector, Vector]:
        """The affected elbow, and the hand brought inside the permitted region."""
        elbow_m, hand_m = arm_points(self.scaled_deg(healthy_deg, size), self.setup, self.setup.outward_sign)
        hand_m[0] = max(hand_m[0], _LEAST_FORWARD_M)
        return elbow_m, self.region.nearest(hand_m)
