"""From rounds to a decision: average their waveforms, grade the average, select, and say how sure that is."""

from collections.abc import Sequence
from statistics import median
from typing import Any

import numpy as np

from edge.evaluator.inference import make_rules, tally
from edge.evaluator.profile import FORCE_GRADES, PARTICIPATION_GRADES, FuzzyRules, Profile
from edge.evaluator.rounds import Round, Waveform
from edge.evaluator.selector import grade_by_votes, protocol_for, select
from firmware_bridge.compiled import Floats, Record

_PLOTTED_POINTS = 120
_LISTED_RULES = 3
# No one holds well over their maximum for a whole round.
_IMPLAUSIBLE_PARTICIPATION = 1.2
# The average is cut to the shortest round, and an onset alone votes Big.
_LEAST_SHARE_OF_MEDIAN = 0.25
_QUIET_CUT_SHARE = 0.75
_LEAST_TRUSTED_S = 0.9
_TERM_NAMES = {
    3: ("N", "Z", "P"),
    5: ("NL", "NS", "Z", "PS", "PL"),
    7: ("NL", "NM", "NS", "Z", "PS", "PM", "PL"),
}


def ensemble_average(waveforms: Sequence[Waveform]) -> Waveform:
    """Aligned at their starts and cut to the shortest. A moment that every round lost stays lost."""
    if len(waveforms) == 1:
        return waveforms[0]
    moments = np.arange(min(len(waveform.level) for waveform in waveforms))
    total, seen = np.zeros((2, len(moments))), np.zeros(len(moments), bool)
    for waveform in waveforms:
        present = np.isfinite(waveform.level)
        seen |= present[: len(moments)]
        # A short gap is bridged. Leaving its round out would make the average jump to the others' level.
        total += [np.interp(moments, np.flatnonzero(present), it[present]) for it in (waveform.level, waveform.change)]
    level, change = np.where(seen, total / len(waveforms), np.nan)
    return Waveform(waveforms[0].rate_hz, level, change)


def _lengths_s(rounds: Sequence[Round]) -> list[float]:
    return [taken.to_s - taken.from_s for taken in rounds if not taken.problems]


def _void_false_starts(rounds: Sequence[Round]) -> list[Round]:
    least_s = _LEAST_SHARE_OF_MEDIAN * median(_lengths_s(rounds) or [0.0])
    return [
        taken.voided("short", "force", f"It lasted only {taken.to_s - taken.from_s:.2f} s, far less than the others.")
        if not taken.problems and taken.to_s - taken.from_s < least_s
        else taken
        for taken in rounds
    ]


def _length_doubts(lengths_s: list[float]) -> list[str]:
    if min(lengths_s) < _QUIET_CUT_SHARE * max(lengths_s):
        return [f"The rounds differ in length, so only the first {min(lengths_s):.1f} s of each was graded."]
    if min(lengths_s) < _LEAST_TRUSTED_S:
        return [f"Only {min(lengths_s):.2f} s was graded, too little to tell a jerk from a held effort."]
    return []


def _plotted(waveform: Waveform) -> dict[str, list[float]]:
    present = np.flatnonzero(np.isfinite(waveform.level))
    shown = present[:: -(-len(present) // _PLOTTED_POINTS)]
    columns = {"time_s": shown / waveform.rate_hz, "level": waveform.level[shown], "change": waveform.change[shown]}
    return {name: values.round(4).tolist() for name, values in columns.items()}


class _Grader:
    def __init__(self, settings: FuzzyRules, grades: Sequence[str], direction_known: bool) -> None:
        self._settings, self._grades = settings, grades
        self._rules: Record = make_rules(settings, direction_known)

    def _tally(self, level: Floats, change: Floats) -> tuple[dict[str, Any], Floats]:
        votes = np.zeros(len(self._grades))
        firing = np.zeros((len(self._settings.level_peaks), len(self._settings.change_peaks)))
        tally(self._rules, level, change, votes, firing)
        return grade_by_votes(votes.tolist(), self._grades), firing

    def _term(self, peaks: Sequence[float], position: int) -> str:
        names = self._settings.output_terms if peaks[0] >= 0 else _TERM_NAMES.get(len(peaks), ())
        return names[position] if len(names) == len(peaks) else f"{peaks[position]:.3g}"

    def grade(self, waveform: Waveform) -> dict[str, Any]:
        settings = self._settings
        result, firing = self._tally(waveform.level, waveform.change)
        mean = float(np.nanmean(waveform.level))
        strongest = (divmod(int(at), firing.shape[1]) for at in np.argsort(-firing, None, stable=True)[:_LISTED_RULES])
        rules = [
            {
                "level": self._term(settings.level_peaks, row),
                "change": self._term(settings.change_peaks, column),
                "output": settings.rules[row].split()[column],
                "percent": round(float(100 * firing[row, column] / firing.sum()), 1),
            }
            for row, column in strongest
            if firing[row, column]
        ]
        by_mean = self._tally(np.array([mean]), np.zeros(1))[0]["status"]
        return result | {"mean": round(mean, 6), "status_by_mean": by_mean, "rules": rules}


class Judge:
    """Grades rounds by one profile."""

    def __init__(self, profile: Profile, direction_known: bool = False) -> None:
        self._profile = profile
        self._graders = {
            "force": _Grader(profile.force, FORCE_GRADES, direction_known),
            "participation": _Grader(profile.participation, PARTICIPATION_GRADES, False),
        }

    def _grade(self, waveforms: dict[str, Waveform]) -> dict[str, Any]:
        selector = self._profile.selector
        if not waveforms:
            return {"protocol": None, "force": None, "participation": None}
        results = {signal: self._graders[signal].grade(waveform) for signal, waveform in waveforms.items()}
        for result in results.values():
            result["borderline"] = result["margin"] < selector.borderline_margin_percent
        protocol = protocol_for(results["force"]["status"], results["participation"]["status"], selector)
        return {"protocol": protocol, **results}

    def describe(self, taken: Round) -> dict[str, Any]:
        """One round's own result."""
        window = {"from_s": round(taken.from_s, 4), "to_s": round(taken.to_s, 4)}
        quality = {"void": bool(taken.problems), "problems": taken.problems, "quality": taken.quality}
        return window | quality | self._grade(taken.waveforms)

    def decide(self, rounds: Sequence[Round], attempt: int = 1) -> dict[str, Any]:
        rounds = _void_false_starts(rounds)
        described = [self.describe(taken) for taken in rounds]
        valid = [taken for taken in rounds if not taken.problems]
        averages = {
            signal: ensemble_average([taken.waveforms[signal] for taken in valid]) for signal in self._graders if valid
        }
        decision = self._grade(averages)
        if valid:
            force, participation = decision["force"], decision["participation"]
            selector = self._profile.selector
            decision |= select(force["status"], participation["status"], selector, attempt)
            decision["protocol_by_mean"] = protocol_for(
                force["status_by_mean"], participation["status_by_mean"], selector
            )
            decision["warnings"] += _doubts(decision, described) + _length_doubts(_lengths_s(rounds))
        else:
            reason = "No round had a usable signal, so there is no recommendation."
            decision |= {"retest": False, "stage": None, "reason": reason, "warnings": [], "protocol_by_mean": None}
        decision["warnings"] += [
            f"Round {number} is void. {problem['text']} {problem['remedy']}"
            for number, taken in enumerate(rounds, 1)
            for problem in taken.problems
        ]
        waveforms = {signal: _plotted(average) for signal, average in averages.items()}
        return decision | {
            "attempt": attempt,
            "profile": self._profile.name,
            "rounds": described,
            "waveforms": waveforms,
        }


def _doubts(decision: dict[str, Any], rounds: list[dict[str, Any]]) -> list[str]:
    doubts = [
        f"The {signal} grade is borderline: it won by {decision[signal]['margin']:.1f} points."
        for signal in ("force", "participation")
        if decision[signal]["borderline"]
    ]
    protocols = [taken["protocol"] for taken in rounds if not taken["void"]]
    if len(set(protocols)) > 1:
        doubts.append(f"The rounds disagree: alone they give {', '.join(protocols)}.")
    if (mean := decision["participation"]["mean"]) > _IMPLAUSIBLE_PARTICIPATION:
        doubts.append(f"Participation averages {mean:.0%} of the MVC. Check the electrodes and the MVC.")
    return doubts
