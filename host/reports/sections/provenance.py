"""The therapist's notes, and what is needed to work a result out again."""

from edge import __version__
from host.reports.content import Facts, Paragraph, Section, VisitReport
from host.reports.decision import method_facts, profile_changes

ORDER = 90


def sections(report: VisitReport) -> list[Section]:
    visit, test = report.record.visit, report.record.latest_test
    facts = method_facts(test.decision, test.profile) if test else {}
    facts["Software"] = f"rehab-cart {visit.software}"
    if visit.software != __version__:
        facts["Report made by"] = f"rehab-cart {__version__}"
    recording = "Its recording is stored on the host." if visit.recording else "Its recording has not been collected."
    blocks = [
        Facts(facts),
        *profile_changes(test.profile if test else None),
        Paragraph(f"Visit {visit.id}. {recording}", True),
    ]
    notes = [Section("Notes", [Paragraph(visit.notes)])] if visit.notes.strip() else []
    return [*notes, Section("Profile and version" if test else "Version", blocks)]
