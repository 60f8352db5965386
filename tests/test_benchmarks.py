"""That the benchmarks run and judge rightly. Their timings are never asserted."""

import json
import subprocess
import sys

import pytest

from benchmarks.harness import Result, skipped
from benchmarks.live import contestants, measures
from tests.needs import ROOT, need


@pytest.mark.parametrize(
    ("result", "ok"),
    [
        (Result("slower", 3.0, 2.0, budget=1.5), True),
        (Result("too slow", 3.1, 2.0, budget=1.5), False),
        (Result("faster", 1.0, 200.0, budget=200, speedup=True), True),
        (Result("not fast enough", 1.1, 200.0, budget=200, speedup=True), False),
        (Result("ceiling", 1, budget=0), False),
        (Result("only reported", 1.0, 2.0), None),
        (skipped("absent peer", "not installed", 200, speedup=True), None),
    ],
)
def test_verdicts(result, ok):
    assert result.ok is ok


def test_the_json_has_the_promised_keys_and_fuzzylite_agrees():
    command = [sys.executable, "-m", "benchmarks", "--quick", "--json", "inference"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    results = json.loads(done.stdout)["results"]
    assert all({"name", "ours", "peer", "unit", "ratio", "budget", "ok"} <= set(result) for result in results)
    assert not [result for result in results if result["note"].startswith("failed")]
    assert done.returncode == any(result["ok"] is False for result in results)
    need(not results[0]["note"].startswith("skipped"), results[0]["note"])
    assert results[0]["ratio"] == pytest.approx(results[0]["peer"] / results[0]["ours"])


def test_once_ready_the_edge_neither_compiles_nor_collects_nor_allocates():
    with contestants.edge() as edge:
        at_ready = edge.counts()
        results = list(measures.quietness(edge, at_ready))
    assert all(at_ready.values())
    assert {result.name: result.ours for result in results} == {
        f"Once ready: {name}": 0 for name in ("compilations", "collections", "allocations")
    }
