"""What a file holds, whatever its format: channels of samples, and annotations."""

import difflib
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from firmware_bridge.errors import InputError
from host.files.units import conversion_factor


@dataclass(frozen=True, eq=False)
class Channel:
    """One signal. `values` holds only the finite samples that are present; `index` shows where others were lost."""

    name: str
    unit: str | None  # as the file spells it
    rate_hz: float | None  # None when the file neither states nor shows it
    values: np.ndarray
    index: np.ndarray | None = None  # rising sample numbers; None stands for 0, 1, 2...
    start_s: float = 0.0  # when sample number 0 was taken, from the first sample of its block
    block: int = 1
    sensor: str = ""  # what the file says the channel measures, beyond its name

    @property
    def span(self) -> int:
        """How many samples there would be had none been lost."""
        return len(self.values) if self.index is None or not len(self.index) else int(self.index[-1]) + 1

    @property
    def lost(self) -> int:
        return self.span - len(self.values)

    def known_rate_hz(self) -> float:
        if self.rate_hz is None:
            raise InputError(f"The file does not give the sampling rate of '{self.name}'. Give it with --rate HZ.")
        return self.rate_hz

    def times_s(self) -> np.ndarray:
        index = np.arange(len(self.values)) if self.index is None else self.index
        return self.start_s + index / self.known_rate_hz()

    def on_grid(self) -> np.ndarray:
        """The samples evenly spaced in time, with NaN for each lost one."""
        if self.index is None:
            return self.values
        grid = np.full(self.span, np.nan)
        grid[self.index] = self.values
        return grid

    def factor_to(self, unit: str, option: str = "--unit") -> float:
        """What to multiply the values by to have them in `unit`. `option` is how the user can state a missing unit."""
        if not self.unit:
            raise InputError(
                f"The file does not give the unit of '{self.name}'. Give it with {option}, such as {unit}."
            )
        try:
            return conversion_factor(self.unit, unit)
        except InputError as error:
            raise InputError(f"Channel '{self.name}': {error} If the file is wrong, say so with {option}.") from error


@dataclass(frozen=True)
class Annotation:
    onset_s: float  # from the first sample of its block
    duration_s: float
    text: str
    block: int = 1


@dataclass(frozen=True, eq=False)
class SignalFile:
    path: Path
    format: str
    channels: tuple[Channel, ...]
    annotations: tuple[Annotation, ...] = ()
    notes: tuple[str, ...] = ()  # what the reader left out or assumed, for the user
    clock_s: float | None = None  # the first sample's time on the file's own clock, where it has one

    def channel(self, name: str) -> Channel:
        """The channel of that name. Case, punctuation and a trailing unit are ignored where that leaves one match."""
        wanted = _plain(name)
        for matches in (
            lambda channel: channel.name == name,
            lambda channel: wanted in (_plain(channel.name), _plain(f"{channel.name}{channel.unit or ''}")),
            lambda channel: _plain(channel.name) == wanted + _plain(channel.unit or ""),
            lambda channel: wanted in map(_plain, re.split(r"/|: ", channel.name)[-1:]),
        ):
            found = [channel for channel in self.channels if matches(channel)]
            if len(found) == 1:
                return found[0]
            if found:
                raise InputError(f"'{name}' fits several channels of {self.path}: {list_names(found)}. Name one.")
        near = difflib.get_close_matches(name, [channel.name for channel in self.channels], 1)
        hint = f"Did you mean '{near[0]}'?" if near else f"It has {list_names(self.channels)}."
        raise InputError(f"{self.path} has no channel '{name}'. {hint}")


def _plain(name: str) -> str:
    return re.sub(r"[\W_]+", "", name.casefold().replace("μ", "u"))


def list_names(channels: list[Channel] | tuple[Channel, ...], at_most: int = 8) -> str:
    names = ", ".join(repr(channel.name) for channel in channels[:at_most])
    return names + (f" and {len(channels) - at_most} more (see rehab inspect)" if len(channels) > at_most else "")
