"""Whether a chain holds one complex for each beat, or two that take turns.

A beat's second complex can come half a period after its first. The chain is then even, at twice the pulse. But the two
differ in shape, or in timing: systole hardly varies, so every second interval bears all of the pulse's variability.
"""

from enum import Enum, auto

import numpy as np

from sternum.bcg.template import Beats
from sternum.bcg.whitening import Whitened
from sternum.model.arrays import Floats, Ints
from sternum.signal.alignment import cut

_REACH_S = 0.25  # either side of a mark
_PAIRS = 16  # over which turns must keep step; breathing at nearly half the pulse does not
_FEWEST_PAIRS = 8
_SUSPECT = 3.0  # standard errors
_PROVEN = 4.5
_OTHER_SHAPE = 0.3  # RMS of the difference over that of the mean complex; breathing changes a beat by less
_OTHER_SIZE = 0.15
_HALF_THE_SIZE = 2 / 3  # a heart's own beats can alternate in size, but not by this much
_UNEVEN = 0.04  # share by which the two kinds of interval differ in length
_PREMATURE = 0.48  # beyond this they are those of bigeminy, or of a plain systole and diastole
_STEADIER = 0.4  # natural logarithm of the ratio of their variabilities
_SYSTOLE_VARIES_S = 0.015  # at most, as a median
_HALF_INTERVAL = 0.63  # of the usual one, at most
_TIMING_S = 0.002  # smaller changes of an interval are error


class Complexes(Enum):
    ONE = auto()
    TWO = auto()
    UNDECIDED = auto()


def complexes_per_beat(section: Whitened, beats: Beats) -> Complexes:
    if len(beats.positions) < 2 * _FEWEST_PAIRS:
        return Complexes.ONE
    at = np.flatnonzero(np.convolve(beats.linked, np.ones(5))[: len(beats.linked)] == 5)  # each ends five intervals
    if len(at) < 2 * _FEWEST_PAIRS:
        return Complexes.ONE
    intervals_s = np.diff(beats.positions, prepend=0) / section.rate_hz
    uneven, uneven_score = _alternation(np.log(intervals_s[at, None]), at)
    if uneven > _PREMATURE:
        return Complexes.ONE
    # Breathing at four beats a breath also leaves every second interval steady, but it repeats after four.
    swings_s = np.abs(intervals_s[at] - intervals_s[at - 4])
    steadier, steadier_score = _alternation(np.log(swings_s + _TIMING_S)[:, None], at)
    if np.percentile(swings_s, 25) > _SYSTOLE_VARIES_S:
        steadier = 0.0

    waves = _waves(section, beats.positions[at], float(np.median(beats.intervals)))
    mean = waves.mean(axis=0)
    sizes = waves @ mean[:, None] / (mean @ mean)
    shape, shape_score = _alternation((waves - sizes * mean) / np.linalg.norm(mean), at)
    size, size_score = _alternation(sizes, at)

    by_shape = max(shape_score * (shape > _OTHER_SHAPE), size_score * (size > _HALF_THE_SIZE))
    by_timing = max(uneven_score * (uneven > _UNEVEN), steadier_score * (steadier > _STEADIER))
    by_size = size_score * (size > _OTHER_SIZE)
    _, middle, strongest = sorted([by_shape, by_timing, by_size])
    if max(by_shape, by_timing) > _PROVEN or middle > _SUSPECT:
        return Complexes.TWO
    return Complexes.UNDECIDED if strongest > _SUSPECT else Complexes.ONE


def every_second(section: Whitened, beats: Beats) -> Beats:
    """Of each unbroken run, the complexes of the louder kind. One that the chain skipped does not change the turns."""
    period = float(np.median(beats.intervals))
    positions, linked = [], []
    for run in np.split(beats.positions, np.flatnonzero(~beats.linked)[1:]):
        turns = np.append(0, np.cumsum(np.maximum(1, np.rint(np.diff(run) / period))))
        powers = (_waves(section, run, period) ** 2).sum(axis=1)
        kept = turns % 2 == np.bincount(turns.astype(int) % 2, powers).argmax()
        positions.append(run[kept])
        linked.append(np.diff(turns[kept], prepend=np.inf) == 2)
    return Beats.certain(np.concatenate(positions), np.concatenate(linked))


def without_stray_seconds(beats: Beats) -> Beats:
    """A chain at the right period may still take in a second complex here and there, which halves an interval."""
    if not len(beats.intervals):
        return beats
    shares = np.diff(beats.positions) / np.median(beats.intervals)
    halves = (shares < _HALF_INTERVAL) & beats.linked[1:]
    kept = np.ones(len(beats.positions), bool)
    for i in np.flatnonzero(halves[:-1] & halves[1:]) + 1:
        kept[i] = not kept[i - 1]
    return Beats.certain(beats.positions[kept], beats.linked[kept])


def _waves(section: Whitened, positions: Floats, period: float) -> Floats:
    """A row for each complex, with its channels end to end."""
    reach = int(min(_REACH_S * section.rate_hz, period / 2))
    return cut(section.values.T, np.rint(positions), -reach, reach, None).reshape(len(positions), -1)


def _alternation(rows: Floats, at: Ints) -> tuple[float, float]:
    """How far the even rows lie from the odd ones, and that in standard errors. `at` numbers their complexes.

    Each pair's difference is multiplied by the mean of those that follow, so that noise adds nothing on average. No
    product spans a break in the chain, where the turns may have changed places.
    """
    products = []
    for run in np.split(rows, np.flatnonzero(np.diff(at) > 1) + 1):
        differences = run[:-1:2] - run[1::2]
        products += [
            differences[i] @ differences[i + 1 : i + 1 + _PAIRS].mean(axis=0) for i in range(len(differences) - 2)
        ]
    if len(products) < _FEWEST_PAIRS or np.mean(products) <= 0:
        return 0.0, 0.0
    error = np.std(products, ddof=1) / np.sqrt(len(products)) + np.finfo(np.float32).eps
    return float(np.sqrt(np.mean(products))), float(np.mean(products) / error)
