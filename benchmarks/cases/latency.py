"""The running edge beside a relay that only reads and publishes: latency, CPU, memory, and the highest rate."""

import sys
from collections.abc import Iterator

from benchmarks.harness import Result, skipped


def run(quick: bool) -> Iterator[Result]:
    if sys.platform != "linux":
        yield skipped("Port to subscriber", "needs Linux")
        return
    from benchmarks.live import contestants, measures

    # An installed edge starts from its cache. One that has had to compile keeps the compiler in memory.
    with contestants.edge():
        pass
    with contestants.relay() as floor, contestants.edge() as edge:
        at_ready = edge.counts()
        yield from measures.latency_and_cpu(edge, floor, turns=36 if quick else 600)
        with contestants.edge(curve=True) as encrypted:
            yield from measures.cost_of_curve(encrypted, edge, turns=6 if quick else 100)
        yield from measures.quietness(edge, at_ready)
        yield from measures.higher_rates(edge, 0.3 if quick else 2.0)
