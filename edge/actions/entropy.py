"""Entropies of one channel. All are finite on any finite input, however flat or short.

Templates are two samples long, compared by their largest difference, within 0.2 standard deviations by default.
"""

import math

import numpy as np

from firmware_bridge.compiled import Floats, compiled, inlined

TOLERANCE_SD = 0.2


@inlined
def _count_matches(second: Floats, third: Floats, own_second: float, own_third: float, limit: float) -> tuple[int, int]:
    short = long = 0
    for other in range(second.size):
        near = abs(second[other] - own_second) < limit
        short += near
        long += near & (abs(third[other] - own_third) < limit)
    return short, long


@compiled
def _count_pairs(signal: Floats, order: np.ndarray, tolerance: float) -> tuple[int, int]:
    # Sorted by their first sample, a template's candidates are one short run, which is scanned without a branch.
    first, second, third = signal[order], signal[1:][order], signal[2:][order]
    short = long = end = 0
    for own in range(order.size):
        while end < order.size and first[end] - first[own] < tolerance:
            end += 1
        found = _count_matches(second[own + 1 : end], third[own + 1 : end], second[own], third[own], tolerance)
        short += found[0]
        long += found[1]
    return short, long


def sample_entropy(signal: Floats, tolerance: float | None = None) -> float:
    """Richman and Moorman's. With no long match it is their upper bound, the log of the number of pairs."""
    if signal.size < 4:
        return 0.0
    signal = np.require(signal, np.float64, ["C", "W"])
    tolerance = TOLERANCE_SD * _deviation(signal) if tolerance is None else float(tolerance)
    if not tolerance > 0:
        return 0.0
    short, long = _count_pairs(signal, signal[:-2].argsort(), tolerance)
    return math.log(short / long if long else math.comb(signal.size - 2, 2))


@compiled
def _deviation(signal: Floats) -> float:
    return float((signal - signal[0]).std())


@compiled
def _mean_log_share(signal: Floats, order: np.ndarray, length: int, tolerance: float) -> float:
    first, second, last = signal[order], signal[1:][order], signal[length - 1 :][order]
    # Pincus counts a difference equal to the tolerance, and a template's match with itself.
    limit = np.nextafter(tolerance, np.inf)
    start = end = 0
    total = 0.0
    for own in range(order.size):
        while first[own] - first[start] >= limit:
            start += 1
        while end < order.size and first[end] - first[own] < limit:
            end += 1
        matches = _count_matches(second[start:end], last[start:end], second[own], last[own], limit)[1]
        total += math.log(matches / order.size)
    return total / order.size


def approximate_entropy(signal: Floats) -> float:
    if signal.size < 3:
        return 0.0
    signal = np.require(signal, np.float64, ["C", "W"])
    tolerance = TOLERANCE_SD * _deviation(signal)
    short = _mean_log_share(signal, signal[:-1].argsort(), 2, tolerance)
    return short - _mean_log_share(signal, signal[:-2].argsort(), 3, tolerance)


def permutation_entropy(signal: Floats) -> float:
    """Of the orderings of three neighbouring samples, from 0 to 1. Equal samples rank in order of time."""
    if signal.size < 3:
        return 0.0
    first, second, third = signal[:-2], signal[1:-1], signal[2:]
    counts = np.bincount(4 * (first <= second) + 2 * (first <= third) + (second <= third))
    shares = counts[counts > 0] / first.size
    return float(shares @ np.log(1 / shares)) / math.log(6)


@compiled
def _similarity_sum(signal: Floats, length: int) -> float:
    count = signal.size - 2
    mean = (signal[:count] + signal[1:-1] + (signal[2:] if length == 3 else np.zeros(count))) / length
    # exp(-distance / r) is the smallest of the ratios of exp(sample / r), so no pair needs an exponential of its own.
    up = np.empty((3, count))
    for place in range(3):
        offset = min(place, length - 1)
        up[place] = np.exp(np.clip((signal[offset : offset + count] - mean) / TOLERANCE_SD, -300.0, 300.0))
    down = 1 / up
    totals = np.zeros(count)
    for own in range(1, count):
        up0, up1, up2 = up[0, own], up[1, own], up[2, own]
        down0, down1, down2 = down[0, own], down[1, own], down[2, own]
        for other in range(own):
            above = min(min(up0 * down[0, other], up1 * down[1, other]), up2 * down[2, other])
            below = min(min(down0 * up[0, other], down1 * up[1, other]), down2 * up[2, other])
            totals[other] += min(above, below)
    return float(totals.sum())


def fuzzy_entropy(signal: Floats) -> float:
    """Chen's: each template loses its own mean, and two are alike by exp(-distance / tolerance)."""
    signal = np.require(signal, np.float64, ["C", "W"])
    if signal.size < 4 or not (deviation := _deviation(signal)) > 0:
        return 0.0
    standard = (signal - signal.mean()) / deviation
    return math.log(_similarity_sum(standard, 2) / _similarity_sum(standard, 3))


def multiscale_entropy(signal: Floats, scales: tuple[int, ...]) -> list[float]:
    """Costa's: the sample entropy of block means, at the tolerance of the original signal."""
    tolerance = TOLERANCE_SD * _deviation(np.require(signal, np.float64, ["C", "W"])) if signal.size else 0.0
    blocks = (signal[: signal.size - signal.size % scale].reshape(-1, scale) for scale in scales)
    return [sample_entropy(block.sum(axis=1) / block.shape[1], tolerance) for block in blocks]
