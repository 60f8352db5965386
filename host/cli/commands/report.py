from pathlib import Path
from typing import Annotated

import typer

from edge.cli.launcher import JsonFlag, print_json
from firmware_bridge.errors import InputError


def command(
    subject: Annotated[
        str,
        typer.Argument(
            metavar="VISIT", help="A visit's identifier or recording, or a patient's code for their latest visit."
        ),
    ],
    out: Annotated[
        Path | None, typer.Option("--out", "-o", help="OUT.pdf or OUT.html. By default VISIT.pdf in this folder.")
    ] = None,
    name: Annotated[bool, typer.Option(help="Show the patient's name as well as the code.")] = True,
    as_json: JsonFlag = False,
) -> None:
    """Write a visit's report, as PDF or as one self-contained HTML file."""
    from edge.recording import Recording
    from host.records import Records
    from host.reports import write_visit_report

    records = Records()
    if not records.has_patient(subject) and Path(subject).is_file():
        recorded = str(Recording(subject).header.get("visit")) if Path(subject).suffix == ".mcap" else ""
        if not records.has_visit(recorded):
            raise InputError(f"{subject} is no visit in these records. Use 'rehab evaluate FILE --report OUT.pdf'.")
        subject = recorded
    visit = records.find_visit(subject)
    out = out or Path(f"{visit.id}.pdf")
    write_visit_report(records, visit.id, out, with_name=name)
    if as_json:
        print_json({"visit": visit.id, "patient": visit.patient, "report": str(out)})
    else:
        print(f"Wrote the report of visit {visit.id} to {out}.")
