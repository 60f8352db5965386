"""The parts of a visit's report, one module each. `host.reports.content` shows how to add one."""
