"""A simulated healthy arm and the IMUs strapped to it. It shares no code with the filters that track it.

Frames have x to the right, y forward and z up, and a segment's is the same while the arm hangs. Angles, in degrees,
are shoulder flexion, abduction and internal rotation, elbow flexion, and the forearm's twist.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy.spatial.transform import Rotation

from firmware_bridge.compiled import Floats

_GRAVITY_M_S2 = (0.0, 0.0, 9.81)
_TO_UPPER_SENSOR_M, _TO_ELBOW_M, _TO_FORE_SENSOR_M = (0.0, 0.0, -0.18), (0.0, 0.0, -0.29), (0.0, 0.0, -0.2)


def through_poses(poses_deg: Sequence[Sequence[float]], stroke_s: float, rate_hz: float) -> Floats:
    """Angles for a movement from hanging, through each pose and back, that starts and stops gently."""
    stops = np.array([np.zeros(5), *poses_deg, np.zeros(5)])
    phase = np.arange(round(stroke_s * rate_hz))[:, None] / round(stroke_s * rate_hz)
    share = phase**3 * (10 - 15 * phase + 6 * phase**2)
    return np.vstack([*(start + share * (end - start) for start, end in pairwise(stops)), stops[-1]])


def segment_signals(angles_deg: Floats, rate_hz: float, side: str) -> dict[str, Floats]:
    """What perfect sensors, square to each segment, would read: rows of m/s² and rad/s."""
    flexion, abduction, rotation, elbow, twist = np.radians(angles_deg).T
    right, x, y, z = 1.0 if side == "right" else -1.0, *np.eye(3)
    swing = Rotation.from_rotvec(np.outer(flexion, x) - np.outer(right * abduction, y))
    upper = swing * Rotation.from_rotvec(np.outer(right * rotation, z))
    fore = upper * Rotation.from_rotvec(np.outer(elbow, x)) * Rotation.from_rotvec(np.outer(right * twist, z))
    return {
        "upper_arm": _felt(upper, upper.apply(_TO_UPPER_SENSOR_M), rate_hz),
        "forearm": _felt(fore, upper.apply(_TO_ELBOW_M) + fore.apply(_TO_FORE_SENSOR_M), rate_hz),
    }


def _felt(orientation: Rotation, position_m: Floats, rate_hz: float) -> Floats:
    turns = np.pad((orientation[:-1].inv() * orientation[1:]).as_rotvec(), ((1, 1), (0, 0)), mode="edge")
    acceleration = np.diff(np.pad(position_m, ((1, 1), (0, 0)), mode="edge"), 2, axis=0) * rate_hz**2
    return np.hstack([orientation.inv().apply(acceleration + _GRAVITY_M_S2), (turns[:-1] + turns[1:]) * rate_hz / 2])


class StrappedImu:
    """A cheap sensor, strapped on at any angle. `self_zeroing` ones, like WitMotion's, read exactly zero at rest."""

    def __init__(self, random: np.random.Generator, self_zeroing: bool = False) -> None:
        self._random, self._self_zeroing = random, self_zeroing
        self._mounting = Rotation.from_quat(random.normal(size=4)).as_matrix()
        self._gains = 1 + random.normal(0, 0.005, 6)
        offset_deg_s = random.normal(0, 0.02 if self_zeroing else 2.0, 3)
        self._offsets = np.concatenate([random.normal(0, 0.05, 3), np.radians(offset_deg_s)])
        self._noise = np.repeat([0.03, np.radians(0.04 if self_zeroing else 0.08)], 3)

    def read(self, signals: Floats) -> Floats:
        turned = (signals.reshape(-1, 3) @ self._mounting).reshape(-1, 6)
        rows = turned * self._gains + self._offsets + self._noise * self._random.standard_normal(turned.shape)
        if self._self_zeroing:
            rows[np.abs(rows[:, 3:]).max(axis=1) < np.radians(0.122), 3:] = 0.0
        return rows
