"""`rehab-edge` with counters. On SIGUSR1 it prints how often it has compiled, collected garbage and allocated."""

import gc
import json
import os
import signal
from collections import Counter
from typing import Any

os.environ["NUMBA_NRT_STATS"] = "1"

from numba.core import event
from numba.core.runtime import rtsys

from edge.cli import main

_counts: Counter[str] = Counter()


class _CompilerWatch(event.Listener):
    """numba takes this lock to compile, and also to load from its cache."""

    def on_start(self, event: Any) -> None:
        _counts["compilations"] += 1

    def on_end(self, event: Any) -> None:
        pass


def _report(*_: object) -> None:
    if not _counts["allocations"]:
        # One on purpose, which shows that the counter counts.
        rtsys.meminfo_alloc(8)
    _counts["allocations"] = rtsys.get_allocation_stats().alloc
    print(json.dumps(_counts), flush=True)


if __name__ == "__main__":
    event.register("numba:compiler_lock", _CompilerWatch())
    gc.callbacks.append(lambda phase, _: _counts.update(collections=int(phase == "start")))
    signal.signal(signal.SIGUSR1, _report)
    main()
