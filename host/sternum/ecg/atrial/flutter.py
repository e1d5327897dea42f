"""Atrial waves that repeat without a rest. Lengths are in samples of 10 ms."""

from dataclasses import dataclass

import numpy as np

from sternum.ecg.atrial.loops import CURVE, correlate, curvature, gaussian, lagged_products
from sternum.ecg.atrial.strip import WHOLE_T, Strip
from sternum.model.arrays import Floats

SHORTEST_PERIOD = 16.5  # about 360 a minute; atria that are faster fibrillate
LONGEST_PERIOD = 30

# The search is wider, so that fibrillation finds its own period and not twice that.
_SHORTEST_LAG, _LONGEST_LAG = 11, 33
_PERIODS = np.arange(_SHORTEST_LAG, _LONGEST_LAG + 1, 0.25)
_SMOOTH = gaussian(1.0)
_BROAD_CURVE = curvature(1.6)  # a sharper one favours the overtones of slow flutter
_WHITENING_FLOOR = 0.01  # directions with less than this share of the strongest one's power hold mostly noise
_REPEATING_DIRECTIONS = (0.55, 0.04)  # above what sinus rhythms reach: a base, and more for each direction tried
_T_U_P_MARGIN = 0.15  # in a longer interval, the T, U and P waves can fall evenly spaced
_T_FALL = 8  # from the T wave's peak to where it no longer outweighs a flutter wave
_DIASTOLIC_LIKENESS = 0.7  # a P wave and a U wave are less alike
_OPPOSED = 1.5  # half a period on, a sawtooth opposes itself only two thirds as well as it repeats
_DIASTOLIC_CYCLES = 8  # how many cycles must be seen twice over


@dataclass(frozen=True)
class Cycle:
    period: float
    strength: float  # how well three cycles keep step, up to 1
    likeness: float  # of one wave to the next in the best lead, up to 1


def conducted_period(strip: Strip) -> float | None:
    """The period of waves that repeat at a whole fraction of the R-R interval, as with 2:1 conduction.

    The median beat then holds the flutter waves too, so it cannot be subtracted. Instead the leads are whitened,
    which leaves the T wave one direction among several however tall it is, and the directions that repeat are
    counted. A T wave and a P wave half an interval apart count for nothing, as they differ in direction.
    """
    ratios = [ratio for ratio in range(2, 7) if SHORTEST_PERIOD <= strip.interval / ratio <= LONGEST_PERIOD]
    if not ratios:
        return None
    curves = correlate(strip.slopes, CURVE) * strip.plain
    powers, axes = np.linalg.eigh(curves @ curves.T)
    floored = powers + _WHITENING_FLOOR * powers[-1] + 1e-30
    directions = float((powers / floored).sum())
    products, energies = lagged_products((axes / np.sqrt(floored)).T @ curves, strip.plain, int(strip.interval / 2) + 2)
    likeness = (products.sum(axis=0) / energies.sum(axis=0)).tolist()

    def strength(ratio: int) -> float:
        lags = [strip.interval * multiple / ratio for multiple in range(1, ratio // 2 + 1)]
        return sum(likeness[int(lag)] * (1 - lag % 1) + likeness[int(lag) + 1] * (lag % 1) for lag in lags) / len(lags)

    best, ratio = max((strength(ratio), ratio) for ratio in ratios)
    base, more = _REPEATING_DIRECTIONS
    least = base + more * directions + (_T_U_P_MARGIN if ratio > 2 else 0)
    return strip.interval / ratio if best * directions > least else None


def diastolic_period(strip: Strip) -> float | None:
    """The period of waves that repeat between one T wave and the next QRS, where a sinus rhythm has only one."""
    seen = strip.plain.copy()
    for beat in strip.beats.tolist():
        seen[max(int(beat), 0) : max(int(beat), 0) + strip.t_peak + _T_FALL] = False
    likeness = np.divide(*lagged_products(correlate(strip.slopes, _BROAD_CURVE), seen, _LONGEST_LAG + 1))
    if likeness[:, int(SHORTEST_PERIOD) :].max() < _DIASTOLIC_LIKENESS:
        return None
    periods = np.arange(_SHORTEST_LAG, _LONGEST_LAG + 1)
    pairs = np.array([np.count_nonzero(seen[period:] & seen[:-period]) for period in periods])
    opposed = -_OPPOSED * (likeness[:, periods // 2] + likeness[:, (periods + 1) // 2]) / 2
    strengths = _best_leads(np.minimum(likeness[:, periods], opposed), max(len(likeness) // 3, 1))
    strengths *= pairs > _DIASTOLIC_CYCLES * periods
    best = strengths.argmax()
    return float(periods[best]) if periods[best] >= SHORTEST_PERIOD and strengths[best] >= _DIASTOLIC_LIKENESS else None


def steadiest_cycle(strip: Strip, irregular: bool) -> Cycle:
    """The cycle of what is left when the median beat is subtracted.

    Between `irregular` beats the T waves repeat at no lag, so the signal is also tried whole: the median beat takes
    part of the flutter waves with it.
    """
    rest = _limited_likeness(strip, strip.without_t(WHOLE_T))
    leads = 2 if len(rest) > 3 else 1
    strengths = _best_leads(rest @ _COMB, leads)
    if irregular:
        strengths = np.maximum(strengths, _best_leads(_limited_likeness(strip, strip.slopes) @ _COMB, leads))
    period = float(_PERIODS[strengths.argmax()])
    return Cycle(period, float(strengths.max()), float(rest[:, round(period)].max()))


def _limited_likeness(strip: Strip, slopes: Floats) -> Floats:
    """Limiting the slopes, like the published ternary steps, keeps a few tall waves from deciding."""
    slopes = correlate(slopes, _SMOOTH)
    limits = 2 * strip.background(slopes)[:, None]
    return np.divide(*lagged_products(np.minimum(np.maximum(slopes, -limits), limits), strip.plain, len(_COMB)))


def _best_leads(strengths: Floats, count: int) -> Floats:
    return np.sort(strengths, axis=0)[-count:].sum(axis=0) / count


def _comb() -> Floats:
    """Lags × periods: weights that add up a period's first three multiples, less half a period before each."""
    lags = np.arange(int(3 * _PERIODS[-1]) + 2)[:, None, None]
    halves = np.arange(1, 7)
    return (np.maximum(1 - np.abs(lags - _PERIODS[:, None] * halves / 2), 0) * (-1) ** halves).mean(axis=2)


_COMB = _comb()
