"""Empirical mode decomposition, with natural cubic envelopes and a fixed number of sifts.

A fixed ten sifts (Wu and Huang, 2009) keep the modes of two repetitions comparable, and the time bounded.
"""

import numpy as np

from firmware_bridge.compiled import Floats, compiled, inlined

SIFTS = 10
_MIRRORED = 2


def decompose(signal: Floats, modes: int) -> Floats:
    """Rows: `modes` intrinsic modes, fastest first, then the residue. Modes that the signal lacks are zero."""
    return _decompose(np.require(signal, np.float64, ["C", "W"]), modes)


@inlined
def _find_extrema(signal: Floats, peaks: np.ndarray, troughs: np.ndarray) -> tuple[int, int]:
    peak_count = trough_count = 0
    heading, level_since = 0, 0
    for at in range(signal.size - 1):
        step = int(signal[at + 1] > signal[at]) - int(signal[at + 1] < signal[at])
        if step != 0:
            # A flat top, as in a clipped signal, is one extremum at its middle.
            peaks[peak_count] = troughs[trough_count] = (level_since + at) // 2
            peak_count += heading - step == 2
            trough_count += heading - step == -2
            heading, level_since = step, at + 1
    return peak_count, trough_count


@inlined
def _place_knots(signal: Floats, extrema: np.ndarray, sign: float, times: Floats, values: Floats) -> int:
    """The extrema, mirrored about both ends. An end that lies outside the envelope is a knot too."""
    last, count = signal.size - 1, 0
    mirrored = min(_MIRRORED, extrema.size)
    for at in extrema[:mirrored][::-1]:
        times[count], values[count] = -at, signal[at]
        count += 1
    times[count], values[count] = 0, signal[0]
    count += sign * signal[0] > sign * signal[extrema[0]]
    for at in extrema:
        times[count], values[count] = at, signal[at]
        count += 1
    times[count], values[count] = last, signal[last]
    count += sign * signal[last] > sign * signal[extrema[-1]]
    for at in extrema[::-1][:mirrored]:
        times[count], values[count] = 2 * last - at, signal[at]
        count += 1
    return count


@inlined
def _subtract_half_spline(times: Floats, values: Floats, pieces: Floats, starts: np.ndarray, mode: Floats) -> None:
    """Scratch space: `pieces` for a knot's three coefficients and a factor, `starts` for the knots at a sample."""
    last = times.size - 1
    # The tridiagonal system for the square terms, by Thomas's algorithm.
    before = times[1] - times[0]
    slope = pieces[0, 0] = (values[1] - values[0]) / before
    square = factor = pieces[0, 1] = pieces[0, 3] = 0.0
    for knot in range(1, last):
        after = times[knot + 1] - times[knot]
        next_slope = (values[knot + 1] - values[knot]) / after
        pivot = 1 / (2 * (before + after) - before * factor)
        factor, square = after * pivot, (3 * (next_slope - slope) - before * square) * pivot
        pieces[knot, 0], pieces[knot, 1], pieces[knot, 3] = next_slope, square, factor
        before, slope = after, next_slope
    next_square = 0.0
    for knot in range(last - 1, -1, -1):
        square, width = pieces[knot, 1] - pieces[knot, 3] * next_square, times[knot + 1] - times[knot]
        pieces[knot, 0] -= width * (2 * square + next_square) * (1 / 3)
        pieces[knot, 1], pieces[knot, 2] = square, (next_square - square) / (3 * width)
        next_square = square
    # A loop for each piece would be a few samples long, and its end mispredicted every time.
    starts[:] = 0
    for knot in range(1, last):
        starts[np.uint64(min(max(int(times[knot]), 0), mode.size))] += 1
    piece = np.uint64(0)
    for at in range(mode.size):
        piece += starts[at]
        offset = at - times[piece]
        curve = pieces[piece, 0] + offset * (pieces[piece, 1] + offset * pieces[piece, 2])
        mode[at] -= 0.5 * (values[piece] + offset * curve)


@compiled
def _decompose(signal: Floats, modes: int) -> Floats:
    parts = np.zeros((modes + 1, signal.size))
    residue = parts[modes]
    residue[:] = signal
    room = signal.size + 2 * _MIRRORED + 2
    extrema, knots, pieces = np.empty((2, room), np.int64), np.empty((4, room)), np.empty((room, 4))
    starts = np.empty(signal.size + 1, np.uint8)
    for number in range(modes):
        mode = residue.copy()
        for sift in range(SIFTS):
            peaks, troughs = _find_extrema(mode, extrema[0], extrema[1])
            if peaks + troughs < 3:
                if sift == 0:
                    return parts
                break
            upper = _place_knots(mode, extrema[0, :peaks], 1.0, knots[0], knots[1])
            lower = _place_knots(mode, extrema[1, :troughs], -1.0, knots[2], knots[3])
            _subtract_half_spline(knots[0, :upper], knots[1, :upper], pieces, starts, mode)
            _subtract_half_spline(knots[2, :lower], knots[3, :lower], pieces, starts, mode)
        for at in range(signal.size):
            parts[number, at] = mode[at]
            residue[at] -= mode[at]
    return parts
