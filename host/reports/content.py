"""What a report is made of. The same content becomes the PDF and the HTML page, and every string is plain text.

A therapy adds its part with one module in `host.reports.sections`:

    ORDER = 50  # the test is 20, training 30, progress 70, safety 80

    def sections(report: VisitReport) -> list[Section]:
        return [
            Section("Mirror therapy", [Facts({"Repetitions": number(result.data["repetitions"])})])
            for result in report.record.results_of("mirror")
        ]
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime

from host.records import Records, VisitRecord

MISSING = "–"


@dataclass(frozen=True)
class Paragraph:
    text: str
    small: bool = False


@dataclass(frozen=True)
class Notice:
    """A warning or caveat that must not be overlooked."""

    text: str


@dataclass(frozen=True)
class Verdict:
    """A main finding, in large type."""

    label: str
    headline: str
    text: str = ""


@dataclass(frozen=True)
class Facts:
    """Short values under their labels, four to a row."""

    values: Mapping[str, str]


@dataclass(frozen=True)
class Tile:
    """A main figure in large type. One that needs `attention` stands out, with a mark as well as a colour."""

    label: str
    value: str
    detail: str = ""
    attention: bool = False


@dataclass(frozen=True)
class Tiles:
    """Up to four, side by side."""

    tiles: Sequence[Tile]


@dataclass(frozen=True)
class Table:
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]


@dataclass(frozen=True)
class Line:
    """A curve, or with `points` separate marks. `low` and `high` give its spread. A `faint` line is background."""

    label: str
    x: Sequence[float]
    y: Sequence[float | None]
    low: Sequence[float | None] | None = None
    high: Sequence[float | None] | None = None
    points: bool = False
    faint: bool = False


@dataclass(frozen=True)
class Plot:
    """With `x_names`, the x values 0, 1, 2... stand for those names."""

    title: str
    x_label: str
    y_label: str
    lines: Sequence[Line]
    x_names: Sequence[str] = ()


@dataclass(frozen=True)
class Bars:
    """Labelled horizontal bars from zero. The one named `marked` stands out."""

    title: str
    values: Mapping[str, float]
    unit: str = "%"
    full_scale: float | None = 100.0
    marked: str | None = None


@dataclass(frozen=True)
class Charts:
    """Two to a row."""

    charts: Sequence[Plot | Bars]


Block = Paragraph | Notice | Verdict | Tiles | Facts | Table | Charts


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Document:
    title: str
    subject: str  # repeated on every page
    facts: Facts
    sections: Sequence[Section] = field(default_factory=list)
    to_sign: Sequence[str] = ()  # labels of lines that are filled in by hand


@dataclass(frozen=True)
class VisitReport:
    """What a section is given: the visit, and the records for anything earlier."""

    record: VisitRecord
    records: Records


def number(value: float | None, digits: int = 0, unit: str = "", scale: float = 1.0) -> str:
    """`number(0.256, 1, "%", 100)` is `25.6 %`. A missing value is a dash, never a zero."""
    if value is None or value != value:
        return MISSING
    text = f"{round(value * scale, digits) + 0.0:.{digits}f}".replace("-", "−")
    return f"{text}{unit}" if unit in ("", "°") else f"{text} {unit}"


def duration(seconds: float | None) -> str:
    if seconds is None:
        return MISSING
    minutes, rest_s = divmod(round(seconds), 60)
    if minutes >= 60:
        return f"{minutes // 60} h {minutes % 60:02d} min"
    return f"{minutes} min {rest_s:02d} s" if minutes else f"{rest_s} s"


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def time_of_day(time: str) -> str:
    return f"{datetime.fromisoformat(time):%H:%M:%S}"
