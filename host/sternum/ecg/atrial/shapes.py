"""Learns the shape of a strip's P wave, and fits it everywhere. Lengths are in samples of 10 ms."""

import statistics
from dataclasses import dataclass
from math import hypot

import numpy as np
from numba import njit

from sternum.ecg.atrial.loops import (
    CURVE,
    correlate,
    cosines,
    humps,
    match,
    median,
    median_piece,
    peaks,
    spread,
    strongest,
)
from sternum.ecg.atrial.strip import FEWEST_BEATS, Strip
from sternum.model.arrays import Floats
from sternum.signal.alignment import cut

REACH = 5  # from a P wave's peak to either foot
NEAREST = 6  # a hump closer than this to the QRS onset is part of the QRS
CLOSEST = 25  # two P waves are never closer
T_TAIL = 10  # from the T wave's peak to its end

_HALF = 7  # half of a P wave with some of the baseline around it
_BEFORE = 55  # how far before the QRS onset the search begins
_LATE = 30  # the last stretch before the QRS onset, where the P wave usually is
_USUAL_T_PEAK = 3.4  # from the QRS onset, over the root of the interval; a hump before that is no P wave
_LEAST_NOISE = 0.003  # of the QRS's slope; keeps one spotless lead from outweighing all others
_LOWEST = 0.04  # of the QRS's change over 10 ms: about 1% of its height, and a tenth of a usual P wave
_SPIKE = 0.93  # share of a wave's squared slope within 30 ms of its peak; a P wave has about two thirds there
_SPIKE_LEADS = 3  # with fewer, a P wave seen end-on, as in V1, can be as sharp
_OFF_LEVEL = 2  # a P wave is at most this many times as high as it lies off the level at which the QRS starts
_SEEDS = 12  # about the number of P waves in a strip
_ALIKE = 0.7  # cosine


@dataclass(frozen=True, eq=False)
class Shape:
    """A P wave. The arrays have a value for each sample of the strip."""

    sizes: Floats  # the multiple of the wave that fits best
    cosines: Floats  # how well it fits
    humps: Floats  # of any shape, as a multiple of the wave's own height
    learnt_from: int
    agreement: float  # the median cosine between two of the waves that it was learnt from
    clarity: float  # its height over the noise
    is_spike: bool  # too sharp for a P wave: a pacemaker's
    peak: float  # from the place where it fits
    onset: float  # likewise
    ahead: int  # of a beat's mark; 0 if it was not found that way


def locked_shape(strip: Strip) -> Shape | None:
    """The hump that the median beat has between the T wave and the QRS."""
    beats, intervals = _learning_beats(strip)
    if len(intervals) < FEWEST_BEATS - 1:
        return None
    interval, first = median(intervals), strip.onset - _BEFORE
    rest = strip.without_t(int(max(strip.t_peak, min(strip.t_peak + T_TAIL, interval + strip.onset - _LATE + 4))))
    pieces = cut(rest, beats, first, strip.onset + 1)
    typical = median_piece(pieces)
    noise = np.hypot(spread(pieces, typical, _BEFORE + 1 - _LATE), _LEAST_NOISE)
    typical /= noise
    heights = np.convolve(humps(typical, REACH), (0.25, 0.5, 0.25), "same")
    heights = np.minimum(heights, _OFF_LEVEL * _off_level(typical, correlate(typical, CURVE)))
    earliest = max(strip.t_peak + NEAREST, strip.onset + _USUAL_T_PEAK * interval**0.5) - interval - first
    places = [place for place in peaks(heights).tolist() if max(earliest, _HALF) <= place <= _BEFORE - NEAREST]
    if not places:
        return None
    # A U wave is a hump too, so one that is more than 200 ms from the QRS counts for less.
    place = max(places, key=lambda place: heights[place] * min((place - REACH) / _LATE, 1))
    return _learn(rest, noise, beats + (first + place), -(first + place))


def _learning_beats(strip: Strip) -> tuple[Floats, Floats]:
    """The usual beats, without the premature ones if enough remain; and their intervals, where known."""
    chosen = strip.usual & (strip.beats > _LATE - strip.onset)
    on_time = chosen & ~strip.premature
    if np.count_nonzero(on_time) >= FEWEST_BEATS:
        chosen = on_time
    return strip.beats[chosen], strip.intervals[chosen & np.isfinite(strip.intervals)]


@njit(cache=True)
def _off_level(slopes: Floats, bulges: Floats) -> Floats:
    """How far each sample lies from the last one's level, in the direction in which the signal bulges there.

    The trough between a T wave and a P wave is a hump too, but it bulges towards the level at which the QRS starts.
    """
    leads, count = slopes.shape
    distances, levels = np.zeros(count), np.zeros(leads)
    for i in range(count - 1, -1, -1):
        along, energy = 0.0, 1e-30
        for lead in range(leads):
            along += levels[lead] * bulges[lead, i]
            energy += bulges[lead, i] ** 2
            levels[lead] += slopes[lead, i]
        distances[i] = along / np.sqrt(leads * energy)
    return distances


def free_shape(strip: Strip) -> Shape | None:
    """The commonest shape among the highest humps that are left when the median beat is subtracted."""
    rest = strip.without_t(strip.t_peak + T_TAIL)
    noise = np.hypot(1.5 * strip.background(rest), _LEAST_NOISE)[:, None]
    heights = humps(rest / noise, REACH) * strip.plain
    seeds = np.array(strongest(peaks(heights), heights, CLOSEST, _SEEDS), np.float64)
    if len(seeds) < FEWEST_BEATS:
        return None
    table = cosines(cut(correlate(rest / noise, CURVE), seeds, -_HALF, _HALF + 1))
    alike = seeds[table[table.sum(axis=0).argmax()] > _ALIKE]
    return _learn(rest, noise, alike, 0) if len(alike) >= FEWEST_BEATS else None


def _learn(rest: Floats, noise: Floats, places: Floats, ahead: int) -> Shape | None:
    middle = 2 * _HALF
    wave = median_piece(cut(rest, places, -middle, middle + 1))
    if humps(wave, REACH)[middle] < _LOWEST:
        return None
    rest, wave = rest / noise, wave / noise
    curves = correlate(rest, CURVE)
    pieces = cut(curves, places, -_HALF, _HALF + 1)
    heights = humps(wave, REACH)
    velocity = np.hypot.reduce(wave, initial=0).tolist()
    sharpness = hypot(*velocity[middle - 3 : middle + 4]) / hypot(*velocity[_HALF:-_HALF])
    # The peak is the wave's middle, not its sharpest part: a broad P wave is often notched.
    weights = (humps(wave, _HALF) * heights)[middle - REACH : middle + REACH + 1] + 1e-30
    sizes, fits = match(curves, median_piece(pieces))
    return Shape(
        sizes=sizes,
        cosines=fits,
        humps=humps(rest, REACH) / heights[middle],
        learnt_from=len(places),
        agreement=statistics.median(statistics.median(sorted(row)[:-1]) for row in cosines(pieces).tolist()),
        clarity=float(heights[middle]),
        is_spike=len(wave) >= _SPIKE_LEADS and sharpness**2 > _SPIKE,
        peak=float(weights @ np.arange(-REACH, REACH + 1) / weights.sum()),
        onset=_onset(velocity, middle) - middle,
        ahead=ahead,
    )


def _onset(velocity: list[float], peak: int) -> float:
    """Back from the wave's steepest rise, to where it is half as steep or stops getting flatter."""
    at = max(range(peak - REACH - 1, peak), key=velocity.__getitem__)
    low = velocity[at] / 2
    while at > 0 and low < velocity[at - 1] < velocity[at]:
        at -= 1
    if at == 0 or velocity[at - 1] >= low:
        return at
    return at - (velocity[at] - low) / (velocity[at] - velocity[at - 1])
