"""From timestamps and counters to a sampling rate, and to each row's place on an even grid of samples.

Timestamps may be rounded, jittery, or shared by a bunch of rows that arrived together. So the rate is a line fitted
to them all, and a jump is a gap only if the rows after it never catch up.
"""

from dataclasses import dataclass

import numpy as np

from sternum.model.arrays import Flags, Floats, Ints

_JUMP = 1.5  # times the longest ordinary step: halfway to one lost sample, or one lost bunch
_RESTART_S = 2.0  # no jitter sets a clock back by this much
_SHORTEST_S = 1e-12  # a shorter period is an error of rounding
_WINDOW_STEPS = 128  # enough to hold a link's longest ordinary delay
_BLOCKS = 16  # a first rate is the median of this many, so that gaps in a few of them do not matter
# Clocks that start again: a day, half a day, an hour (mm:ss), and 16-, 30- and 32-bit tick counts.
CLOCK_WRAPS = (86_400, 43_200, 3_600)
TICK_WRAPS = (2**16, 2**30, 2**32)


@dataclass(frozen=True, eq=False)
class Fit:
    rate_hz: float
    places: Floats  # each row's sample number
    times_s: Floats  # each row's timestamp, with garbled ones mended
    restarts: Flags  # from each row to the next: whether the clock starts again
    even: bool  # whether each stamp is on the grid, but for rounding
    jitter_s: float
    stray_s: float  # how far the stamps leave the line


@dataclass(frozen=True, eq=False)
class _Jumps:
    steps: Flags  # from each row to the next: whether the clock disagrees with the rows' numbers
    stalled: Flags  # rows that were held up on their way, and say nothing of the rate
    jitter_s: float
    reach: int  # rows on either side of a jump that it takes to measure it


def unwrap(times: Floats, wraps: tuple[int, ...]) -> Floats:
    steps = np.diff(times)
    carried = np.zeros(len(times))
    for wrap in wraps:
        carried[1:][(np.abs(steps + wrap) < 0.02 * wrap) & (times[:-1] < wrap + 3_600)] = wrap
    return times + np.cumsum(carried)


def resolution(times: Floats) -> float:
    """The last decimal place that the timestamps use."""
    sample = times[:: max(1, len(times) // 1000) | 1]
    steps = np.abs(np.diff(sample))
    usual = np.median(steps[steps > 0]) if steps.any() else 0
    for power in range(9, -10, -1):
        scaled = sample / 10.0**power
        if 10.0**power < 2 * usual and np.abs(scaled - np.rint(scaled)).max() < 1e-3:
            return float(10.0**power)
    return 0.0


def rough_step(times: Floats, rows: Floats | None = None) -> float:
    """The usual time from one row to the next, whether or not they are bunched."""
    edges = np.unique(np.linspace(0, len(times) - 1, _BLOCKS + 1).astype(int))
    steps = np.diff(times[edges]) / np.diff(edges if rows is None else rows[edges])
    return float(np.median(steps)) or float(np.mean(steps))


def count_places(counter: Floats) -> Floats:
    """Each row's sample number by a counter, which may count in twos and may start again at any value."""
    steps = np.diff(counter)
    step = np.median(steps)
    drops, times_seen = np.unique(steps[steps < 0], return_counts=True)
    if len(drops):
        steps = steps % (step - drops[times_seen.argmax()])
    lost = np.maximum(np.rint(steps / step) - 1, 0)
    garbled = np.flatnonzero(counter[2:] - counter[:-2] == 2 * step)  # whatever stands between two good values
    lost[garbled] = lost[garbled + 1] = 0
    return np.concatenate([[0], np.cumsum(lost + 1)])


def fit_grid(times_s: Floats, rows: Floats, resolution_s: float) -> Fit | None:
    """`rows` numbers the rows as far as is known without their times. None if the times do not advance."""
    times_s = _without_spikes(times_s - times_s[0])
    period_s = rough_step(times_s, rows)
    if not period_s > _SHORTEST_S:
        return None
    restarts = np.diff(times_s) < -max(_RESTART_S, 10 * period_s)
    even = _even_jumps(times_s, rows, resolution_s)
    jumps = even or _uneven_jumps(times_s, rows, period_s)
    breaks = np.flatnonzero(jumps.steps | restarts) + 1
    timely = np.flatnonzero(~jumps.stalled)
    starts = np.unique(np.searchsorted(timely, [0, *breaks]).clip(max=len(timely) - 1))
    period_s = _fit_period(times_s[timely], rows[timely], starts)
    if not period_s > _SHORTEST_S:
        return None
    late_s = times_s - rows * period_s
    added = np.zeros(len(rows))
    added[breaks] = np.rint(_shifts(late_s, breaks, np.full(len(breaks), jumps.reach)) / period_s)
    added[1:] = np.where(restarts, 1, np.maximum(added[1:], np.minimum(2 - np.diff(rows), 0)))
    stray_s = (np.maximum.reduceat(late_s[timely], starts) - np.minimum.reduceat(late_s[timely], starts)).max()
    rate_hz, rounded = _rounded(1 / period_s, len(rows), resolution_s), stray_s <= 1.5 * resolution_s
    return Fit(rate_hz, rows + np.cumsum(added), times_s, restarts, bool(even or rounded), jumps.jitter_s, stray_s)


def _without_spikes(times: Floats) -> Floats:
    """A timestamp that is out of order while its neighbours are not was garbled."""
    before, own, after = times[:-2], times[1:-1], times[2:]
    spikes = np.flatnonzero((before <= after) & (np.abs(own - before) > 10 * (after - before)) & (own != before))
    times[spikes + 1] = (times[spikes] + times[spikes + 2]) / 2
    return times


def _even_jumps(times_s: Floats, rows: Floats, resolution_s: float) -> _Jumps | None:
    """For a clock that stamps each sample as it is taken, so that one lost sample shows. None for any other."""
    steps_s, skipped = np.diff(times_s), np.diff(rows) - 1
    single_s = steps_s[skipped == 0]
    usual_s = float(np.median(single_s)) if len(single_s) else 0.0
    if usual_s <= 0:
        return None
    jitter_s = 1.01 * max((_JUMP - 1) * usual_s, resolution_s)
    steady = np.mean(np.abs(single_s - usual_s) <= max(0.1 * usual_s, 1.01 * resolution_s)) >= 0.9
    long_s = single_s[single_s > usual_s + jitter_s]
    catches_up = np.count_nonzero((single_s < 0.49 * usual_s) & (single_s > -_RESTART_S)) > len(long_s) / 4
    bunched = len(long_s) >= _BLOCKS / 2 and np.median(long_s) * len(long_s) > usual_s * len(single_s)
    if not steady or catches_up or bunched:
        return None
    excess_s = steps_s - usual_s * (1 + skipped)
    steps = np.where(skipped > 0, np.abs(excess_s), excess_s) > jitter_s + 0.02 * usual_s * skipped
    return _Jumps(steps, np.zeros(len(rows), bool), jitter_s, 1)


def _uneven_jumps(times_s: Floats, rows: Floats, period_s: float) -> _Jumps:
    """The long steps after which the rows stay late. After a mere stall, they come faster until they are on time."""
    steps_s, skipped = np.diff(times_s), np.diff(rows) - 1
    jitter_s = max(longest_ordinary(steps_s), period_s)
    reach = max(8, int(4 * jitter_s / period_s))
    excess_s = steps_s - skipped * period_s
    long = np.flatnonzero((excess_s > _JUMP * jitter_s) | (skipped > 0))
    behind = np.minimum(np.abs(excess_s[long]) / period_s, len(rows)).astype(int)  # in rows
    shifts_s = _shifts(times_s - rows * period_s, long + 1, np.maximum(reach, 2 * behind))
    shifts_s = np.where(skipped[long] > 0, np.abs(shifts_s), shifts_s)
    lasting = shifts_s > np.maximum(0.25 * behind * period_s, max(0.6 * jitter_s, 2 * period_s))
    steps, stalled = np.zeros(len(steps_s), bool), np.zeros(len(rows), bool)
    steps[long[lasting]] = True
    for step, count in zip(long[~lasting], behind[~lasting], strict=True):
        stalled[step + 1 : step + 1 + count] = True
    return _Jumps(steps, stalled & (stalled.mean() < 0.5), jitter_s, reach)


def longest_ordinary(steps_s: Floats) -> float:
    forward = steps_s[steps_s > 0]
    if not len(forward):
        return 0.0
    size = max(1, min(_WINDOW_STEPS, len(forward) // _BLOCKS))
    return float(np.median(np.maximum.reduceat(forward, np.arange(0, len(forward), size))))


def _shifts(late_s: Floats, starts: Ints, reaches: Ints) -> Floats:
    """How much later the rows are from each start on than before it. Delays only add, so the least late row counts."""
    if not len(starts):
        return np.zeros(0)
    firsts = np.maximum(starts - reaches, np.concatenate([[0], starts[:-1]]))
    ends = np.minimum(starts + reaches, np.concatenate([starts[1:], [len(late_s)]]))
    least = np.minimum.reduceat(np.append(late_s, np.inf), np.column_stack([firsts, starts, ends]).ravel())
    return least[1::3] - least[0::3]


def _fit_period(times_s: Floats, rows: Floats, starts: Ints) -> float:
    """The slope of parallel lines, one through each unbroken stretch."""
    sizes = np.diff(starts, append=len(rows))
    rows, times_s = (x - np.repeat(np.add.reduceat(x, starts) / sizes, sizes) for x in (rows, times_s))
    return float(rows @ times_s / (rows @ rows)) if rows.any() else 0.0


def _rounded(rate_hz: float, rows: int, resolution_s: float) -> float:
    """A whole number, if the timestamps are too coarse to tell the two apart."""
    whole = round(rate_hz)
    if whole and abs(rows / whole - rows / rate_hz) <= min(resolution_s / 2, 1e-3 * rows / whole):
        return float(whole)
    return float(f"{rate_hz:.8g}")
