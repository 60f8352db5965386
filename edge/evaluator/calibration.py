"""What the live evaluator has measured or been told about this patient, and how each part is measured."""

from typing import Annotated

import numpy as np
from pydantic import AfterValidator, Field

from edge.evaluator.kernels import AXES
from edge.evaluator.quality import IMPOSSIBLE_FORCE_N, Stretch
from edge.settings import Settings
from firmware_bridge.codecs.state import FIRST_CHANNEL
from firmware_bridge.compiled import Floats
from firmware_bridge.errors import InputError

# Below this, a reference would stretch a feeble effort into a big one.
_LEAST_MEASURED_REFERENCE_N = 5.0
_LEAST_MVC_OVER_REST = 3.0
_SETTLING_S = 0.5

Reading = Annotated[float, Field(ge=-1e6, le=1e6)]
Vector = tuple[Reading, Reading, Reading]


def _unit_length(axis: Vector) -> tuple[float, ...]:
    if (length := float(np.linalg.norm(axis))) < 1e-6:
        raise ValueError("an axis cannot be zero")
    return tuple(part / length for part in axis)


Axis = Annotated[Vector, AfterValidator(_unit_length)]
Newtons = Annotated[float, Field(ge=0.1, le=100_000)]
Mvc = tuple[Annotated[float, Field(ge=1e-38, le=1e30)], ...]


class Calibration(Settings):
    force_axis: Vector
    direction_known: bool
    force_limit_n: float
    torque_limit_nm: float
    zero: tuple[float, ...] | None = None
    tare: Vector | None = None
    mvc: Mvc | None = None
    reference_force_n: float | None = None


def _enough(force: Stretch, seconds: float, what: str) -> Floats:
    if len(force.rows) < max(1.0, seconds * force.rate_hz / 2):
        raise InputError(f"No {what} can be measured: most of the last {seconds:g} s of force is missing.")
    if np.abs(force.rows[:, FIRST_CHANNEL : FIRST_CHANNEL + 2 * AXES]).max() > IMPOSSIBLE_FORCE_N:
        raise InputError(f"No {what} can be measured: the load cell gave an impossible reading. Check its cable.")
    return force.rows


def mean_wrench(force: Stretch, seconds: float, what: str) -> tuple[float, ...]:
    return tuple(_enough(force, seconds, what)[:, FIRST_CHANNEL : FIRST_CHANNEL + AXES].mean(axis=0).tolist())


def peak_force_n(force: Stretch, seconds: float, tare: Vector | None) -> float:
    filtered = _enough(force, seconds, "reference force")[:, FIRST_CHANNEL + AXES : FIRST_CHANNEL + AXES + 3]
    peak_n = float(np.linalg.norm(filtered - (tare or 0.0), axis=1).max())
    if peak_n < _LEAST_MEASURED_REFERENCE_N:
        raise InputError(f"The push reached only {peak_n:.1f} N, too little for a reference force. Repeat it.")
    return peak_n


def mvc_warnings(recent: Stretch, muscles: tuple[str, ...], counted: list[int], peaks: list[float]) -> list[str]:
    """Beside an MVC that is little more than noise, a resting muscle reads as active."""
    first = FIRST_CHANNEL + len(muscles)
    # An envelope starts from zero, which is no resting level.
    settled = recent.rows[min(len(recent.rows) // 2, round(_SETTLING_S * recent.rate_hz)) :]
    sparse = np.sort(settled[:: max(1, len(settled) // 200), first : first + len(muscles)], axis=0)
    rest = sparse[len(sparse) // 20]
    return [
        f"The MVC of {muscles[at]} is only {peaks[at] / rest[at]:.1f} times its resting level, so participation will "
        "read too high. Check the electrodes and measure it again."
        for at in counted
        if peaks[at] < _LEAST_MVC_OVER_REST * rest[at]
    ]
