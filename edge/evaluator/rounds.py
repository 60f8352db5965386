"""A round: the stretch of both signals that votes, and whether it may."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from edge.evaluator.chains import EmgChain
from edge.evaluator.kernels import CHANGE_PER_S, LEVEL
from edge.evaluator.profile import Profile, QualitySettings
from edge.evaluator.quality import Stretch, check_channel, check_loss, make_problem
from firmware_bridge.codecs.state import FIRST_CHANNEL
from firmware_bridge.compiled import Floats
from firmware_bridge.errors import InputError


@dataclass(frozen=True)
class RawChannel:
    """A raw channel that is to be checked."""

    position: int
    name: str
    full_scale: float = math.inf
    mvc: float | None = None


@dataclass(frozen=True)
class Waveform:
    """Level and change on an even grid from the round's start, NaN where a sample was lost."""

    rate_hz: float
    level: Floats
    change: Floats


@dataclass(frozen=True)
class Round:
    from_s: float
    to_s: float
    # Empty when the round is void.
    waveforms: dict[str, Waveform]
    quality: dict[str, Any]
    problems: list[dict[str, Any]]

    def voided(self, kind: str, stream: str, text: str) -> "Round":
        return replace(self, waveforms={}, problems=[*self.problems, make_problem(kind, stream, text)])


def check_stretch(
    stretch: Stretch, channels: Sequence[RawChannel], limits: QualitySettings
) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    figures, problems = check_loss(stretch, limits)
    figures["channels"] = {}
    for channel in channels:
        figures["channels"][channel.name], found = check_channel(
            stretch, FIRST_CHANNEL + channel.position, channel.name, limits, channel.full_scale, channel.mvc
        )
        problems += found
    return figures, problems


def make_round(
    from_s: float,
    to_s: float,
    stretches: Sequence[Stretch],
    checked: dict[str, list[RawChannel]],
    limits: QualitySettings,
) -> Round:
    """From the force stretch and the sEMG stretch, in that order."""
    quality, problems, waveforms = {}, [], {}
    for stretch in stretches:
        quality[stretch.stream], found = check_stretch(stretch, checked.get(stretch.stream, []), limits)
        problems += found
    if not problems:
        for signal, stretch in zip(("force", "participation"), stretches, strict=True):
            level, change = (stretch.on_grid(stretch.rows[:, column]) for column in (LEVEL, CHANGE_PER_S))
            waveforms[signal] = Waveform(stretch.rate_hz, level, change)
    return Round(from_s, to_s, waveforms, quality, problems)


def envelope_peaks(stretch: Stretch, channels: Sequence[RawChannel], muscles: int, profile: Profile) -> list[float]:
    """Each muscle's highest envelope, refusing a stretch in which that would measure a fault."""
    first = FIRST_CHANNEL + muscles
    peaks = stretch.rows[:, first : first + muscles].max(axis=0, initial=np.finfo(np.float32).tiny).tolist()
    against_peak = [RawChannel(each.position, each.name, each.full_scale, peaks[each.position]) for each in channels]
    # A lost sample cannot raise a peak, so loss matters only when half of the stretch is gone.
    problems = [
        problem
        for problem in check_stretch(stretch, against_peak, profile.quality)[1]
        if problem["kind"] != "lost" or len(stretch.rows) < (stretch.end - stretch.first) / 2 + 1
    ]
    if problems:
        raise InputError(f"No MVC can be measured. {problems[0]['text']} {problems[0]['remedy']}")
    return peaks


def counted_channels(
    chain: EmgChain, profile: Profile, mvc: Sequence[float] | None, full_scales: Sequence[float] | None = None
) -> list[RawChannel]:
    """The muscles that count towards participation. A fault in any other voids nothing."""
    return [
        RawChannel(
            at, chain.muscles[at], full_scales[at] if full_scales else math.inf, None if mvc is None else mvc[at]
        )
        for at in np.flatnonzero(chain.weights(profile.participation)).tolist()
    ]
