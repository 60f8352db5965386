"""The dose of training."""

from edge.evaluator.selector import PROTOCOL_NAMES
from host.reports.content import Notice, Section, Table, VisitReport, duration, number, time_of_day
from host.reports.decision import protocol_name

ORDER = 30


def sections(report: VisitReport) -> list[Section]:
    doses = report.record.doses
    if not doses:
        return []
    rows = [
        [
            time_of_day(dose.time),
            dose.protocol if dose.protocol in PROTOCOL_NAMES else protocol_name(dose.protocol),
            duration(dose.duration_s),
            number(dose.repetitions),
            number(dose.work_j, 1, "J"),
            number(dose.participation, 1, "%", 100),
            number(dose.tracking_error_mm, 1, "mm"),
        ]
        for dose in doses
    ]
    if len(doses) > 1:
        work_j = [dose.work_j for dose in doses if dose.work_j is not None]
        totals = [duration(sum(dose.duration_s for dose in doses)), number(sum(dose.repetitions for dose in doses))]
        rows.append(["Total", "", *totals, number(sum(work_j) if work_j else None, 1, "J"), "", ""])
    columns = ["Ended", "Training", "Duration", "Repetitions", "Work", "Participation", "Tracking error"]
    warnings = dict.fromkeys(str(text) for dose in doses for text in dose.details.get("warnings", []))
    return [Section("Training dose", [Table(columns, rows), *map(Notice, warnings)])]
