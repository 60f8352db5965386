"""The signal check and the MVC, on which every figure of participation rests."""

import math

from host.reports.content import Block, Facts, Notice, Section, VisitReport, number, time_of_day

ORDER = 25


def sections(report: VisitReport) -> list[Section]:
    checks = [result for result in report.record.results_of("check") if "ok" in result.data]
    efforts = [result for result in report.record.results_of("mvc") if "mvc" in result.data]
    facts, warnings = {}, []
    if checks:
        check = checks[-1]
        facts["Signal check"] = f"{'Passed' if check.data['ok'] else 'Failed'} at {time_of_day(check.time)}"
        warnings += [problem["text"] for problem in check.data["problems"]]
    if efforts:
        effort = efforts[-1].data
        for muscle, peak, unit in zip(effort["channels"], effort["mvc"], effort["units"], strict=True):
            facts[f"MVC, {muscle}"] = number(peak, max(0, 2 - math.floor(math.log10(peak))), unit)
        test = report.record.latest_test
        warnings += [text for text in effort.get("warnings", []) if not test or text not in test.decision["warnings"]]
    blocks: list[Block] = [Facts(facts), *map(Notice, warnings)]
    return [Section("Calibration", blocks)] if facts else []
