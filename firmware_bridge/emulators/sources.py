"""Where an emulator's samples come from."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from firmware_bridge.compiled import Floats
from firmware_bridge.errors import InputError

Source: TypeAlias = Callable[[int, int], ArrayLike]
"""(number of the first sample, count) -> rows in the device's units. Rows with a NaN, and missing rows, are lost."""


class Recording:
    """Plays `values`, (samples,) or (samples, channels). Gaps in `index`, the sample numbers, become counter gaps.

    With `lead_in` the first sample is repeated until `play()`, so a reader can connect and get ready first.
    """

    def __init__(
        self, values: ArrayLike, index: ArrayLike | None = None, *, loop: bool = False, lead_in: bool = False
    ) -> None:
        rows = np.asarray(values, dtype=np.float64)
        if rows.ndim not in (1, 2) or not rows.size:
            raise InputError(f"A recording needs samples, as (samples,) or (samples, channels), not {rows.shape}.")
        self._rows = rows.reshape(len(rows), -1)
        numbers = np.arange(len(rows)) if index is None else np.asarray(index, dtype=np.int64)
        if numbers.shape != (len(rows),) or (np.diff(numbers) <= 0).any():
            raise InputError("A recording's index needs one rising sample number for each sample.")
        self._numbers = numbers - numbers[0]
        self._length = int(self._numbers[-1]) + 1
        self._loop = loop
        self._leading_in = lead_in
        self.start: int | None = None
        """The emulator's sample number at which the recording began."""
        self.finished = False

    def play(self) -> None:
        self._leading_in = False

    def __call__(self, first: int, count: int) -> Floats:
        if self._leading_in:
            return np.repeat(self._rows[:1], count, axis=0)
        if self.start is None:
            self.start = first
        wanted = np.arange(first - self.start, first - self.start + count)
        if self._loop:
            wanted %= self._length
        else:
            self.finished = bool(wanted[-1] >= self._length - 1)
            wanted = wanted[wanted < self._length]
        found = self._numbers.searchsorted(wanted)
        rows = self._rows[found]
        rows[self._numbers[found] != wanted] = np.nan
        return rows
