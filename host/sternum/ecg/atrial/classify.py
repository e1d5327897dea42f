"""Decides what the atria do in one strip. Lengths are in samples of 10 ms."""

import numpy as np

from sternum.ecg.atrial import flutter, p_waves
from sternum.ecg.atrial.loops import median
from sternum.ecg.atrial.shapes import NEAREST, Shape, free_shape, locked_shape
from sternum.ecg.atrial.strip import FEWEST_BEATS, RATE_HZ, WHOLE_T, Strip, prepare
from sternum.model.arrays import Flags, Floats
from sternum.model.results import COUPLED, FLUTTER, NONE, UNCOUPLED, Atrial

_MS = 1000 / RATE_HZ

# Irregularity is the typical change from one R-R interval to the next, as a share of the interval.
_IRREGULAR = 0.06  # beyond what breathing usually does to a sinus rhythm
_VERY_IRREGULAR = 0.12
_FIXED_RATE = 0.015  # a pacemaker, natural or not, drives the ventricles
# How alike the humps before the beats must be. Regular beats are themselves a sign of P waves, so less will do.
_CLEAR_AGREEMENT = 0.6
_FAINT_AGREEMENT = 0.3
_BY_CHANCE = 3  # over the number of beats: how well a few can agree without a cause
_FARTHEST_FAINT = 30  # before the QRS onset
_CLEAR_HEIGHT = 2.5  # times the noise
_STEADY_CYCLE = 0.35  # three cycles of the atrial waves are in step
_ALIKE_WAVES = 0.55  # or their period wanders, but each is like the next
_STEADIER_THAN_P = 0.45  # what a cycle needs to overrule a clear P wave
_FASTEST_CONDUCTED_PERIOD = 15  # beats that keep step with the waves prove flutter, even up to 400 a minute
# The quietest lead's slope, as a share of its QRS's: enough to hide a P wave, and enough to fake beats.
_NOISY = 0.06
_VERY_NOISY = 0.2
_MOSTLY = 0.6  # of the beats
_ROOM_FOR_P = 26  # from the T wave's peak to the next QRS; with less, a P wave may hide in the T wave


def examine(signals: Floats, fs: float, beats_s: Floats, premature: Flags, unusable_s: Floats) -> Atrial:
    """Flutter goes first, because its last wave before each beat would pass for a P wave."""
    strip = prepare(signals, fs, beats_s, premature, unusable_s)
    if strip is None:
        return Atrial()
    change, irregularity = _irregularity(strip)
    if found := _plain_flutter(strip, change):
        return found
    shape = locked_shape(strip)
    if shape and (found := _clear_p_waves(strip, shape, change)):
        return found
    if (free := free_shape(strip)) and (found := _uncoupled(strip, free, p_waves.anywhere(strip, free))):
        return found
    if shape and irregularity < _IRREGULAR and (found := _faint_p_waves(strip, shape)):
        return found
    cycle = flutter.steadiest_cycle(strip, irregular=change > _IRREGULAR)
    steady = cycle.strength > _STEADY_CYCLE
    if (steady or cycle.likeness > _ALIKE_WAVES) and cycle.period >= flutter.SHORTEST_PERIOD:
        return _flutter(cycle.period)
    return _without_p_waves(strip, irregularity, fast_waves=steady)


def _flutter(period: float) -> Atrial:
    return Atrial(FLUTTER, False, flutter_period_ms=period * _MS)


def _irregularity(strip: Strip) -> tuple[float, float]:
    """The change between neighbouring intervals; and the same, unless every other interval repeats, as in bigeminy."""
    known = np.isfinite(strip.intervals[1:])
    usual = known & strip.usual[1:] & strip.usual[:-1]
    intervals = strip.intervals[1:][usual if np.count_nonzero(usual) > FEWEST_BEATS else known]
    if len(intervals) < FEWEST_BEATS - 1:
        return 0.0, 0.0
    near, far = (median(np.abs(intervals[lag:] - intervals[:-lag])) / strip.interval for lag in (1, 2))
    return near, min(near, 1.5 * far)


def _plain_flutter(strip: Strip, change: float) -> Atrial | None:
    period = flutter.conducted_period(strip) or flutter.diastolic_period(strip)
    if period and change > _IRREGULAR:  # then a fraction of the median interval is only a rough guide
        period = flutter.steadiest_cycle(strip, irregular=True).period
    return _flutter(period) if period and period >= flutter.SHORTEST_PERIOD else None


def _clear_p_waves(strip: Strip, shape: Shape, change: float) -> Atrial | None:
    if not (_agrees(shape, _CLEAR_AGREEMENT) and shape.clarity > _CLEAR_HEIGHT):
        return None
    if shape.is_spike:
        return Atrial()
    if change > _VERY_IRREGULAR:  # flutter that is conducted unevenly still has a wave before each beat
        cycle = flutter.steadiest_cycle(strip, irregular=True)
        if cycle.strength > _STEADIER_THAN_P and _FASTEST_CONDUCTED_PERIOD < cycle.period < flutter.LONGEST_PERIOD:
            return _flutter(cycle.period)
    return _with_p_waves(strip, shape)


def _faint_p_waves(strip: Strip, shape: Shape) -> Atrial | None:
    """A faint hump right before the QRS is its own ripple, and one far off a U wave."""
    if _agrees(shape, _FAINT_AGREEMENT) and NEAREST + 1 < shape.ahead + strip.onset <= _FARTHEST_FAINT:
        return _with_p_waves(strip, shape)
    return None


def _agrees(shape: Shape, least: float) -> bool:
    return shape.agreement > max(least, _BY_CHANCE / shape.learnt_from)


def _with_p_waves(strip: Strip, shape: Shape) -> Atrial | None:
    places, there = p_waves.before_beats(strip, shape)
    others = p_waves.apart(p_waves.anywhere(strip, shape), places)
    if others and (found := _uncoupled(strip, shape, sorted(places + others))):
        return found
    if np.count_nonzero(there & strip.usual) < _MOSTLY * shape.learnt_from:
        return None
    peaks = sorted(
        [place + shape.peak for place in places] + p_waves.apart(p_waves.ectopic(strip, shape, there), places)
    )
    return Atrial(COUPLED, False, np.array(peaks) / RATE_HZ, (shape.ahead + strip.onset - shape.onset) * _MS)


def _uncoupled(strip: Strip, shape: Shape, places: p_waves.Places) -> Atrial | None:
    if shape.clarity > _CLEAR_HEIGHT and p_waves.are_dissociated(strip, shape, places):
        return Atrial(UNCOUPLED, False, (np.array(places) + shape.peak) / RATE_HZ)
    return None


def _without_p_waves(strip: Strip, irregularity: float, fast_waves: bool) -> Atrial:
    """That no P wave was found means something only where one could have been seen."""
    noise = strip.background(strip.without_t(WHOLE_T)).min()
    if noise > (_VERY_NOISY if irregularity > _VERY_IRREGULAR else _NOISY):
        return Atrial()
    if irregularity > (_FIXED_RATE if fast_waves else _IRREGULAR):
        if not fast_waves and noise > _NOISY * irregularity / _VERY_IRREGULAR and irregularity <= _VERY_IRREGULAR:
            return Atrial()  # breathing can make a sinus rhythm this uneven, so the lack of P waves must be plain
        # Ectopic beats make any rhythm irregular.
        return Atrial(NONE, True) if strip.usual.mean() >= _MOSTLY else Atrial()
    return Atrial(NONE, False) if strip.interval + strip.onset - strip.t_peak >= _ROOM_FOR_P else Atrial()
