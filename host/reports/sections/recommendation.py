"""The recommendation, and what the therapist made of it."""

from host.reports.content import MISSING, Block, Paragraph, Section, Table, VisitReport, time_of_day
from host.reports.decision import protocol_name, recommendation

ORDER = 10


def sections(report: VisitReport) -> list[Section]:
    test, choices = report.record.latest_test, report.record.choices
    blocks: list[Block] = (
        recommendation(test.decision) if test else [Paragraph("No standard test was completed at this visit.")]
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
    return [Section("Recommendation", blocks)]
