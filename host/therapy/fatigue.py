"""Muscle fatigue, seen as a fall in the sEMG's median frequency."""

from collections import deque

import numpy as np

from host.safety.region import Vector

WINDOW_S = 0.5
WINDOWS = 12
ACTIVE_PARTICIPATION = 0.08  # below this the spectrum is mostly noise and hum
BAND_HZ = (20.0, 450.0)
TIRED_SHARE = 0.85


class FatigueWatch:
    """Compares the latest six seconds of contraction with the first six, and reports the muscle that fell most."""

    def __init__(self, rate_hz: float, channels: int) -> None:
        self._size, self._channels = round(WINDOW_S * rate_hz), channels
        frequencies_hz = np.fft.rfftfreq(self._size, 1 / rate_hz)
        self._band = (frequencies_hz >= BAND_HZ[0]) & (frequencies_hz <= BAND_HZ[1])
        self._upper_edges_hz = frequencies_hz[self._band] + 0.5 / WINDOW_S
        self._taper = np.hanning(self._size)[:, None]
        self._blocks: list[Vector] = []
        self._waiting = 0
        self._spectra: deque[Vector] = deque(maxlen=WINDOWS)
        self._first_hz: Vector | None = None
        self.median_hz: float | None = None
        self.share = 1.0

    @property
    def tired(self) -> bool:
        return self.share < TIRED_SHARE

    def accept(self, rows: Vector, participation: float | None) -> None:
        """Rows hold index, time and then the raw channels."""
        if participation is None or participation < ACTIVE_PARTICIPATION:
            self._blocks, self._waiting = [], 0
            return
        self._blocks.append(rows)
        self._waiting += len(rows)
        if self._waiting >= self._size:
            window = np.concatenate(self._blocks)[-self._size :]
            self._blocks, self._waiting = [], 0
            if window[-1, 0] - window[0, 0] == self._size - 1:
                self._add(window[:, 2 : 2 + self._channels])

    def _add(self, window: Vector) -> None:
        power = np.abs(np.fft.rfft((window - window.mean(axis=0)) * self._taper, axis=0)[self._band]) ** 2
        if not (power.sum(axis=0) > 0).all():
            return
        # Each window counts alike, however hard the contraction.
        self._spectra.append(power / power.sum(axis=0))
        if len(self._spectra) < WINDOWS:
            return
        below = np.mean(self._spectra, axis=0).cumsum(axis=0)
        medians_hz = np.array([np.interp(0.5, column, self._upper_edges_hz) for column in below.T])
        if self._first_hz is None:
            self._first_hz = medians_hz
        worst = int((medians_hz / self._first_hz).argmin())
        self.median_hz, self.share = float(medians_hz[worst]), float(medians_hz[worst] / self._first_hz[worst])
