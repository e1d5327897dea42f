"""The breathing wave of a whole recording on an even grid, joined from segments that each have their own mixture."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import ndimage

from sternum.ecg.breathing.aliasing import aliased
from sternum.ecg.breathing.grid import GRID_HZ, grid_times_s
from sternum.ecg.breathing.mixture import Mixture
from sternum.ecg.breathing.ridge import gaussian
from sternum.ecg.breathing.series import Series, make_series
from sternum.ecg.breathing.shapes import REACH_S, measure_shapes
from sternum.ecg.breathing.sources import between_pauses, choose_sources
from sternum.ecg.breathing.wow import without_wow
from sternum.model.arrays import Floats, Ints
from sternum.model.recording import Recording

_SEGMENT_S = 240.0  # enough beats to weigh some twenty series, yet short enough to follow a change of posture
_OVERLAP_S = 40.0  # several of the slowest breaths, to match the signs of neighbours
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
    wow_bpm: list[float]  # the strongest rate of a tape's wow that was taken out, for each segment that had any


@dataclass(frozen=True, eq=False)
class _Segment:
    first: int
    rows: Floats  # the arrays of a `Trace`
    inward: float  # positive if the wave seems to rise on the breath in
    wow_bpm: list[float]

    @property
    def end(self) -> int:
        return self.first + self.rows.shape[1]


def trace_breathing(recording: Recording, beats: Ints) -> Trace:
    length = len(grid_times_s(recording))
    overlap = round(_OVERLAP_S * GRID_HZ)
    count = max(1, round((recording.seconds - _OVERLAP_S) / (_SEGMENT_S - _OVERLAP_S)))
    starts = np.linspace(0, length - overlap, count + 1).astype(int).tolist()
    found = [_segment(recording, beats, starts[i], starts[i + 1] + overlap) for i in range(count)]
    segments = [segment for segment in found if segment]

    sums, weights = np.zeros((6, length)), np.zeros(length)
    for segment, sign in zip(segments, _signs(segments), strict=True):
        steps = np.arange(1, segment.rows.shape[1] + 1)
        fade = np.minimum(np.minimum(steps, steps[::-1]), overlap) * np.isfinite(segment.rows[0])
        sums[:, segment.first : segment.end] += (
            np.nan_to_num(segment.rows) * fade * [[sign], [sign], [1], [1], [1], [1]]
        )
        weights[segment.first : segment.end] += fade
    wave, measured, rate_bpm, heart_bpm, evidence, too_fast = sums / np.where(weights > 0, weights, np.nan)
    wow_bpm = [segment.wow_bpm[0] for segment in segments if segment.wow_bpm]
    return Trace(wave, measured, rate_bpm, heart_bpm, evidence, too_fast, wow_bpm)


def _segment(recording: Recording, beats: Ints, first: int, end: int) -> _Segment | None:
    fs = recording.fs
    low, high = max(0, round((first / GRID_HZ - REACH_S) * fs)), round((end / GRID_HZ + REACH_S) * fs)
    factor = int(np.ceil(fs / _HIGHEST_HZ))
    inside = beats[slice(*np.searchsorted(beats, [low, high]))]
    measure = partial(
        measure_shapes, _averaged(recording.signals[low:high], factor), fs / factor, (inside - low) // factor
    )
    shapes = measure()
    if shapes is None:
        return None
    series, wow_bpm = without_wow(make_series(shapes))
    series, mixture = choose_sources(series)
    if np.mean(mixture.evidence < _SAGGING) > _SAGGING_SHARE and (shapes := measure(interrupted=True)):
        series, mixture = between_pauses(without_wow(make_series(shapes))[0]) or (series, mixture)

    grid_s, times_s = np.arange(first, end) / GRID_HZ - low / fs, series.times_s
    intervals_s = np.diff(times_s)
    rows = np.array(
        [
            _wave(series, mixture, grid_s),
            np.interp(grid_s, times_s, mixture.values),
            np.interp(grid_s, mixture.frames_s, mixture.rates_bpm),
            60 / np.interp(grid_s, times_s[1:], ndimage.median_filter(intervals_s, 9)),
            np.interp(grid_s, mixture.frames_s, mixture.evidence),
            np.interp(grid_s, mixture.frames_s, aliased(series, mixture)),
        ]
    )
    # Each end of the segment may be half as far from a beat as two beats may be from each other.
    edges_s = np.concatenate([[2 * grid_s[0] - times_s[0]], times_s, [2 * grid_s[-1] - times_s[-1]]])
    rows[:, np.diff(edges_s)[np.searchsorted(times_s, grid_s)] > _LONGEST_GAP_S] = np.nan
    return _Segment(first, rows, _inward(series, mixture), wow_bpm)


def _averaged(signals: Floats, factor: int) -> Floats:
    blocks = signals[: len(signals) // factor * factor].reshape(-1, factor, signals.shape[1])
    with np.errstate(invalid="ignore"):
        means = blocks.mean(axis=1, dtype=np.float64)
    return np.asfortranarray(np.where(np.isfinite(means), means, np.nan))


def _wave(series: Series, mixture: Mixture, grid_s: Floats) -> Floats:
    """A locally fitted sine wave, which bridges the beats that were left out, plus the detail that it misses."""
    at_beats, on_grid = mixture.cycles(series.times_s), mixture.cycles(grid_s)
    knots = np.arange(0, at_beats[-1] + 1, 1 / _KNOTS_PER_BREATH)
    windows = gaussian(knots, at_beats, _FIT_BREATHS) * series.weights
    swings = 2 * (windows @ (mixture.values * np.exp(-2j * np.pi * at_beats))) / (windows.sum(axis=1) + 0.1)
    sine = (np.interp(on_grid, knots, swings) * np.exp(2j * np.pi * on_grid)).real
    missed = series.weights * (mixture.values - np.interp(series.times_s, grid_s, sine))
    blur = _DETAIL_BREATHS * 60 / np.median(mixture.rates_bpm) * GRID_HZ
    return sine + _DETAIL * ndimage.gaussian_filter1d(np.interp(grid_s, series.times_s, missed), blur)


def _inward(series: Series, mixture: Mixture) -> float:
    """A breath in shortens the R-R interval and mostly shrinks the QRS, and the chest rests after a breath out."""
    values, shorter, smaller = (x / (x.std() + 1e-12) for x in (mixture.values, -series.intervals, -series.sizes))
    cues = np.mean(values * shorter) + np.mean(values * smaller) / 2 + np.mean(values**3)
    return float(cues * max(mixture.evidence.mean(), 0))


def _signs(segments: list[_Segment]) -> Floats:
    """Neighbours that agree in their overlap form a chain, and the cues of a whole chain decide which way is up."""
    signs, chains = np.ones(len(segments)), np.zeros(len(segments), int)
    for i in range(1, len(segments)):
        before, after = segments[i - 1], segments[i]
        shared = max(0, before.end - after.first)
        tail, head = np.nan_to_num([before.rows[0, before.rows.shape[1] - shared :], after.rows[0, :shared]])
        correlation = tail @ head / (np.linalg.norm(tail) * np.linalg.norm(head) + 1e-12)
        signs[i] = signs[i - 1] * np.copysign(1, correlation)
        chains[i] = chains[i - 1] + (abs(correlation) < _AGREEMENT)
    cues = np.bincount(chains, signs * [segment.inward for segment in segments])
    return signs * np.copysign(1, cues[chains])
