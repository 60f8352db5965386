"""How a sensor sits on its segment, from a rest with the arm hanging and a raise of the arm straight ahead.

Hanging, the segment's frame is the body's. Gravity then gives up, and the raise gives forward. Only the direction in
which the segment swings is used, so a forearm that twists on the way does no harm.
"""

import math

import numpy as np

from edge.motion.quaternions import (
    UP,
    Quaternion,
    about_vertical,
    inverse,
    load,
    multiply,
    rotate,
    store,
    twist_about,
)
from firmware_bridge.compiled import Floats, compiled
from firmware_bridge.errors import InputError

LEAST_RAISE_DEG = 30.0
MOST_WANDER_DEG = 20.0
MOST_LEAN_DEG = 20.0


@compiled
def hanging_directions(orientations: Floats, at_rest: Quaternion) -> Floats:
    """Where the line that pointed down at rest points in each sample."""
    down = rotate(inverse(at_rest), (0.0, 0.0, -1.0))
    directions = np.empty((len(orientations), 3))
    for row in range(len(orientations)):
        store(directions[row], rotate(load(orientations[row]), down))
    return directions


def elevations_deg(directions: Floats) -> Floats:
    return np.degrees(np.arctan2(np.hypot(directions[:, 0], directions[:, 1]), -directions[:, 2]))


def find_mounting(segment: str, directions: Floats, at_rest: Quaternion) -> Quaternion:
    """The rotation from the segment's frame to the sensor's, given the raise's `hanging_directions`."""
    elevations = elevations_deg(directions)
    highest_deg = elevations.max(initial=0.0)
    if highest_deg < LEAST_RAISE_DEG:
        raise InputError(
            f"The {segment} rose by only {highest_deg:.0f}°. Raise the whole arm forward, by {LEAST_RAISE_DEG:.0f}° "
            "or more, and check that the sensor is on it."
        )
    raised = directions[elevations > highest_deg / 2]
    level = raised[:, 0] + 1j * raised[:, 1]
    if abs(level.sum()) < math.cos(math.radians(MOST_WANDER_DEG)) * np.abs(level).sum():
        raise InputError(f"The {segment} did not keep to one direction. Raise the arm straight ahead and lower it.")
    return multiply(inverse(at_rest), about_vertical(float(np.angle(level.sum())) - math.pi / 2))


def find_heading(segment: str, mounting: Quaternion, at_rest: Quaternion) -> Quaternion:
    """The turn about the vertical that makes a hanging segment face forward."""
    hanging = multiply(at_rest, mounting)
    lean_deg = math.degrees(math.acos(min(max(rotate(hanging, UP)[2], -1.0), 1.0)))
    if lean_deg > MOST_LEAN_DEG:
        raise InputError(
            f"The {segment} is {lean_deg:.0f}° from hanging straight down. Let the arm hang, or calibrate again if the "
            "sensor has slipped."
        )
    return about_vertical(-twist_about(hanging, UP))
