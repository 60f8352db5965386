"""Motor imagery: how well the model did in training, and what it decided in therapy."""

from collections import Counter
from typing import Any

from edge.imagery.model import REJECTIONS
from host.reports.content import (
    MISSING,
    Bars,
    Block,
    Charts,
    Notice,
    Paragraph,
    Section,
    Table,
    Tile,
    Tiles,
    VisitReport,
    number,
    time_of_day,
)
from host.therapy.imagery.runs import RESULT_VERSION

ORDER = 50


def sections(report: VisitReport) -> list[Section]:
    kinds = {"imagery_train": ("training", _training), "imagery": ("therapy", _therapy)}
    newer = [Notice("A newer version of rehab-cart stored this result. Upgrade to see it.")]
    return [
        Section(
            f"Motor imagery {kinds[result.therapy][0]} at {time_of_day(result.time)}",
            newer if result.data["version"] > RESULT_VERSION else kinds[result.therapy][1](result.data),
        )
        for result in report.record.results
        if result.therapy in kinds
    ]


def _accuracy(label: str, accuracy: dict[str, Any] | None) -> Tile:
    if not accuracy:
        return Tile(label, MISSING, "Too few trials")
    low, high = accuracy["interval_percent"]
    return Tile(label, number(accuracy["percent"], 0, "%"), f"95 % interval: {number(low)} to {number(high, 0, '%')}")


def _training(data: dict[str, Any]) -> list[Block]:
    refused = bool(data["refusal"])
    tiles = [
        _accuracy("Cross-validated accuracy", data["cross_validated"]),
        Tile("Trials used", f"{data['trials'] - len(data['left_out'])} of {data['trials']}"),
        Tile("May move the robot", "No" if refused else "Yes", attention=refused),
    ]
    blocks: list[Block] = [Tiles(tiles), *([Notice(data["refusal"])] if refused else [])]
    reasons = Counter(each["reason"] for each in data["left_out"])
    blocks += [Paragraph(f"{count} left out: {reason}") for reason, count in reasons.items()]
    return [*blocks, _about(data)]


def _about(model: dict[str, Any]) -> Paragraph:
    rest = "It tells rest from imagery." if model["detects_rest"] else "It cannot tell rest from imagery."
    source = f"{', '.join(model['channels'])} at {model['rate_hz']:g} Hz"
    return Paragraph(f"The model uses the method '{model['method']}' on {source}. {rest} Chance is 50 %.", small=True)


def _therapy(data: dict[str, Any]) -> list[Block]:
    decisions = data["decisions"]
    tiles = [
        _accuracy("Correct, of accepted trials", data["accepted"]),
        Tile("Trials accepted", f"{sum(bool(each['side']) for each in decisions)} of {len(decisions)}"),
        Tile("Robot movements", number(data["movements"]), "" if data["robot"] else "Practice without the robot"),
    ]
    rows = [_row(side, data) for side in ("left", "right")]
    blocks: list[Block] = [Tiles(tiles), Table(["Cue", "Correct", "Wrong", *REJECTIONS.values()], rows)]
    runs = {
        f"Run {run}": [each for each in decisions if each["run"] == run] for run in range(1, decisions[-1]["run"] + 1)
    }
    if len(runs) > 1:
        shares = {name: 100 * _correct(trials) / len(trials) for name, trials in runs.items()}
        blocks.append(Charts([Bars("Trials recognised, of all that were cued", shares)]))
    if withheld := sum(each["withheld"] for each in decisions):
        blocks.append(Notice(f"Movements withheld while the model had not shown that it beats chance: {withheld}."))
    if data["model"]["refusal"]:
        blocks.append(Notice(data["model"]["refusal"]))
    return [*blocks, _about(data["model"])]


def _correct(trials: list[dict[str, Any]]) -> int:
    return sum(each["side"] == each["cue"] for each in trials)


def _row(side: str, data: dict[str, Any]) -> list[str]:
    trials = [each for each in data["decisions"] if each["cue"] == side]
    causes = Counter(each["rejected"] for each in trials)
    counts = [_correct(trials), causes[None] - _correct(trials), *(causes[cause] for cause in REJECTIONS)]
    return [side.capitalize() + (" (affected)" if side == data["side"] else ""), *map(str, counts)]
