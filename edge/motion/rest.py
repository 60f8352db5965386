"""What a stretch of rest says about a sensor: its gyro offset, which way is up, and whether it really was at rest."""

import math

import numpy as np

from edge.motion.quaternions import Vector, added, dot, scaled, store, vector_at
from firmware_bridge.compiled import Floats, Record, inlined, kernel

# An arm held still sways by a degree or so. More than this, and the mean gyro reading is no longer the offset.
STILL_SWAY_RAD = math.radians(1.5)
STILL_RATE_RAD_S = math.radians(5.0)
STILL_ACC_M_S2 = 0.5

REST = np.dtype(
    [
        ("count", "f8"),
        ("gyr_mean", "f8", 3),
        ("acc_mean", "f8", 3),
        ("gyr_squares", "f8"),
        ("acc_squares", "f8"),
        ("last_gyr", "f8", 3),
        ("step_squares", "f8"),
    ]
)


@inlined
def _add_to_mean(mean: Floats, value: Vector, count: float) -> float:
    """Welford's update. Returns what the sum of squared deviations grows by."""
    deviation = added(value, vector_at(mean, 0), -1.0)
    store(mean, added(vector_at(mean, 0), deviation, 1.0 / count))
    return dot(deviation, scaled(deviation, 1.0 - 1.0 / count))


@kernel
def add_rest_sample(rest: Record, gyr: Vector, acc: Vector) -> None:
    if rest.count > 0:
        step = added(gyr, vector_at(rest.last_gyr, 0), -1.0)
        rest.step_squares += dot(step, step)
    store(rest.last_gyr, gyr)
    rest.count += 1
    rest.gyr_squares += _add_to_mean(rest.gyr_mean, gyr, rest.count)
    rest.acc_squares += _add_to_mean(rest.acc_mean, acc, rest.count)


@kernel
def offset_variance(rest: Record) -> float:
    """How far, squared and per axis, the mean gyro reading may be from the offset.

    Noise, which shows in the steps between samples, averages out. What is left is movement, which hardly does.
    """
    total = rest.gyr_squares / (3.0 * rest.count)
    noise = min(total, rest.step_squares / (6.0 * rest.count))
    return noise / rest.count + (total - noise) / 4.0


def movement_in(gyr: Floats, acc: Floats, rate_hz: float) -> str | None:
    """Why these samples are not of a sensor at rest, or None if they are."""
    rate = gyr - gyr.mean(axis=0)
    sway_rad = np.linalg.norm(np.ptp(np.cumsum(rate, axis=0), axis=0)) / rate_hz
    # A steady turn hides in the gyro's mean, but not from the accelerometer, unless it is about the vertical.
    first, *_, last = (part.mean(axis=0) for part in np.array_split(acc, min(4, len(acc))))
    tilt_rad = math.atan2(np.linalg.norm(np.cross(first, last)), first @ last)
    if max(sway_rad, tilt_rad) > STILL_SWAY_RAD:
        return f"it turned by {math.degrees(max(sway_rad, tilt_rad)):.1f}°"
    if np.linalg.norm(rate.std(axis=0)) > STILL_RATE_RAD_S or np.linalg.norm(acc.std(axis=0)) > STILL_ACC_M_S2:
        return "it was shaking"
    return None
