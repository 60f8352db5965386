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
_FIRST_GUESS = math.radians(5.0) ** 2

JOINT = np.dtype(
    [
        ("period_s", "f8"),
        ("axis", "f8", 3),
        ("long_axis", "f8", 3),
        ("heading_rad", "f8"),
        ("variance", "f8"),
        ("angle_rad", "f8"),
    ]
)


def reset_joint(state: Record, rate_hz: float, axis: Vector, long_axis: Vector) -> None:
    """`axis` is in the proximal segment's frame and `long_axis` in the distal one's."""
    state["period_s"], state["axis"], state["long_axis"] = 1 / rate_hz, axis, long_axis
    state["heading_rad"], state["variance"], state["angle_rad"] = 0.0, _FIRST_GUESS, 0.0


@inlined
def _axes(state: Record) -> tuple[Vector, Vector]:
    return (state.axis[0], state.axis[1], state.axis[2]), (state.long_axis[0], state.long_axis[1], state.long_axis[2])


@kernel
def guess_heading(state: Record, proximal: Quaternion, distal: Quaternion) -> None:
    """Find the heading between two sensors from one pose, with the least twist that explains their tilts."""
    axis, long_axis = _axes(state)
    wanted, untwisted = rotate(proximal, axis), rotate(distal, axis)
    sideways = rotate(distal, cross(long_axis, axis))
    # Twisted by t, the distal segment sees the axis at cos(t) untwisted + sin(t) sideways. Its height is known.
    reach = math.hypot(untwisted[2], sideways[2])
    twist = 0.0
    if reach > 0.3:
        centre, spread = math.atan2(sideways[2], untwisted[2]), math.acos(max(-1.0, min(1.0, wanted[2] / reach)))
        one, other = wrapped(centre + spread), wrapped(centre - spread)
        twist = one if abs(one) < abs(other) else other
    x = math.cos(twist) * untwisted[0] + math.sin(twist) * sideways[0]
    y = math.cos(twist) * untwisted[1] + math.sin(twist) * sideways[1]
    state.heading_rad = wrapped(math.atan2(wanted[1], wanted[0]) - math.atan2(y, x))
    # An upright axis points nowhere, so the guess is then worth nothing.
    state.variance = _FIRST_GUESS / max(1.0 - wanted[2] ** 2, 1e-3)


@inlined
def follow_angle(state: Record, angle_rad: float) -> float:
    """The same angle, without the jump at half a turn."""
    state.angle_rad += wrapped(angle_rad - state.angle_rad)
    return state.angle_rad


@kernel
def step_joint(state: Record, proximal: Quaternion, distal: Quaternion) -> float:
    """Correct the heading by one sample's evidence, and return the joint's angle in radians."""
    axis, long_axis = _axes(state)
    distal = multiply(about_vertical(state.heading_rad), distal)
    hinge, limb = rotate(proximal, axis), rotate(distal, long_axis)
    slope = cross(limb, hinge)[2]
    state.variance += _HEADING_WALK * state.period_s
    gain = state.variance * slope / (state.variance * slope * slope + _SLACK / state.period_s)
    state.heading_rad -= gain * dot(hinge, limb)
    state.variance *= 1.0 - gain * slope
    return follow_angle(state, twist_about(multiply(inverse(proximal), distal), axis))
