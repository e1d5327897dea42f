"""Follows the breathing rate through the spectra of beat-by-beat series."""

from typing import Any

import numpy as np

from sternum.model.arrays import Floats, Ints, median
from sternum.signal.compiling import jit

RATES_BPM = np.arange(3.0, 52.1, 0.5)
LEAST_BEATS_PER_BREATH = 2.15  # at 2, breathing cannot be told from beats that alternate

_FRAME_S = 4.0
_WINDOW_S = 7.0  # standard deviation of the Gaussian window: two of the slowest breaths fit under it
_FRAMES_TOGETHER = 8  # in one product, which leaves out the beats that lie far from them all
_TOGETHER_REACH_S = np.array([-4 * _WINDOW_S, (_FRAMES_TOGETHER - 1) * _FRAME_S + 4 * _WINDOW_S])
_FARTHEST = 6.0  # standard deviations, beyond which a window stays level: far smaller weights would slow the processor
_QUIET = 0.2  # of the mean energy, added to each frame's, so that a silent frame says nothing
_JUMP_COST = 4.0  # in the log of the power, for a change of rate by a factor of e
_HEIGHTS = _JUMP_COST * np.log(RATES_BPM)


class Spectra:
    """Short-time spectra, taken at the beats' own times: a missing beat needs no filling, and noise stays white.

    They hold the first of `RATES_BPM`, as far as the beats can show them in any frame.
    """

    def __init__(self, times_s: Floats, weights: Floats) -> None:
        self.frames_s = np.arange(times_s[0], times_s[-1] + _FRAME_S, _FRAME_S)
        self._weights, self._distances = weights.astype(np.float32), _squared_distances(self.frames_s, times_s)
        self._by_width: dict[float, Floats] = {}
        self._windows = self.windows(_WINDOW_S)
        self._squares = self._windows**2
        # Beyond half the heart rate lies only the mirror image of what is below.
        steps_s = times_s[1:] - times_s[:-1]
        intervals_s = np.minimum(np.append(steps_s, np.inf), 2 * median(steps_s))
        heart_bpm = 60 * self._windows.sum(axis=1) / (self._windows @ intervals_s)
        rates_bpm = RATES_BPM[: max(1, np.count_nonzero(heart_bpm.max() / RATES_BPM >= LEAST_BEATS_PER_BREATH))]
        self._sampled = (heart_bpm[:, None] / rates_bpm >= LEAST_BEATS_PER_BREATH).astype(np.float32)
        angles = np.outer((times_s - times_s[0]).astype(np.float32), (2 * np.pi / 60 * rates_bpm).astype(np.float32))
        self._waves = np.empty((2, 1, *angles.shape), np.float32)
        np.cos(angles, out=self._waves[0, 0])
        np.sin(angles, out=self._waves[1, 0])
        starts_s = self.frames_s[::_FRAMES_TOGETHER]
        self._reaches = times_s.searchsorted(starts_s[:, None] + _TOGETHER_REACH_S).tolist()

    def windows(self, width_s: Floats | float) -> Floats:
        """Frames × beats, with one width or a column of them. The caller does not write to it."""
        if isinstance(width_s, np.ndarray):
            return _bell(self._distances, width_s) * self._weights
        if width_s not in self._by_width:
            self._by_width[width_s] = _bell(self._distances, width_s) * self._weights
        return self._by_width[width_s]

    def power(self, series: Floats) -> Floats:
        """Of series × beats: series × frames × rates, scaled so that white noise gives about 1."""
        series = np.ascontiguousarray(series, np.float32)
        parts = np.empty((2, len(series), *self._sampled.shape), np.float32)
        if len(series) == 1:  # one product is then quicker than many small ones
            np.matmul(self._windows * series, self._waves, out=parts)
        else:
            for index, (first, end) in enumerate(self._reaches):
                frames = slice(index * _FRAMES_TOGETHER, (index + 1) * _FRAMES_TOGETHER)
                weighted = self._windows[frames, first:end] * series[:, None, first:end]
                np.matmul(weighted, self._waves[:, :, first:end], out=parts[:, :, frames])
        power, imaginary = np.square(parts, out=parts)
        power += imaginary
        power *= self._sampled
        energy = np.square(series) @ self._squares.T
        energy += energy.sum(axis=1, keepdims=True) * (_QUIET / len(self.frames_s)) + 1e-12
        power *= 1 / energy[..., None]
        return power


def vote(powers: Floats, trust: Floats) -> Floats:
    """The mean of several series' spectra. One counts for more where it has a peak, and if it usually has one."""
    peaks = np.maximum.reduceat(powers.ravel(), np.arange(0, powers.size, powers.shape[2])).reshape(len(powers), -1)
    votes = trust[:, None] * (peaks * (peaks.sum(axis=1, keepdims=True) / peaks.shape[1])) ** 2 + 1e-12
    return ((votes / votes.sum(axis=0)).T[:, None].astype(np.float32) @ powers.transpose(1, 0, 2))[:, 0]


def follow(power: Floats) -> Floats:
    """The rate at each frame: the path through the most power with the least jumping (Viterbi's algorithm)."""
    path = np.empty(len(power), np.int64)
    _best_path(np.log(power + np.float32(1)).astype(np.float64), _HEIGHTS, np.empty(len(RATES_BPM)), path)
    return RATES_BPM[path]


@jit
def _best_path(totals: Floats, heights: Floats, best: Floats, path: Ints) -> None:
    """`totals` arrives as the gains. A jump costs a difference of heights, so a sweep each way finds the best one."""
    frames, count = totals.shape
    for frame in range(1, frames):
        below = above = -np.inf
        for rate in range(count):
            total = totals[frame - 1, rate] + heights[rate]
            below = total if total > below else below
            best[rate] = below - heights[rate]
        for rate in range(count - 1, -1, -1):
            total = totals[frame - 1, rate] - heights[rate]
            above = total if total > above else above
            totals[frame, rate] += above + heights[rate] if above + heights[rate] > best[rate] else best[rate]
    following = -1
    for frame in range(frames - 1, -1, -1):
        most, chosen = -np.inf, 0
        for rate in range(count):
            total = totals[frame, rate] - (abs(heights[rate] - heights[following]) if following >= 0 else 0.0)
            if total > most:
                most, chosen = total, rate
        path[frame] = following = chosen


def gaussian(centres: Floats, points: Floats, width: float) -> Floats:
    """Centres × points: the weight of each point in a Gaussian window."""
    return _bell(_squared_distances(centres, points), width)


def _squared_distances(centres: Floats, points: Floats) -> Floats:
    distances = (centres - points[0]).astype(np.float32)[:, None] - (points - points[0]).astype(np.float32)
    return np.square(distances, out=distances)


def _bell(squared_distances: Floats, width: Floats | float) -> Floats:
    exponents = squared_distances * np.asarray(-0.5 / width**2, np.float32)
    least = np.full(exponents.shape[1], -0.5 * _FARTHEST**2, np.float32)  # far faster than a plain number
    return np.exp(np.maximum(exponents, least, out=exponents), out=exponents)


def phasors(cycles: Floats) -> Any:
    """exp(2πi cycles). Wrapped first, the angle is exact enough in single precision, where a sine is far faster."""
    angles = (cycles - np.rint(cycles)).astype(np.float32) * np.float32(2 * np.pi)
    turned = np.empty(angles.shape, np.complex64)
    turned.real, turned.imag = np.cos(angles), np.sin(angles)
    return turned


def windowed(windows: Floats, columns: Any) -> Any:
    """`windows @ columns` for complex columns, as one real product."""
    return (windows @ np.ascontiguousarray(columns, np.complex64).view(np.float32)).view(np.complex64)
