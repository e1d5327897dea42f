"""Takes out the wow of a tape recorder, which would pass for very steady breathing.

A wheel that is not quite round stretches time at a fixed rate. That moves the R-R interval and, with it, the P and T
waves, but leaves the size of the QRS alone. A ventilator is as steady, and moves the QRS most.
"""

from dataclasses import replace

import numpy as np

from sternum.ecg.breathing.series import Series
from sternum.model.arrays import Floats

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
    angles = np.outer(2 * np.pi / 60 * rates_bpm, times_s).astype(np.float32)
    waves = np.stack([np.cos(angles), np.sin(angles)])
    while len(found) < _MOST_LINES and len(rates_bpm) > 2 * _AROUND * _STEPS:
        intervals = _shares(waves, series.intervals[:, None])
        qrs, levels = (_shares(waves, part[:, :_COMPONENTS]) for part in (series.qrs, series.levels))
        around = np.convolve(intervals, np.ones(2 * _AROUND * _STEPS + 1) / _STEPS, "same")
        lines = (intervals > np.maximum(_IN_INTERVALS, _SHARP * around)) & (levels > _IN_LEVELS)
        warps = np.sqrt(intervals) * series.interval_shares.std()
        lines &= qrs < np.minimum(_QRS_OVER_INTERVALS * intervals, _QRS_OVER_WARP * warps)
        if not lines.any():
            break
        line = int(np.argmax(intervals * lines))
        found.append(float(rates_bpm[line]))
        # The wheel's speed drifts a little, which a slope in each of the two waves takes up.
        basis = np.linalg.qr(np.vstack([waves[:, line], waves[:, line] * times_s]).T)[0]
        parts = {name: getattr(series, name) for name in ("qrs", "levels", "baselines", "between", "intervals")}
        series = replace(series, **{name: part - basis @ (basis.T @ part) for name, part in parts.items()})
    return series, found


def _shares(waves: Floats, columns: Floats) -> Floats:
    """For each rate, the share of the columns' variance that a sine wave explains."""
    powers = np.sum((waves @ columns.astype(np.float32)) ** 2, axis=(0, 2))
    return 2 * powers / len(columns) / (np.sum(columns**2) + 1e-9)
