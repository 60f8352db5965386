"""Shoulder angles from the upper arm's orientation, without the jumps of Euler angles.

The arm swings away from hanging and then turns about its own length. Flexion and abduction are the forward and the
outward part of the swing, so they are smooth both when hanging and at 90°, where Euler angles have their poles. That
leaves straight overhead, which flexion and abduction both reach: near it the arm keeps the plane that it came by.

Frames have x to the right, y forward and z up, and a segment's is the same while the arm hangs.
"""

import math

import numpy as np

from edge.motion.quaternions import (
    UP,
    Quaternion,
    Vector,
    added,
    dot,
    from_rotation_vector,
    inverse,
    multiply,
    rotate,
    store,
    twist_about,
    vector_at,
    wrapped,
)
from firmware_bridge.compiled import Record, kernel

_PLANE_FREE_RAD, _PLANE_HELD_RAD = math.radians(150), math.radians(170)
# Up to 150° of elevation the plane turns at most twice as fast as the arm, so this limit only acts above it.
_PLANE_PER_ARM = 4.0

SHOULDER = np.dtype([("outward", "f8"), ("direction", "f8", 3), ("plane_rad", "f8"), ("twist_rad", "f8")])


def reset_shoulder(state: Record, side: str) -> None:
    state["outward"] = 1.0 if side == "right" else -1.0
    state["direction"] = state["plane_rad"] = state["twist_rad"] = 0.0


@kernel
def step_shoulder(state: Record, upper_arm: Quaternion) -> Vector:
    """Flexion, abduction and internal rotation, in radians."""
    direction = rotate(upper_arm, (0.0, 0.0, -1.0))
    elevation = math.atan2(math.hypot(direction[0], direction[1]), -direction[2])
    turn = wrapped(math.atan2(direction[0], direction[1]) - state.plane_rad)
    if elevation > math.pi / 2:
        moved = added(direction, vector_at(state.direction, 0), -1.0)
        freedom = min(max((_PLANE_HELD_RAD - elevation) / (_PLANE_HELD_RAD - _PLANE_FREE_RAD), 0.0), 1.0)
        most = _PLANE_PER_ARM * freedom * math.sqrt(dot(moved, moved))
        turn = min(max(turn, -most), most)
    state.plane_rad = wrapped(state.plane_rad + turn)
    store(state.direction, direction)
    forward, rightward = elevation * math.cos(state.plane_rad), elevation * math.sin(state.plane_rad)
    swing = from_rotation_vector((forward, -rightward, 0.0))
    state.twist_rad += wrapped(twist_about(multiply(inverse(swing), upper_arm), UP) - state.twist_rad)
    return forward, state.outward * rightward, state.outward * state.twist_rad
