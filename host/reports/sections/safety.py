"""What stopped the robot, and the limits in force."""

from host.reports.content import Block, Facts, Paragraph, Section, Table, VisitReport, number, time_of_day

ORDER = 80


def sections(report: VisitReport) -> list[Section]:
    events, visit = report.record.safety_events, report.record.visit
    rows = [[time_of_day(event.time), event.kind.replace("_", " ").capitalize(), event.text] for event in events]
    blocks: list[Block] = [
        Table(["Time", "Event", "What happened"], rows) if rows else Paragraph("No safety event was recorded.")
    ]
    if visit.limits:
        limits = {
            "Force limit": number(visit.limits.get("force_n"), 0, "N"),
            "Torque limit": number(visit.limits.get("torque_nm"), 1, "N·m"),
            "Speed limit": number(visit.limits.get("speed_m_s"), 0, "mm/s", 1000),
            "Permitted flexion": " to ".join(number(end, 0, "°") for end in visit.setup.get("flexion_deg", [None])),
        }
        blocks.append(Facts(limits))
    return [Section("Safety", blocks)]
