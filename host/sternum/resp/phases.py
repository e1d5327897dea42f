"""Where each breath in begins and ends. The trough is no guide, since the chest may rest there for seconds."""

from itertools import pairwise

import numpy as np

from sternum.ecg.breathing.grid import GRID_HZ
from sternum.model.arrays import Floats, Ints

_LOW, _HIGH = 0.25, 0.6  # of its peak flow: the line through the moments at which it has these is followed to zero


def breaths_in_s(volume: Floats, peaks: Ints) -> Floats:
    """For each peak, the start and the end of the rise to it; NaN where the recording does not hold both."""
    flow = np.gradient(volume)
    found = np.empty((len(peaks), 2))
    for row, (before, peak) in zip(found, pairwise([0, *peaks.tolist()]), strict=False):
        part = flow[before : peak + GRID_HZ]
        steepest = int(part[: peak - before + 1].argmax())
        low, high = (_crossings(part - share * part[steepest], steepest) for share in (_LOW, _HIGH))
        row[:] = before + np.clip(low + (low - high) * _LOW / (_HIGH - _LOW), 0, len(part))
    return found / GRID_HZ


def _crossings(excess: Floats, top: int) -> Floats:
    """Where it passes through zero on each side of its top."""
    below = np.flatnonzero(excess < 0)
    index = int(np.searchsorted(below, top))
    if excess[top] <= 0 or not 0 < index < len(below):
        return np.full(2, np.nan)
    steps = np.array([below[index - 1], below[index] - 1])
    return steps + excess[steps] / (excess[steps] - excess[steps + 1])
