from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from edge.cli.launcher import JsonFlag, print_json
from firmware_bridge.errors import InputError
from host.cli.file_options import Decimal, Encoding, Rate


def _bids(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel="BIDS")


def command(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A lab file or a recording.")],
    out: Annotated[Path, typer.Argument(metavar="OUT", help="A .csv file, or the folder of a BIDS data set.")],
    kind: Annotated[Literal["csv", "bids"] | None, typer.Option("--format", help="Default: by OUT's name.")] = None,
    channel: Annotated[list[str] | None, typer.Option(metavar="NAME", help="Only this one. Repeatable.")] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace an earlier export.")] = False,
    subject: Annotated[str, _bids("LABEL", "The participant's code.")] = "01",
    visit: Annotated[str | None, _bids("LABEL", "The ses- label.")] = None,
    task: Annotated[str, _bids("LABEL", "What was done.")] = "rehab",
    emg: Annotated[list[str] | None, _bids("NAME", "An sEMG channel whose name does not say so. Repeatable.")] = None,
    mains: Annotated[int | None, _bids("HZ", "The mains frequency, 50 or 60.")] = None,
    placement: Annotated[str, _bids("TEXT", "How the electrodes were placed.")] = "Not recorded",
    reference: Annotated[str, _bids("TEXT", "The reference electrode, or Bipolar.")] = "n/a",
    rate: Rate = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    as_json: JsonFlag = False,
) -> None:
    """Write a recording or a lab file as CSV, or as BDF+ in a BIDS layout."""
    from host.cli.file_views import print_notes
    from host.files import read_file
    from host.files.export.bids import BidsDetails, export_bids
    from host.files.export.table import export_csv
    from host.files.source import check_not_an_input

    if kind is None and out.suffix.lower() not in ("", ".csv") and not out.is_dir():
        raise InputError(f"OUT is a .csv file or a folder for BIDS. If {out} is meant as one, give --format csv|bids.")
    check_not_an_input(out, [file])
    details = BidsDetails(subject, task, visit, mains, placement, reference)
    found = read_file(file, rate_hz=rate, decimal=decimal, encoding=encoding)
    channels = list(dict.fromkeys(map(found.channel, channel))) if channel else found.channels
    if kind == "csv" or (kind is None and out.suffix.lower() == ".csv"):
        written = export_csv(channels, found.annotations, out, overwrite)
    else:
        muscles = [found.channel(name) for name in emg or ()]
        typed = [replace(each, sensor="EMG") if each in muscles else each for each in channels]
        written = export_bids(typed, found.annotations, out, details, overwrite)
    if as_json:
        print_json({"files": [str(path) for path in written], "warnings": found.notes})
    else:
        print("\n".join(f"Wrote {path}" for path in written))
        print_notes(found.notes)
