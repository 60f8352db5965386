"""Quaternions (w, x, y, z; Hamilton; sensor to world) and vectors as tuples, which need no allocation."""

import math
from typing import TypeAlias

from firmware_bridge.compiled import Floats, inlined

Quaternion: TypeAlias = tuple[float, float, float, float]
Vector: TypeAlias = tuple[float, float, float]

UP = (0.0, 0.0, 1.0)


@inlined
def vector_at(values: Floats, first: int) -> Vector:
    return values[first], values[first + 1], values[first + 2]


@inlined
def load(values: Floats) -> Quaternion:
    return values[0], values[1], values[2], values[3]


@inlined
def store(values: Floats, source: tuple[float, ...]) -> None:
    for place in range(len(source)):
        values[place] = source[place]


@inlined
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inlined
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inlined
def scaled(a: Vector, factor: float) -> Vector:
    return a[0] * factor, a[1] * factor, a[2] * factor


@inlined
def added(a: Vector, b: Vector, factor: float) -> Vector:
    return a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2]


@inlined
def wrapped(angle_rad: float) -> float:
    return (angle_rad + math.pi) % math.tau - math.pi


@inlined
def multiply(a: Quaternion, b: Quaternion) -> Quaternion:
    return (
        a[0] * b[0] - a[1] * b[1] - a[2] * b[2] - a[3] * b[3],
        a[0] * b[1] + a[1] * b[0] + a[2] * b[3] - a[3] * b[2],
        a[0] * b[2] - a[1] * b[3] + a[2] * b[0] + a[3] * b[1],
        a[0] * b[3] + a[1] * b[2] - a[2] * b[1] + a[3] * b[0],
    )


@inlined
def inverse(q: Quaternion) -> Quaternion:
    return q[0], -q[1], -q[2], -q[3]


@inlined
def normalised(q: Quaternion) -> Quaternion:
    scale = 1.0 / math.sqrt(q[0] * q[0] + q[1] * q[1] + q[2] * q[2] + q[3] * q[3])
    return q[0] * scale, q[1] * scale, q[2] * scale, q[3] * scale


@inlined
def rotate(q: Quaternion, v: Vector) -> Vector:
    axis = (q[1], q[2], q[3])
    twice = scaled(cross(axis, v), 2.0)
    return added(added(v, twice, q[0]), cross(axis, twice), 1.0)


@inlined
def from_rotation_vector(turn_rad: Vector) -> Quaternion:
    square = dot(turn_rad, turn_rad)
    if square < 0.01:
        # One sample's turn is nearly always this small, and the series is then right to 1e-12 without a sine.
        real = 1.0 - square * (1 / 8 - square * (1 / 384 - square * (1 / 46080)))
        scale = 0.5 - square * (1 / 48 - square * (1 / 3840 - square * (1 / 645120)))
    else:
        angle = math.sqrt(square)
        real, scale = math.cos(angle / 2), math.sin(angle / 2) / angle
    return real, turn_rad[0] * scale, turn_rad[1] * scale, turn_rad[2] * scale


@inlined
def about_vertical(angle_rad: float) -> Quaternion:
    return from_rotation_vector((0.0, 0.0, angle_rad))


@inlined
def levelling(up: Vector) -> Quaternion:
    """The shortest rotation that turns `up` to the world's z."""
    real = math.sqrt(dot(up, up)) + up[2]
    if real <= 1e-12 * abs(up[2]):
        return (0.0, 1.0, 0.0, 0.0) if up[2] < 0.0 else (1.0, 0.0, 0.0, 0.0)
    return normalised((real, up[1], -up[0], 0.0))


@inlined
def twist_about(q: Quaternion, axis: Vector) -> float:
    return 2.0 * math.atan2(dot((q[1], q[2], q[3]), axis), q[0])
