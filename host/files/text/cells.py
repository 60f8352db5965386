"""One cell of a table: a number however it is written, a time of day, a missing value or text."""

import math
import re
import unicodedata
from enum import Enum

from host.files.units import quantity_of


class Kind(Enum):
    EMPTY = 0  # also NaN, n/a and spreadsheet errors
    NUMBER = 1
    MEASURE = 2  # a number with its unit
    CLOCK = 3
    TEXT = 4


VALUE_KINDS = (Kind.NUMBER, Kind.MEASURE, Kind.CLOCK)

_MISSING = re.compile(
    r"|[-+]?(nan|inf|infinity|∞)|n/?a|n\.a\.|null|none|nil|missing|err|error|-+|—|\.|\?|#[a-z/0]+[!?]?|-?1\.#\w+",
    re.IGNORECASE,
)
_NUMBER = re.compile(r"[-+]?(?:\d+(?:[.,' ]\d{3}(?!\d))*(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d+)?", re.ASCII)
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
_CLOCK = re.compile(
    r"(?:(?:[a-z]{3,9},? )?(?:\d{1,4}[-/. ]+\w{1,9}|[a-z]{3,9}\.? \d{1,2})[-/., ]+\d{1,4}[T _,]+)?"
    r"(?:(\d{1,3}):)?(\d{1,2}):(\d\d)(?:[.,:](\d+))?"
    r" ?([AP]M)? ?(?:Z|UTC|([-+]\d\d):?(\d\d)?)?",
    re.IGNORECASE | re.ASCII,
)
_MAX_VALUE_CHARS = 64


def _tidy(cell: str) -> str:
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("−", "-").replace("–", "-").replace("’", "'")
    cell = cell.strip().lstrip("'")
    if cell.endswith(")") and cell.startswith("("):
        return "-" + cell[1:-1]
    return "-" + cell[:-1] if cell.endswith("-") and cell[0].isdigit() else cell


def split_measure(cell: str) -> tuple[str, str]:
    """The digits that begin a cell, and what follows them."""
    cell = _tidy(cell)
    number = _NUMBER.match(cell[:_MAX_VALUE_CHARS])
    return (number[0], cell[number.end() :].strip()) if number else ("", cell)


def kind_of(cell: str) -> Kind:
    digits, rest = split_measure(cell)
    if digits and not rest:
        return Kind.NUMBER
    if _MISSING.fullmatch(cell.strip()):
        return Kind.EMPTY
    if digits and quantity_of(rest):
        return Kind.MEASURE
    return Kind.CLOCK if _CLOCK.fullmatch(cell.strip()) else Kind.TEXT


def decimal_mark(digits: str) -> str | None:
    """The decimal mark that these digits prove. "1,234" proves none."""
    marks = [character for character in digits if character in ".,"]
    if len(set(marks)) == 2:
        return marks[-1]
    if len(marks) > 1:
        return "." if marks[0] == "," else ","
    return marks[0] if marks and not _GROUPED[marks[0]].fullmatch(digits) else None


def to_number(digits: str, decimal: str = ".") -> float:
    """`decimal` settles only what the digits leave open."""
    decimal = decimal_mark(digits) or decimal
    try:
        return float(re.sub("[,' ]" if decimal == "." else "[.' ]", "", digits).replace(",", "."))
    except ValueError:
        return math.nan


def to_rate_hz(digits: str, decimal: str) -> float:
    """Headers do not always share the table's decimal mark, but 148,148 Hz is no more 148 kHz than 2,000 Hz is 2 Hz."""
    if decimal_mark(digits) is None and re.fullmatch(r"\d{3}[.,]\d{3}", digits):
        return float(digits.replace(",", "."))
    return to_number(digits, decimal)


def to_time_of_day_s(cell: str) -> float:
    """The date is ignored, because 01/02 is ambiguous and a pass through midnight shows without it."""
    clock = _CLOCK.fullmatch(cell.strip())
    if clock is None:
        return math.nan
    hours, minutes, seconds, fraction, half, zone_hours, zone_minutes = clock.groups()
    hour = int(hours or 0) % 12 + 12 * (half.upper() == "PM") if half else int(hours or 0)
    zone_s = int(zone_hours) * 3600 + int(zone_hours[0] + (zone_minutes or "0")) * 60 if zone_hours else 0
    return hour * 3600 + int(minutes) * 60 + float(f"{seconds}.{fraction or 0}") - zone_s
