"""Measures how each beat differs from the typical one, and which beats are too odd to tell of breathing."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy import ndimage

from sternum.measures.prematurity import premature
from sternum.model.arrays import Flags, Floats, Ints, median
from sternum.signal.alignment import best_shifts
from sternum.signal.compiling import jit

REACH_S = 0.5  # no measurement lies further from its beat

_FEWEST_BEATS = 8  # fewer cannot show a typical beat and two breaths around it
_REFRACTORY_S = 0.15  # two marks closer than this are on one beat
_QRS_HALF_S = 0.08  # covers a bundle branch block
_STEP_S = 0.008  # the QRS has little above 60 Hz
_QRS_BLUR_S = 0.005  # keeps the slopes, and damps mains and muscle noise
_LEAST_BLUR = 0.7  # in samples: with less, a value would depend on where the beat falls between two samples
_SEARCH_S = 0.05  # a detector may mark the S wave of one beat and the R wave of the next
LEVELS_S = np.array([-0.2, -0.15, -0.08, 0.1, 0.16, 0.22, 0.28, 0.34])  # P wave, PR segment, ST segment, T wave
_LEVEL_BLUR_S = 0.015  # these waves are slow
_LEAD_PRESENCE = 0.8  # a lead must cover this share of the beats that the best lead covers
_RESOLUTION = 0.002  # of the QRS: a smaller change may come from sampling alone
_ODD = 2.75  # times the usual distance from the typical beat; a sine wave peaks at 1.1 times its usual size
_RARE = 0.93  # the quantile that is the usual size when as little as a sixth of the time holds breaths
_NEIGHBOURS = 31  # beats that define what is typical: several breaths, yet a median follows a jump at once


@dataclass(frozen=True, eq=False)
class Shapes:
    """One row a beat. The unit is each lead's usual deviation from its typical QRS."""

    times_s: Floats  # to a fraction of a sample
    qrs: Floats
    levels: Floats  # of the P wave, ST segment and T wave, above the baseline
    baselines: Floats
    sizes: Floats  # the QRS as a share of the typical one
    resolution: float  # changes smaller than this mean nothing
    measured: Flags
    models: Flags  # those of them that are not premature
    distances: Floats  # of the QRS from what its neighbours lead one to expect
    interrupted: bool = False  # allows for pauses that fill most of the time

    @cached_property
    def normal(self) -> Flags:
        """False for ectopic beats, false detections and artefacts."""
        return self.measured & (self.distances < _ODD * usual_size(self.distances[self.models], self.interrupted))


def measure_shapes(signals: Floats, fs: float, beats: Ints) -> Shapes | None:
    """None if too few beats can be measured."""
    if len(beats) < _FEWEST_BEATS:
        return None
    step = max(1, round(_STEP_S * fs))
    half = max(2, round(_QRS_HALF_S * fs / step))
    search = max(1, round(_SEARCH_S * fs / step))
    blur = max(_LEAST_BLUR, _QRS_BLUR_S * fs)

    wide = _sample(signals, beats.astype(float), step * np.arange(-half - search, half + search + 1), blur)
    leads, whole = _complete(wide)
    timely = whole & ~premature(beats)  # by timing alone, so that even in bigeminy the typical beat is a normal one
    if timely.sum() < _FEWEST_BEATS:
        return None
    signals, positions = signals if leads.all() else signals[:, leads], beats.astype(float)
    positions[whole] += step * _best_lags(wide[whole][:, leads], timely[whole], search)

    offsets = step * np.arange(-half, half + 1)
    qrs = _without_curve(_sample(signals, positions, offsets, blur), offsets, 2)
    level_offsets = np.rint(LEVELS_S * fs).astype(int)
    levels = _sample(signals, positions, level_offsets, max(blur, _LEVEL_BLUR_S * fs))
    whole &= np.isfinite(qrs.sum(axis=(1, 2)) + levels.sum(axis=(1, 2)))
    timely &= whole
    if timely.sum() < _FEWEST_BEATS:
        return None

    typical = median(qrs[timely])
    qrs, levels = qrs - typical, levels - median(levels[timely])
    qrs[~whole] = levels[~whole] = 0
    units = _usual_deviation(qrs[timely], typical)
    typical, waves = typical / units, _without_curve(levels, level_offsets)
    qrs, levels, baselines = ((part / units).reshape(len(part), -1) for part in (qrs, waves, levels - waves))
    if not typical.any():
        return None

    # What is left of the misalignment looks like the typical beat's slope.
    slope = _without_curve(np.gradient(typical, step, axis=1), offsets, 2).ravel()
    lateness = -qrs @ slope / (slope @ slope)
    qrs += np.outer(lateness, slope)
    sizes = 1 + qrs @ typical.ravel() / np.sum(typical**2)
    resolution = _RESOLUTION * float(np.linalg.norm(typical))
    times_s = (positions + np.clip(lateness, -step, step)) / fs
    whole[1:] &= np.diff(times_s) > _REFRACTORY_S
    timely &= whole
    if timely.sum() < _FEWEST_BEATS:
        return None
    distances = _from_neighbours(qrs, timely) + resolution
    return Shapes(times_s, qrs, levels, baselines, sizes, resolution, whole, timely, distances)


def running_median(columns: Floats, length: int = _NEIGHBOURS) -> Floats:
    # The columns are laid end to end, since SciPy has a quick algorithm for one dimension only.
    length = min(length, (len(columns) - 1) | 1)
    half = length // 2
    padded = np.concatenate([columns[half:0:-1], columns, columns[-2 : -half - 2 : -1]]).T
    return ndimage.median_filter(padded.ravel(), length).reshape(padded.shape).T[half : half + len(columns)]


def lengths(vectors: Floats) -> Floats:
    return np.sqrt(np.vecdot(vectors, vectors))


def usual_size(sizes: Floats, interrupted: bool = False) -> Floats:
    """The upper quartile of each column. By the median, breaths would be outliers among as many pauses."""
    return np.sort(sizes, axis=0)[int((_RARE if interrupted else 0.75) * len(sizes))]


def _sample(signals: Floats, positions: Floats, offsets: Ints, blur: float) -> Floats:
    """Beats × leads × offsets: Gaussian means around positions that may lie between samples."""
    reach = int(np.ceil(3.5 * blur))
    nearest = np.rint(positions).astype(int)
    taps = np.arange(-reach, reach + 1)
    weights = np.exp(-0.5 * ((taps - (positions - nearest)[:, None]) / blur) ** 2)
    weights /= weights.sum(axis=1, keepdims=True)
    means = np.empty((len(positions), signals.shape[1], len(offsets)))
    for lead, values in enumerate(signals.T):
        _weigh(np.ascontiguousarray(values), nearest - reach, offsets, weights, means, lead)
    return means


@jit(fastmath={"reassoc", "contract"})
def _weigh(values: Floats, starts: Ints, offsets: Ints, weights: Floats, means: Floats, lead: int) -> None:
    """NaN where a window leaves the signal, or holds anything but numbers."""
    taps = weights.shape[1]
    for beat in range(len(starts)):
        for index in range(len(offsets)):
            first, total = starts[beat] + offsets[index], np.nan
            if 0 <= first <= len(values) - taps:
                total = 0.0
                for tap in range(taps):
                    total += weights[beat, tap] * values[np.uint64(first + tap)]  # unsigned, so as not to be wrapped
            means[beat, lead, index] = total if abs(total) < np.inf else np.nan


def _complete(shapes: Floats) -> tuple[Flags, Flags]:
    """The leads worth keeping, and the beats that all of those cover."""
    present = np.abs(shapes - shapes[:, :, :1]) @ np.ones(shapes.shape[2]) > 0
    leads = present.sum(axis=0) >= _LEAD_PRESENCE * present.sum(axis=0).max()
    return leads, np.asarray(present[:, leads].all(axis=1))


def _without_curve(shapes: Floats, offsets: Ints, degree: int = 1) -> Floats:
    """Over so short a time, the baseline is a straight line or a parabola."""
    return (shapes.reshape(-1, len(offsets)) @ _projection(tuple(offsets.tolist()), degree)).reshape(shapes.shape)


@lru_cache(16)
def _projection(offsets: tuple[int, ...], degree: int) -> Floats:
    curves = np.linalg.qr(np.vander(np.array(offsets, float), degree + 1))[0]
    return np.eye(len(offsets)) - curves @ curves.T


def _usual_deviation(deviations: Floats, typical: Floats) -> Floats:
    usual = median(lengths(deviations)) + _RESOLUTION * lengths(typical)
    return np.where(usual > 0, usual, 1)[:, None]


def _best_lags(wide: Floats, timely: Flags, search: int) -> Floats:
    """The shift, in steps, at which each beat matches the typical one best."""
    width = wide.shape[2] - 2 * search
    middle = _without_curve(wide[timely, :, search : search + width], np.arange(width))
    typical = median(middle)
    typical = _without_curve(typical / _usual_deviation(middle - typical, typical) ** 2, np.arange(width))
    return best_shifts(np.ascontiguousarray(wide), typical)


def _from_neighbours(qrs: Floats, models: Flags) -> Floats:
    usual = qrs[models]
    axes = np.linalg.eigh(usual.T @ usual)[1][:, -3:]
    return lengths(qrs - running_median(usual @ axes)[np.maximum(np.cumsum(models) - 1, 0)] @ axes.T)
