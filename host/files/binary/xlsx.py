"""Excel workbooks. Each sheet is read by the rules for text, and becomes a block of its own."""

import datetime
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

from firmware_bridge.errors import import_extra
from host.files.channels import Contents, ReadOptions
from host.files.text.lines import Lines
from host.files.text.reader import read_tables


def read(path: Path, options: ReadOptions, contents: Contents) -> None:
    with path.open("rb") as file:
        workbook = import_extra("openpyxl", "host").load_workbook(file, read_only=True, data_only=True)
        for sheet in workbook.worksheets:
            sheet.reset_dimensions()  # some writers state a wrong size
            blocks = contents.blocks
            read_tables(Lines(_as_lines(sheet.iter_rows(values_only=True))), options, contents)
            if blocks and contents.blocks > blocks:
                contents.note(f"Block {blocks + 1} is the sheet '{sheet.title}'.")


def _as_lines(rows: Iterator[tuple[Any, ...]]) -> Iterator[list[str]]:
    while batch := list(islice(rows, 2000)):
        yield ["\t".join(map(_as_text, row)) for row in batch]


def _as_text(value: Any) -> str:
    if isinstance(value, float):
        text = repr(value)
        return f"{text}0" if len(text.partition(".")[2]) == 3 else text  # 1.234 could be read as a grouped 1234
    if isinstance(value, datetime.timedelta):
        return _as_text(value.total_seconds()) + " s"
    return "" if value is None else " ".join(str(value).split())
