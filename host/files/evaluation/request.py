"""What is asked of an evaluation, and what comes of it."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from edge.evaluator import Profile
from firmware_bridge.errors import InputError
from host.files.marks import Window
from host.files.selection import SignalChoice

Trace = dict[str, np.ndarray]  # time_s, level, change, output


@dataclass(frozen=True)
class Request:
    choice: SignalChoice = field(default_factory=SignalChoice)
    mvc: Sequence[float] = ()
    mvc_window: Window | None = None
    mvc_file: Path | None = None
    reference_force_n: float | None = None
    direction: int | None = None
    rounds: Sequence[Window] = ()
    profile: Profile | None = None

    def __post_init__(self) -> None:
        if self.mvc and (self.mvc_window or self.mvc_file):
            raise InputError("Give the MVC with --mvc, or have it measured with --mvc-window or --mvc-file, not both.")
        if not all(0 < value < math.inf for value in self.mvc):
            raise InputError("--mvc must be a number above zero.")
        if self.reference_force_n is not None and not 0 < self.reference_force_n < math.inf:
            raise InputError("--reference-force must be a number of newtons above zero.")


@dataclass(frozen=True, eq=False)
class Outcome:
    decision: dict[str, Any]  # with `source`, and with the notes among its warnings
    profile: Profile
    traces: tuple[Trace, Trace] | None  # force and participation


def parse_window(text: str, option: str) -> Window:
    number = r"\s*(\d+\.?\d*(?:e[-+]?\d+)?|\.\d+)\s*"
    found = re.fullmatch(f"{number}:{number}", text.replace(",", "."), re.IGNORECASE | re.ASCII)
    if not found or not float(found[1]) < float(found[2]) < math.inf:
        raise InputError(
            f"{option} is FROM:TO in seconds from the first sample, with FROM before TO, such as 2:8.5. "
            f"It cannot be {text[:40]!r}."
        )
    return float(found[1]), float(found[2])
