"""The four training protocols of Sheng et al. 2019, section 2.2.3, as laws that give each cycle's targets.

The master arm's frame is laid over the patient's, so the same position means the same posture on both.
"""

from dataclasses import dataclass
from typing import NamedTuple

from host.safety.limiter import length
from host.safety.region import Vector
from host.therapy.admittance import Yielding, admit, beyond, least_damping
from host.therapy.paths import Path, Stroke
from host.therapy.step import Context, Hand

PROTOCOLS = {
    "BPT": "Bilateral passive training",
    "BCT": "Bilateral cooperative training",
    "BCPT": "Bilateral cooperative plus training",
    "BAT": "Bilateral active training",
}
DEAD_BAND_N = 2.0
MASTER_RETURN_N_M = 20.0  # a correction through the master arm fades in about ten seconds unless it is held
LEAD_M = 0.1
ARRIVED_M = 0.03


@dataclass(frozen=True)
class Bending:
    """What it takes to bend the path."""

    stiffness_n_m: float
    damping_factor: float
    dead_band_n: float
    yields_from_n: float
    yields_fully_n: float


BENDING = {"BCT": Bending(250.0, 1.0, DEAD_BAND_N, 6.0, 25.0), "BCPT": Bending(700.0, 1.5, 5.0, 20.0, 45.0)}


class Targets(NamedTuple):
    hand_m: Vector
    master_m: Vector | None
    shown_m: Vector  # what the patient's screen marks
    error_m: float


class GuidedStroke:
    """BPT, BCT and BCPT: the robot runs the path once. The therapist shifts it; except in BPT, the patient bends it."""

    def __init__(self, path: Path, context: Context, bending: Bending | None) -> None:
        self._path, self._context, self._bending = path, context, bending
        self._stroke = Stroke(path.length_m)
        self._yielding = Yielding(bending.yields_from_n, bending.yields_fully_n) if bending else None
        self.yielded = 0.0

    @property
    def done(self) -> bool:
        return self._stroke.done

    def step(self, hand: Hand, master: Hand | None, effort_n: Vector, speed_m_s: float, resistance: float) -> Targets:
        context, dt_s, before_m = self._context, self._context.senses.dt_s, self._stroke.distance_m
        # The path waits for an arm that holds back, but never quite stands still.
        speed_m_s = min(speed_m_s, context.limits.speed_m_s) * (1 - 0.85 * self.yielded)
        reference_m = self._path.at(self._stroke.advance(speed_m_s, dt_s))
        reference_m_s = (reference_m - self._path.at(before_m)) / dt_s
        damping, master_m = least_damping(context), None
        if master is not None:
            push_n = beyond(master.force_n, DEAD_BAND_N)
            master_m = admit(context, master, push_n, damping, MASTER_RETURN_N_M, reference_m, reference_m_s)
            reference_m, reference_m_s = master.setpoint_m, master.velocity_m_s
        target_m = reference_m
        if self._bending and self._yielding:
            self.yielded = self._yielding.update(effort_n, reference_m_s, context.senses.participation, dt_s)
            stiffness = self._bending.stiffness_n_m * (0.5 + resistance) * (1 - 0.8 * self.yielded)
            push_n = beyond(effort_n, self._bending.dead_band_n)
            damping *= self._bending.damping_factor
            target_m = admit(context, hand, push_n, damping, stiffness, reference_m, reference_m_s)
        return Targets(target_m, master_m, reference_m, length(hand.position_m - reference_m))


class ActiveStroke:
    """BAT: only force moves the handle, in any direction. The path is a target to follow and counts the stroke.

    The master arm moves with the patient's, and the therapist's force on it helps or hinders.
    """

    yielded = 0.0

    def __init__(self, path: Path, context: Context) -> None:
        self._path, self._context = path, context
        self._distance_m = 0.0

    @property
    def done(self) -> bool:
        return self._distance_m >= self._path.length_m - min(ARRIVED_M, self._path.length_m / 5)

    def step(self, hand: Hand, master: Hand | None, effort_n: Vector, speed_m_s: float, resistance: float) -> Targets:
        push_n = beyond(effort_n, DEAD_BAND_N)
        if master is not None:
            push_n = push_n + beyond(master.force_n, DEAD_BAND_N)
        damping = least_damping(self._context, limbs=1 if master is None else 2) * (1 + 2 * resistance)
        target_m = admit(self._context, hand, push_n, damping)
        self._distance_m = self._path.closest(hand.position_m, self._distance_m, LEAD_M / 2)
        error_m = length(hand.position_m - self._path.at(self._distance_m))
        return Targets(
            target_m, None if master is None else target_m, self._path.at(self._distance_m + LEAD_M), error_m
        )
