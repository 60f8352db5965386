"""The elbow constraint, which keeps two IMUs' headings together.

Gravity says nothing about heading, so each sensor's drifts on its own. But however an elbow bends and a forearm twists,
the forearm stays square to the elbow's axis. What it lacks of that is put down to heading by a one-state Kalman filter.
"""

import math

import numpy as np

from edge.motion.quaternions import (
    Quaternion,
    Vector,
    about_vertical,
    cross,
    dot,
    inverse,
    multiply,
    rotate,
    twist_about,
    wrapped,
)
from firmware_bridge.compiled import Record, inlined, kernel

# Densities, squared: how fast two headings part, and how far soft tissue and straps leave the joint from square.
_HEADING_WALK = math.radians(0.3) ** 2
_SLACK = math.radians(2.0) ** 2
FIRST_GUESS = math.radians(5.0) ** 2

JOINT = np.dtype(
    [
        ("period_s", "f8"),
        ("axis", "f8", 3),
        ("long_axis", "f8", 3),
        ("heading_rad", "f8"),
        ("variance", "f8"),
        ("angle_rad", "f8"),
        # The heading at the start, as later evidence has it, and its covariance with the present one.
        ("start_heading_rad", "f8"),
        ("start_covariance", "f8"),
        ("misfit", "f8"),
    ]
)


def reset_joint(state: Record, rate_hz: float, axis: Vector, long_axis: Vector) -> None:
    """`axis` is in the proximal segment's frame and `long_axis` in the distal one's."""
    state["period_s"], state["axis"], state["long_axis"] = 1 / rate_hz, axis, long_axis
    state["heading_rad"] = state["start_heading_rad"] = state["angle_rad"] = state["misfit"] = 0.0
    state["variance"] = state["start_covariance"] = FIRST_GUESS


@inlined
def axes_of(state: Record) -> tuple[Vector, Vector]:
    return (state.axis[0], state.axis[1], state.axis[2]), (state.long_axis[0], state.long_axis[1], state.long_axis[2])


@inlined
def follow_angle(state: Record, angle_rad: float) -> float:
    """The same angle, without the jump at half a turn."""
    state.angle_rad += wrapped(angle_rad - state.angle_rad)
    return state.angle_rad


@kernel
def step_joint(state: Record, proximal: Quaternion, distal: Quaternion) -> float:
    """Correct the heading by one sample's evidence, and return the joint's angle in radians."""
    axis, long_axis = axes_of(state)
    distal = multiply(about_vertical(state.heading_rad), distal)
    hinge, limb = rotate(proximal, axis), rotate(distal, long_axis)
    askew, slope = dot(hinge, limb), cross(limb, hinge)[2]
    state.misfit += askew * askew * state.period_s
    state.variance += _HEADING_WALK * state.period_s
    weight = slope / (state.variance * slope * slope + _SLACK / state.period_s)
    state.heading_rad -= state.variance * weight * askew
    state.start_heading_rad -= state.start_covariance * weight * askew
    doubt_left = 1.0 - state.variance * weight * slope
    state.variance *= doubt_left
    state.start_covariance *= doubt_left
    return follow_angle(state, twist_about(multiply(inverse(proximal), distal), axis))
