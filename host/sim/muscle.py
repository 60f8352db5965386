"""Surface EMG: Gaussian noise with the spectrum of Shwedyk et al. (1977), which fatigue moves downwards."""

import math

import numpy as np

from host.robot.pose import Vector

EMG_RATE_HZ = 1200
NOISE_UV = 3.0
HUM_UV = 2.0
MAINS_HZ = 50
_CORNERS_HZ = (60.0, 120.0)
_TIRED_SCALE = 0.6
_SAMPLES = 1 << 17


class Muscle:
    """The noise is drawn once and read by time, so the signal does not depend on how it is cut into blocks."""

    def __init__(self, random: np.random.Generator) -> None:
        self._fresh, self._tired = _noise(random, 1.0), _noise(random, _TIRED_SCALE)
        self._amplifier_uv = random.normal(0, NOISE_UV, _SAMPLES)

    def emg(self, time_s: Vector, rms_uv: float, fatigue: float = 0.0, hum_uv: float = HUM_UV) -> Vector:
        at = np.rint(time_s * EMG_RATE_HZ).astype(np.int64) % _SAMPLES
        muscle_uv = self._fresh[at] * (rms_uv * math.sqrt(1 - fatigue)) + self._tired[at] * (rms_uv * fatigue**0.5)
        return muscle_uv + self._amplifier_uv[at] + hum_uv * np.sin(math.tau * MAINS_HZ * time_s)


def _noise(random: np.random.Generator, scale: float) -> Vector:
    hz = np.fft.rfftfreq(_SAMPLES, 1 / EMG_RATE_HZ)
    low_hz, high_hz = (scale * corner for corner in _CORNERS_HZ)
    gain = hz / (np.hypot(hz, low_hz) * (hz**2 + high_hz**2))
    noise = np.fft.irfft(np.fft.rfft(random.normal(size=_SAMPLES)) * gain)
    return noise / noise.std()
