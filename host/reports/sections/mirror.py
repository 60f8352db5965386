"""Mirror therapy: each go at a step, with the time and muscle activity that the therapist decided on."""

from typing import Any

from host.reports.content import (
    Block,
    Charts,
    Facts,
    Line,
    Notice,
    Paragraph,
    Plot,
    Section,
    Table,
    VisitReport,
    duration,
    number,
    time_of_day,
)
from host.therapy.mirror.leader import ANGLES
from host.therapy.mirror.scenario import RESULT_VERSION, TITLES

ORDER = 40
_ENDINGS = {"count": "Completed", "time": "Time limit", "therapist": "Therapist", None: "Interrupted"}
_COLUMNS = ("Step", "Repetitions", "Time", "Muscle activity", "Behind the target", "Ended by")


def sections(report: VisitReport) -> list[Section]:
    return [
        Section(f"Mirror therapy at {time_of_day(result.time)}", _blocks(result.data))
        for result in report.record.results_of("mirror")
    ]


def _blocks(data: dict[str, Any]) -> list[Block]:
    if data["version"] > RESULT_VERSION:
        return [Notice("A newer version of rehab-cart stored this result. Upgrade to see it.")]
    attempts = data["attempts"]
    blocks: list[Block] = [Table(_COLUMNS, [_row(attempt) for attempt in attempts])]
    if ranges := data["healthy_range_deg"]:
        spans = {ANGLES[name]: f"{number(low)} to {number(high, 0, '°')}" for name, (low, high) in ranges.items()}
        blocks += [Paragraph(f"The {data['healthy_side']} arm led, and moved through:"), Facts(spans)]
    plots = [
        _plot(attempts, "Time for each repetition", "s", "duration_s", 1.0),
        _plot(attempts, "Muscle activity of the affected arm", "% of MVC", "participation", 100.0),
    ]
    if drawn := [plot for plot in plots if plot.lines]:
        blocks.append(Charts(drawn))
    if data["method"] == "paper":
        blocks.append(Notice("The angles come from the paper's filter, which errs widely outside one plane."))
    note = "Muscle activity is the mean share of the MVC. Behind the target is the hand's RMS distance from it."
    return [*blocks, Paragraph(note, small=True)]


def _row(attempt: dict[str, Any]) -> list[str]:
    return [
        f"{attempt['step']}. {TITLES[attempt['step']]}",
        f"{len(attempt['repetitions'])} of {attempt['wanted']}",
        duration(attempt["duration_s"]),
        number(attempt["participation"], 0, "%", 100),
        number(attempt["tracking_error_mm"], 0, "mm"),
        _ENDINGS[attempt["ended_by"]],
    ]


def _plot(attempts: list[dict[str, Any]], title: str, unit: str, key: str, scale: float) -> Plot:
    every = [(attempt["step"], each[key]) for attempt in attempts for each in attempt["repetitions"]]
    lines = []
    for step in TITLES:
        places = [place for place, (its_step, value) in enumerate(every) if its_step == step and value is not None]
        if places:
            values = [every[place][1] * scale for place in places]
            lines.append(Line(f"Step {step}", [place + 1 for place in places], values, points=True))
    return Plot(title, "Repetition", unit, lines)
