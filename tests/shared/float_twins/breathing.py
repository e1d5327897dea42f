"""The wearable's breathing in floating point, for leads that are all good, and breathing that never stops.

Times are in samples. `sternum_dsp.breathing` gives the reasons for the steps and their constants.
"""

from dataclasses import dataclass

import numpy as np

from sternum.model.arrays import Floats, Ints
from sternum_dsp.breathing import cycles, ridge, series, shapes, tracker

_MINUTE = 60 * tracker.RATE_HZ
_RATES_BPM = np.arange(ridge._SLOWEST_BPM, ridge._FASTEST_BPM + 1)
_TRUST = np.where(np.arange(series.COUNT) == series.LEVEL, 0.5, 1.0)
_POWER_UNIT = 4096
_EASING = cycles._MARK_GAIN * 127 / 65536


@dataclass(frozen=True, eq=False)
class Tracked:
    breaths: Floats
    times: Floats  # of the beats that the loop took
    snr: Floats  # after each of them


def track_breathing(leads: Floats, beats: Ints) -> Tracked:
    """`leads` is samples × leads in counts, and `beats` are those that the kernel was told of in time."""
    times, values = _measure(leads, beats)
    interval = float(np.median(np.diff(beats)))
    values, slow = _level(times, values, interval)
    rates_bpm = _follow_ridge(times, values, slow, interval)
    lag = tracker._DELAY_BEATS
    return _count(times[:-lag], values[:-lag], rates_bpm[lag:], slow[lag:])


def _cut(leads: Floats, position: float) -> Floats:
    """Leads × points."""
    index, late = int(position), position % 1
    taps = np.convolve([(1 - late) ** 2 / 2, 0.5 + late - late**2, late**2 / 2], [0.5, 0.5])
    starts = index - shapes._POINTS + 2 * np.arange(shapes._POINTS)
    return leads.T[:, starts[:, None] + np.arange(len(taps))] @ taps


def _align(leads: Floats, beat: int, template: Floats) -> tuple[float, Floats, float]:
    """The beat's position, its deviation from the template, and its level."""
    slope = np.pad(template[:, 2:] - template[:, :-2], ((0, 0), (1, 1))) / 4
    position = float(beat)
    for _ in range(shapes._ALIGNMENTS):
        shape = _cut(leads, position)
        deviation = shape - shape.mean(axis=1, keepdims=True) - template
        move = float(np.clip(np.sum(deviation * slope) / np.sum(slope**2), -2, 2))
        position -= move
    return position, deviation - move * slope, float(shape[0].mean())


def _measure(leads: Floats, beats: Ints) -> tuple[Floats, Floats]:
    """The beats that are no outliers, and a row of the series for each, in units of the floor."""
    template = _cut(leads, beats[0])
    template -= template.mean(axis=1, keepdims=True)
    components = np.zeros((shapes._COMPONENTS, template.size))
    usual = shapes._FIRST_DISTANCE_Q2 / 4
    times: list[int] = []
    rows, last_position = [], np.nan
    for beat, interval, before in zip(beats[1:], np.diff(beats), np.diff(beats, prepend=0)[:-1], strict=True):
        position, deviation, level = _align(leads, beat, template)
        distance, count = np.abs(deviation).mean(), len(times) + 1
        if distance > shapes._OUTLIER_RATIO * usual + shapes._OUTLIER_FLOOR_Q2 / 4:
            usual, last_position = usual * 65 / 64, np.nan
            continue
        usual += (distance - usual) / min(count + 1, shapes._DISTANCE_BEATS)
        sinus = tracker._SINUS_STEP * abs(interval - before) < interval
        size = np.sum(deviation * template) / np.sum(template**2)
        row = [32 * (last_position - position) if sinus else np.nan, -4096 * size, 10 * level]
        template += deviation / min(count + 1, shapes._TEMPLATE_BEATS)
        rest = deviation.ravel()
        for component in components:
            direction = component / (np.linalg.norm(component) + 1e-9)
            along = rest @ direction
            component += (np.copysign(1, along) * rest - component) / min(count, shapes._COMPONENT_BEATS)
            rest = rest - along * direction
            row.append(4 * along)
        times.append(beat)
        rows.append(row)
        last_position = position
    return np.array(times, float), np.array(rows) / series._LEAST_SWING


def _elapsed(times: Floats) -> Floats:
    return np.diff(times, prepend=0)


def _gains(times: Floats, memory: int) -> Floats:
    elapsed = np.minimum(_elapsed(times), tracker._LONGEST_SAMPLES)
    return elapsed / (memory + elapsed)


def _level(times: Floats, values: Floats, interval: float) -> tuple[Floats, Floats]:
    """The series without drift, over their usual swings; and how far a slow rhythm of R-R is to be trusted."""
    levelled, swings = np.zeros_like(values), np.zeros_like(values)
    gains, clip = _gains(times, series._DRIFT_SAMPLES), series._CLIP_Q6 / 64
    for column in range(series.COUNT):
        first, *known = np.flatnonzero(np.isfinite(values[:, column]))
        mean, swing = values[first, column], 0.0
        for count, row in enumerate(known, 1):
            limit = clip * (swing + 1) if count >= series._WARM_UP_BEATS else np.inf
            value = np.clip(values[row, column] - mean, -limit, limit)
            mean += value * max(gains[row], 1 / (min(count, series._SWING_BEATS) + 1))
            swing += (abs(value) - swing) / min(count, series._SWING_BEATS)
            levelled[row, column], swings[row:, column] = np.clip(value / (swing + 1), -clip, clip), swing
    shares = swings[:, series.RR] * series._LEAST_SWING / 32 / interval
    return levelled, np.minimum(shares * 1000 / series._MAYER_PERMILLE, 1) ** 2


def _follow_ridge(times: Floats, values: Floats, slow: Floats, interval: float) -> Floats:
    first, second = np.zeros((2, series.COUNT, len(_RATES_BPM)), complex)
    peaks, usual_peaks = np.zeros((2, series.COUNT))
    distances = np.cumsum(ridge._JUMP_COST / _POWER_UNIT / _RATES_BPM)
    jumps = np.abs(np.subtract.outer(distances, distances))
    gains, peak_gains = _gains(times, ridge._STAGE_SAMPLES), _gains(times, ridge._PEAK_SAMPLES)
    elapsed = np.minimum(_elapsed(times), tracker._LONGEST_SAMPLES)
    scores, found = np.zeros(len(_RATES_BPM)), []
    for row, time in enumerate(times):
        sampled = _RATES_BPM * interval <= ridge._SHORTEST_BREATH
        first += gains[row] * (np.outer(values[row], np.exp(2j * np.pi * _RATES_BPM * time / _MINUTE)) - first)
        second += gains[row] * (first - second)
        powers = np.abs(second) ** 2 * np.minimum(_RATES_BPM / ridge._DRIFT_BPM, 1) * sampled
        powers[series.RR, _RATES_BPM < ridge.MAYER_BPM] *= slow[row]
        power = np.average(powers, axis=0, weights=_TRUST * np.sqrt(peaks * usual_peaks) + 16 / _POWER_UNIT)
        peaks = powers.max(axis=1)
        usual_peaks += peak_gains[row] * (peaks - usual_peaks)
        doubles = np.interp(2 * _RATES_BPM, _RATES_BPM, power, right=0)
        scores += elapsed[row] * (power + 1.5 * np.minimum(power, doubles))
        found.append(_RATES_BPM[sampled][scores[sampled].argmax()])
        scores = (scores - jumps).max(axis=1)
    return np.array(found, float)


def _count(times: Floats, values: Floats, rates_bpm: Floats, slow: Floats) -> Tracked:
    waves, noise = np.zeros(series.COUNT, complex), np.ones(series.COUNT)
    phase, turns, snr = 0.0, [0.0], [0.0]
    for row, elapsed in enumerate(_elapsed(times)):
        step, count = rates_bpm[row] * elapsed / _MINUTE, min(row + 3, cycles._WAVE_BEATS)
        carrier = np.exp(2j * np.pi * (phase + step))
        predicted = waves * carrier
        errors = values[row] - predicted.real
        noise += (errors**2 - noise) / count
        waves += 2 * errors * carrier.conjugate() / count - waves / 1024
        weights = _TRUST / (noise + cycles._LEAST_NOISE_Q12 / _POWER_UNIT)
        weights[series.RR] *= slow[row] if rates_bpm[row] < ridge.MAYER_BPM else 1
        expected = weights @ np.abs(predicted) ** 2 / 2 + cycles._LOW_SNR_Q12 / _POWER_UNIT
        pull = np.clip(-weights @ (errors * predicted.imag) / expected, -2, 2) / (2 * np.pi)
        advance = step + pull * step / (cycles._SETTLING_Q16 / 65536 + step)
        phase += advance
        seen = weights @ (values[row] * predicted.real)
        snr.append(snr[-1] + (seen - snr[-1]) * elapsed / (cycles._SNR_SAMPLES + elapsed))
        inward = predicted[: series.LEVEL].sum()
        lateness = -(inward * np.exp(-2j * np.pi * (turns[-1] + step))).imag
        turns.append(
            turns[-1] + max(advance + lateness / (abs(inward.real) + abs(inward.imag) + 0.5) * _EASING / count, 0)
        )
    ends = np.interp(np.arange(1, int(turns[-1]) + 1), turns[1:], times)
    return Tracked((ends[:-1] + ends[1:]) / 2, times, np.array(snr[1:]))
