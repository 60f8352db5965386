"""What is measured on the running edge."""

import statistics
from collections.abc import Iterator

import numpy as np

from benchmarks.harness import Disagreement, Result, require_agreement
from benchmarks.live.contestants import DEVICES, Contestant
from benchmarks.live.traffic import Burst, play
from benchmarks.signals import MVC_MV, ORIGIN
from firmware_bridge.compiled import Floats

# Short, so that a noisy moment falls on both, yet long enough for two rounds of the edge's chores.
_TURN_S = 0.1
_NAME = "Port to subscriber"
_TOTAL_RATE_HZ = sum(device.rate_hz for device in DEVICES.values())
_FASTEST_SPEED = 512
_MOST_BACKLOG_US = 50_000


def take_turns(contestants: tuple[Contestant, ...], turns: int) -> list[list[Burst]]:
    bursts = list(zip(*([play(it, _TURN_S) for it in contestants] for _ in range(turns + 1)), strict=True))
    require_agreement("Samples written and results heard", sum(it.lost for each in bursts for it in each), 0)
    return [list(each[1:]) for each in bursts]


def pooled_us(bursts: list[Burst], *streams: str) -> Floats:
    return np.concatenate([burst.latencies_us[stream] for burst in bursts for stream in streams or DEVICES])


def cpu_percent(bursts: list[Burst]) -> float:
    return 100 * statistics.mean(burst.cpu_share for burst in bursts)


def latency_and_cpu(edge: Contestant, floor: Contestant, turns: int) -> Iterator[Result]:
    take_turns((edge, floor), 5)
    before_mb = edge.resident_mb()
    both = take_turns((edge, floor), turns)
    pooled = [pooled_us(bursts) for bursts in both]
    drawn = dict(zip(("edge: decode, filter, infer, record", "relay: read and publish only"), pooled, strict=True))
    for label, percentile, budget in (("median", 50.0, 1.15), ("p99", 99, 1.5)):
        ours, peer = (float(np.percentile(taken_us, percentile)) for taken_us in pooled)
        yield Result(f"{_NAME}, {label}", ours, peer, "µs", budget, peer_name="relay", note=ORIGIN, samples=drawn)
    for stream, device in DEVICES.items():
        taken = [pooled_us(bursts, stream) for bursts in both]
        for label, percentile in (("p50", 50.0), ("p99", 99), ("p99.9", 99.9), ("maximum", 100)):
            ours, peer = (float(np.percentile(taken_us, percentile)) for taken_us in taken)
            yield Result(f"{_NAME}, {stream} {label}", ours, peer, "µs", peer_name="relay")
        deadline_us = 0.5e6 / device.rate_hz
        ours, peer = (100 * float(np.mean(taken_us > deadline_us)) for taken_us in taken)
        yield Result(f"{_NAME}, {stream} later than {deadline_us:.0f} µs", ours, peer, "%", peer_name="relay")
    yield Result("CPU of the edge loop", cpu_percent(both[0]), cpu_percent(both[1]), "%", 1.5, peer_name="relay")
    yield Result("Resident memory, loop and recorder", edge.resident_mb(with_workers=True), unit="MB", budget=250)
    yield Result(
        "Resident memory of the loop, at the end", edge.resident_mb(), before_mb, "MB", 1.02, peer_name="before"
    )


def cost_of_curve(encrypted: Contestant, plain: Contestant, turns: int) -> Iterator[Result]:
    both = take_turns((encrypted, plain), turns)
    ours, peer = (float(np.median(pooled_us(bursts))) for bursts in both)
    yield Result(f"{_NAME} with CURVE, median", ours, peer, "µs", peer_name="without")
    yield Result(
        "CPU of the edge loop with CURVE", cpu_percent(both[0]), cpu_percent(both[1]), "%", peer_name="without"
    )


def quietness(edge: Contestant, at_ready: dict[str, int]) -> Iterator[Result]:
    """Since ready, through all that was measured and then a whole test with a change of profile."""
    assert edge.edge
    call = edge.edge.call
    call("start_visit", visit="test")
    call("calibrate", mvc=[MVC_MV])
    call("set_profile", profile={"force": {"lowpass_order": 3}, "participation": {"notch_hz": 50}})
    play(edge, 1.0, speed=10, frames_a_write=10)
    for command in ("check", "zero", "tare", "mvc"):
        call(command, seconds=10)
    call("add_round", from_s=1, to_s=7)
    call("decide")
    call("set_profile", profile={})
    for name, count in edge.counts().items():
        if not at_ready[name]:
            raise Disagreement(f"No {name} were counted during the start, so that counter does not work.")
        yield Result(f"Once ready: {name}", count - at_ready[name], budget=0)


def higher_rates(edge: Contestant, seconds: float) -> Iterator[Result]:
    usual, tenfold = (play(edge, seconds, speed) for speed in (1, 10))
    ours, peer = cpu_percent([tenfold]), cpu_percent([usual])
    yield Result("CPU at ten times the rates", ours, peer, "%", 10.0, peer_name="at 1×", note=f"{tenfold.lost} lost")
    held, speed = 0, 32
    while speed <= _FASTEST_SPEED:
        # About a write a millisecond, as from a USB adapter.
        burst = play(edge, seconds if speed < 100 else min(seconds, 1.0), speed, frames_a_write=speed)
        if burst.lost or pooled_us([burst]).max() > _MOST_BACKLOG_US:
            break
        held, speed = speed, 2 * speed
    note = "the fastest tried" if speed > _FASTEST_SPEED else f"{speed * _TOTAL_RATE_HZ:,.0f} was not held"
    yield Result("Highest rate held without loss", held * _TOTAL_RATE_HZ, unit="samples/s", note=note)
