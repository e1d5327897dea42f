"""The breathing wave of a whole recording on an even grid, joined from segments that each have their own mixture."""

from dataclasses import dataclass, replace
from functools import reduce
from itertools import pairwise

import numpy as np
from scipy import ndimage

from sternum.ecg.breathing.aliasing import aliased
from sternum.ecg.breathing.grid import GRID_HZ, grid_length
from sternum.ecg.breathing.mixture import Mixture
from sternum.ecg.breathing.ridge import gaussian, phasors, windowed
from sternum.ecg.breathing.series import Series, make_series
from sternum.ecg.breathing.shapes import REACH_S, measure_shapes
from sternum.ecg.breathing.sources import between_pauses, choose_sources
from sternum.ecg.breathing.wow import without_line, without_wow
from sternum.model.arrays import Floats, Ints, median, variance
from sternum.model.recording import Recording

_SEGMENT_S = 240.0  # enough beats to weigh some twenty series, yet short enough to follow a change of posture
_OVERLAP_S = 40.0  # several of the slowest breaths, to match the signs of neighbours
_OVERLAP = round(_OVERLAP_S * GRID_HZ)
_AGREEMENT = 0.3  # the correlation in the overlap from which a neighbour's sign is carried on
_SAGGING, _SAGGING_SHARE = 0.3, 0.1  # with evidence under the first for this share of the time, pauses may be why
_HIGHEST_HZ = 500.0  # faster recordings are averaged down first
_LONGEST_GAP_S = 4.0  # no breath is made up across a longer run of missing or odd beats
_FIT_BREATHS = 0.6  # standard deviation of the window in which a sine wave is fitted
_KNOTS_PER_BREATH = 4
_DETAIL = 0.6  # the share that is kept of what the sine wave misses: part is the breath's true shape, part is noise
_DETAIL_BREATHS = 0.05  # its blur


@dataclass(frozen=True, eq=False)
class Trace:
    """At `GRID_HZ`, and NaN where there are no beats to go by."""

    wave: Floats  # about unit variance
    measured: Floats  # the same as the beats gave it, with no sine wave fitted
    rate_bpm: Floats
    heart_bpm: Floats  # counting only the beats that were used
    evidence: Floats  # 0 for what noise would give, 1 for steady breathing
    aliased: Floats  # 1 where the breathing is faster than the beats can show, else 0


@dataclass(frozen=True, eq=False)
class _Segment:
    """It keeps values by the beat and by the frame, which take a quarter of the room of those on the grid."""

    first: int  # on the grid
    wave: Floats
    beats: Floats  # rows of times from `first`, the mixture's values, and the usual interval that ends there
    frames: Floats  # rows of times from `first`, rates, evidence, and whether the rate is an alias
    inward: float  # positive if the wave seems to rise on the breath in
    wow_bpm: list[float]

    @property
    def end(self) -> int:
        return self.first + len(self.wave)

    def rows(self, first: int, end: int) -> Floats:
        """The arrays of a `Trace`, between two points of the grid."""
        grid_s = np.arange(first - self.first, end - self.first) / GRID_HZ
        measured, interval_s = (np.interp(grid_s, self.beats[0], row) for row in self.beats[1:])
        rate_bpm, evidence, too_fast = (np.interp(grid_s, self.frames[0], row) for row in self.frames[1:])
        wave = self.wave[first - self.first : end - self.first]
        return np.array([wave, measured, rate_bpm, 60 / interval_s, evidence, too_fast])


class Tracing:
    """The segments of a whole recording, from which the trace of any stretch can be had."""

    def __init__(self, recording: Recording, beats: Ints) -> None:
        count = max(1, round((recording.seconds - _OVERLAP_S) / (_SEGMENT_S - _OVERLAP_S)))
        starts = np.linspace(0, grid_length(recording) - _OVERLAP, count + 1).astype(int).tolist()
        found = (_segment(recording, beats, first, following + _OVERLAP) for first, following in pairwise(starts))
        self._segments = [segment for segment in found if segment]
        self._signs = _signs(self._segments)
        # The strongest rate of a tape's wow that was taken out, for each segment that had any.
        self.wow_bpm = [segment.wow_bpm[0] for segment in self._segments if segment.wow_bpm]

    def trace(self, first: int, end: int) -> Trace:
        sums, weights = np.zeros((6, end - first)), np.zeros(end - first)
        for segment, sign in zip(self._segments, self._signs, strict=True):
            low, high = max(first, segment.first), min(end, segment.end)
            if low < high:
                rows, points = segment.rows(low, high), np.arange(low, high)
                fade = np.minimum(np.minimum(points + 1 - segment.first, segment.end - points), _OVERLAP)
                fade *= np.isfinite(rows[0])
                rows[0, fade == 0] = 0
                rows[:2] *= sign
                sums[:, low - first : high - first] += rows * fade
                weights[low - first : high - first] += fade
        return Trace(*sums / np.where(weights > 0, weights, np.nan))


def _segment(recording: Recording, beats: Ints, first: int, end: int) -> _Segment | None:
    fs = recording.fs
    low, high = max(0, round((first / GRID_HZ - REACH_S) * fs)), round((end / GRID_HZ + REACH_S) * fs)
    factor = int(np.ceil(fs / _HIGHEST_HZ))
    inside = beats[slice(*np.searchsorted(beats, [low, high]))]
    shapes = measure_shapes(_averaged(recording.piece(low, high), factor), fs / factor, (inside - low) // factor)
    if shapes is None:
        return None
    series, wow_bpm = without_wow(make_series(shapes))
    series, mixture = choose_sources(series)
    if np.mean(mixture.evidence < _SAGGING) > _SAGGING_SHARE:
        interrupted = reduce(without_line, wow_bpm, make_series(replace(shapes, interrupted=True)))
        series, mixture = between_pauses(interrupted) or (series, mixture)

    grid_s, times_s = np.arange(first, end) / GRID_HZ - low / fs, series.times_s
    wave = _wave(series, mixture, grid_s).astype(np.float32)
    # Each end of the segment may be half as far from a beat as two beats may be from each other.
    edges_s = np.concatenate([[2 * grid_s[0] - times_s[0]], times_s, [2 * grid_s[-1] - times_s[-1]]])
    if (far := np.diff(edges_s) > _LONGEST_GAP_S).any():
        wave[far[np.searchsorted(times_s, grid_s)]] = np.nan
    usual_s = ndimage.median_filter(np.diff(times_s), 9)
    by_beat = np.array([times_s - grid_s[0], mixture.values, np.append(usual_s[0], usual_s)], np.float32)
    by_frame = np.array([mixture.frames_s - grid_s[0], mixture.rates_bpm, mixture.evidence, aliased(series, mixture)])
    return _Segment(first, wave, by_beat, by_frame, _inward(series, mixture), wow_bpm)


def _averaged(signals: Floats, factor: int) -> Floats:
    if factor == 1:
        return signals
    blocks = signals[: len(signals) // factor * factor].reshape(-1, factor, signals.shape[1])
    with np.errstate(invalid="ignore"):
        return blocks.mean(axis=1, dtype=np.float64)


def _wave(series: Series, mixture: Mixture, grid_s: Floats) -> Floats:
    """A locally fitted sine wave, which bridges the beats that were left out, plus the detail that it misses."""
    at_beats, on_grid = mixture.cycles(series.times_s), mixture.cycles(grid_s)
    knots = np.arange(0, at_beats[-1] + 1, 1 / _KNOTS_PER_BREATH)
    windows = gaussian(knots, at_beats, _FIT_BREATHS)
    sums = windowed(windows, (series.weights * [mixture.values * phasors(-at_beats), np.ones(len(at_beats))]).T)
    sine = (np.interp(on_grid, knots, 2 * sums[:, 0] / (sums[:, 1].real + 0.1)) * phasors(on_grid)).real
    missed = series.weights * (mixture.values - np.interp(series.times_s, grid_s, sine))
    blur = _DETAIL_BREATHS * 60 / median(mixture.rates_bpm) * GRID_HZ
    return sine + _DETAIL * ndimage.gaussian_filter1d(np.interp(grid_s, series.times_s, missed), blur)


def _inward(series: Series, mixture: Mixture) -> float:
    """A breath in shortens the R-R interval and mostly shrinks the QRS, and the chest rests after a breath out."""
    values, shorter, smaller = (
        x / (variance(x) ** 0.5 + 1e-12) for x in (mixture.values, -series.intervals, -series.sizes())
    )
    cues = values @ (shorter + smaller / 2 + values**2) / len(values)
    return float(cues * max(mixture.evidence.mean(), 0))


def _signs(segments: list[_Segment]) -> Floats:
    """Neighbours that agree in their overlap form a chain, and the cues of a whole chain decide which way is up."""
    signs, chains = np.ones(len(segments)), np.zeros(len(segments), int)
    for i in range(1, len(segments)):
        before, after = segments[i - 1], segments[i]
        shared = max(0, before.end - after.first)
        tail, head = np.nan_to_num([before.wave[len(before.wave) - shared :], after.wave[:shared]])
        correlation = tail @ head / (np.linalg.norm(tail) * np.linalg.norm(head) + 1e-12)
        signs[i] = signs[i - 1] * np.copysign(1, correlation)
        chains[i] = chains[i - 1] + (abs(correlation) < _AGREEMENT)
    cues = np.bincount(chains, signs * [segment.inward for segment in segments])
    return signs * np.copysign(1, cues[chains])
