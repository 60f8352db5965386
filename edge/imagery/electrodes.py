"""Which of an amplifier's or a file's channels a model reads."""

import re
from collections.abc import Sequence

from firmware_bridge.errors import InputError

# Over the arm's motor cortex. Electrodes further forward would let a model learn glances at the cue instead.
MOTOR_ELECTRODES = ("c3", "cz", "c4", "fc3", "fcz", "fc4", "c5", "c1", "c2", "c6", "cp3", "cpz", "cp4")


def electrode(name: str) -> str:
    """A channel's name without the decoration of file formats: 'EEG C3-REF' and 'C3..' are both 'c3'."""
    return re.sub(r"^eeg[\s._:/-]+|-(ref|le|avg|a1|a2|m1|m2)$", "", name.strip(". ").casefold())


def motor_channels(names: Sequence[str]) -> tuple[str, ...]:
    """Those over the motor cortex, or none if there are not two. A bipolar 'FC3-CP3' counts by its first electrode."""
    found = tuple(name for name in names if electrode(name).partition("-")[0] in MOTOR_ELECTRODES)
    return found if len(found) >= 2 else ()


def find_channels(wanted: Sequence[str], names: Sequence[str], source: str) -> list[int]:
    """The place in `names` of each wanted channel."""
    places: list[int] = []
    for name in wanted:
        found = [place for place, other in enumerate(names) if other == name]
        found = found or [place for place, other in enumerate(names) if electrode(other) == electrode(name)]
        if len(found) != 1:
            listed = ", ".join(map(repr, names[:16])) + (" and more" if len(names) > 16 else "")
            raise InputError(f"{source} has {'more than one' if found else 'no'} channel {name!r}. It has {listed}.")
        if found[0] in places:
            raise InputError(f"The channel {name!r} is named twice.")
        places += found
    return places


def microvolts_per(unit: str | None) -> float:
    """1 for a unit that is not a voltage: a model then works in the amplifier's own numbers."""
    sizes = {"v": 1e6, "volt": 1e6, "mv": 1e3, "millivolt": 1e3, "nv": 1e-3, "nanovolt": 1e-3}
    return sizes.get((unit or "").strip().lower().removesuffix("s"), 1.0)
