"""What a few programs put where no general rule would look. Each rule knows its program by the header."""

import json
import re
from collections.abc import Callable

from host.files.table import Column
from host.files.text.cells import split_measure, to_number
from host.files.text.header import keyed_row

Rows = list[list[str]]


def _delsys_emgworks(lines: list[str], rows: Rows, columns: list[Column]) -> None:
    for line in lines:
        if label := re.match(r"\W*Label: (.*?) Sampling frequency: (\S+) .*? Unit: (.*?) Domain Unit", line):
            for column in columns:
                if column.name == label[1] or column.name.startswith(f"{label[1]} ["):
                    column.rate_hz, column.unit = to_number(label[2]), label[3]


def _vicon_nexus(lines: list[str], rows: Rows, columns: list[Column]) -> None:
    if len(rows) > 2 and any(row[:2] == ["Frame", "Sub Frame"] for row in rows):
        rates = [row[0] for row in rows if re.fullmatch(r"[\d.,]+", row[0]) and not any(row[1:])]
        for column in columns:
            column.rate_hz = to_number(rates[-1]) if rates else column.rate_hz


def _openbci(lines: list[str], rows: Rows, columns: list[Column]) -> None:
    if not (lines and lines[0].startswith("%OpenBCI")):
        return
    count = re.search(r"Number of channels = (\d+)", "\n".join(lines))
    if lines[-1].startswith("%"):
        for column in columns:
            column.name = ""
        columns[0].name = "Sample Index"
        if any("Last Column = Timestamp" in line for line in lines):
            columns[-1].name = "Timestamp"
    for column in columns[1 : 1 + (int(count[1]) if count else 8)]:
        column.unit = "uV"  # the GUI always writes microvolts, but newer versions no longer say so


def _opensignals(lines: list[str], rows: Rows, columns: list[Column]) -> None:
    if len(lines) < 2 or "OpenSignals" not in lines[0] or "{" not in lines[1]:
        return
    remaining = iter(columns)
    for device in sorted(json.loads(lines[1].strip("# \t")).values(), key=lambda found: found.get("position", 0)):
        sensors = dict(zip(device["label"], device["sensor"], strict=False))
        for name, column in zip(device["column"], remaining, strict=False):
            column.name, column.rate_hz, column.sensor = name, device["sampling rate"], sensors.get(name, "")
            column.unit = "ADC counts" if name in sensors and not device.get("convertedValues") else None


def _acqknowledge_count_line(lines: list[str]) -> int | None:
    return next((n for n, line in enumerate(lines[:4]) if n and re.fullmatch(r"\d+ channels?\W*", line)), None)


def _acqknowledge(lines: list[str], rows: Rows, columns: list[Column]) -> None:
    if (at := _acqknowledge_count_line(lines)) is None:
        return
    pairs = [line.strip(" \t,;") for line in lines[at + 1 : at + 1 + 2 * int(lines[at].split()[0])]]
    signals = [column for column in columns if re.fullmatch(r"CH\d+", column.name)] or columns
    for column, name, unit in zip(signals, pairs[::2], pairs[1::2], strict=False):
        column.name, column.unit, column.sensor = name, unit, ""


def _labchart(lines: list[str], rows: Rows, columns: list[Column]) -> None:
    titles = keyed_row(rows, "channeltitle")
    if titles is None:
        return
    ranges, units = (keyed_row(rows, key) or [] for key in ("range", "unitname"))
    for position, column in enumerate(columns[1 : len(titles)], 1):
        # "*" means that no conversion was set, so the values are in the unit of the amplifier's range.
        if position < len(ranges) and units[position : position + 1] in ([], ["*"]):
            column.unit = split_measure(ranges[position])[1] or None
    columns[0].name, columns[0].unit = "Time", "s"


_RULES: tuple[Callable[[list[str], Rows, list[Column]], None], ...] = (
    _delsys_emgworks,
    _vicon_nexus,
    _openbci,
    _opensignals,
    _acqknowledge,
    _labchart,
)


def apply_vendor_rules(lines: list[str], rows: Rows, columns: list[Column]) -> None:
    for rule in _RULES:
        rule(lines, rows, columns)


def numeric_header_lines(header: list[str], first_row: str) -> int:
    """How many lines that look like data still belong to the header: AcqKnowledge ends it with the sample counts."""
    counts = re.fullmatch(r"[\s,;]*(?:[1-9]\d*(?:[\s,;]+|$))+(?:samples\W*)?", first_row[:2000])
    return int(_acqknowledge_count_line(header) is not None and counts is not None)
