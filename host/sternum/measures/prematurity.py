"""The one rule for a premature beat and for a missing one, and the classes that follow from it."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from sternum.model.arrays import Classes, Flags, Floats, Ints
from sternum.model.marks import NORMAL, UNCLASSIFIED, Beats

_SHORTER = 0.85  # the sinus node speeds up gradually, so a sudden shortening beyond this is ectopic
_LONGEST_RUN = 3  # a longer one sets what is usual around it
_NEIGHBOURS = 11  # intervals that say what is usual: about two breaths

# An interval over those around it:
_MAY_HIDE_A_BEAT = 1.55  # and one that is as many times shorter may end at a false beat
_HIDES_A_BEAT = 1.8  # no sinus arrhythmia does that in one beat and back


def usual_intervals(intervals: Floats) -> Floats:
    return ndimage.median_filter(intervals, _NEIGHBOURS, mode="reflect")


def too_short(intervals: Floats, expected: Floats) -> Flags:
    return intervals <= _SHORTER * expected


def premature(times: Floats | Ints) -> Flags:
    """Which beats come suddenly early, alone or in a short run that a longer interval ends. Times are in any unit."""
    early = np.zeros(len(times), bool)
    intervals = np.diff(times)
    usual = usual_intervals((intervals[1:-1] + intervals[2:]) / 2)  # of pairs, so that it stays put in bigeminy
    for length in range(1, min(_LONGEST_RUN, len(intervals) - 2) + 1):
        spans = sliding_window_view(intervals, length + 2)  # the interval before a run, its own, and the one after
        expected = np.minimum(np.minimum(spans[:, 0], spans[:, -1]), usual[: len(spans)])
        firsts = np.flatnonzero(too_short(spans[:, 1:-1].max(axis=1), expected)) + 2
        early[firsts[:, None] + np.arange(length)] = True
    return early


def classify(times_s: Floats, usual_shape: Flags | bool = True) -> Classes:
    """A beat is normal if it has the usual shape, is not premature, and does not follow a missing or extra one."""
    intervals_s = np.diff(times_s)
    usual_s = usual_intervals(intervals_s)
    normal = usual_shape & ~premature(times_s)
    extreme = (intervals_s >= _MAY_HIDE_A_BEAT * usual_s) | (_MAY_HIDE_A_BEAT * intervals_s <= usual_s)
    normal[1:] &= ~(extreme & normal[:-1])  # the pause after an ectopic beat is no fault of the beat that ends it
    return np.where(normal, NORMAL, UNCLASSIFIED)


def _twice_their_neighbours(intervals: Floats) -> Flags:
    doubled = np.zeros(len(intervals), bool)
    doubled[1:-1] = intervals[1:-1] > _HIDES_A_BEAT * np.maximum(intervals[:-2], intervals[2:])
    return doubled


def after_a_missing_beat(times_s: Floats, classes: Classes) -> Flags:
    """The normal beats that end a doubled interval from a normal one."""
    after = classes == NORMAL
    after[1:] = after[1:] & after[:-1] & _twice_their_neighbours(np.diff(times_s))
    after[:1] = False
    return after


def classes_of(beats: Beats) -> Classes:
    """Their own classes, or else those that timing gives."""
    return classify(beats.times_s) if beats.classes is None else beats.classes
