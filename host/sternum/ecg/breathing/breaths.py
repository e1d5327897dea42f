"""Breaths and rests in a breathing wave that lies on an even grid."""

import numpy as np
from scipy import ndimage

from sternum.ecg.breathing.grid import GRID_HZ
from sternum.measures.pauses import PAUSE_S, long_enough
from sternum.model.arrays import Flags, Floats, Ints, runs

_SWING = 0.5  # a breath rises and falls by at least this many times the RMS of the minute around it
_STILL = 0.3  # in a pause the wave moves by less than this share of the usual breath
_CONTEXT_S = 180.0  # the usual breath is that of this long around
_USUAL_PERCENTILE = 80  # of the depths there, so that pauses may fill most of the time
_SHOULDER_BREATHS = 0.1  # a breath's first and last moments are too shallow to end the stillness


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


def find_stillness(wave: Floats, breath_s: Floats) -> Flags:
    """Where the wave rests for long enough to be a pause. `breath_s` is the length of a breath at each point."""
    length = round(PAUSE_S * GRID_HZ) | 1
    known, wave = np.isfinite(wave), np.nan_to_num(wave)
    depths = ndimage.maximum_filter1d(wave, length) - ndimage.minimum_filter1d(wave, length)
    stride = round(GRID_HZ)
    context = min(round(_CONTEXT_S), len(depths[::stride]))
    usual = ndimage.percentile_filter(depths[::stride], _USUAL_PERCENTILE, context).repeat(stride)[: len(wave)]
    centres = (depths < _STILL * usual) & ndimage.minimum_filter1d(known, length, mode="constant")
    still = np.zeros(len(wave), bool)
    for start, end in runs(ndimage.maximum_filter1d(centres, length)).tolist():
        shoulder = round(_SHOULDER_BREATHS * min(breath_s[start], breath_s[end - 1]) * GRID_HZ)
        still[start + shoulder : end - shoulder] = long_enough((end - start - 2 * shoulder) / GRID_HZ)
    return still


def local_mean(values: Floats, counted: Flags, length: int) -> Floats:
    """The mean of the counted values among the `length` around each point; 0 where there are none."""
    sums = ndimage.uniform_filter1d(np.where(counted, values, 0.0), length, mode="constant")
    shares = ndimage.uniform_filter1d(counted.astype(float), length, mode="constant")
    return sums / np.maximum(shares, 1 / length)
