"""Orientations and joint angles from arrays, or a sample at a time, through the kernels that the live loop uses."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from edge.motion.joint import JOINT, follow_angle, reset_joint
from edge.motion.joint_start import run_from_any_pose
from edge.motion.orientation import ORIENTATION, SENSOR_DELAY_S, reset_orientation, step_orientation
from edge.motion.paper import PAPER, PAPER_GAINS, paper_joint_angle, reset_paper, step_paper
from edge.motion.quaternions import Quaternion, store, vector_at
from firmware_bridge.compiled import Floats, Record, kernel
from firmware_bridge.errors import InputError

Method = Literal["default", "paper"]
RATE_RANGE_HZ = (5.0, 40_000.0)


@kernel
def _step(memory: Floats, gyr: Floats, acc: Floats) -> Quaternion:
    if len(gyr) != 3 or len(acc) != 3:
        raise InputError("gyr and acc must hold three numbers each.")
    gyr_rad_s, acc_m_s2 = (float(gyr[0]), float(gyr[1]), float(gyr[2])), (float(acc[0]), float(acc[1]), float(acc[2]))
    return step_orientation(memory.view(ORIENTATION)[0], gyr_rad_s, acc_m_s2)


@kernel
def _run_default(states: Record, gyr: Floats, acc: Floats, out: Floats) -> None:
    for row in range(len(out)):
        store(out[row], step_orientation(states[0], vector_at(gyr[row], 0), vector_at(acc[row], 0)))


@kernel
def _run_paper(states: Record, gyr: Floats, acc: Floats, out: Floats) -> None:
    for row in range(len(out)):
        store(out[row], step_paper(states[0], vector_at(gyr[row], 0), vector_at(acc[row], 0)))


@kernel
def _run_paper_joint(joints: Record, states: Record, samples: Floats, out: Floats) -> None:
    for row in range(len(out)):
        for side in range(2):
            step_paper(states[side], vector_at(samples[row], 6 * side), vector_at(samples[row], 6 * side + 3))
        out[row] = follow_angle(joints[0], paper_joint_angle(states[0], states[1]))


def _numbers(name: str, values: ArrayLike) -> Floats:
    try:
        return np.require(values, np.float64, ["C", "W", "E"])
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be an array of numbers.") from error


def _streams(**named: ArrayLike) -> list[Floats]:
    streams = [_numbers(name, values) for name, values in named.items()]
    for name, stream in zip(named, streams, strict=True):
        if stream.ndim != 2 or stream.shape[1] != 3:
            raise InputError(f"{name} must have the shape (samples, 3), not {stream.shape}.")
        if len(stream) != len(streams[0]):
            raise InputError(f"{name} has {len(stream)} samples, but {next(iter(named))} has {len(streams[0])}.")
    return streams


def _direction(name: str, values: ArrayLike) -> Floats:
    vector = _numbers(name, values)
    if vector.shape != (3,) or not 0 < np.linalg.norm(vector) < math.inf:
        raise InputError(f"{name} must be three numbers, not all zero.")
    return vector / np.linalg.norm(vector)


def check_timing(rate_hz: Any, rest_s: float, method: str = "default") -> float:
    if not RATE_RANGE_HZ[0] <= rate_hz <= RATE_RANGE_HZ[1]:
        raise InputError(f"An IMU's rate must be {RATE_RANGE_HZ[0]:g} to {RATE_RANGE_HZ[1]:g} Hz, not {rate_hz:g}.")
    if not 0 <= rest_s < math.inf:
        raise InputError(f"The rest must last zero seconds or more, not {rest_s:g}.")
    if method not in ("default", "paper"):
        raise InputError(f"The method is 'default' or 'paper', not {method!r}.")
    return float(rate_hz)


class OrientationTracker:
    """`track_orientation` a sample at a time: `step(gyr, acc)` takes two NumPy arrays and returns (w, x, y, z)."""

    def __init__(self, rate_hz: float, rest_s: float = 5.0, *, sensor_delay_s: float = SENSOR_DELAY_S) -> None:
        states = np.zeros(1, ORIENTATION)
        reset_orientation(states[0], check_timing(rate_hz, rest_s), rest_s, sensor_delay_s)
        # A method would put a Python frame around a call that takes less time than the frame.
        self.step: Callable[[Floats, Floats], Quaternion] = partial(_step, states.view(np.float64))


def track_orientation(
    gyr: ArrayLike,
    acc: ArrayLike,
    rate_hz: float,
    rest_s: float = 5.0,
    *,
    method: Method = "default",
    paper_gains: tuple[float, float] = PAPER_GAINS,
    sensor_delay_s: float = SENSOR_DELAY_S,
) -> Floats:
    """Causal quaternions (w, x, y, z), sensor to world with z up, from rad/s and m/s² of shape (samples, 3).

    The sensor lies still for the first `rest_s`. A sample with a NaN counts as lost.
    """
    rate_hz = check_timing(rate_hz, rest_s, method)
    gyr, acc = _streams(gyr=gyr, acc=acc)
    out = np.empty((len(gyr), 4))
    states = np.zeros(1, PAPER if method == "paper" else ORIENTATION)
    if method == "paper":
        reset_paper(states[0], rate_hz, rest_s, paper_gains)
        _run_paper(states, gyr, acc, out)
    else:
        reset_orientation(states[0], rate_hz, rest_s, sensor_delay_s)
        _run_default(states, gyr, acc, out)
    return out


def track_joint(
    gyr_prox: ArrayLike,
    acc_prox: ArrayLike,
    gyr_dist: ArrayLike,
    acc_dist: ArrayLike,
    rate_hz: float,
    axis: ArrayLike,
    rest_s: float = 0.4,
    *,
    long_axis: ArrayLike | None = None,
    method: Method = "default",
) -> Floats:
    """The causal angle about `axis`, in radians up to a constant, from two IMUs in their segments' frames.

    The distal segment may also twist about `long_axis`: by default x, or y when the joint's own axis is x.
    """
    rate_hz = check_timing(rate_hz, rest_s, method)
    streams = _streams(gyr_prox=gyr_prox, acc_prox=acc_prox, gyr_dist=gyr_dist, acc_dist=acc_dist)
    axis = _direction("axis", axis)
    long_axis = np.eye(3)[int(abs(axis[0]) > 0.7)] if long_axis is None else _direction("long_axis", long_axis)
    if abs(long_axis @ axis) > 0.9:
        raise InputError("long_axis must point across the joint's axis, not along it.")
    long_axis = _direction("long_axis", long_axis - (long_axis @ axis) * axis)
    joints, out = np.zeros(2, JOINT), np.empty(len(streams[0]))
    for joint in joints:
        reset_joint(joint, rate_hz, tuple(axis), tuple(long_axis))
    if method == "paper":
        states = np.zeros(2, PAPER)
        for state in states:
            reset_paper(state, rate_hz, rest_s)
        joint_frame = np.column_stack([axis, np.cross(long_axis, axis), long_axis])
        _run_paper_joint(joints, states, np.hstack([stream @ joint_frame for stream in streams]), out)
    else:
        proximal, distal = (track_orientation(gyr, acc, rate_hz, rest_s) for gyr, acc in (streams[:2], streams[2:]))
        usable = np.cumsum(np.isfinite(np.hstack(streams)).all(axis=1))
        rest_samples = int(np.searchsorted(usable, max(1, round(rest_s * rate_hz)))) + 1
        run_from_any_pose(joints, proximal, distal, rest_samples, out)
    return out
