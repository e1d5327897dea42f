"""Breaths in a breathing wave that lies on an even grid."""

import numpy as np
from scipy import ndimage

from sternum.ecg.breathing.grid import GRID_HZ
from sternum.model.arrays import Flags, Floats, Ints

_SWING = 0.5  # a breath rises and falls by at least this many times the RMS of the minute around it


def find_breaths(wave: Floats, least_swing: float = _SWING) -> Ints:
    """Indices of the peaks that the wave rises to and falls from by enough. NaN counts as 0."""
    known, wave = np.isfinite(wave), np.nan_to_num(wave)
    swings = least_swing * np.sqrt(np.maximum(local_mean(wave**2, known, 60 * GRID_HZ), 0))
    turns = np.append(np.flatnonzero(np.diff(np.diff(wave) > 0, prepend=-1)), len(wave) - 1)
    peaks, rising, extreme, since = [], False, np.inf, 0
    for turn, value, swing in zip(turns.tolist(), wave[turns].tolist(), swings[turns].tolist(), strict=True):
        if (value > extreme) == rising:
            extreme, since = value, turn
        elif abs(value - extreme) > swing:
            peaks += [since] * rising
            rising, extreme, since = not rising, value, turn
    return np.array([peak for peak in peaks if known[peak]], np.int64)


def local_mean(values: Floats, counted: Flags, length: int) -> Floats:
    """The mean of the counted values among the `length` around each point; 0 where there are none."""
    sums = ndimage.uniform_filter1d(np.where(counted, values, 0.0), length, mode="constant")
    shares = ndimage.uniform_filter1d(counted.astype(float), length, mode="constant")
    return sums / np.maximum(shares, 1 / length)
