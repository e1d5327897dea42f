"""One window of an ECG, made ready for the search: its slopes at 100 Hz, with the QRS complexes taken out.

Zeroing the slope bridges a complex without leaving a step. Each lead is scaled by its own QRS, so the unit is of no
account. Lengths are in samples of 10 ms.
"""

from dataclasses import dataclass
from math import ceil

import numpy as np
from numba import njit

from sternum.ecg.atrial.loops import (
    correlate,
    cosines,
    gaussian,
    humps,
    median,
    median_piece,
    resampled_slopes,
    spread,
    subtract,
)
from sternum.model.arrays import Flags, Floats
from sternum.signal.alignment import align, cut

RATE_HZ = 100
FEWEST_BEATS = 4  # of the usual shape; with fewer, a median beat proves nothing
WHOLE_T = 50  # after the mark; beyond the end of all but the latest T waves

_CORE = 8  # half of the part of a QRS by which beats are compared
_SHIFT = 6  # a detector may mark the R wave of one beat and the S wave of the next
_SAME_SHAPE = 0.8  # cosine
_QRS_EDGE = 0.09  # share of the peak spatial velocity
_QRS_REACH = (15, 17)  # before and after the mark; no complex is wider
_ODD_QRS_REACH = (9, 12)
_ST_T = 42  # how long after a beat its T wave can be expected to last
_LONGEST_ST_T = 72
_LATEST_T_PEAK = 4.2  # from the QRS onset, over the root of the interval; a wide QRS adds its excess
_RESTED = 0.95  # of the median interval; the beats after longer ones are the least often aberrant
_MOST_MISSING = 0.2  # a lead that lacks more of the window than this is left out
_QUIET = 0.01  # of the QRS's slope; below this, one lead is as good as another
_NO_QRS = 0.45  # a lead whose median slope is this share of its QRS's shows only interference
_SMOOTH = gaussian(1.2)  # passes up to about 15 Hz
_FADE = 8  # cutting the median beat off at once would leave a corner that looks like a wave


@dataclass(frozen=True, eq=False)
class Strip:
    slopes: Floats  # leads × samples; zero where not `free`
    free: Flags  # usable, and outside every QRS
    plain: Flags  # free, and outside the T waves that cannot be subtracted
    beats: Floats
    usual: Flags  # which beats have the dominant shape
    premature: Flags
    intervals: Floats  # before each beat; NaN for the first and across a gap
    interval: float  # their median
    onset: int  # of the usual QRS, from its mark
    end: int
    t_peak: int
    st_t: Floats  # the median slopes from the mark on

    def without_t(self, end: int) -> Floats:
        """The slopes less the median beat, up to `end` after each usual beat."""
        return subtract(self.slopes, self.beats[self.usual], self.st_t, end + _FADE // 2, _FADE, self.free)

    def background(self, slopes: Floats) -> Floats:
        """Each lead's median slope between the complexes."""
        return _background(slopes, self.plain)


def prepare(signals: Floats, fs: float, beats_s: Floats, premature: Flags, unusable_s: Floats) -> Strip | None:
    """None if there is too little to go on. Times count from the first sample; `unusable_s` has rows of start, end."""
    slopes, usable = _usable_slopes(signals, fs, unusable_s)
    beats = beats_s * RATE_HZ
    kept = (beats >= 0) & (beats < len(usable))
    kept[kept] = usable[beats[kept].astype(int)]
    beats, premature = beats[kept], premature[kept]
    if len(beats) < FEWEST_BEATS:
        return None
    slopes, trust = _scaled(slopes, beats, usable)
    intervals = _intervals(beats, usable)
    known = intervals[intervals > 0]
    if not len(slopes) or len(known) < FEWEST_BEATS - 1:
        return None
    interval = median(known)
    weighted = slopes * trust
    beats, usual = _align(weighted, beats, intervals >= _RESTED * interval)
    usual_beats = beats[usual]
    if len(usual_beats) < FEWEST_BEATS:
        return None
    onset, end = _qrs_bounds(median_piece(cut(weighted, usual_beats, -20, 25)), 20)
    free, plain = _masks(usable, beats, usual, onset, end, interval)
    if np.count_nonzero(plain) < RATE_HZ:
        return None
    _level(slopes, usual_beats + (onset - 1))
    slopes = correlate(slopes * free, _SMOOTH) * free
    st_t = _median_st_t(slopes, beats, usual)
    t_peak = _t_peak(st_t, onset, end, interval)
    intervals = _intervals(beats, usable)
    return Strip(slopes, free, plain, beats, usual, premature, intervals, interval, onset, end, t_peak, st_t)


def _usable_slopes(signals: Floats, fs: float, unusable_s: Floats) -> tuple[Floats, Flags]:
    slopes = resampled_slopes(np.ascontiguousarray(signals, np.float64), fs / RATE_HZ)
    usable = np.ones(slopes.shape[1], bool)
    for start_s, end_s in unusable_s.tolist():
        usable[max(int(start_s * RATE_HZ), 0) : max(int(end_s * RATE_HZ), 0) + 1] = False
    present = np.isfinite(slopes)
    if not len(unusable_s) and present.all():
        return slopes, usable
    lacks = (usable & ~present).sum(axis=1)
    kept = lacks <= lacks.min() + _MOST_MISSING * usable.sum()
    usable &= present[kept].all(axis=0)
    return np.where(usable, slopes[kept], 0.0), usable


def _scaled(slopes: Floats, beats: Floats, usable: Flags) -> tuple[Floats, Floats]:
    """The leads that show a QRS, each in units of its own; and how much say each has in where the complexes lie."""
    cores = cut(slopes, beats, -_CORE, _CORE + 1)
    sizes = spread(cores, np.zeros(cores.shape[1:]), 0)[:, 0].tolist()
    levels = _background(slopes, usable).tolist()
    noises = {lead: levels[lead] / size + _QUIET for lead, size in enumerate(sizes) if size > 0}
    quietest = min(noises.values(), default=0)
    kept = [lead for lead, noise in noises.items() if noise < max(_NO_QRS, 2 * quietest)]
    trust = [min(3 * quietest / noises[lead], 1) ** 2 for lead in kept]
    return slopes.take(kept, axis=0) / np.array([sizes[lead] for lead in kept])[:, None], np.array(trust)[:, None]


def _background(slopes: Floats, seen: Flags) -> Floats:
    sizes = np.abs(slopes.take(seen.nonzero()[0][::3], axis=1))
    sizes.sort()
    return sizes[:, sizes.shape[1] // 2]


@njit(cache=True)
def _intervals(beats: Floats, usable: Flags) -> Floats:
    intervals = np.zeros(len(beats))
    intervals[0] = np.nan
    for k in range(1, len(beats)):
        intervals[k] = beats[k] - beats[k - 1]
        for i in range(max(int(beats[k - 1]) + 1, 0), min(int(beats[k]) + 1, len(usable))):
            if not usable[i]:
                intervals[k] = np.nan
    return intervals


def _align(slopes: Floats, beats: Floats, rested: Flags) -> tuple[Floats, Flags]:
    """Moves the beats onto the most typical of the `rested` ones, and says which have its shape."""
    cores = cut(slopes, beats, -_CORE, _CORE + 1)
    typical = (cosines(cores) @ rested).argmax()
    moved = align(slopes, beats, cores[typical], _SHIFT)
    usual = cosines(cut(slopes, moved, -_CORE, _CORE + 1))[typical] > _SAME_SHAPE
    return np.where(usual, moved, beats), usual


def _qrs_bounds(beat: Floats, mark: int) -> tuple[int, int]:
    """Outward from the fastest moment, until the spatial velocity stays low for two samples."""
    velocity = np.hypot.reduce(beat, initial=0).tolist()
    onset = end = max(range(mark - _CORE, mark + _CORE + 1), key=velocity.__getitem__)
    low = max(_QRS_EDGE * velocity[onset], 1.3 * sorted(velocity)[len(velocity) // 3])
    while onset > mark - _QRS_REACH[0] and (velocity[onset - 1] > low or velocity[onset - 2] > 1.5 * low):
        onset -= 1
    while end < mark + _QRS_REACH[1] and (velocity[end + 1] > 1.3 * low or velocity[end + 2] > 2 * low):
        end += 1
    return min(onset - mark, 0), end - mark + 1


@njit(cache=True)
def _masks(usable: Flags, beats: Floats, usual: Flags, onset: int, end: int, interval: float) -> tuple[Flags, Flags]:
    count = len(usable)
    free, plain = usable.copy(), usable.copy()
    for k in range(len(beats)):
        beat = int(beats[k] + 0.5)
        first, last = (onset, end) if usual[k] else (min(onset, -_ODD_QRS_REACH[0]), max(end, _ODD_QRS_REACH[1]))
        for i in range(max(beat + first, 0), min(beat + (last + 1 if usual[k] else _ST_T), count)):
            plain[i] = False
            free[i] &= i > beat + last
    # A beat may lie just outside either end.
    for i in range(count):
        plain[i] &= int(min(beats[0] - interval, 0.0)) + _ST_T <= i < count + onset - 1
    return free, plain


@njit(cache=True)
def _level(slopes: Floats, knots: Floats) -> None:
    """Takes the baseline's drift off, as straight from each knot to the next."""
    for k in range(1, len(knots)):
        start, end = max(int(knots[k - 1]), 0), min(int(knots[k]), slopes.shape[1] - 1)
        for lead in range(len(slopes)):
            drift = 0.0
            for i in range(start, end):
                drift += slopes[lead, i] / (end - start)
            for i in range(start, end):
                slopes[lead, i] -= drift


def _median_st_t(slopes: Floats, beats: Floats, usual: Flags) -> Floats:
    """At each delay, the median of the usual beats that the next has not yet cut short."""
    lengths = (np.concatenate([beats[1:], [slopes.shape[1]]]) - beats)[usual]
    pieces = cut(slopes, beats[usual], 0, _LONGEST_ST_T)
    for piece, length in zip(pieces, lengths.tolist(), strict=True):
        if length < _LONGEST_ST_T + _CORE:
            piece[:, max(ceil(length) - _CORE, 0) :] = np.nan
    return median_piece(pieces)


def _t_peak(st_t: Floats, onset: int, end: int, interval: float) -> int:
    """The highest broad hump, no later than a long QT would put it, nor so late as to leave no room for a P wave."""
    latest = onset + min(_LATEST_T_PEAK * min(interval, 150) ** 0.5 + max(end - onset - 11, 0), interval - 17)
    first = max(end, 0) + 4
    return first + int(humps(st_t, 8)[first : max(int(latest), first + 2)].argmax())
