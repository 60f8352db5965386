"""The visit at a glance: the recommendation, and what the therapist made of it."""

from host.records import VisitRecord
from host.reports.content import (
    MISSING,
    Block,
    Paragraph,
    Section,
    Table,
    Tile,
    Tiles,
    VisitReport,
    counted,
    duration,
    time_of_day,
)
from host.reports.decision import grade_tiles, protocol_name, recommendation

ORDER = 10


def sections(report: VisitReport) -> list[Section]:
    test, choices = report.record.latest_test, report.record.choices
    tiles = _visit_tiles(report.record)
    blocks: list[Block] = (
        recommendation(test.decision, grade_tiles(test.decision, test.profile) + tiles)
        if test
        else [Paragraph("No standard test was completed at this visit."), Tiles(tiles)]
    )
    rows = [
        [
            time_of_day(choice.time),
            "Confirmed"
            if choice.chosen == choice.recommended
            else f"Chosen in place of {choice.recommended}"
            if choice.recommended
            else "Chosen without a recommendation",
            protocol_name(choice.chosen),
            choice.reason or MISSING,
        ]
        for choice in choices
    ]
    if rows:
        blocks.append(Table(["Time", "Therapist's decision", "Protocol", "Reason"], rows))
    return [Section("Summary", blocks)]


def _visit_tiles(record: VisitRecord) -> list[Tile]:
    doses, events = record.doses, len(record.safety_events)
    repetitions = counted(sum(dose.repetitions for dose in doses), "repetition") if doses else ""
    return [
        Tile("Training", duration(sum(dose.duration_s for dose in doses)) if doses else "None", repetitions),
        Tile("Safety events", str(events or "None"), "Listed under Safety" if events else "", events > 0),
    ]
