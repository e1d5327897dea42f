"""Rows that were not taken at one even rate, and their times.

Samples that a steady clock took, and that were stamped on arrival, are late by an amount that always falls back to
the same least delay. Where a loop takes and stamps each sample, a delay is never made up, so that least delay wanders.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from sternum.files.timing import Fit
from sternum.model.arrays import Flags, Floats, runs

_WINDOW_S = 0.5  # about a beat: wander over this time is what changes the intervals
_FEWEST_WINDOWS = 4
_JOLT_S = 0.002  # windows whose lengths differ from the next by less add under 1% to a resting RMSSD
_DRIFT = 0.01  # nor does a rate matter that stays this near its mean
_LAG, _GROWTH = 6, 1.4  # over six windows, delays that add up grow 2.4 times or more, and a link's not at all
_BUNCHED_SHARE = 0.35  # of steps far shorter than the mean; packets of two have 0.5, a Poisson process 0.22
_TICK_S = 0.002  # rows that share a stamp this fine are not a packet
_RUN = 8  # steps in a row that are all too short or all too long are no accident
_BRIDGED_S = 0.04  # a longer pause could hide a QRS complex, and is a gap
_BRIDGED_STEPS = 4
_PACKET_WINDOW_S = 2.0  # holds several packets of any link
_BLOCKS = 16


@dataclass(frozen=True, eq=False)
class Uneven:
    times_s: Floats  # of each row, rising
    gaps: Flags  # from each row to the next


def own_times(fit: Fit, resolution_s: float) -> Uneven | None:
    """None if the rows are evenly spaced, or their stamps are those of packets."""
    steps_s = np.where(fit.restarts, 2 / fit.rate_hz, np.diff(fit.times_s))
    window = max(16, int(_WINDOW_S * fit.rate_hz))
    if len(steps_s) < _FEWEST_WINDOWS * window or _come_in_bunches(steps_s) or _are_counted_out(steps_s, resolution_s):
        return None
    steps_s = np.maximum(steps_s, 0)
    gaps = fit.restarts | (steps_s > np.maximum(_BRIDGED_S, _BRIDGED_STEPS * _by_block(steps_s, np.median)))
    counted = np.diff(fit.places)
    late_s = np.cumsum(np.where(gaps, 0, steps_s - counted / fit.rate_hz))
    least_s = np.minimum.reduceat(late_s, np.arange(0, len(late_s) - window + 1, window))
    regular_s = steps_s[~gaps & (counted == 1)]
    jitter_s = float(np.std(regular_s)) if len(regular_s) else 0.0
    drift_s, jolt_s = (np.sqrt(np.mean(np.diff(least_s, order) ** 2)) for order in (1, 2))
    noise_s = max(1.5 * jitter_s, resolution_s)
    wanders = drift_s > max(noise_s, _DRIFT * window / fit.rate_hz) or jolt_s > max(2 * noise_s, _JOLT_S)
    if len(least_s) >= _FEWEST_WINDOWS * _LAG:  # a link's delay may last a while, but does not add up
        wanders = wanders and np.sqrt(np.mean((least_s[_LAG:] - least_s[:-_LAG]) ** 2)) > _GROWTH * drift_s
    # Lost rows leave a whole number of periods, now and then. A loop's waits are of any length, or come in runs.
    waits = ~gaps & (counted > 1)
    off_grid = np.abs(steps_s - counted / fit.rate_hz)[waits] > max(0.1 / fit.rate_hz, 1.5 * resolution_s)
    if not (wanders or _has_run(waits) or (fit.even and np.count_nonzero(off_grid) > max(_RUN, len(off_grid) / 2))):
        return None
    times_s = np.concatenate([[0], np.cumsum(steps_s)])
    firsts = np.flatnonzero(np.concatenate([[True], steps_s > 0]) | np.append(gaps, True))
    return Uneven(np.interp(np.arange(len(times_s)), firsts, times_s[firsts]), gaps)


def _come_in_bunches(steps_s: Floats) -> bool:
    forward_s, mean_s = steps_s[steps_s > 0], _by_block(steps_s, np.mean)
    if np.mean(steps_s < 0) > 0.01 or not len(forward_s) or _has_run(steps_s < 0.1 * np.median(mean_s)):
        return True
    return bool(np.mean(steps_s < 0.25 * mean_s) > _BUNCHED_SHARE and np.quantile(forward_s, 0.99) > 1.01 * _TICK_S)


def _are_counted_out(steps_s: Floats, resolution_s: float) -> bool:
    """Some loggers stamp a packet's arrival, and count its rows on from there. Only the step between two is odd."""
    usual_s = np.median(steps_s)
    odd = np.abs(steps_s - usual_s) > max(0.02 * usual_s, 1.5 * resolution_s)
    alone = odd[1:-1] & ~odd[:-2] & ~odd[2:]
    early = np.count_nonzero(alone & (steps_s[1:-1] < usual_s))
    stand_out = np.sum((steps_s[odd] - usual_s) ** 2) > np.sum((steps_s[~odd] - usual_s) ** 2)
    return bool(stand_out and np.mean(odd) < 0.3 and early >= max(2, np.count_nonzero(odd) / 4))


def _by_block(steps_s: Floats, average: Callable[[Floats], Any]) -> Floats:
    blocks = np.array_split(steps_s, _BLOCKS)
    return np.repeat([average(block) for block in blocks], list(map(len, blocks)))


def _has_run(flags: Flags) -> bool:
    return bool((np.diff(runs(flags)) >= _RUN).any())


def packet_times(fit: Fit) -> Uneven:
    """For packets whose rate changes: straight lines through the least late row of each few seconds."""
    gaps = np.diff(fit.places) > 1
    even_s = fit.places / fit.rate_hz
    late_s = np.concatenate([[0], np.cumsum(np.where(fit.restarts, 0, np.diff(fit.times_s - even_s)))])
    window = min(len(late_s), max(16, int(max(_PACKET_WINDOW_S, 4 * fit.jitter_s) * fit.rate_hz)))
    starts = np.arange(0, len(late_s) - window + 1, window)
    least = starts + late_s[: len(starts) * window].reshape(-1, window).argmin(axis=1)
    knots = np.unique([0, *least, len(late_s) - 1])
    return Uneven(np.maximum.accumulate(even_s + np.interp(even_s, even_s[knots], late_s[knots])), gaps)


def grid_rate(rows: Uneven) -> float:
    """The mean rate, or the highest that lasts if that is well above it, so that no detail is lost."""
    steps_s = np.diff(rows.times_s)[~rows.gaps]
    if not steps_s.sum() > 0:
        return 1.0
    blocks = np.array_split(steps_s, max(1, min(len(steps_s) // 128, 4 * _BLOCKS)))
    short_s, mean_s = float(np.quantile([block.mean() for block in blocks], 0.1)), float(steps_s.mean())
    if short_s > mean_s / 1.1:
        return math.ceil(1e5 / mean_s) / 1e5  # as many samples as rows
    return float(math.ceil(1 / max(short_s, mean_s / 4) - 1e-3)) or 1.0
