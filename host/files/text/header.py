"""The lines above the data: names, units and rates, in whatever order they come."""

import math
import re
from collections import Counter
from itertools import pairwise

from firmware_bridge.errors import InputError
from host.files.labels import is_unit, split_label
from host.files.table import Column
from host.files.text.cells import Kind, kind_of, split_measure, to_number
from host.files.text.layout import SPACES, Layout, split_line
from host.files.units import conversion_factor, quantity_of

_NUMBER = r"(\d+(?:[.,]\d+)?(?:[eE][-+]?\d+)?)"
_RATE_KEY = (
    r"(?:sampl\w*|acquisition|analog|data|scan|measur\w+)[ _-]?(?:rate|freq\w*)|samples per second|abtast\w+"
    r"|^\W*(?:rate|frequency|freq|fs|srate)"
)
_RATE = re.compile(rf"(?:{_RATE_KEY})(?:[ _]*[(\[]?(k?Hz|1/s|S/s)[)\]]?)?[\s\"':=,;|]{{1,9}}{_NUMBER}\s*(kHz)?", re.I)
_RATE_ALONE = re.compile(rf"^\W*{_NUMBER}\s*(k?)(?:Hz|samples/sec\w*)\W*$", re.IGNORECASE)
_INTERVAL = re.compile(
    rf"^\W*(?:(?:sampl\w+[ _]?)?(?:interval|period)|dt|delta[ _]?[xt])(?:\s*[(\[](\w+)[)\]])?[\s\"':=,;|]{{1,9}}"
    rf"{_NUMBER} ?([a-zµ]*)|^\W*{_NUMBER} ?([a-zµ]+)/sample",
    re.IGNORECASE,
)
_ROW_KEYS = {
    "names": r"channel ?(title|name|label)s?|names?|labels?",
    "units": r"units?( ?names?)?|y unit label",
    "rates": r"(sampl\w+ )?(rate|frequency)( hz)?",
}
_MAX_HEADING_ROWS = 12


def keyed_row(rows: list[list[str]], key: str) -> list[str] | None:
    """The last row whose first cell is that key, with the first cell blanked so that columns line up."""
    for row in reversed(rows):
        if row and re.fullmatch(key, " ".join(re.findall(r"[a-z]+", row[0].casefold()))):
            return ["", *row[1:]]
    return None


def split_header(lines: list[str], layout: Layout) -> list[list[str]]:
    rows = []
    for line in lines:
        line = re.sub(r"^\s*(?:[#%]+|//) *(?=[\w\"])", "", line)
        cells = split_line(line, layout.separator)
        if layout.separator == SPACES and len(cells) != len(layout.kinds):
            choices = (re.split(gap, line.strip()) for gap in (r"\s{2,}|\t", r"\s+(?![\s(\[])", r"\s*[,;]\s*"))
            cells = next((choice for choice in choices if len(choice) == len(layout.kinds)), cells)
        if any(cell.strip() for cell in cells):
            rows.append([re.sub(r"[\x00-\x1f\x7f\u200b\ufeff]", "", " ".join(cell.split())) for cell in cells])
    return rows


def describe_columns(lines: list[str], layout: Layout) -> list[Column]:
    """A column for each cell of a data row. One that the header does not name has an empty name."""
    rows = split_header(lines, layout)
    width = max([len(layout.kinds), *(len(row) for row in rows[-3:])])
    names, groups, units, rates = (row + [""] * (width - len(row)) for row in _heading_rows(rows, layout))
    file_rate_hz = _stated_rate_hz(lines, rows)
    repeats = Counter(split_label(name)[0] for name in names)
    columns, group = [], ""
    for position, label in enumerate(names):
        name, unit, rate_hz = split_label(label)
        group = groups[position] or group
        if name and group and repeats[name] > 1:
            name = f"{group}: {name}"
        stated_unit = units[position].strip("()[] ")
        unit = (layout.units[position : position + 1] or [None])[0] or (
            stated_unit if stated_unit.strip("*-") else unit
        )
        stated_hz = to_number(split_measure(rates[position])[0])
        rate_hz = stated_hz if stated_hz > 0 else rate_hz or file_rate_hz
        clock = layout.kinds[position : position + 1] == [Kind.CLOCK]
        columns.append(Column(name, unit, rate_hz, group, time_of_day=clock))
    return columns


def _heading_rows(rows: list[list[str]], layout: Layout) -> tuple[list[str], list[str], list[str], list[str]]:
    """The rows of names, group names, units and rates, each empty when there is none."""
    wanted = layout.value_columns
    keyed = {role: keyed_row(rows, key) or [] for role, key in _ROW_KEYS.items()}
    keyed = {role: row if len(row) > max(1, wanted[-1] - 1) else [] for role, row in keyed.items()}
    names: list[str] = []
    groups: list[str] = []
    units, rates = keyed["units"], keyed["rates"]
    for row in reversed(rows[-_MAX_HEADING_ROWS:]):
        cells = [row[column] for column in wanted if column < len(row) and row[column]]
        if not cells or row[0].endswith((":", "=")):
            if names:
                break
        elif all(re.fullmatch(r"-?[\d.,]+ ?Hz", cell) for cell in cells):
            rates = row if len(row) > 1 else rates
        elif 2 * sum(is_unit(cell.strip("()[] ")) for cell in cells) >= len(cells) + (len(rows) == 1):
            units = units or row
        elif names:
            if not re.match(r"sensor mode", cells[0]):
                groups = row if len(row) > 1 or layout.separator == "," else []
                break
        elif 2 * sum(kind_of(cell) is Kind.MEASURE or not cell.strip("-=_") for cell in cells) >= len(cells):
            continue  # sampling periods, or a ruled line
        elif len(row) == len(layout.kinds) - 1 == len(wanted) - 1 > 1 and layout.separator == SPACES:
            names = ["index", *row]  # R leaves the column of row numbers unnamed
        elif 2 * len(cells) > len(wanted) or (len(row) > wanted[-1] and len(wanted) == 2 and not row[0]):
            names = row
        elif layout.separator == "," and len(row) > 1 and len(wanted) == 2 * len(row) == 2 * len(cells):
            raise InputError(
                f"it has {len(row)} column names over {len(wanted)} columns, so the comma seems to be both separator "
                "and decimal mark. Save it with semicolons or with decimal points."
            )
    if not names and units and not keyed["units"]:
        names = units
    return names or keyed["names"], groups, units, rates


def _stated_rate_hz(lines: list[str], rows: list[list[str]]) -> float | None:
    """The one rate that the header gives for the whole table."""
    found = set()
    # Some programs put their settings in a row of names above a row of values.
    stacked = [
        f"{key}: {value}"
        for keys, values in pairwise(rows)
        for key, value in zip(keys, values, strict=False)
        if len(keys) > 1 and all(kind_of(cell) is not Kind.NUMBER for cell in keys)
    ]
    for line in [*lines, *stacked]:
        line = line[:2000]
        if rate := _RATE.search(line):
            found.add(_rate_number(rate[2], line) * (1000 if "k" in f"{rate[1]}{rate[3]}".lower() else 1))
        elif rate := _RATE_ALONE.match(line):
            found.add(_rate_number(rate[1], line) * (1000 if rate[2] else 1))
        elif interval := _INTERVAL.match(line):
            unit = interval[1] or interval[3] or interval[5] or "s"
            period = float((interval[2] or interval[4]).replace(",", "."))
            if quantity_of(unit) == "time" and period > 0:
                found.add(float(f"{1 / (period * conversion_factor(unit, 's')):.9g}"))
    found = {rate_hz for rate_hz in found if 0 < rate_hz < math.inf}
    return max(found) if found and max(found) < 1.001 * min(found) else None


def _rate_number(digits: str, line: str) -> float:
    if f",{digits}" in line:  # the comma separates cells here
        return float(digits.split(",")[0])
    return to_number(digits)
