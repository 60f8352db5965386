"""Simulated EEG at C3, Cz and C4, with event-related desynchronisation.

Each hemisphere has a mu and a beta rhythm that wax and wane. Imagining one arm damps those of the opposite hemisphere,
and less so those of its own side. It shows that the software works, and nothing about any person's EEG.
"""

import numpy as np
from scipy import signal

from firmware_bridge.compiled import Floats

CHANNELS = ("C3", "Cz", "C4")
RATE_HZ = 250.0
# The share of the rhythms' amplitude that imagery takes away, opposite the arm and on its side.
DESYNCHRONISATION = (0.7, 0.2)
_RHYTHMS = ((10.0, 3.0, 10.0), (21.0, 5.0, 4.5))  # centre and width in Hz, RMS in µV
_SPREAD = np.array([[1.0, 0.35, 0.1], [0.1, 0.35, 1.0]])  # from each hemisphere to each electrode
_BACKGROUND_UV, _HUM_UV, _OFFSETS_UV = 12.0, 15.0, np.array([9000.0, -4000.0, 15000.0])
_RESPONSE_S = 0.3

Coefficients = tuple[Floats, Floats]


class _Filter:
    def __init__(self, coefficients: Coefficients, columns: int) -> None:
        self._coefficients, self._state = coefficients, np.zeros((len(coefficients[1]) - 1, columns))

    def __call__(self, rows: Floats) -> Floats:
        rows, self._state = signal.lfilter(*self._coefficients, rows, axis=0, zi=self._state)
        return rows


def _coloured(coefficients: Coefficients, rms: float, columns: int) -> _Filter:
    """Turns unit white noise into noise of that RMS."""
    numerator, denominator = coefficients
    gain = np.linalg.norm(signal.lfilter(numerator, denominator, signal.unit_impulse(2000)))
    return _Filter((numerator * rms / gain, denominator), columns)


class SimulatedEeg:
    def __init__(self, random: np.random.Generator) -> None:
        self._random, self._samples = random, 0
        self._rhythms = [_coloured(signal.iirpeak(hz, hz / width, RATE_HZ), rms, 2) for hz, width, rms in _RHYTHMS]
        self._background = _coloured(signal.butter(1, 2.0, fs=RATE_HZ), _BACKGROUND_UV, len(CHANNELS))
        self._response = _Filter(signal.butter(1, 1 / (2 * np.pi * _RESPONSE_S), fs=RATE_HZ), 2)

    def next(self, count: int, imagined: str | None = None) -> Floats:
        """(count, 3) microvolts, while this side's arm is imagined."""
        damping = {"right": DESYNCHRONISATION, "left": DESYNCHRONISATION[::-1], None: (0.0, 0.0)}[imagined]
        noise = self._random.normal(size=(count, 7))
        rhythms = self._rhythms[0](noise[:, :2]) + self._rhythms[1](noise[:, 2:4])
        rhythms *= 1 - self._response(np.tile(damping, (count, 1)))
        hum = _HUM_UV * np.sin(2 * np.pi * 50 * (self._samples + np.arange(count)) / RATE_HZ)
        self._samples += count
        return rhythms @ _SPREAD + self._background(noise[:, 4:]) + hum[:, None] + _OFFSETS_UV
