"""Writes what the evaluator made of each sample."""

from pathlib import Path

import numpy as np

from host.files.evaluation.request import Trace
from host.files.export.spreadsheet import write_columns

_SUFFIXES = {"level": "", "change": "_change", "output": "_output"}


def write_trace(path: Path, force: Trace, participation: Trace) -> None:
    """A row for each sample of the signal that has more. The other gives its latest, or nothing across a gap."""
    times_s = max(participation["time_s"], force["time_s"], key=len)
    columns = [("time_s", "%.7f", times_s)]
    for name, trace in (("force", force), ("participation", participation)):
        own_s = trace["time_s"]
        if np.array_equal(own_s, times_s):
            columns += [(name + suffix, "%.10g", trace[key]) for key, suffix in _SUFFIXES.items()]
            continue
        period_s = float(np.median(np.diff(own_s[:10_000]))) if len(own_s) > 1 else 0.0
        # A sample of NaN at minus infinity stands for "none yet".
        latest = np.searchsorted(own_s, times_s + 1e-9, "right")
        bounds_s = np.concatenate([[-np.inf], own_s, [np.inf]])
        in_gap = (np.diff(bounds_s) > 1.5 * period_s)[latest]
        latest[in_gap & (times_s - bounds_s[latest] > 0.999 * period_s)] = 0
        columns += [
            (name + suffix, "%.10g", np.append(np.nan, trace[key])[latest]) for key, suffix in _SUFFIXES.items()
        ]
    write_columns(path, columns)
