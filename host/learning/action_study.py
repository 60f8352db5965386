"""Training and scoring recognisers on files, and the paper's two comparisons."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge.actions.features import (
    FEATURE_SETS,
    SIGNALS,
    FeatureSet,
    Signals,
    families,
    family_row,
    feature_row,
    prepare,
    signal_names,
)
from edge.actions.model import UNKNOWN, ActionModel, Answer
from firmware_bridge.compiled import Floats
from firmware_bridge.errors import InputError
from host.learning.action_files import ActionFile, Example
from host.learning.action_training import METHODS, Method, fit_classifier, train_action_model
from host.learning.training import check_labels
from host.learning.validation import confusion_matrix, measure_accuracy

_TEST_SHARE = 0.4


def labelled(files: Sequence[ActionFile], signals: Signals) -> list[Example]:
    """The examples that have a label, from files that agree in their sensors."""
    for file in files:
        file.require(signal_names(signals))
        for name in signal_names(signals):
            files[0].inputs[name].check(name, file.inputs[name], str(files[0].path), str(file.path))
        if all(example.label is None for example in file.examples):
            raise InputError(f"{file.path} does not name its actions. Annotate them, or give it as NAME={file.path}.")
    return [example for file in files for example in file.examples if example.label is not None]


def _labels(examples: Sequence[Example]) -> NDArray[Any]:
    return check_labels([example.label for example in examples], len(examples))


def _rows(examples: Sequence[Example], features: FeatureSet, signals: Signals) -> Floats:
    return np.array([feature_row(example.found.action, features, signals) for example in examples])


def train(files: Sequence[ActionFile], method: Method, features: FeatureSet, signals: Signals) -> ActionModel:
    """Trials that a file marks as tests are never used."""
    examples = [example for example in labelled(files, signals) if not example.is_test]
    inputs = {name: files[0].inputs[name] for name in signal_names(signals)}
    labels = _labels(examples)
    return train_action_model(_rows(examples, features, signals), labels, method, features, signals, inputs)


def _held_back(examples: Sequence[Example]) -> NDArray[np.bool_]:
    """As the file marks them, or else the last 40% of each class: a model is used after it is trained."""
    if any(example.is_test for example in examples):
        return np.array([bool(example.is_test) for example in examples])
    labels, test = _labels(examples), np.zeros(len(examples), bool)
    for label in np.unique(labels):
        members = np.flatnonzero(labels == label)
        test[members[len(members) - round(_TEST_SHARE * len(members)) :]] = True
    if not test.any():
        raise InputError("Scoring needs at least two repetitions of an exercise: one to learn and one to test.")
    return test


def summary(truth: Sequence[Any], answers: Sequence[Answer]) -> dict[str, Any]:
    """Accuracy and confusion with a class forced on every trial, and what answering "unknown" would change."""
    names, nearest = [str(label) for label in truth], [str(answer.nearest) for answer in answers]
    classes = sorted({*names, *nearest}, key=lambda name: (len(name) if name.isdigit() else 99, name))
    answered = [
        str(answer.label) == name for name, answer in zip(names, answers, strict=True) if answer.label is not None
    ]
    return {
        "accuracy": measure_accuracy(names, nearest).model_dump(mode="json"),
        "unknown_percent": 100 * (1 - len(answered) / len(answers)),
        "answered_right_percent": 100 * float(np.mean(answered)) if answered else None,
        "classes": classes,
        "confusion": confusion_matrix(names, nearest, classes),
    }


def apply(model: ActionModel, file: ActionFile, min_confidence: float) -> dict[str, Any]:
    """Label a file's actions, or only its test trials if it marks some, and score those whose label is known."""
    file.require(list(model.inputs))
    for name, trained in model.inputs.items():
        trained.check(name, file.inputs[name], "The model", str(file.path))
    examples = [example for example in file.examples if example.is_test] or file.examples
    answers = model.answers(_rows(examples, model.features, model.signals), min_confidence)
    actions = [
        {
            "start_s": None if np.isnan(found.start_s) else round(found.start_s, 3),
            "end_s": None if np.isnan(found.end_s) else round(found.end_s, 3),
            "label": UNKNOWN if answer.label is None else str(answer.label),
            "nearest": str(answer.nearest),
            "confidence": answer.confidence,
            "truth": None if example.label is None else str(example.label),
        }
        for example, answer in zip(examples, answers, strict=True)
        for found in [example.found]
    ]
    known = [(one.label, answer) for one, answer in zip(examples, answers, strict=True) if one.label is not None]
    scores = summary(*zip(*known, strict=True)) if known else {}
    counts = dict(Counter(action["label"] for action in actions))
    return {"name": file.path.name, "actions": actions, "counts": counts, **scores}


def score_within(
    files: Sequence[ActionFile], method: Method, features: FeatureSet, signals: Signals, min_confidence: float
) -> dict[str, Any]:
    examples = labelled(files, signals)
    rows, test = _rows(examples, features, signals), _held_back(examples)
    return _score_split(files, rows, _labels(examples), test, (method, features, signals), min_confidence)


def score_across(
    files: Sequence[ActionFile], method: Method, features: FeatureSet, signals: Signals, min_confidence: float
) -> list[dict[str, Any]]:
    """Each file in turn, by a model of all the others."""
    if len(files) < 2:
        raise InputError("--across needs two or more files.")
    examples = labelled(files, signals)
    rows, labels = _rows(examples, features, signals), _labels(examples)
    owners = np.repeat(np.arange(len(files)), [len(labelled([file], signals)) for file in files])
    design = (method, features, signals)
    return [_score_split([file], rows, labels, owners == at, design, min_confidence) for at, file in enumerate(files)]


def _name(files: Sequence[ActionFile]) -> str:
    return files[0].path.name if len(files) == 1 else f"{len(files)} files together"


def _score_split(
    files: Sequence[ActionFile],
    rows: Floats,
    labels: NDArray[Any],
    test: NDArray[np.bool_],
    design: tuple[Method, FeatureSet, Signals],
    min_confidence: float,
) -> dict[str, Any]:
    inputs = {name: files[0].inputs[name] for name in signal_names(design[2])}
    model = train_action_model(rows[~test], labels[~test], *design, inputs)
    return {"name": _name(files), **summary(labels[test].tolist(), model.answers(rows[test], min_confidence))}


def compare(files: Sequence[ActionFile], method: Method) -> dict[str, Any]:
    """Accuracies as in the paper's Table 1 (feature families) and Table 2 (classifiers by signals, its features)."""
    examples = labelled(files, "fused")
    labels, test = _labels(examples), _held_back(examples)
    blocks = {}
    for signals in SIGNALS:
        prepared = [prepare({name: one.found.action[name] for name in signal_names(signals)}) for one in examples]
        for family, name in {*families("paper", signals), *families("default", signals)}:
            blocks[signals, family, name] = np.array([family_row(family, name, action[name]) for action in prepared])

    def percent(method: Method, features: FeatureSet, signals: Signals) -> float:
        rows = np.hstack([blocks[signals, family, name] for family, name in families(features, signals)])
        predicted = fit_classifier(method, rows[~test], labels[~test]).predict(rows[test])
        return 100 * float(np.mean(predicted == labels[test]))

    return {
        "name": _name(files),
        "features": {
            features: percent(method, features, "fused") for features in (*FEATURE_SETS[2:], "paper", "default")
        },
        "classifiers": {one: {signals: percent(one, "paper", signals) for signals in SIGNALS} for one in METHODS},
    }
