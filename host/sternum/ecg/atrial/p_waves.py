"""Where a strip's P waves are, once their shape is known. Lengths are in samples of 10 ms."""

from bisect import bisect_left
from itertools import pairwise

import numpy as np
from numba import njit

from sternum.ecg.atrial.loops import peaks, strongest
from sternum.ecg.atrial.shapes import CLOSEST, NEAREST, REACH, T_TAIL, Shape
from sternum.ecg.atrial.strip import Strip
from sternum.model.arrays import Flags, Floats, Ints

Places = list[int]

_SAME_PR = 3  # coupled P waves agree within 30 ms
_OTHER_PR = 5  # a change that noise does not explain
# How well the wave must fit, as a cosine and as a multiple of its size.
_FAINT_FIT = (0.4, 0.3)
_SURE_FIT = (0.75, 0.6)
_LARGEST = 1.7  # a larger wave is a T wave or an artefact
_LEAST_HUMP = 0.5  # of the wave's height; a corner fits the wave's curvature too
_ECTOPIC_HEIGHT = (0.6, 4)  # of the wave's height, and times the noise
_SHORTEST_P_TO_P = 35  # about 170 a minute
_FEWEST_IN_TRAIN = 5
_STEADY = 0.15  # share by which a P-P interval may differ from a whole number of cycles
_MOSTLY_STEADY = 0.8  # a premature P wave may reset the train
_MOST_ABSENT = 0.15
_MOSTLY_SAME_PR = 0.7  # Wenckebach's later PR intervals differ little


def before_beats(strip: Strip, shape: Shape) -> tuple[Places, Flags]:
    """The P waves near their usual place before the beats, and which beats have one.

    A faint wave counts before a usual beat, and not before another: it may have begun in the ventricles.
    """
    places = _highest(shape.sizes, strip.beats - shape.ahead, -_SAME_PR, _SAME_PR + 1)
    faint = (shape.cosines[places] > _FAINT_FIT[0]) & (shape.sizes[places] > _FAINT_FIT[1])
    there = (faint & strip.usual | _beyond_doubt(shape, places)) & strip.free[places] & (places >= _SAME_PR)
    return places[there].tolist(), there


def anywhere(strip: Strip, shape: Shape) -> Places:
    """Where the wave fits so well that it counts without a beat after it."""
    places = peaks(shape.sizes)
    places = places[strip.plain[places] & _beyond_doubt(shape, places)]
    heights = shape.humps[_highest(shape.humps, places.astype(np.float64), -1, 2)]
    return sorted(strongest(places[heights > _LEAST_HUMP], shape.cosines, CLOSEST))


def ectopic(strip: Strip, shape: Shape, there: Flags) -> Places:
    """P waves of another shape or PR interval, before the usual beats that have none `there` yet."""
    onsets = strip.beats[strip.usual & ~there] + strip.onset
    if not len(onsets):
        return []
    heights = shape.humps * strip.plain
    places = _highest(heights, onsets[onsets >= CLOSEST], -CLOSEST, -NEAREST)
    return places[heights[places] > max(_ECTOPIC_HEIGHT[0], _ECTOPIC_HEIGHT[1] / shape.clarity)].tolist()


def _beyond_doubt(shape: Shape, places: Ints) -> Flags:
    sizes = shape.sizes[places]
    return (shape.cosines[places] > _SURE_FIT[0]) & (sizes > _SURE_FIT[1]) & (sizes < _LARGEST)


@njit(cache=True)
def _highest(values: Floats, positions: Floats, start: int, end: int) -> Ints:
    """Where `values` are highest, from `start` to `end` (exclusive) after each position."""
    places = np.zeros(len(positions), np.int64)
    for k in range(len(positions)):
        position = int(np.floor(positions[k] + 0.5))
        places[k] = min(max(position + start, 0), len(values) - 1)
        for i in range(places[k], min(position + end, len(values))):
            if values[i] > values[places[k]]:
                places[k] = i
    return places


def apart(places: Places, known: Places) -> Places:
    """Those of `places` that are not one of the `known` P waves, which are in order, over again."""
    return [p for p in places if bisect_left(known, p - CLOSEST) == bisect_left(known, p + CLOSEST + 1)]


def are_dissociated(strip: Strip, shape: Shape, places: Places) -> bool:
    """Whether the P waves form one steady train which the beats do not follow one for one."""
    if len(places) < _FEWEST_IN_TRAIN:
        return False
    gaps = [later - place for place, later in pairwise(places)]
    period = sorted(gaps)[len(gaps) // 3]  # a longer gap has a P wave hidden in a QRS
    if not _SHORTEST_P_TO_P <= period <= 1.05 * strip.interval or len(gaps) * period < len(strip.free) / 2:
        return False
    steady = [abs(gap / period - round(gap / period)) < _STEADY for gap in gaps]
    # A T wave may hide a P wave, but not excuse it where the others lead the beats: a few U waves would then do.
    hidden = 0 if shape.ahead else strip.t_peak + T_TAIL + REACH
    absent = _absent(strip, places, period, hidden)
    if sum(steady) < _MOSTLY_STEADY * len(gaps) or absent > _MOST_ABSENT * len(places):
        return False
    return _not_conducted(strip, np.array(places), np.array(steady))


def _absent(strip: Strip, places: Places, period: int, hidden: int) -> int:
    """How many waves of the train are missing where they could have been seen: later than `hidden` after a beat."""
    beats, absent = [-np.inf, *strip.beats.tolist()], 0
    for place, later in pairwise(places):
        cycles = round((later - place) / period)
        for due in (place + (later - place) * cycle // cycles for cycle in range(1, cycles)):
            late = due - beats[bisect_left(beats, due) - 1] > hidden
            absent += late and bool(strip.plain[due + 1 - REACH : due + REACH].all())
    return absent


def _not_conducted(strip: Strip, places: Ints, steady: Flags) -> bool:
    """Whether a P wave that came on time has no beat, or the waits for the beats disagree."""
    following = strip.beats.searchsorted(places)
    # Beats of another shape, and the pauses after them, say nothing about conduction.
    between = np.append(strip.usual, False)[following] & np.append(True, strip.usual)[following]
    waits = strip.beats[following[between]] - places[between]
    if len(waits) < _FEWEST_IN_TRAIN - 1:
        return False
    # Nor does a P wave after a beat too many: a premature beat has left the AV node refractory.
    answers = np.diff(following)
    dropped = (answers == 0) & between[1:] & (following[1:] > 0) & steady
    dropped[1:] &= steady[:-1] & (answers[:-1] <= 1)
    agreeing = (np.abs(waits[:, None] - waits) <= _OTHER_PR).sum(axis=1).max()
    return bool(dropped.any() or agreeing <= _MOSTLY_SAME_PR * len(waits))
