"""How well a model does on trials that it has not seen."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import optimize, special

from edge.models.accuracy import measure_accuracy
from firmware_bridge.compiled import Floats
from firmware_bridge.errors import InputError

__all__ = [
    "Indices",
    "confusion_matrix",
    "fit_sharpness",
    "held_out_scores",
    "log_loss",
    "measure_accuracy",
    "stratified_folds",
]

Indices = NDArray[np.intp]


def stratified_folds(labels: ArrayLike, folds: int = 5, seed: int | None = 0) -> Iterator[tuple[Indices, Indices]]:
    """(train, test) indices; every class is in every training part.

    With `seed=None` a fold is a stretch of each class in recording order, so slow drift cannot help the model.
    """
    _, indices, counts = np.unique(labels, return_inverse=True, return_counts=True)
    if counts.min() < 2:
        raise InputError("Cross-validation needs at least two trials of each class.")
    fold_of = np.empty(len(indices), dtype=np.intp)
    random = np.random.default_rng(seed)
    for index, count in enumerate(counts):
        members = np.flatnonzero(indices == index)
        if seed is None:
            fold_of[members] = np.arange(count) * folds // count
        else:
            fold_of[random.permutation(members)] = (counts[:index].sum() + np.arange(count)) % folds
    for fold in np.unique(fold_of):
        yield np.flatnonzero(fold_of != fold), np.flatnonzero(fold_of == fold)


def held_out_scores(
    fit_and_score: Callable[[Indices, Indices], Floats], labels: ArrayLike, folds: int = 5, seed: int | None = 0
) -> Floats:
    """(trials, classes): each trial's scores from `fit_and_score(train, test)` when it was left out."""
    scores = np.empty((np.size(labels), len(np.unique(labels))))
    for train, test in stratified_folds(labels, folds, seed):
        scores[test] = fit_and_score(train, test)
    return scores


def log_loss(scores: Floats, labels: ArrayLike) -> float:
    truth = np.unique(labels, return_inverse=True)[1]
    return float(-special.log_softmax(scores, axis=1)[np.arange(len(truth)), truth].mean())


def fit_sharpness(scores: Floats, labels: ArrayLike) -> float:
    """The factor on held-out scores that makes their probabilities honest (temperature scaling)."""

    def loss(log_factor: float) -> float:
        sharpened = np.exp(log_factor) * scores
        # As if one more trial had shown no preference: a run without errors must not mean certainty.
        doubt = -special.log_softmax(sharpened, axis=1).mean()
        return len(scores) * log_loss(sharpened, labels) + doubt

    return float(np.exp(optimize.minimize_scalar(loss, bounds=(-14, 5), method="bounded").x))


def confusion_matrix(labels: ArrayLike, predicted: ArrayLike, classes: Sequence[Any]) -> list[list[int]]:
    """Rows are the true classes, columns the answers."""
    labels, predicted = np.asarray(labels), np.asarray(predicted)
    return [[int(((labels == true) & (predicted == answer)).sum()) for answer in classes] for true in classes]
