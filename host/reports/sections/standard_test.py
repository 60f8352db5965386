"""The test behind the recommendation, and any others of the visit."""

from host.records.progress import newtons_per_level
from host.reports.content import MISSING, Section, Table, VisitReport, time_of_day
from host.reports.decision import grade_of, grading_sections, means_of

ORDER = 20


def sections(report: VisitReport) -> list[Section]:
    latest, rows = report.record.latest_test, []
    found = grading_sections(latest.decision, latest.profile) if latest else []
    for test in report.record.tests:
        decision = test.decision
        force, participation = means_of(decision, newtons_per_level(decision, test.profile))
        grades = [grade_of(decision, "force"), force, grade_of(decision, "participation"), participation]
        protocol = MISSING if test.task.startswith("study") else decision["protocol"] or "None"
        rows.append([time_of_day(test.time), test.task.capitalize(), *grades, protocol])
    if len(rows) > (latest is not None):
        columns = ["Time", "Task", "Force", "Mean", "Participation", "Mean", "Result"]
        found.append(Section("All tests of this visit", [Table(columns, rows)]))
    return found
