"""What the per-sample cases are fed: real grip recordings where they are present, else synthetic efforts."""

from functools import cache

import numpy as np

from benchmarks.harness import DATA
from firmware_bridge.compiled import Floats
from firmware_bridge.device import Device
from firmware_bridge.emulators import Synthetic

FORCE = Device(device="m8128", link="force", rate_hz=600, baud=921_600)
EMG = Device(device="bridge", link="emg", rate_hz=1200, baud=921_600, channels=("forearm",), unit="mV")
MVC_MV = 0.35
_RECORDING = DATA / "signals" / "force_emg" / "grip_s1_r1.csv.gz"
ORIGIN = "real grip recording" if _RECORDING.exists() else "synthetic signals"


@cache
def force_and_emg() -> tuple[Floats, Floats]:
    """About 20 s of wrenches at 600 Hz that span the force sets, and of one muscle at 1200 Hz."""
    wrenches, emg = Synthetic(FORCE, force_n=50)(0, 12_000), Synthetic(EMG)(0, 24_000)
    if _RECORDING.exists():
        time_s, force_n, emg_mv = np.loadtxt(_RECORDING, delimiter=",", skiprows=1, unpack=True)
        wrenches[:, 2] = np.interp(np.arange(len(wrenches)) / FORCE.rate_hz, time_s, force_n * 50 / force_n.max())
        emg[:, 0] = emg_mv[: len(emg)]
    return wrenches, emg
