"""Actions from users' files: tables of cut trials, or continuous recordings and lab files with their labels."""

import math
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from edge.actions.features import Trace
from edge.actions.finder import ActionFinder, FinderSettings, Found
from edge.actions.model import EXERCISE_MARK, Input
from firmware_bridge.compiled import Floats
from firmware_bridge.errors import InputError
from host.files import Annotation, read_file
from host.learning.action_channels import ChannelChoice, Group, channel_groups
from host.learning.action_recognizer import checked_traces, joined_actions

_BLOCK_S = 10.0


@dataclass(frozen=True)
class Example:
    found: Found
    label: int | str | None = None
    is_test: bool | None = None


@dataclass
class ActionFile:
    path: Path
    inputs: dict[str, Input]
    examples: list[Example]
    notes: list[str] = field(default_factory=list)

    def require(self, names: Sequence[str]) -> None:
        for name in names:
            if name not in self.inputs:
                title, other = ("sEMG", "acc") if name == "emg" else ("acceleration", "emg")
                raise InputError(
                    f"{self.path} shows no {title}. Name it with --{name}, or train with --signals {other}."
                )


def read_actions(source: str, choice: ChannelChoice, finder: FinderSettings) -> ActionFile:
    """`source` is a path, or NAME=PATH for a file that holds only the exercise of that name."""
    name, equals, rest = source.partition("=")
    label, path = (name.strip(), Path(rest)) if equals and not Path(source).exists() else ("", Path(source))
    file = _read_trials(path, choice) or _read_continuous(path, choice, finder, bool(label))
    if label:
        file.examples = [replace(example, label=label) for example in file.examples]
    problems = [example.found for example in file.examples if example.found.problem]
    file.notes += [f"{path.name}: left out {one.start_s:.1f}-{one.end_s:.1f} s: {one.problem}." for one in problems]
    file.examples = [example for example in file.examples if not example.found.problem]
    if not file.examples:
        cause = f" ({problems[0].problem})" if problems else ""
        raise InputError(f"No action was found in {path}{cause}. It needs a second of rest before and after each.")
    return file


def _load_trials(path: Path) -> dict[str, Any] | None:
    if not (path.is_file() and zipfile.is_zipfile(path)):
        return None
    try:
        with np.load(path) as archive:
            arrays = {key: archive[key] for key in ("emg", "acc") if key in archive}
            return dict(archive) if any(np.ndim(array) == 3 for array in arrays.values()) else None
    except Exception as error:  # a damaged archive raises almost anything
        raise InputError(f"Cannot read {path}: it is damaged, or holds more than plain arrays.") from error


def _read_trials(path: Path, choice: ChannelChoice) -> ActionFile | None:
    if (arrays := _load_trials(path)) is None:
        return None
    if choice.emg or choice.acc or choice.gyro or choice.angle or choice.window_s:
        raise InputError(f"{path} is a table of cut trials, in which channels and windows cannot be chosen.")
    traces = {}
    for name in ("emg", "acc", "gyro"):
        if name in arrays:
            key = "fs_emg" if name == "emg" else "fs_imu"
            rate_hz = np.ravel(arrays.get(key, choice.rate_hz or 0))
            if rate_hz.size != 1 or rate_hz.dtype.kind not in "iuf" or not 1 <= rate_hz[0] <= 1e6:
                raise InputError(f"{path} needs '{key}', one sampling rate in Hz.")
            factor = choice.trial_factor(name)
            each = checked_traces(arrays[name], name, float(rate_hz[0]))
            traces[name] = [Trace(factor * values, hz) for values, hz in each]
    actions = joined_actions(traces)
    if not actions:
        raise InputError(f"{path} holds no trials.")
    labels, tests = (_column(path, arrays, key, len(actions)) for key in ("label", "is_test"))
    examples = [
        Example(Found(math.nan, math.nan, action), label, None if is_test is None else bool(is_test))
        for action, label, is_test in zip(actions, labels, tests, strict=True)
    ]
    inputs = {name: Input(rate_hz=rate_hz, channels=len(values)) for name, (values, rate_hz) in actions[0].items()}
    return ActionFile(path, inputs, examples)


def _column(path: Path, arrays: dict[str, Any], key: str, trials: int) -> list[Any]:
    if key not in arrays:
        return [None] * trials
    column = arrays[key]
    whole = column.dtype.kind in "biuf" and np.isfinite(column).all() and (column == np.round(column)).all()
    if column.shape != (trials,) or not (whole or (column.dtype.kind in "US" and key == "label")):
        raise InputError(f"{path}: '{key}' needs one whole number for each of the {trials} trials.")
    return column.astype(int if whole else str).tolist()


def _read_continuous(path: Path, choice: ChannelChoice, settings: FinderSettings, named: bool) -> ActionFile:
    file = read_file(path, rate_hz=choice.rate_hz, decimal=choice.decimal, encoding=choice.encoding)
    groups, block = channel_groups(file, choice)
    marks = [mark for mark in file.annotations if mark.block == block and not named]
    if any(mark.text.startswith(EXERCISE_MARK) for mark in marks) or file.format == "mcap":
        marks = [mark for mark in marks if mark.text.startswith(EXERCISE_MARK)]
    marks = [replace(mark, text=mark.text.removeprefix(EXERCISE_MARK).strip()) for mark in marks]
    examples = [Example(found, _label_at(marks, found)) for found in _find(groups, settings)]
    if choice.window_s:
        from_s, to_s = choice.window_s
        examples = [one for one in examples if from_s <= (one.found.start_s + one.found.end_s) / 2 <= to_s]
    inputs = {name: group.description for name, group in groups.items()}
    return ActionFile(path, inputs, examples, [f"{path.name}: {note}" for note in file.notes])


def _find(groups: dict[str, Group], settings: FinderSettings) -> list[Found]:
    """The finder that runs live, so that a model trained on a file sees the same cuts on the cart."""
    finder = ActionFinder({name: group.description.rate_hz for name, group in groups.items()}, settings)
    starts_s: Floats = np.unique(np.concatenate([group.times_s // _BLOCK_S for group in groups.values()])) * _BLOCK_S
    found = []
    for start_s in starts_s:
        for name, group in groups.items():
            first, last = group.times_s.searchsorted([start_s, start_s + _BLOCK_S])
            finder.add(name, group.times_s[first:last], group.values[first:last])
        found += finder.found()
    return found + finder.found(finished=True)


def _label_at(marks: list[Annotation], found: Found) -> str | None:
    """The span that overlaps the action most, or else the last mark before its middle, if that has no duration."""

    def overlap_s(mark: Annotation) -> float:
        return min(found.end_s, mark.onset_s + mark.duration_s) - max(found.start_s, mark.onset_s)

    if marks and overlap_s(best := max(marks, key=overlap_s)) > 0:
        return best.text or None
    earlier = [mark for mark in marks if mark.onset_s <= (found.start_s + found.end_s) / 2]
    return (earlier[-1].text or None) if earlier and not earlier[-1].duration_s else None
