"""The one rule for a premature beat, and the classes that follow from it."""

import numpy as np
from scipy import ndimage

from sternum.model.arrays import Flags, Floats, Ints
from sternum.model.marks import NORMAL, UNCLASSIFIED, Classes

_SHORTER = 0.85  # the sinus node speeds up gradually, so a sudden shortening beyond this is ectopic
_NEIGHBOURS = 11  # intervals that say what is usual: about two breaths


def usual_intervals(intervals: Floats) -> Floats:
    return ndimage.median_filter(intervals, _NEIGHBOURS, mode="reflect")


def too_short(intervals: Floats, expected: Floats) -> Flags:
    return intervals <= _SHORTER * expected


def premature(times: Floats | Ints) -> Flags:
    """Which beats come suddenly early, and are followed by a longer interval. `times` may be in any unit."""
    early = np.zeros(len(times), bool)
    intervals = np.diff(times)
    if len(intervals) >= 3:
        before, own, after = intervals[:-2], intervals[1:-1], intervals[2:]
        usual = usual_intervals((own + after) / 2)  # of pairs, so that it stays put when every other beat is early
        early[2:-1] = too_short(own, np.minimum(np.minimum(before, usual), after))
    return early


def classify(times_s: Floats, usual_shape: Flags | bool = True) -> Classes:
    """A beat is normal if it has the usual shape and is not premature."""
    return np.where(usual_shape & ~premature(times_s), NORMAL, UNCLASSIFIED)
