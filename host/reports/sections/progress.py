"""The patient's measures up to this visit."""

from datetime import datetime

from host.records.progress import CAVEAT, Change, Series, progress
from host.reports.content import Block, Charts, Line, Paragraph, Plot, Section, Table, VisitReport, number

ORDER = 70
_PLOTTED = 6


def sections(report: VisitReport) -> list[Section]:
    visit = report.record.visit
    followed = [
        series
        for series in progress(report.records, visit.patient, visit.id)
        if series.since_first and series.points[-1].visit == visit.id
    ]
    if not followed:
        return []
    blocks: list[Block] = [
        Charts([_plot(series) for series in followed[:_PLOTTED]]),
        change_table(followed, "This visit"),
        Paragraph(f"A mark is a visit's mean, and its line runs from the lowest round to the highest. {CAVEAT}", True),
    ]
    return [Section("Progress across visits", blocks)]


def change_table(followed: list[Series], latest: str) -> Table:
    rows = [
        [
            f"{series.name} ({series.unit})" if series.unit else series.name,
            number(series.points[-1].mean, _digits(series)),
            *(_described(change, _digits(series)) for change in (series.since_first, series.since_previous) if change),
        ]
        for series in followed
    ]
    return Table(["Measure", latest, "Since the first visit", "Since the previous"], rows)


def _digits(series: Series) -> int:
    return 1 if max(abs(point.mean) for point in series.points) >= 5 else 2


def _described(change: Change, digits: int) -> str:
    amount = ("+" if round(change.amount, digits) > 0 else "") + number(change.amount, digits)
    if change.threshold is None:
        return f"{amount}, spread unknown"
    place = "within" if change.verdict == "within spread" else "beyond"
    return f"{amount}, {place} the spread (±{number(change.threshold, digits)})"


def _plot(series: Series) -> Plot:
    means, lows, highs = zip(*((point.mean, point.low, point.high) for point in series.points), strict=True)
    line = Line("", range(len(means)), means, lows, highs, points=True)
    dates = [f"{datetime.fromisoformat(point.time):%d %b}" for point in series.points]
    return Plot(series.name, "Visit", series.unit, [Line("", line.x, means, faint=True), line], dates)
