"""Where a hand may be: inside the workspace and inside the patient's range of motion.

Positions are in the patient's frame, in metres: origin at the affected shoulder, x forward, y left, z up.
"""

import math

import numpy as np
from numpy.typing import NDArray

from host.safety.limits import PatientSetup, Point, Workspace

Vector = NDArray[np.float64]

# Paths keep this far from the boundary, which leaves room to brake at full speed.
CLEARANCE_M = 0.025


class PatientFrame:
    """Converts between a robot's base frame, whose z points up, and the patient's frame."""

    def __init__(self, shoulder_m: Point, facing_deg: float, mirrored: bool = False) -> None:
        cos, sin = math.cos(math.radians(facing_deg)), math.sin(math.radians(facing_deg))
        left = -1.0 if mirrored else 1.0
        self.shoulder_m = np.array(shoulder_m, dtype=float)
        self.axes = np.array([[cos, -sin * left, 0.0], [sin, cos * left, 0.0], [0.0, 0.0, 1.0]])

    def to_base(self, position_m: Vector) -> Vector:
        return self.shoulder_m + self.axes @ position_m

    def from_base(self, position_m: Vector) -> Vector:
        return (position_m - self.shoulder_m) @ self.axes


class Box:
    """The workspace alone, which is all that bounds the master arm."""

    def __init__(self, frame: PatientFrame, workspace: Workspace) -> None:
        self.frame, self._low, self._high = frame, workspace.low_m, workspace.high_m

    def margin_m(self, position_m: Vector) -> float:
        x, y, z = self.frame.to_base(position_m).tolist()
        low, high = self._low, self._high
        return min(x - low[0], y - low[1], z - low[2], high[0] - x, high[1] - y, high[2] - z)

    def nearest(self, position_m: Vector, clearance_m: float = CLEARANCE_M) -> Vector:
        low_m, high_m = np.add(self._low, clearance_m), np.add(self._high, -clearance_m)
        return self.frame.from_base(np.clip(self.frame.to_base(position_m), low_m, high_m))


class Region:
    """The part of the workspace that lies within the patient's range of motion."""

    def __init__(self, setup: PatientSetup, box: Box) -> None:
        self.setup, self.box = setup, box
        self._flexion = math.radians(setup.flexion_deg[0]), math.radians(setup.flexion_deg[1])
        self._outward = math.radians(setup.outward_deg[0]), math.radians(setup.outward_deg[1])

    def point(self, flexion_deg: float, outward_deg: float = 0.0, reach_m: float | None = None) -> Vector:
        """The hand's position at these angles, by default at the longest reach that paths use."""
        reach_m = self.setup.arm_length_m - CLEARANCE_M if reach_m is None else reach_m
        return self._point(math.radians(flexion_deg), math.radians(outward_deg), reach_m)

    def angles(self, position_m: Vector) -> tuple[float, float, float]:
        """The inverse of `point`: flexion and outward angle in degrees, and reach."""
        flexion, outward, reach_m = self._polar(position_m)
        return math.degrees(flexion), math.degrees(outward), reach_m

    def margin_m(self, position_m: Vector) -> float:
        """Positive inside, and never more than the distance to the boundary."""
        return min(self.range_margin_m(position_m), self.box.margin_m(position_m))

    def range_margin_m(self, position_m: Vector) -> float:
        flexion, outward, reach_m = self._polar(position_m)
        to_cone = min(flexion - self._flexion[0], self._flexion[1] - flexion)
        to_plane = min(outward - self._outward[0], self._outward[1] - outward)
        return min(
            self.setup.arm_length_m - reach_m,
            reach_m - self.setup.nearest_reach_m,
            reach_m * math.sin(max(to_cone, -math.pi / 2)),
            reach_m * math.cos(flexion) * math.sin(max(to_plane, -math.pi / 2)),
        )

    def nearest(self, position_m: Vector, clearance_m: float = CLEARANCE_M) -> Vector:
        """A position close to this one that is `clearance_m` inside, as far as the region is wide enough for that."""
        if self.margin_m(position_m) >= clearance_m:
            return position_m
        return self.within_range(self.box.nearest(position_m, clearance_m), clearance_m)

    def within_range(self, position_m: Vector, clearance_m: float = CLEARANCE_M) -> Vector:
        """As `nearest`, for the range of motion alone."""
        flexion, outward, reach_m = self._polar(position_m)
        reach_m = _between(reach_m, self.setup.nearest_reach_m, self.setup.arm_length_m, clearance_m)
        flexion = _between(flexion, *self._flexion, math.asin(clearance_m / reach_m))
        outward = _between(outward, *self._outward, math.asin(min(1.0, clearance_m / (reach_m * math.cos(flexion)))))
        return self._point(flexion, outward, reach_m)

    def _point(self, flexion: float, outward: float, reach_m: float) -> Vector:
        level_m = reach_m * math.cos(flexion)
        sideways_m = level_m * math.sin(outward) * self.setup.outward_sign
        return np.array([level_m * math.cos(outward), sideways_m, reach_m * math.sin(flexion)])

    def _polar(self, position_m: Vector) -> tuple[float, float, float]:
        x, y, z = position_m.tolist()
        return math.atan2(z, math.hypot(x, y)), math.atan2(y * self.setup.outward_sign, x), math.hypot(x, y, z)


def _between(value: float, low: float, high: float, inset: float) -> float:
    inset = min(inset, (high - low) / 2)
    return min(max(value, low + inset), high - inset)
