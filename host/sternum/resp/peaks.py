"""Which peaks of a breathing channel are breaths, and how alike those are."""

import numpy as np
from scipy import ndimage

from sternum.ecg.breathing.breaths import find_breaths
from sternum.ecg.breathing.grid import GRID_HZ
from sternum.model.arrays import Flags, Floats, Ints

_SWING = 0.3  # a breath rises and falls by this many times the RMS of the minute around it
_RIPPLE = 0.33  # of both its neighbours' depth: shallow breaths come in runs, and a lone one is a ripple between two
_TOO_SOON = 0.5  # of the usual interval: two peaks this close are one breath, or a cough
_NEIGHBOURS = 7

_PLAIN_SWING = 1.5  # the same as the first, for peaks that no ripple reaches
_SHORTEST_S = 2.0  # a faster train of like peaks may be a pulse
_FEWEST = 7
_ALIKE = (0.88, 1.0)  # the correlation with the typical breath that noise stays under, and that of a perfect one
_UNEVEN = 0.25  # in the log, from one interval to the next: pops are alike too, but come at random


def find_peaks(volume: Floats, moving: Flags) -> Ints:
    peaks = find_breaths(np.where(moving, volume, np.nan), _SWING)
    while len(peaks) > 2:
        troughs = np.minimum.reduceat(volume, np.append(0, peaks))
        depths = volume[peaks] - np.maximum(troughs[:-1], troughs[1:])
        depths[[0, -1]] = volume[peaks[[0, -1]]] - troughs[[1, -2]]
        intervals = np.diff(peaks)
        close = intervals < _TOO_SOON * ndimage.median_filter(intervals, _NEIGHBOURS, mode="mirror")
        before, after = np.append(depths[1], depths[:-1]), np.append(depths[1:], depths[-2])
        lesser = np.append(False, close) & (depths < before) | np.append(close, False) & (depths <= after)
        dropped = lesser | (depths < _RIPPLE * np.minimum(before, after))
        if not dropped.any():
            break
        peaks = peaks[~dropped]
    return peaks


def likeness(volume: Floats, moving: Flags) -> Floats:
    """At each point, 0 to 1. Slow breaths with a rest between them are far from a sine wave, yet all alike."""
    peaks = find_breaths(np.where(moving, volume, np.nan), _PLAIN_SWING)
    if len(peaks) < _FEWEST or (period := np.median(np.diff(peaks))) < _SHORTEST_S * GRID_HZ:
        return np.zeros(len(volume))
    flow, half = np.gradient(volume), int(min(period, 20 * GRID_HZ) / 2)
    near = np.arange(-half // 2, half // 2 + 1)
    steepest = peaks + near[flow.take(peaks[:, None] + near, mode="clip").argmax(axis=1)]  # a flat top has no peak
    shapes = flow.take(steepest[:, None] + np.arange(-half, half + 1), mode="clip")
    shapes /= np.linalg.norm(shapes, axis=1, keepdims=True) + np.finfo(float).tiny
    alike = np.sum(shapes[1:] * shapes[:-1], axis=1)[1:]
    uneven = np.abs(np.diff(np.log(np.diff(peaks))))
    alike, uneven = (ndimage.median_filter(values, 2 * _NEIGHBOURS + 1, mode="mirror") for values in (alike, uneven))
    each = np.interp(alike, _ALIKE, (0, 1)) * (uneven < _UNEVEN)
    points = np.arange(len(volume))
    near_one = ndimage.maximum_filter1d(np.isin(points, peaks), 4 * half)
    return np.interp(points, peaks[1:-1], each) * near_one
