"""Detectors of harm and of doubt. Every comparison is written so that NaN raises the alarm."""

import math
from collections import deque

from host.robot.arm import ArmState, Phase
from host.robot.pose import distance
from host.safety.events import Alarm
from host.safety.limiter import length
from host.safety.limits import Limits
from host.safety.region import Vector

SINGULARITY_STOP_MARGIN = 0.15
FROZEN_S = 0.25
RAILED_FROM_N = 10.0
# Real arms agree with the nominal kinematics within 2 mm and 0.4°.
MISFIT_M, MISFIT_RAD = 0.015, 0.035
SUDDEN_S = 0.15
BURST_LAG_S = 0.3  # the sEMG envelope's 4 Hz filter shows a burst later than the load cell shows its force


def check_load(wrenches: Vector, limits: Limits) -> Alarm | None:
    """Judge unfiltered rows of force and torque, each measured from the calibration zero."""
    for fx, fy, fz, mx, my, mz in wrenches.tolist():
        force_n, torque_nm = math.hypot(fx, fy, fz), math.hypot(mx, my, mz)
        if not math.isfinite(force_n + torque_nm):
            return Alarm("force_bad", "a reading is not a number")
        if force_n > limits.force_n:
            return Alarm("force_limit", f"{force_n:.1f} N against {limits.force_n:g} N")
        if torque_nm > limits.torque_nm:
            return Alarm("torque_limit", f"{torque_nm:.1f} N·m against {limits.torque_nm:g} N·m")
    return None


def check_robot(state: ArmState, singularity_margin: float, now_s: float, timeout_s: float) -> Alarm | None:
    if state.phase is Phase.FAULT:
        return Alarm("robot_fault", state.fault_text)
    if state.phase is Phase.CONNECTING:
        return Alarm("robot_not_ready")
    # An arm reports nothing while its program is being sent, and does not move either.
    if state.phase is not Phase.ENGAGING and not now_s - state.time_s <= timeout_s:
        return Alarm("robot_stale")
    return None if singularity_margin >= SINGULARITY_STOP_MARGIN else Alarm("singularity")


def check_geometry(reported: Vector, computed: Vector) -> Alarm | None:
    """Compare the robot's own pose with the one that the cart's description gives for its joints."""
    metres, radians = distance(reported, computed)
    if metres <= MISFIT_M and radians <= MISFIT_RAD:
        return None
    return Alarm("wrong_geometry", f"they differ by {1000 * metres:.0f} mm and {math.degrees(radians):.0f}°")


def check_tracking(phase: Phase, measured_m: Vector, setpoint_m: Vector, limits: Limits) -> Alarm | None:
    if phase is not Phase.STREAMING:
        return Alarm("robot_fault", "its program ended")
    error_m = length(measured_m - setpoint_m)
    return None if error_m <= limits.tracking_error_m else Alarm("tracking_error", f"{error_m * 1000:.0f} mm away")


class FrozenSensor:
    """A live sensor is never without noise, so one that repeats itself is railed, hung or unplugged."""

    def __init__(self) -> None:
        self._reading: list[float] = []
        self._changed_s: list[float] = []

    def update(self, reading: list[float], time_s: float) -> list[bool]:
        """Whether each channel has stood still for too long."""
        if len(reading) != len(self._reading):
            self._reading, self._changed_s = reading, [time_s] * len(reading)
        history = zip(reading, self._reading, self._changed_s, strict=True)
        self._changed_s = [changed_s if new == old else time_s for new, old, changed_s in history]
        self._reading = reading
        return [time_s - changed_s > FROZEN_S for changed_s in self._changed_s]


def check_frozen(frozen: list[bool], load: Vector) -> Alarm | None:
    """`load` is the reading less the sensor's offset. One still axis may be a coarse converter, but not under load."""
    if not any(frozen):
        return None
    if all(frozen):
        return Alarm("force_bad", "they have stopped changing")
    railed = any(still and not abs(load_n) < RAILED_FROM_N for still, load_n in zip(frozen, load[:3], strict=False))
    return Alarm("force_bad", "one axis is at the end of its range") if railed else None


class Spasm:
    """A sudden large rise of force together with an sEMG burst. Without a calibrated sEMG the rise alone counts."""

    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self._history: deque[tuple[float, Vector]] = deque()
        self._rise_n, self._rise_s = 0.0, -math.inf

    def update(self, force_n: Vector, participation: float | None, now_s: float) -> Alarm | None:
        """`now_s` is the time of the samples, so that a late batch of them does not look sudden."""
        self._history.append((now_s, force_n))
        while now_s - self._history[0][0] > SUDDEN_S:
            self._history.popleft()
        before_n = self._history[0][1]
        # Letting go is as sudden as a spasm, and harmless.
        if (rise_n := length(force_n - before_n)) > self._limits.spasm_force_n and length(force_n) > length(before_n):
            self._rise_n, self._rise_s = rise_n, now_s
        quiet = participation is not None and participation < self._limits.spasm_participation
        if now_s - self._rise_s <= BURST_LAG_S and not quiet:
            return Alarm("spasm", f"{self._rise_n:.0f} N within {SUDDEN_S} s")
        return None


class Oscillation:
    """Quick swings of force along any axis that keep growing, or stay large. A steady tremor does neither."""

    SWINGS = 6
    TURN_N = 2.0
    SLOWEST_SWING_S = 0.6
    GROWTH = 1.08  # over a whole period
    GROWN_N = 15.0
    LARGE_N = 30.0

    def __init__(self) -> None:
        self._rising = [True] * 3
        self._extremes_n = [0.0] * 3
        self._turns = [(0.0, -math.inf)] * 3
        self._swings_n: list[deque[float]] = [deque(maxlen=self.SWINGS) for _ in range(3)]

    def update(self, force_n: Vector, now_s: float) -> Alarm | None:
        for axis, value_n in enumerate(force_n.tolist()):
            beyond_n = (value_n - self._extremes_n[axis]) * (1 if self._rising[axis] else -1)
            if beyond_n > 0:
                self._extremes_n[axis] = value_n
            elif beyond_n < -self.TURN_N and self._turn(axis, value_n, now_s):
                return Alarm("oscillation", f"the force swings by {self._swings_n[axis][-1]:.0f} N")
        return None

    def _turn(self, axis: int, value_n: float, now_s: float) -> bool:
        swings_n, (last_n, last_s) = self._swings_n[axis], self._turns[axis]
        if now_s - last_s > self.SLOWEST_SWING_S:
            swings_n.clear()
        else:
            swings_n.append(abs(self._extremes_n[axis] - last_n))
        self._turns[axis] = (self._extremes_n[axis], now_s)
        self._extremes_n[axis], self._rising[axis] = value_n, not self._rising[axis]
        if len(swings_n) < self.SWINGS:
            return False
        growing = all(swings_n[index] > self.GROWTH * swings_n[index - 2] for index in range(2, self.SWINGS))
        return (growing and min(swings_n[-1], swings_n[-2]) > self.GROWN_N) or min(swings_n) > self.LARGE_N
