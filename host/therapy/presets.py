"""The preset paths, fitted into the patient's range of motion."""

from typing import Literal

from host.safety.region import Region
from host.therapy.paths import Path

Preset = Literal["flexion", "reach", "sweep", "diagonal"]

# Both ends of each: flexion and outward angle in degrees, and reach as a share of the arm's length.
_ENDS = {
    "flexion": ((0, 0, 1.0), (-60, 0, 1.0)),
    "reach": ((-30, 0, 1.0), (-30, 0, 0.55)),
    "sweep": ((-20, 35, 0.9), (-20, -20, 0.9)),
    "diagonal": ((0, 35, 1.0), (-50, -20, 0.8)),
}


def preset_path(name: Preset, region: Region) -> Path:
    length_m = region.setup.arm_length_m
    start_m, end_m = (region.within_range(region.point(up, out, share * length_m)) for up, out, share in _ENDS[name])
    return Path.between(start_m, end_m, region)
