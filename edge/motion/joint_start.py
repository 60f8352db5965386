"""A joint's angle from a start in any pose, where the heading between the two sensors is unknown.

One pose's tilts allow two twists of the distal segment, and fix the heading only roughly. So both twists are followed,
the lesser one being believed until the joint's movement refutes it, and the starting angle is revised as the heading
becomes known. A poor first guess then does not stay in the result.
"""

import math

from edge.motion.joint import FIRST_GUESS, axes_of, step_joint
from edge.motion.quaternions import (
    Quaternion,
    about_vertical,
    cross,
    inverse,
    load,
    multiply,
    rotate,
    twist_about,
    wrapped,
)
from firmware_bridge.compiled import Floats, Record, inlined, kernel

# A twist is refuted when it fits several times worse than the other, by more than loose straps could explain.
_REFUTING_RATIO, _REFUTING_MISFIT = 4.0, math.radians(5.0) ** 2


@kernel
def _guess_heading(state: Record, proximal: Quaternion, distal: Quaternion, lesser_twist: bool) -> None:
    axis, long_axis = axes_of(state)
    wanted, untwisted = rotate(proximal, axis), rotate(distal, axis)
    sideways = rotate(distal, cross(long_axis, axis))
    # Twisted by t, the distal segment sees the axis at cos(t) untwisted + sin(t) sideways. Its height is known.
    reach = math.hypot(untwisted[2], sideways[2])
    # Gravity does not show the twist of an upright segment.
    twist = 0.0 if lesser_twist else math.pi
    if reach > 0.3:
        centre, spread = math.atan2(sideways[2], untwisted[2]), math.acos(max(-1.0, min(1.0, wanted[2] / reach)))
        one, other = wrapped(centre + spread), wrapped(centre - spread)
        twist = one if (abs(one) < abs(other)) == lesser_twist else other
    x = math.cos(twist) * untwisted[0] + math.sin(twist) * sideways[0]
    y = math.cos(twist) * untwisted[1] + math.sin(twist) * sideways[1]
    state.heading_rad = state.start_heading_rad = wrapped(math.atan2(wanted[1], wanted[0]) - math.atan2(y, x))
    # An upright axis points nowhere, so the guess is then worth nothing.
    state.variance = state.start_covariance = FIRST_GUESS / max(1.0 - wanted[2] ** 2, 1e-3)


@inlined
def _start_angle(state: Record, proximal: Quaternion, distal: Quaternion) -> float:
    distal = multiply(about_vertical(state.start_heading_rad), distal)
    return wrapped(twist_about(multiply(inverse(proximal), distal), axes_of(state)[0]))


@kernel
def run_from_any_pose(joints: Record, proximal: Floats, distal: Floats, rest_samples: int, out: Floats) -> None:
    """Write the angle for each pair of orientations. `joints` are two states, one for each twist."""
    believed, first_angle = 0, 0.0
    for row in range(len(out)):
        start = min(row, rest_samples - 1)
        for which in range(2):
            if row == start:
                _guess_heading(joints[which], load(proximal[row]), load(distal[row]), which == 0)
            step_joint(joints[which], load(proximal[row]), load(distal[row]))
        if joints[believed].misfit > _REFUTING_RATIO * joints[1 - believed].misfit + _REFUTING_MISFIT:
            believed = 1 - believed
        start_angle = _start_angle(joints[believed], load(proximal[start]), load(distal[start]))
        if row == start:
            first_angle = start_angle
        angle = first_angle + joints[believed].angle_rad - start_angle
        out[row] = out[row - 1] + wrapped(angle - out[row - 1]) if row else wrapped(angle)
