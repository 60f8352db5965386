"""One robot with its load cell, its limiter and its detectors. `drive` is the only place that commands a robot."""

import math
from collections import deque

import numpy as np

from firmware_bridge.errors import RehabError
from host.control.carts import FORCE_STREAMS, ArmPlace, MasterPlace
from host.robot.arm import NO_STATE, Arm, Phase
from host.robot.kinematics import Kinematics
from host.robot.load_cell import LoadCell
from host.safety import detectors
from host.safety.events import Alarm
from host.safety.limiter import CYCLE_S, Limiter, is_position, length
from host.safety.limits import Limits, PatientSetup
from host.safety.region import Box, PatientFrame, Region, Vector
from host.therapy.step import Hand

ZERO_S = 1.0
ZERO_STILL_N = 1.0
ZERO_SHIFT_N = 5.0
ACCEPT_SHIFT = "accept_shift"
_NO_LOAD = np.zeros(6)
_LOG_COLUMNS = (
    *("x_m", "y_m", "z_m", "rx_rad", "ry_rad", "rz_rad", "setpoint_x_m", "setpoint_y_m", "setpoint_z_m"),
    *("vx_m_s", "vy_m_s", "vz_m_s", *(f"joint{number}_rad" for number in range(1, 7)), "fx_n", "fy_n", "fz_n"),
)


class Station:
    def __init__(self, role: str, place: ArmPlace, arm: Arm) -> None:
        self.role, self.place, self.arm, self.stream = role, place, arm, FORCE_STREAMS[role]
        self.kinematics = Kinematics(place.robot.model, place.robot.tcp_offset)
        self.load_cell = LoadCell(place.mounting)
        self.state = NO_STATE
        self.zeroed = self.reported = self._halted = self._ever_zeroed = False
        self.force_n = np.zeros(3)
        self.load_alarm: Alarm | None = None
        self._recent_rows: deque[Vector] = deque()
        self._unseen: list[tuple[Vector, Vector]] = []
        self._forces_n: list[tuple[float, Vector]] = []
        self._frozen = detectors.FrozenSensor()
        self._orientation, self._raw_zero = np.zeros(3), _NO_LOAD
        self.set_up(PatientSetup(), Limits())

    def set_up(self, setup: PatientSetup, limits: Limits) -> None:
        place = self.place
        self.limits = limits
        if isinstance(place, MasterPlace):
            self.frame = PatientFrame(place.shoulder_m, place.facing_deg, place.mirrored)
            self.region: Region | Box = Box(self.frame, place.workspace)
        else:
            self.frame = PatientFrame(setup.shoulder_m or place.shoulder_m, place.facing_deg)
            self.region = Region(setup, Box(self.frame, place.workspace))
        self.limiter = Limiter(limits, self.region)
        self.position_m = self.frame.from_base(self.state.pose[:3])

    def accept_rows(self, rows: Vector) -> Alarm | None:
        """Judge load-cell rows (index, time, six raw channels) as they arrive, not at the next cycle."""
        time_s = float(rows[-1, 1])
        self._recent_rows.append(rows)
        while not 0 <= time_s - self._recent_rows[0][-1, 1] <= ZERO_S and len(self._recent_rows) > 1:
            self._recent_rows.popleft()
        raw = rows[-1, 2:8]
        load = raw - self._raw_zero if self.zeroed else _NO_LOAD
        self.load_alarm = detectors.check_frozen(self._frozen.update(raw.tolist(), time_s), load)
        if self.zeroed and self.reported:
            wrenches = self.load_cell.wrench(rows[:, 2:8], self.state.pose)
            self.load_alarm = detectors.check_load(wrenches, self.limits) or self.load_alarm
            self._unseen.append((rows[:, 1], wrenches))
        self.load_alarm = self.load_alarm and self.about(self.load_alarm)
        return self.load_alarm

    def about(self, alarm: Alarm) -> Alarm:
        """Says which arm, where that is not the patient's."""
        if self.role == "affected":
            return alarm
        return Alarm(alarm.name, f"on the master arm, {alarm.detail}" if alarm.detail else "on the master arm")

    def sense(self, now_s: float) -> None:
        self.state = self.arm.state(now_s)
        self.position_m = self.frame.from_base(self.state.pose[:3])
        self.reported = is_position(self.position_m)
        self._forces_n = []
        if self._unseen:
            times_s, wrenches = (np.concatenate(parts) for parts in zip(*self._unseen, strict=True))
            self._unseen.clear()
            # The mean over one cycle is all the filtering that admittance can afford: delay costs stability.
            # After a stall there are several cycles' samples, and the detectors see each in turn.
            size = math.ceil(len(times_s) / max(round((times_s[-1] - times_s[0]) / CYCLE_S), 1))
            for end in reversed(range(len(times_s), 0, -size)):
                forces_n = wrenches[max(end - size, 0) : end, :3]
                self.force_n = forces_n.sum(axis=0) @ self.frame.axes / len(forces_n)
                self._forces_n.append((float(times_s[end - 1]), self.force_n))

    def still_reading(self) -> Vector:
        """The load cell's raw mean over the last second."""
        if not (self._recent_rows and self.reported):
            raise RehabError(f"The {self.role} arm or its load cell has not reported. Check both, then try again.")
        if alarm := self.geometry_alarm():
            raise RehabError(str(self.about(alarm)))
        raw = np.concatenate([rows[:, 2:8] for rows in self._recent_rows])
        if not length(raw[:, :3].std(axis=0)) <= ZERO_STILL_N or not np.isfinite(raw).all():
            raise RehabError(f"The {self.role} arm's handle was not still. Let go of it, then try again.")
        return raw.mean(axis=0)

    def zero(self, accept_shift: bool) -> None:
        """Take the last second as the calibration zero. A zero under load would hide that load from the limit."""
        raw = self.still_reading()
        shift_n = length(self.load_cell.wrench(raw, self.state.pose)[:3])
        if self._ever_zeroed and shift_n > ZERO_SHIFT_N and not accept_shift:
            raise RehabError(
                f"The {self.role} arm's handle carries {shift_n:.0f} N more than at its last zero. Free it and zero "
                f"again. If it is free, zero with '{ACCEPT_SHIFT}'."
            )
        self.load_cell.zero(raw, self.state.pose)
        self.zeroed = self._ever_zeroed = True
        self._raw_zero, self.load_alarm = raw, None

    def geometry_alarm(self) -> Alarm | None:
        return detectors.check_geometry(self.state.pose, self.kinematics.forward(self.state.joints))

    def robot_alarm(self, now_s: float, timeout_s: float) -> Alarm | None:
        margin = self.kinematics.singularity_margin(self.state.joints)
        return detectors.check_robot(self.state, margin, now_s, timeout_s)

    def motion_alarm(self, participation: float | None) -> Alarm | None:
        if self.limiter.setpoint_m is None:
            return None
        alarm = detectors.check_tracking(self.state.phase, self.position_m, self.limiter.setpoint_m, self.limits)
        for time_s, force_n in self._forces_n:
            alarm = alarm or self._oscillation.update(force_n, time_s)
            if self.role == "affected":
                alarm = alarm or self._spasm.update(force_n, participation, time_s)
        return alarm

    @property
    def released(self) -> bool:
        return self.state.phase in (Phase.IDLE, Phase.FAULT, Phase.CONNECTING)

    def engage(self, now_s: float) -> None:
        self._halted = False
        self.arm.engage(now_s)

    def begin(self) -> bool:
        """Open the limiter at the measured pose. The handle keeps this orientation throughout."""
        self._orientation = self.state.pose[3:].copy()
        self._spasm, self._oscillation = detectors.Spasm(self.limits), detectors.Oscillation()
        return self.limiter.open(self.position_m)

    def drive(self, target_m: Vector | None, now_s: float) -> None:
        if (setpoint_m := self.limiter.step(target_m)) is not None:
            self.arm.command(np.concatenate((self.frame.to_base(setpoint_m), self._orientation)), now_s)

    def halt(self, now_s: float) -> None:
        if not self._halted:
            self.arm.stop(now_s)
            self.limiter.close()
            self._halted = True

    def log_values(self) -> dict[str, float]:
        """For the visit's recording, in the robot's base frame."""
        state, setpoint_m = self.state, self.limiter.setpoint_m
        sent_m = np.full(3, np.nan) if setpoint_m is None else self.frame.to_base(setpoint_m)
        values = np.concatenate((state.pose, sent_m, state.velocity[:3], state.joints, self.frame.axes @ self.force_n))
        return dict(zip(_LOG_COLUMNS, values.tolist(), strict=True))

    def hand(self) -> Hand:
        setpoint_m = self.position_m if self.limiter.setpoint_m is None else self.limiter.setpoint_m
        # Copies, so that no therapy can reach into the limiter's state.
        return Hand(self.position_m.copy(), setpoint_m.copy(), self.limiter.velocity_m_s.copy(), self.force_n.copy())
