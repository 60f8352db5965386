"""From time stamps to sample numbers.

A stamp that is rounded, jittered or delivered in a burst is late for a moment, and later stamps catch up. After a lost
sample they never do. So loss is a lasting step in the lateness of the stamps, and nothing else is.
"""

from dataclasses import dataclass

import numpy as np

# How much shorter the true period may be than its estimate before a gap could pass for lateness.
_PERIOD_SLACK = 0.005
_HARMLESS_DISTANCE = 50


@dataclass(frozen=True, eq=False)
class Grid:
    period: float  # in the unit of the stamps
    index: np.ndarray | None  # None when nothing was lost
    rival_period: float | None = None  # another reading of the same stamps: rounding in place of loss, or the reverse


def fit_grid(stamps: np.ndarray, expected_period: float | None = None) -> Grid | None:
    """The even grid behind stamps that never fall. None when they do not advance."""
    if len(stamps) < 2 or not stamps[-1] > stamps[0]:
        return None
    steps = np.diff(stamps)
    period, steady, tick, rival = _first_period(steps, expected_period)
    for _ in range(1 if steady else 3):
        index = _number_samples(stamps, steps, period, steady, tick)
        fitted, scatter = _fit_line(stamps, index)
        if not steady or abs(fitted / period - 1) < 1e-3 or index is None:
            period = fitted
    # Prefer 1200 to 1199.9998 when the stamps cannot tell them apart. Rates are round in seconds or in milliseconds.
    span = stamps[-1] - stamps[0]
    for scale in (1, 1e3, 1e6, 1e9):
        whole = round(scale / period)
        if whole >= 10:
            if abs(scale / whole / period - 1) * span <= 2 * scatter + 1e-9 * span:
                period = scale / whole
            break
    return Grid(period, index, rival)


def _first_period(steps: np.ndarray, expected: float | None) -> tuple[float, bool, float, float | None]:
    """An estimate of the period, whether most steps agree with it, the stamps' rounding, and a rival estimate."""
    usual = float(np.quantile(steps, 0.5, method="lower"))
    overall = float(np.median([part.mean() for part in np.array_split(steps, min(9, len(steps)))]))
    if usual > 0.2 * overall:
        tick, rival = _resolution(steps[-2000:], usual), None
        if np.mean(np.abs(steps / usual - np.rint(steps / usual)) < 0.1) > 0.99 and np.mean(steps < usual / 2) < 0.001:
            tick, rival = _rounding_or_loss(steps, usual, tick > 0.9 * usual, expected)
        agreeing = np.abs(steps - usual) <= max(0.02 * usual, 1.01 * tick)
        period = float(steps.mean(where=agreeing))
        if agreeing.mean() >= 0.6 and period < 1.002 * steps.mean():
            return period, True, tick, rival
    long_steps = steps[steps > 0.5 * overall]
    plain = steps <= 2 * np.quantile(long_steps, 0.75)
    return float(steps.mean(where=plain)), False, 0.0, None


def _rounding_or_loss(
    steps: np.ndarray, usual: float, is_last_digit: bool, expected: float | None
) -> tuple[float, float | None]:
    """The rounding, and the rival period, of stamps whose steps are all multiples of the usual one.

    Double steps at even distances come from a coarse clock, or from regular loss. Only a stated rate can tell which.
    Without one they count as loss, unless they are too few to matter.
    """
    if expected is not None:
        return (usual if 1.001 < expected / usual < 2 else 0.0), None
    distances = np.diff(np.flatnonzero(np.abs(steps / usual - 2) < 0.1))
    if len(distances) < 8 or np.mean(np.abs(distances - np.median(distances)) <= 1) <= 0.8:
        return 0.0, None
    if is_last_digit and np.median(distances) > _HARMLESS_DISTANCE:
        return usual, usual
    return 0.0, float(steps.mean(where=steps < 2.5 * usual))


def _resolution(steps: np.ndarray, usual: float) -> float:
    """The last decimal place of the stamps, or zero when it is too fine to matter."""
    for power in range(3):
        tick = 10.0 ** (np.floor(np.log10(usual * 1.01)) - power)
        if np.all(np.abs(steps / tick - np.rint(steps / tick)) < 0.02):
            return float(tick)
    return 0.0


def _number_samples(
    stamps: np.ndarray, steps: np.ndarray, period: float, steady: bool, tick: float
) -> np.ndarray | None:
    beat, spread = period, 0.0
    if not steady:
        long_steps = steps[steps > 0.5 * period]
        beat = max(period, float(np.median(long_steps)))  # the distance between bursts, where there are bursts
        spread = float(np.median(np.abs(long_steps - beat)))
    suspects = np.flatnonzero(steps > max(1.5 * beat, period + 1.01 * tick))
    if not len(suspects):
        return None
    lateness = stamps - stamps[0] - np.arange(len(stamps)) * (period * (1 - _PERIOD_SLACK))
    lasting = np.minimum.accumulate(lateness[::-1])[::-1]
    rise = lasting[suspects + 1] - lasting[suspects]
    real = rise > 0.5 * beat + spread + 2 * _PERIOD_SLACK * steps[suspects]
    if not steady:  # the last stamps have had no chance to catch up
        real &= (stamps[-1] - stamps[suspects] > 20 * beat) | (rise > 4 * beat)
    if not real.any():
        return None
    # The rise misses the jitter of the stamp before the gap, and the step includes what was caught up later.
    missing = np.minimum(steps[suspects] - period, rise + 2 * spread + 0.4 * period * (not steady))
    advance = np.ones(len(stamps), dtype=np.int64)
    advance[0] = 0
    advance[suspects[real] + 1] += np.clip(np.rint(missing[real] / period), 1, 2**40).astype(np.int64)
    return np.cumsum(advance)


def _fit_line(stamps: np.ndarray, index: np.ndarray | None) -> tuple[float, float]:
    """The least-squares period, and the scatter of the stamps about that line."""
    stride = max(1, len(stamps) // 100_003) | 1
    numbers = np.arange(0.0, len(stamps), stride) if index is None else index[::stride].astype(float)
    times = stamps[::stride] - stamps[0]
    # Under a coarse clock, only the first sample of each tick has its true time.
    ticks = np.flatnonzero(np.diff(times) > 0) + 1
    if 2 < len(ticks) < len(times) / 3:
        numbers, times = numbers[ticks], times[ticks]
    if not times[-1] > 0:
        return float(stamps[-1] - stamps[0]) / (len(stamps) - 1), 0.0
    numbers -= numbers.mean()
    period = float(numbers @ times / (numbers @ numbers))
    return period, float(np.std(times - period * numbers))


def unwrap_counter(counter: np.ndarray) -> np.ndarray | None:
    """Sample numbers from a counter that may wrap, or None when the column does not count samples."""
    steps = np.diff(counter)
    if not len(steps) or not np.isfinite(steps).all() or np.mean(steps == 1) < 0.6:
        return None
    steps = np.where(steps < 0, steps + (counter.max() - counter.min() + 1), steps)
    return np.concatenate([[0.0], np.cumsum(np.maximum(steps, 1))])


def restarts(stamps: np.ndarray) -> list[int]:
    """The positions at which time starts again, as when two trials were pasted into one table."""
    falls = np.flatnonzero(np.diff(stamps) < 0) + 1
    if len(falls) > 0.05 * len(stamps):  # jittered or unsorted, not restarted
        return []
    found, begin = [], 0
    for position in falls.tolist():
        if position - begin < 10 or position + 2 >= len(stamps):
            continue
        before, after = stamps[position - 3 : position], stamps[position : position + 3]
        elapsed = before.min() - stamps[begin]
        if before.min() - after.max() > elapsed * min(0.5, 500 / (position - begin)):
            found.append(begin := position)
    return found


def strays(stamps: np.ndarray) -> np.ndarray:
    """The positions of single stamps that lie far outside their two neighbours, such as typing errors."""
    steps = np.diff(stamps)
    falls = np.flatnonzero(steps < 0)
    if not len(falls) or len(falls) > max(1, 0.05 * len(stamps)) or len(stamps) < 5:
        return np.empty(0, dtype=np.int64)
    far = 100 * float(np.quantile(np.abs(steps), 0.9))
    found = []
    for fall in falls[-steps[falls] > far].tolist():
        if fall == 0 or (steps[fall - 1] > far and abs(steps[fall - 1] + steps[fall]) <= far):
            found.append(fall)
        elif fall == len(steps) - 1 or abs(steps[fall] + steps[fall + 1]) <= far:
            found.append(fall + 1)
    return np.array(found, dtype=np.int64)
