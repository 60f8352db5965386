"""Colours and table rules that the PDF and the page share."""

import re

from host.reports.content import MISSING, Table

INK = "#17232e"
MUTED = "#566573"
RULE = "#d5dce2"
PANEL = "#eef4f7"
ACCENT = "#0f5e7a"
FAINT = "#a9bac5"
NOTICE_PANEL = "#fdf5e3"
NOTICE_EDGE = "#a86400"
SERIES = (ACCENT, "#b85c00", "#3d7a3a", "#7a4a94", "#b03050", MUTED)
PRODUCT, PURPOSE = "rehab-cart", "Robot-assisted arm rehabilitation"
DISCLAIMER = "Research software, not a certified medical device. A therapist decides on treatment."

_NUMBER = re.compile(r"[−+±-]?\d+(\.\d+)?( ?[^\d\s]{1,5})?( \d\d (s|min))?")


def numeric_columns(table: Table) -> list[bool]:
    """Which columns to align on the right. The first names its row, so it never is."""
    cells = [[row[column] for row in table.rows] for column in range(len(table.columns))]
    return [
        column > 0
        and all(cell in ("", MISSING) or _NUMBER.fullmatch(cell) for cell in cells[column])
        and any(cells[column])
        for column in range(len(table.columns))
    ]
