"""The method of Eom and Lee (2016), kept for comparison: each Euler angle has a filter of its own.

Start-up offset, then heuristic drift reduction (their equation 3), then a second-order complementary filter (equation
1) for roll and pitch; yaw is the gyro alone. The joint turns about x, and its angle is the difference of two rolls
(equation 5). The paper gives no gains.
"""

import math

import numpy as np

from edge.motion.orientation import is_plausible
from edge.motion.quaternions import (
    UP,
    Quaternion,
    Vector,
    about_vertical,
    from_rotation_vector,
    inverse,
    multiply,
    rotate,
    store,
    vector_at,
    wrapped,
)
from edge.motion.rest import REST, add_rest_sample
from firmware_bridge.compiled import Record, inlined, kernel

# Proportional in 1/s and integral in 1/s².
PAPER_GAINS = (0.3, 0.01)
DRIFT_REDUCTION_RAD_S2 = math.radians(0.01)

PAPER = np.dtype(
    [
        ("period_s", "f8"),
        ("rest_samples", "f8"),
        ("gains", "f8", 2),
        ("started", "i8"),
        ("rest", REST),
        ("offset", "f8", 3),
        ("drift", "f8", 3),
        ("angles", "f8", 3),
        ("integral", "f8", 2),
    ]
)


def reset_paper(state: Record, rate_hz: float, rest_s: float, gains: tuple[float, float] = PAPER_GAINS) -> None:
    for name in PAPER.names or ():
        state[name] = 0
    state["period_s"], state["rest_samples"], state["gains"] = 1 / rate_hz, round(rest_s * rate_hz), gains


@inlined
def _roll_and_pitch(up: Vector) -> tuple[float, float]:
    return math.atan2(up[1], up[2]), math.atan2(-up[0], math.hypot(up[1], up[2]))


@kernel
def start_paper_at(state: Record, orientation: Quaternion, offset: Vector) -> None:
    """Go on from a known orientation and gyro offset, in place of a rest."""
    x_axis = rotate(orientation, (1.0, 0.0, 0.0))
    roll, pitch = _roll_and_pitch(rotate(inverse(orientation), UP))
    store(state.angles, (roll, pitch, math.atan2(x_axis[1], x_axis[0])))
    store(state.offset, offset)
    state.started = 1


@inlined
def _without_drift(state: Record, gyr: Vector, axis: int) -> float:
    rate = gyr[axis] - state.offset[axis] + state.drift[axis]
    state.drift[axis] -= np.sign(rate) * DRIFT_REDUCTION_RAD_S2 * state.period_s
    return rate


@inlined
def _filter(state: Record, gyr: Vector, acc: Vector) -> None:
    rates = _without_drift(state, gyr, 0), _without_drift(state, gyr, 1), _without_drift(state, gyr, 2)
    measured = _roll_and_pitch(acc)
    for axis in range(2):
        error = wrapped(state.angles[axis] - measured[axis])
        state.integral[axis] += error * state.period_s
        feedback = state.gains[0] * error + state.gains[1] * state.integral[axis]
        state.angles[axis] += (rates[axis] - feedback) * state.period_s
    state.angles[2] += rates[2] * state.period_s


@inlined
def paper_orientation(state: Record) -> Quaternion:
    roll, pitch = from_rotation_vector((state.angles[0], 0.0, 0.0)), from_rotation_vector((0.0, state.angles[1], 0.0))
    return multiply(about_vertical(state.angles[2]), multiply(pitch, roll))


@kernel
def step_paper(state: Record, gyr: Vector, acc: Vector) -> Quaternion:
    if is_plausible(gyr, acc):
        if state.started:
            _filter(state, gyr, acc)
        else:
            add_rest_sample(state.rest, gyr, acc)
            store(state.angles, _roll_and_pitch(vector_at(state.rest.acc_mean, 0)))
            if state.rest_samples > 0:
                store(state.offset, vector_at(state.rest.gyr_mean, 0))
            state.started = state.rest.count >= state.rest_samples
    return paper_orientation(state)


@inlined
def paper_joint_angle(proximal: Record, distal: Record) -> float:
    return wrapped(distal.angles[0] - proximal.angles[0])
