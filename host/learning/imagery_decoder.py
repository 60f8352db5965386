"""Left against right motor imagery, for scripts."""

import os
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edge.imagery.model import MIN_CONFIDENCE, Decision, ImageryModel
from edge.imagery.trials import SIDES, Trial, check_rate
from edge.models.accuracy import Accuracy
from firmware_bridge.compiled import Floats
from firmware_bridge.errors import InputError
from host.learning.imagery_training import check_method, train_imagery
from host.learning.training import check_labels

MIN_WINDOW_S = 0.5


class ImageryDecoder:
    """Trials are (trials, channels, samples), band-passed and cut to their window, in any one unit.

    There are two labels. The one that sorts first stands for left: 0 and 1, "left" and "right", or "T1" and "T2".
    With `channels` named, the paper's methods read C3 and C4 only, and the saved model can run on a cart.
    """

    def __init__(self, rate_hz: float, method: str = "auto", channels: Sequence[str] = ()) -> None:
        check_rate(float(rate_hz))
        check_method(method)
        self.rate_hz, self.method, self.channels = float(rate_hz), method, tuple(map(str, channels))
        self.classes: NDArray[Any] = np.arange(len(SIDES))
        self._fitted: ImageryModel | None = None

    def fit(self, x: ArrayLike, y: ArrayLike, rest: ArrayLike | None = None) -> Self:
        """Trials with artefacts are left out. Given windows of `rest` too, `decide` learns to reject rest."""
        windows = self._windows(x, len(self.channels))
        classes, sides = np.unique(check_labels(y, len(windows)), return_inverse=True)
        if len(classes) != len(SIDES):
            raise InputError(f"Motor imagery has two classes, left and right, but the labels have {len(classes)}.")
        rests = windows[:0] if rest is None else self._windows(rest, windows.shape[1])
        if rests.shape[2] != windows.shape[2]:
            raise InputError("The windows of rest must be as long as the trials.")
        trials, quiet = [Trial(window) for window in windows], [Trial(window) for window in rests]
        self._fitted, _ = train_imagery(trials, sides, self.rate_hz, self.method, self.channels, quiet)
        self.classes = classes
        return self

    def predict(self, x: ArrayLike) -> NDArray[Any]:
        """Always a class. `decide` is the call that may reject."""
        return self.classes[self.predict_proba(x).argmax(axis=1)]

    def predict_proba(self, x: ArrayLike) -> Floats:
        """(trials, 2), in the order of `classes`."""
        return self._model.sides.probabilities(self._windows(x, self._model.channel_count), self.rate_hz)

    def decide(self, x: ArrayLike, min_confidence: float = MIN_CONFIDENCE) -> list[Decision]:
        """What the edge would say of each trial: a side, or why it is rejected."""
        windows = self._windows(x, self._model.channel_count)
        return [self._model.decide(Trial(window), min_confidence) for window in windows]

    @property
    def cross_validated(self) -> Accuracy | None:
        """On the training trials. None with fewer than five clean ones a side."""
        return self._model.sides.cross_validated

    @property
    def beats_chance(self) -> bool:
        """Whether the model may drive the robot."""
        return self._model.sides.beats_chance

    @property
    def detects_rest(self) -> bool:
        """Whether telling rest from imagery beats chance. Only then does `decide` reject rest."""
        return self._model.detects_rest

    def save(self, path: str | os.PathLike[str]) -> None:
        self._model.save(path)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """A loaded decoder's classes are 0 for left and 1 for right."""
        model = ImageryModel.load(path)
        decoder = cls(model.rate_hz, model.method, model.channels)
        decoder._fitted = model
        return decoder

    @property
    def _model(self) -> ImageryModel:
        if self._fitted is None:
            raise InputError("The decoder has not been trained. Call fit first.")
        return self._fitted

    def _windows(self, x: ArrayLike, channels: int) -> Floats:
        try:
            windows = np.asarray(x, dtype=np.float64)
        except (TypeError, ValueError) as error:
            raise InputError("Trials must be numbers, and all of one length.") from error
        if windows.ndim != 3 or windows.shape[1] == 0 or windows.shape[2] < MIN_WINDOW_S * self.rate_hz:
            raise InputError(
                f"Trials must be (trials, channels, samples) and last {MIN_WINDOW_S} s or more, not {windows.shape}."
            )
        if channels and windows.shape[1] != channels:
            raise InputError(f"The decoder takes {channels} channels, but the trials have {windows.shape[1]}.")
        return windows
