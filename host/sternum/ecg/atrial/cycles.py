"""What repeats in a window: the atrial waves, and the intervals between the beats. Lengths are in steps of 10 ms."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from sternum.ecg.atrial.windows import Windows
from sternum.model.arrays import Floats, Ints

FEATURES = 29

_SHORTEST_PERIOD = 15.5  # about 390 a minute; atria that are faster fibrillate
_PERIODS = np.arange(11, 33.1, 0.25)  # the search is wider, so that fibrillation finds its own period, not twice that
_SLOWEST_FAST = int(_PERIODS.searchsorted(_SHORTEST_PERIOD))
_LAGS = int(3 * _PERIODS[-1]) + 2
_TALLEST = 0.6  # limiting the slopes, like the published ternary steps, keeps a few tall waves from deciding
_FEW_PAIRS = 0.05  # of those at lag 0; a lag with fewer counts for little
_LOCKED = 6  # favours a period that divides every interval some hundredfold, and one that does by chance hardly


@dataclass(frozen=True, eq=False)
class Cycles:
    """For each window."""

    features: Floats  # what the network is told about the whole of it
    periods: Floats  # of the steadiest waves that are slow enough for flutter
    leads: Ints  # where those are steadiest
    intervals: Floats  # × the lower and the upper quartile


def measure_cycles(windows: Windows) -> Cycles:
    likeness = _autocorrelation(windows)
    strengths, single = (
        (likeness.reshape(len(likeness), -1, _LAGS) @ comb).reshape(*likeness.shape[:3], -1)
        for comb in (_COMB, _FIRST_TOOTH)
    )
    slow = strengths[..., _SLOWEST_FAST:]
    live = np.maximum(windows.live.sum(axis=1), 1)[:, None, None]
    parts = [slow, strengths[..., :_SLOWEST_FAST], single[..., _SLOWEST_FAST:], single[..., :_SLOWEST_FAST]]
    in_best_lead = [4 * part.max(axis=1).max(axis=2) for part in parts]
    in_all_leads = [4 * (part.sum(axis=1) / live).max(axis=2) for part in parts]
    votes = (slow.clip(0) * slow * slow).sum(axis=2)  # a lead that shows the waves well outvotes many that do not
    locking = _locking(windows.intervals)
    best = (votes.sum(axis=1) * np.exp(_LOCKED * locking * locking * locking)).argmax(axis=1)
    periods = _PERIODS[_SLOWEST_FAST + best]
    steadiest = _PERIODS[_SLOWEST_FAST + votes.sum(axis=1).argmax(axis=1)]  # by the waves alone
    irregularity, quartiles = _irregularity(windows.intervals)
    others = [np.log(steadiest / 22)[:, None] * 4, np.log(live[:, 0]) / 2, irregularity]
    features = np.hstack([*in_best_lead, *in_all_leads, *others], dtype=np.float32)
    return Cycles(features, periods, votes[np.arange(len(best)), :, best].argmax(axis=1), quartiles)


def flutter_waves(windows: Windows, cycles: Cycles, window: int) -> Floats:
    """One step for each turn of the flutter, also under a QRS: the troughs of its fundamental, with the QRS upward."""
    slope, period = windows.waves[window, cycles.leads[window], 0], cycles.periods[window]
    offsets = np.arange(-round(3 * period), round(3 * period) + 1)
    ripple = np.hanning(len(offsets)) * np.cos(2 * np.pi * offsets / period)
    ringing = np.convolve(slope.clip(-_TALLEST, _TALLEST) * windows.between[window], ripple, "same")
    steps = np.flatnonzero((ringing[:-1] < 0) & (ringing[1:] >= 0))
    return steps + ringing[steps] / (ringing[steps] - ringing[steps + 1])


def _autocorrelation(windows: Windows) -> Floats:
    """Windows × leads × (the slope, its residual) × lags, between the QRS complexes."""
    count, leads, _, size = windows.waves.shape
    rows = np.zeros((count, 2 * leads + 1, fft.next_fast_len(size + _LAGS, real=True)), np.float32)
    np.clip(windows.waves.reshape(count, -1, size), -_TALLEST, _TALLEST, out=rows[:, 1:, :size])
    rows[:, 0, :size] = windows.between
    rows[:, 1:] *= rows[:, :1]
    spectra = fft.rfft(rows)
    sums = fft.irfft(spectra * spectra.conj(), rows.shape[2])[..., :_LAGS]
    sums /= sums[..., :1] + 1e-9
    return (sums[:, 1:] / (sums[:, :1] + _FEW_PAIRS)).reshape(count, leads, 2, _LAGS)


def _locking(intervals: Floats) -> Floats:
    """For each period of flutter: near 1 if every interval is a whole number of them, and near 0 by chance."""
    known = np.isfinite(intervals)
    cosines = _COSINES[np.where(known & (intervals < len(_COSINES)), intervals, 0).astype(int)]
    return cosines.sum(axis=1) / (known.sum(axis=1, keepdims=True) + 2)


def _irregularity(intervals: Floats) -> tuple[Floats, Floats]:
    """The median interval, the spread, and the quartiles of the change to each of the next three intervals.

    Ectopic beats leave the lowest quartile low, and a pattern such as bigeminy repeats at one of the three.
    The intervals' own lower and upper quartile come with them.
    """
    logs = np.log(np.pad(intervals, [(0, 0), (0, 3)], constant_values=np.nan) / 80)
    series = np.sort(
        [logs[:, :-3], *(np.abs(logs[:, lag:][:, : intervals.shape[1]] - logs[:, :-3]) for lag in (1, 2, 3))]
    )
    ranks = np.maximum(np.isfinite(series).sum(axis=2, keepdims=True) - 1, 0) * np.array([0.25, 0.5, 0.75])
    own, *changes = np.nan_to_num(np.take_along_axis(series, np.rint(ranks).astype(int), axis=2))
    spreads = np.log(np.hstack([own[:, 2:] - own[:, :1], *changes]) / 0.1 + 0.15)
    return np.hstack([2 * own[:, 1:2], spreads]), 80 * np.exp(own[:, ::2])


def _comb(multiples: int) -> Floats:
    """Lags × periods: weights that add up a period's first multiples, less half a period before each."""
    halves = np.arange(1, 2 * multiples + 1)
    teeth = np.maximum(1 - np.abs(np.arange(_LAGS)[:, None, None] - _PERIODS[:, None] * halves / 2), 0)
    return (teeth * (-1) ** halves).mean(axis=2).astype(np.float32)


_COMB, _FIRST_TOOTH = _comb(3), _comb(1)
_COSINES = np.cos(2 * np.pi * np.arange(200)[:, None] / _PERIODS[_SLOWEST_FAST:]).astype(np.float32)  # by interval
_COSINES[0] = 0  # for one that is unknown, or too long to tell
