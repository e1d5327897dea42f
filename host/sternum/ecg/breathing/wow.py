"""Takes out the wow of a tape recorder, which would pass for very steady breathing.

A wheel that is not quite round stretches time at a fixed rate. That moves the R-R interval and, with it, the P and T
waves, but leaves the size of the QRS alone. A ventilator is as steady, and moves the QRS most.
"""

from dataclasses import replace
from math import isqrt
from typing import Any

import numpy as np

from sternum.ecg.breathing.ridge import phasors
from sternum.ecg.breathing.series import Series
from sternum.model.arrays import Floats, Ints, variance

_SHORTEST_S = 150.0  # no one breathes for this long to within a fraction of a breath
_RATES_BPM = (6.0, 36.0)  # a slower rhythm has too few cycles to be called steady
_STEPS = 8  # between two independent rates
_AROUND = 4  # independent rates on each side, over which uneven breathing spreads
_SHARP = 0.6  # of the power among those must lie in the line itself
_COMPONENTS = 3
# Shares of the variance that the line explains:
_IN_INTERVALS = 0.07
_IN_LEVELS = 0.025  # three times what chance gives
_QRS_OVER_INTERVALS = 0.5
_QRS_OVER_WARP = 12.0  # over the RMS share by which time is stretched: a slight wow cannot change the QRS
_MOST_LINES = 3  # wheels and their harmonics


def without_wow(series: Series) -> tuple[Series, list[float]]:
    """Also the rates that were taken out."""
    times_s = series.times_s - series.times_s[0]
    found: list[float] = []
    if times_s[-1] < _SHORTEST_S or not series.levels.size:
        return series, found
    rates_bpm = np.arange(_RATES_BPM[0], min(_RATES_BPM[1], 30 / series.interval_s), 60 / times_s[-1] / _STEPS)
    if len(rates_bpm) <= 2 * _AROUND * _STEPS:
        return series, found
    periodogram = _Periodogram(times_s, rates_bpm)
    while len(found) < _MOST_LINES:
        shares = _shares(periodogram.swings(series.intervals)[:, None], series.intervals)
        around = np.convolve(shares, np.ones(2 * _AROUND * _STEPS + 1) / _STEPS, "same")
        lines = np.flatnonzero(shares > np.maximum(_IN_INTERVALS, _SHARP * around))
        lines = lines[lines >= _AROUND * _STEPS]  # a broad peak looks sharp if the rates below it are not counted
        if not len(lines):
            break
        waves, intervals = periodogram.waves(lines), shares[lines]
        parts = series.qrs[:, :_COMPONENTS], series.levels[:, :_COMPONENTS]
        qrs, levels = (_shares(waves @ part, part) for part in parts)
        warps = np.sqrt(intervals) * np.sqrt(variance(series.interval_shares))
        wow = (levels > _IN_LEVELS) & (qrs < np.minimum(_QRS_OVER_INTERVALS * intervals, _QRS_OVER_WARP * warps))
        if not wow.any():
            break
        found.append(float(rates_bpm[lines[np.argmax(intervals * wow)]]))
        series = without_line(series, found[-1])
    return series, found


def without_line(series: Series, rate_bpm: float) -> Series:
    """The wheel's speed drifts a little, which a slope in each of the two waves takes up."""
    times_s = series.times_s - series.times_s[0]
    waves = np.array([wave(2 * np.pi / 60 * rate_bpm * times_s) for wave in (np.cos, np.sin)])
    basis = np.linalg.qr(np.vstack([waves, waves * times_s]).T)[0]

    def rest(part: Floats) -> Floats:
        return part - basis @ (basis.T @ part)

    return replace(
        series,
        qrs=rest(series.qrs),
        levels=rest(series.levels),
        baselines=lambda: rest(series.baselines()),
        between=lambda: rest(series.between()),
        intervals=rest(series.intervals),
    )


def _shares(swings: Any, columns: Floats) -> Floats:
    """From rates × columns of complex sums: the share of the columns' variance that a sine wave at each explains."""
    return (swings.real**2 + swings.imag**2).sum(axis=1) * (2 / len(columns) / (np.vdot(columns, columns) + 1e-9))


class _Periodogram:
    """Waves at evenly spaced rates. Each is the product of a coarse step and a fine one, so few are worked out."""

    def __init__(self, times_s: Floats, rates_bpm: Floats) -> None:
        self._count, fine = len(rates_bpm), isqrt(len(rates_bpm))
        self._coarse = phasors(np.outer(rates_bpm[::fine] / 60, times_s))
        self._fine = phasors(np.outer((rates_bpm[:fine] - rates_bpm[0]) / 60, times_s))

    def waves(self, lines: Ints) -> Any:
        return self._coarse[lines // len(self._fine)] * self._fine[lines % len(self._fine)]

    def swings(self, values: Floats) -> Any:
        return ((self._coarse * values.astype(np.float32)) @ self._fine.T).ravel()[: self._count]
