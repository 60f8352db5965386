"""Made-up signals for trying a cart without hardware. They have the size and timing of real ones, and no more.

All follow one 10 s cycle: 2 s of rest, 6 s of effort, 2 s of rest. The first effort is maximal, for taking the MVC.
"""

from typing import Literal

import numpy as np

from firmware_bridge.compiled import Floats
from firmware_bridge.device import IMU_CHANNELS, WRENCH_CHANNELS, Device

SignalKind = Literal["force", "emg", "eeg", "imu", "acceleration"]
CYCLE_S, EFFORT_FROM_S, EFFORT_TO_S = 10.0, 2.0, 8.0
_RAMP_S = 0.5
_GRAVITY_M_S2 = 9.80665
_LIFT_RAD = 0.8
# A prime, so that the noise does not repeat with the cycle.
_NOISE_ROWS = 16_381
_PER_MICROVOLT = {"V": 1e-6, "mV": 1e-3}


def signal_kind(device: Device, stream: str = "") -> SignalKind:
    """What a device measures, judged by its channels and the stream's name."""
    if device.channel_names == WRENCH_CHANNELS or stream.startswith("force"):
        return "force"
    if device.channel_names == IMU_CHANNELS:
        return "imu"
    if stream == "acc":
        return "acceleration"
    return "eeg" if stream == "eeg" or (device.device == "cyton" and stream != "emg") else "emg"


class Synthetic:
    """A source whose samples depend only on their numbers. With `lead_in` it rests until `play()`."""

    finished = False

    def __init__(
        self,
        device: Device,
        kind: SignalKind | None = None,
        *,
        force_n: float = 25.0,
        participation: float = 0.1,
        seed: int = 0,
        lead_in: bool = False,
    ) -> None:
        self._kind = kind or signal_kind(device)
        self._rate_hz = device.rate_hz
        self._force_n, self._participation = force_n, participation
        self._noise = np.random.default_rng(seed).standard_normal((_NOISE_ROWS, len(device.channel_names)))
        self._per_microvolt = np.array([_PER_MICROVOLT.get(unit, 1.0) for unit in device.units])
        self._per_m_s2 = np.array([1 / _GRAVITY_M_S2 if unit == "g" else 1.0 for unit in device.units])
        self._leading_in = lead_in
        self.start: int | None = None if lead_in else 0
        """The emulator's sample number at which the first cycle began."""

    def play(self) -> None:
        self._leading_in = False

    def __call__(self, first: int, count: int) -> Floats:
        if self.start is None and not self._leading_in:
            self.start = first
        numbers = np.arange(first, first + count)
        time_s = np.zeros(count) if self.start is None else (numbers - self.start) / self._rate_hz
        return getattr(self, f"_{self._kind}")(time_s, self._noise[numbers % _NOISE_ROWS])

    def _force(self, time_s: Floats, noise: Floats) -> Floats:
        values = 0.05 * noise
        values[:, 3:] *= 0.02
        values[:, min(2, values.shape[1] - 1)] += self._force_n * _effort(time_s)
        return values

    def _emg(self, time_s: Floats, noise: Floats) -> Floats:
        activation = _effort(time_s) * np.where(time_s < CYCLE_S, 1.0, self._participation)
        return np.hypot(4.0, 500.0 * activation)[:, None] * noise * self._per_microvolt

    def _eeg(self, time_s: Floats, noise: Floats) -> Floats:
        """A 10 Hz rhythm that fades in the first channel during effort."""
        values = 4.0 * noise + 10.0 * np.sin(2 * np.pi * 10.0 * time_s)[:, None]
        values[:, 0] -= 7.0 * _effort(time_s) * np.sin(2 * np.pi * 10.0 * time_s)
        return values * self._per_microvolt

    def _imu(self, time_s: Floats, noise: Floats) -> Floats:
        """A sensor lying flat that turns about its y axis and back during each effort."""
        effort_s = EFFORT_TO_S - EFFORT_FROM_S
        phase = 2 * np.pi * np.clip((time_s % CYCLE_S - EFFORT_FROM_S) / effort_s, 0, 1)
        angle_rad = _LIFT_RAD * (1 - np.cos(phase)) / 2
        values = noise * (0.02, 0.02, 0.02, 0.002, 0.002, 0.002)
        values[:, 0] -= _GRAVITY_M_S2 * np.sin(angle_rad)
        values[:, 2] += _GRAVITY_M_S2 * np.cos(angle_rad)
        values[:, 4] += _LIFT_RAD * np.pi / effort_s * np.sin(phase)
        return values

    def _acceleration(self, time_s: Floats, noise: Floats) -> Floats:
        values = 0.02 * noise
        values[:, 0::3] += (_effort(time_s) * np.sin(2 * np.pi * time_s))[:, None]
        values[:, 2::3] += _GRAVITY_M_S2
        return values * self._per_m_s2


def _effort(time_s: Floats) -> Floats:
    corners_s = (EFFORT_FROM_S, EFFORT_FROM_S + _RAMP_S, EFFORT_TO_S - _RAMP_S, EFFORT_TO_S)
    return np.interp(time_s % CYCLE_S, corners_s, (0.0, 1.0, 1.0, 0.0))
