"""The default orientation filter for one six-axis IMU.

Every sample turns a quaternion by the gyro and adds the horizontal acceleration to a velocity. A limb goes nowhere in
the long run, so a velocity that keeps growing is gravity leaking through a tilt error. Twenty times a second a Kalman
filter turns that into corrections of tilt and gyro bias. It leans on the accelerometer after much turning, and on the
gyro while the limb is thrown about. At rest the gyro measures its own bias, through a gate that slow movement fails.
"""

import math

import numpy as np

from edge.motion.quaternions import (
    Quaternion,
    Vector,
    added,
    cross,
    dot,
    from_rotation_vector,
    inverse,
    levelling,
    load,
    multiply,
    normalised,
    rotate,
    scaled,
    store,
    vector_at,
)
from edge.motion.rest import REST, add_rest_sample, offset_variance
from firmware_bridge.compiled import Record, inlined, kernel

GRAVITY_M_S2 = 9.81
# A MEMS gyro's own low-pass filter delays it by a few milliseconds (an MPU6050 at 42 Hz: about 5).
SENSOR_DELAY_S = 0.004
CORRECTION_PERIOD_S = 0.05
LONGEST_GAP_S = 0.1
# How quickly a limb may change its rate unseen, during a gap.
_BRISK_RAD_S2 = 10.0
# Beyond any such sensor's range (2000 °/s, 16 g) with room to spare: a reading this large is damage, not movement.
_MAX_RATE_RAD_S = 200.0
_MAX_ACC_M_S2 = 2000.0

# Noise densities, squared. Accuracy changes little when any of them is halved or doubled.
_ANGLE_WALK = math.radians(0.03) ** 2
_SCALE_ERROR = 0.003**2
_BIAS_WALK = math.radians(0.002) ** 2
_QUIET_VELOCITY = 0.05**2
_VELOCITY_CORRELATION_S = 0.1
_VELOCITY_MEMORY_S = 3.0
_UNKNOWN_BIAS = math.radians(3.0) ** 2
_KNOWN_BIAS = math.radians(0.02) ** 2

_STILL_BLOCK_S = 0.5
_STILL_SPREAD = math.radians(1.0) ** 2
_STILL_READING = math.radians(0.03) ** 2
_NARROWEST_GATE_RAD_S = math.radians(0.15)
_WIDEST_GATE_RAD_S = math.radians(0.5)

# The Kalman filter's errors: tilt about the world's x and y, velocity along them, and three biases.
_TILT, _VELOCITY, _BIAS, _ERRORS = 0, 2, 4, 7

ORIENTATION = np.dtype(
    [
        ("period_s", "f8"),
        ("delay_s", "f8"),
        ("rest_samples", "f8"),
        ("started", "i8"),
        ("rest", REST),
        ("quaternion", "f8", 4),
        ("rate", "f8", 3),
        ("bias", "f8", 3),
        ("velocity", "f8", 2),
        ("speed_square", "f8"),
        ("elapsed_s", "f8"),
        ("rate_squares", "f8"),
        ("gap_s", "f8"),
        ("covariance", "f8", (_ERRORS, _ERRORS)),
        ("error", "f8", _ERRORS),
        ("column", "f8", _ERRORS),
        ("block_count", "f8"),
        ("block_zeros", "f8"),
        ("block_sum", "f8", 3),
        ("block_squares", "f8"),
        ("still_blocks", "i8"),
        ("still_mean", "f8", 3),
    ]
)


def reset_orientation(state: Record, rate_hz: float, rest_s: float, delay_s: float = SENSOR_DELAY_S) -> None:
    for name in ORIENTATION.names or ():
        state[name] = 0
    state["period_s"], state["delay_s"], state["rest_samples"] = 1 / rate_hz, delay_s, round(rest_s * rate_hz)
    state["quaternion"][0] = 1.0


@inlined
def is_plausible(gyr: Vector, acc: Vector) -> bool:
    """False for NaN too."""
    return dot(gyr, gyr) < _MAX_RATE_RAD_S**2 and dot(acc, acc) < _MAX_ACC_M_S2**2


@kernel
def _start(state: Record, gyr: Vector, acc: Vector) -> None:
    rest = state.rest
    add_rest_sample(rest, gyr, acc)
    store(state.quaternion, levelling(vector_at(rest.acc_mean, 0)))
    if rest.count < state.rest_samples:
        return
    state.started = 1
    bias_variance, tilt_variance = _UNKNOWN_BIAS, 0.1
    if rest.count > 2:
        doubt = offset_variance(rest)
        trust = _UNKNOWN_BIAS / (_UNKNOWN_BIAS + doubt)
        store(state.bias, scaled(vector_at(rest.gyr_mean, 0), trust))
        bias_variance = _KNOWN_BIAS + doubt * trust
        tilt_variance = 1e-5 + rest.acc_squares / rest.count / GRAVITY_M_S2**2
    for axis in range(2):
        state.covariance[_TILT + axis, _TILT + axis] = tilt_variance
        state.covariance[_VELOCITY + axis, _VELOCITY + axis] = _QUIET_VELOCITY
    for axis in range(3):
        state.covariance[_BIAS + axis, _BIAS + axis] = bias_variance


@kernel
def _predict(state: Record) -> None:
    covariance, elapsed_s = state.covariance, state.elapsed_s
    to_sensor = inverse(load(state.quaternion))
    world_x, world_y = rotate(to_sensor, (elapsed_s, 0.0, 0.0)), rotate(to_sensor, (0.0, elapsed_s, 0.0))
    # F P F' as two passes of the few row operations that F stands for, with a transposition after each.
    for _ in range(2):
        for k in range(_ERRORS):
            bias = (covariance[_BIAS, k], covariance[_BIAS + 1, k], covariance[_BIAS + 2, k])
            covariance[_VELOCITY, k] += GRAVITY_M_S2 * elapsed_s * covariance[_TILT + 1, k]
            covariance[_VELOCITY + 1, k] -= GRAVITY_M_S2 * elapsed_s * covariance[_TILT, k]
            covariance[_TILT, k] -= dot(world_x, bias)
            covariance[_TILT + 1, k] -= dot(world_y, bias)
        for row in range(_ERRORS):
            for k in range(row):
                covariance[row, k], covariance[k, row] = covariance[k, row], covariance[row, k]
    for axis in range(_TILT, _TILT + 2):
        covariance[axis, axis] += _ANGLE_WALK * elapsed_s + _SCALE_ERROR * state.rate_squares * state.period_s
    for axis in range(_BIAS, _BIAS + 3):
        covariance[axis, axis] += _BIAS_WALK * elapsed_s


@kernel
def _observe(state: Record, which: int, measured: float, variance: float) -> None:
    covariance, column = state.covariance, state.column
    for row in range(_ERRORS):
        column[row] = covariance[which, row]
    weight = 1.0 / (column[which] + variance)
    surprise = (measured - state.error[which]) * weight
    for row in range(_ERRORS):
        state.error[row] += column[row] * surprise
        for k in range(_ERRORS):
            covariance[row, k] -= column[row] * column[k] * weight


@kernel
def _learn_bias_if_still(state: Record) -> None:
    mean = scaled(vector_at(state.block_sum, 0), 1.0 / state.block_count)
    # Modules that report exactly zero at rest hide their bias there.
    still = state.block_zeros < 0.5 * state.block_count
    still &= state.block_squares / state.block_count - dot(mean, mean) < _STILL_SPREAD
    for axis in range(3):
        gate = 3.0 * math.sqrt(state.covariance[_BIAS + axis, _BIAS + axis])
        still &= abs(mean[axis] - state.bias[axis]) < min(max(gate, _NARROWEST_GATE_RAD_S), _WIDEST_GATE_RAD_S)
    state.still_blocks = state.still_blocks + 1 if still else 0
    # A block counts only between two still ones: the gentle start or end of a movement passes the gate as well.
    if state.still_blocks >= 3:
        for axis in range(3):
            _observe(state, _BIAS + axis, state.still_mean[axis] - state.bias[axis], _STILL_READING)
    store(state.still_mean, mean)
    store(state.block_sum, (0.0, 0.0, 0.0))
    state.block_count = state.block_zeros = state.block_squares = 0.0


@kernel
def _correct(state: Record) -> None:
    _predict(state)
    speed_square = state.velocity[0] ** 2 + state.velocity[1] ** 2
    state.speed_square = max(speed_square, state.speed_square * (1.0 - state.elapsed_s / _VELOCITY_MEMORY_S))
    variance = (_QUIET_VELOCITY + _VELOCITY_CORRELATION_S * state.speed_square) / state.elapsed_s
    for axis in range(2):
        _observe(state, _VELOCITY + axis, -state.velocity[axis], variance)
    if state.block_count * state.period_s >= _STILL_BLOCK_S:
        _learn_bias_if_still(state)
    error = state.error
    tilt = from_rotation_vector((error[_TILT], error[_TILT + 1], 0.0))
    store(state.quaternion, normalised(multiply(tilt, load(state.quaternion))))
    store(state.velocity, (state.velocity[0] + error[_VELOCITY], state.velocity[1] + error[_VELOCITY + 1]))
    store(state.bias, added(vector_at(state.bias, 0), vector_at(error, _BIAS), 1.0))
    for row in range(_ERRORS):
        error[row] = 0.0
    state.elapsed_s = state.rate_squares = 0.0


@inlined
def _integrate(state: Record, gyr: Vector, acc: Vector) -> None:
    period_s, before = state.period_s, vector_at(state.rate, 0)
    reads_zero = dot(gyr, gyr) == 0.0
    rate = gyr if reads_zero else added(gyr, vector_at(state.bias, 0), -1.0)
    # The trapezoid rule, with the term for an axis that itself turns during the step.
    turn = added(scaled(added(before, rate, 1.0), period_s / 2), cross(before, rate), period_s * period_s / 12)
    quaternion = multiply(load(state.quaternion), from_rotation_vector(turn))
    store(state.quaternion, quaternion)
    store(state.rate, rate)
    world_acc = rotate(quaternion, acc)
    state.velocity[0] += world_acc[0] * period_s
    state.velocity[1] += world_acc[1] * period_s
    state.rate_squares += dot(rate, rate)
    state.block_count += 1.0
    state.block_zeros += reads_zero
    state.block_squares += dot(gyr, gyr)
    store(state.block_sum, added(vector_at(state.block_sum, 0), gyr, 1.0))
    state.elapsed_s += period_s
    if state.elapsed_s > CORRECTION_PERIOD_S - period_s / 2:
        _correct(state)


@inlined
def orientation_after(state: Record, ahead_s: float) -> Quaternion:
    """The orientation so long after the last sample, if the sensor goes on turning as it did."""
    turn = scaled(vector_at(state.rate, 0), state.delay_s + ahead_s)
    return multiply(load(state.quaternion), from_rotation_vector(turn))


@kernel
def step_orientation(state: Record, gyr: Vector, acc: Vector) -> Quaternion:
    """Take one sample, in rad/s and m/s². NaN stands for a lost one: the last rate bridges a short run of them."""
    if not is_plausible(gyr, acc):
        state.gap_s += state.period_s
        if state.gap_s <= LONGEST_GAP_S:
            store(state.quaternion, orientation_after(state, state.period_s - state.delay_s))
    elif state.started:
        if state.gap_s > 0.0:
            missed_rad = min(_BRISK_RAD_S2 * state.gap_s**2 / 2, 1.0)
            for axis in range(_TILT, _TILT + 2):
                state.covariance[axis, axis] += missed_rad**2
            state.gap_s = 0.0
        _integrate(state, gyr, acc)
    else:
        state.gap_s = 0.0
        _start(state, gyr, acc)
    return orientation_after(state, 0.0)
