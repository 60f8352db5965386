"""Reports of a visit or of an evaluated file, as PDF or as one self-contained HTML file."""

from host.reports.documents import check_report_path, render_visit_report, write_evaluation_report, write_visit_report

__all__ = ["check_report_path", "render_visit_report", "write_evaluation_report", "write_visit_report"]
