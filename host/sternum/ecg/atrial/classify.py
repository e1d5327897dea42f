"""The default method: runs the network over a recording, and settles each window's class and waves."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from statistics import median

import numpy as np

from sternum.ecg.atrial import network
from sternum.ecg.atrial.cycles import flutter_waves, measure_cycles
from sternum.ecg.atrial.network import CLASSES
from sternum.ecg.atrial.windows import FRAME, MARGIN, RATE_HZ, Windows, cut_windows, slopes_of
from sternum.model.arrays import Flags, Floats, Ints, nothing
from sternum.model.recording import Recording
from sternum.model.results import COUPLED, FLUTTER, NONE, UNCOUPLED, Atrial

_LEAD_WINDOWS = 96  # windows × leads that are read at once: enough to spread the cost of each call
_USUAL_HZ = 1000  # at a higher rate, fewer are
_SPARE_S = 0.05  # of samples beyond the margins, for the filters
_FEWEST_BEATS = 4  # with fewer, there is no usual beat and no rhythm
_CLOSEST = 4  # frames; two P waves are never closer
_PR_STEPS = (5, 46)  # from a P wave's onset to that of a QRS which it can have caused
_SAME_PR_S = 0.03  # coupled P waves agree within this
_LEAST_LED = 0.3  # of the beats, for a class with P waves; in bigeminy half have one
_PAUSE = 1.3  # times the usual interval: the least that follows a premature P wave which is not conducted
_NEARBY = (-1, 1, -2, 2, -3, 3)  # windows that can show what the interval and the T wave are without such pauses

# In natural logarithms of the odds:
_LED_P = -1.0  # for a P wave that a beat follows
_LONE_P = 1.0  # for one that none does
_SEVERAL_LEADS = 1.0  # for fibrillation: against flutter, it was that much rarer in training than with one lead
_LEAST = -6.0  # no single window is surer than this that it lacks a class
_CHANGE = 2.5  # the cost of a change of class
_EASY_CHANGE = 1.0  # to or from unknown, or between the two classes with P waves: one dropped beat makes an episode

_COUPLED, _UNCOUPLED, _FLUTTER, _FIBRILLATION, _NONE, _UNKNOWN = range(len(CLASSES))

_Piece = tuple[Floats, Ints]  # the slopes with their margins, and the beats in steps from their start


@dataclass(frozen=True, eq=False)
class _Evidence:
    """What one window shows, before its neighbours are heard."""

    odds: Floats  # of each class
    beats: int
    intervals: Floats  # their lower and upper quartile
    p_waves_s: Floats  # rows of peak, onset, end, and the onset of the QRS that follows, or NaN
    sure: Flags  # which of those would count without that beat
    period_ms: float
    flutter_waves_s: Floats


def examine(recording: Recording, edges_s: Sequence[float], beats_s: Floats, unusable_s: Floats) -> list[Atrial]:
    """One result for each window."""
    edges = np.ceil(np.array(edges_s) * RATE_HZ / FRAME).astype(int) * FRAME
    beats = np.rint(beats_s * RATE_HZ).astype(int)
    unusable = np.rint(unusable_s.T * RATE_HZ).astype(int, order="C")
    last = len(edges) - 2  # it has a length of its own
    at_once = _LEAD_WINDOWS * min(_USUAL_HZ / recording.fs, 1) / len(recording.channels)
    firsts = [*range(0, last, max(int(at_once), 1)), last]
    found: list[_Evidence] = []
    for first, following in zip(firsts, [*firsts[1:], last + 1], strict=True):
        bounds = edges[first : following + 1]
        windows = cut_windows(*_read(recording, bounds, beats, unusable), bounds[1] - bounds[0])
        found += _weigh(windows, bounds.clip(0, recording.seconds * RATE_HZ))
    classes = _likeliest(np.array([evidence.odds for evidence in found]))
    for row, plain in _full_of_pauses(found, classes):
        faster, own = (_read(recording, edges[each : each + 2], beats, unusable) for each in (plain, row))
        p_waves_s, sure = _p_waves_beside(faster, own, edges[row : row + 2].clip(0, recording.seconds * RATE_HZ))
        found[row] = replace(found[row], p_waves_s=p_waves_s, sure=sure)
    return [_verdict(chosen, evidence) for chosen, evidence in zip(classes, found, strict=True)]


def _read(recording: Recording, edges: Ints, beats: Ints, unusable: Ints) -> _Piece:
    start, end, fs = edges[0] - MARGIN, edges[-1] + MARGIN, recording.fs
    first = max(int((start / RATE_HZ - _SPARE_S) * fs), 0)
    slopes = slopes_of(recording.piece(first, int((end / RATE_HZ + _SPARE_S) * fs) + 1), fs, first, start, end)
    for since, until in unusable[:, unusable[1].searchsorted(start) : unusable[0].searchsorted(end)].T - start:
        slopes[:, max(since, 0) : until + 1] = np.nan
    return slopes, beats[slice(*beats.searchsorted((start - MARGIN, end + MARGIN)))] - start


def _weigh(windows: Windows, edges: Floats) -> Iterator[_Evidence]:
    cycles = measure_cycles(windows)
    marks, odds = network.run(windows, cycles.features)
    odds[:, _FIBRILLATION] += _SEVERAL_LEADS * (windows.live.sum(axis=1) > 1)
    odds = np.maximum(odds, _LEAST)
    inside = (windows.beats >= MARGIN) & (windows.beats < MARGIN + np.diff(edges)[:, None])
    odds[(inside.sum(axis=1) < _FEWEST_BEATS) | ~windows.live.any(axis=1), :_UNKNOWN] = -np.inf
    rows, p_waves, sure = _p_waves(windows, marks)
    p_waves += edges[rows, None] - MARGIN
    kept = (p_waves[:, 0] >= edges[rows]) & (p_waves[:, 0] < edges[rows + 1])
    bounds, p_waves_s, sure = rows[kept].searchsorted(np.arange(len(edges))), p_waves[kept] / RATE_HZ, sure[kept]
    flutters = odds[:, _FLUTTER] > odds.max(axis=1) - 2 * _CHANGE  # or else its neighbours cannot make it flutter
    for row, (beats, period) in enumerate(zip(inside.sum(axis=1).tolist(), cycles.periods.tolist(), strict=True)):
        waves = nothing()
        if flutters[row]:
            waves = flutter_waves(windows, cycles, row) + edges[row] - MARGIN
            waves = waves[(waves >= edges[row]) & (waves < edges[row + 1])] / RATE_HZ
        own = slice(bounds[row], bounds[row + 1])
        period_ms = 1000 * period / RATE_HZ
        yield _Evidence(odds[row], beats, cycles.intervals[row], p_waves_s[own], sure[own], period_ms, waves)


def _full_of_pauses(found: Sequence[_Evidence], classes: Sequence[int]) -> list[tuple[int, int]]:
    """The coupled windows in which most beats have a pause after them, each with the nearest in which few do."""
    quartiles = np.where(np.equal(classes, _COUPLED), np.transpose([each.intervals for each in found]), np.nan)
    nearby = np.clip(np.arange(len(found))[:, None] + _NEARBY, 0, len(found) - 1)
    plain = quartiles[0, :, None] > _PAUSE * quartiles[1, nearby]
    return [(row, nearby[row, plain[row].argmax()]) for row in np.flatnonzero(plain.any(axis=1)).tolist()]


def _p_waves_beside(plain: _Piece, own: _Piece, edges: Floats) -> tuple[Floats, Flags]:
    """A window's P waves, with the usual beat of another: if every T wave hides one, so does its own usual beat."""
    lent = plain[0].shape[1]
    slopes = np.hstack([plain[0], own[0]])
    slopes[:, lent - 1] = np.nan
    beats = np.concatenate([plain[1][plain[1] < lent], own[1][own[1] >= 0] + lent])
    [both] = _weigh(cut_windows(slopes, beats, slopes.shape[1] - 2 * MARGIN, usual=lent), edges - [lent, 0])
    kept = both.p_waves_s[:, 0] >= edges[0] / RATE_HZ
    return both.p_waves_s[kept], both.sure[kept]


def _p_waves(windows: Windows, marks: Floats) -> tuple[Ints, Floats, Flags]:
    """For each P wave: its window, its row of `_Evidence.p_waves_s` in steps, and whether it is sure."""
    odds = np.where(windows.timings[:, 0], marks[:, network.P_ODDS], -np.inf)
    rows, frames = np.nonzero(odds[:, _CLOSEST:-_CLOSEST] > _LED_P)
    frames += _CLOSEST
    highest = odds[rows[:, None], frames[:, None] + np.arange(-_CLOSEST, _CLOSEST + 1)].argmax(axis=1) == _CLOSEST
    rows, frames = rows[highest], frames[highest]
    peaks, onsets, ends = FRAME * (marks[rows, network.P_PEAK : network.QRS_ONSET, frames].T + frames)

    beats = windows.beats[rows, (windows.beats[rows] > peaks[:, None]).argmax(axis=1)]
    complexes = FRAME * (marks[rows, network.QRS_ONSET, beats // FRAME] + beats // FRAME)
    led = (beats > peaks) & (complexes - onsets > _PR_STEPS[0]) & (complexes - onsets < _PR_STEPS[1])
    # Of two before one beat, the later has caused it.
    led[:-1] &= ~(led[1:] & (beats[1:] == beats[:-1]) & (rows[1:] == rows[:-1]))
    sure = odds[rows, frames] > _LONE_P
    kept = led | sure
    places = [peaks, np.minimum(onsets, peaks - 1), np.maximum(ends, peaks + 1), np.where(led, complexes, np.nan)]
    return rows[kept], np.column_stack(places)[kept], sure[kept]


def _likeliest(odds: Floats) -> list[int]:
    """The sequence of classes that the windows favour most, when each change has its cost (Viterbi)."""
    costs = np.full((len(CLASSES), len(CLASSES)), _CHANGE)
    costs[_UNKNOWN] = costs[:, _UNKNOWN] = costs[:_FLUTTER, :_FLUTTER] = _EASY_CHANGE
    np.fill_diagonal(costs, 0)
    totals = odds.astype(float)
    for earlier, later in pairwise(totals):
        later += (earlier - costs).max(axis=1)
    earlier_best = (totals[:-1, None] - costs).argmax(axis=2).tolist()
    classes = [int(totals[-1].argmax())]
    for choices in reversed(earlier_best):
        classes.append(choices[classes[-1]])
    return classes[::-1]


def _verdict(chosen: int, evidence: _Evidence) -> Atrial:
    if chosen == _FLUTTER:
        return Atrial(FLUTTER, False, flutter_period_ms=evidence.period_ms, flutter_waves_s=evidence.flutter_waves_s)
    if chosen in (_FIBRILLATION, _NONE):
        return Atrial(NONE, chosen == _FIBRILLATION)
    peaks_s, onsets_s, ends_s, conducted_s = evidence.p_waves_s[
        evidence.sure if chosen == _UNCOUPLED else slice(None)
    ].T
    intervals_s = [interval_s for interval_s in (conducted_s - onsets_s).tolist() if interval_s > 0]
    pr_s = median(intervals_s or [0])
    shown = sum(abs(each_s - pr_s) < _SAME_PR_S for each_s in intervals_s) if chosen == _COUPLED else len(peaks_s)
    if chosen == _UNKNOWN or shown <= _LEAST_LED * evidence.beats:
        return Atrial()  # regular beats alone are no proof of P waves
    if chosen == _UNCOUPLED and len(intervals_s) < evidence.beats - 1:
        conducted_s = np.full(len(peaks_s), np.nan)  # the ventricles keep their own time, so a PR would be chance
    return Atrial(
        COUPLED if chosen == _COUPLED else UNCOUPLED,
        False,
        peaks_s,
        1000 * pr_s if chosen == _COUPLED else None,
        p_onsets_s=onsets_s,
        p_ends_s=ends_s,
        p_conducted_s=conducted_s,
    )
