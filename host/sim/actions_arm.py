"""One repetition by a simulated arm. The numbers are plausible, and were fitted to no one."""

import math
import zlib

import numpy as np

from host.robot.pose import GRAVITY_M_S2, Vector
from host.sim.bodies import Body

MUSCLES = ("deltoid", "biceps", "triceps")
# Each muscle's share of its MVC, the axis that the forearm turns about, and by how many degrees.
_EXERCISES = {
    "reach forward": ((0.35, 0.08, 0.30), (0.0, 1.0, 0.1), 55.0),
    "lift to the side": ((0.50, 0.16, 0.05), (0.9, 0.1, 0.3), 85.0),
    "hand to mouth": ((0.12, 0.45, 0.07), (0.2, -0.9, 0.5), 115.0),
}
_FULL_STRENGTH_N = Body().strength_n
_NEARLY_STILL = 0.008


def resting_uv(body: Body) -> float:
    return body.mvc_uv * (_NEARLY_STILL + 0.12 * body.spasticity)


def _pattern(exercise: str) -> tuple[Vector, Vector, float]:
    """A name that the simulator does not know stands for a movement of its own, the same each time."""
    random = np.random.default_rng(zlib.crc32(exercise.casefold().encode(errors="replace")))
    made_up = (random.uniform(0.05, 0.5, len(MUSCLES)), random.normal(size=3) * (1, 1, 0.3), random.uniform(50, 110))
    shares, axis, angle_deg = _EXERCISES.get(exercise.casefold(), made_up)
    return np.array(shares), np.array(axis), angle_deg


class Stroke:
    """Out and back. A weak arm moves less far, more slowly and in fits, and a spastic one with all muscles at once."""

    def __init__(self, exercise: str, body: Body, start_s: float, random: np.random.Generator) -> None:
        shares, axis, angle_deg = _pattern(exercise)
        ability = min(body.strength_n / _FULL_STRENGTH_N, 1.0)
        shares = shares + (shares.max() - shares) * min(body.spasticity + 0.25 * (1 - ability), 1.0)
        self._peak_uv = body.mvc_uv * (0.4 + 0.6 * ability) * shares * random.normal(1, 0.07, len(MUSCLES))
        axis = axis + random.normal(0, 0.04, 3)
        self._axis = axis / np.linalg.norm(axis)
        self._angle_rad = math.radians(angle_deg) * (0.2 + 0.8 * ability) * random.normal(1, 0.04)
        self._fits = 0.012 + 0.04 * (1 - ability) ** 2
        self._fits_rad_s, self._phases = math.tau * random.uniform((2, 3.5, 5), (3.5, 5, 7)), random.uniform(0, 7, 3)
        self.start_s, self.duration_s = start_s, (3.0 - ability) * random.normal(1, 0.04)

    def _outward(self, time_s: Vector | float) -> Vector:
        return np.sin(np.pi * np.clip((time_s - self.start_s) / self.duration_s, 0, 1))

    def muscles_uv(self, time_s: float) -> Vector:
        return self._peak_uv * self._outward(time_s)

    def _turned_rad(self, time_s: Vector) -> Vector:
        fits = self._fits * np.sin(np.outer(time_s, self._fits_rad_s) + self._phases).sum(axis=1)
        return self._angle_rad * self._outward(time_s) ** 2 * (1 + fits)

    def imu(self, time_s: Vector) -> Vector:
        """Rows of acceleration, which is gravity as the turned sensor feels it, and of angular rate. In SI units."""
        angle, axis, up = self._turned_rad(time_s)[:, None], self._axis, np.array([0.0, 0.0, 1.0])
        across = np.array([axis[1], -axis[0], 0.0])
        felt = up * np.cos(angle) - across * np.sin(angle) + axis * axis[2] * (1 - np.cos(angle))
        rate_rad_s = (self._turned_rad(time_s + 1e-4)[:, None] - angle) / 1e-4
        return np.hstack([GRAVITY_M_S2 * felt, axis * rate_rad_s])
