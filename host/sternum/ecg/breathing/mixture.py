"""Finds the breathing in a few minutes of beats: the mixture of their series that swings most purely at one rate."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.linalg import lapack

from sternum.ecg.breathing.ridge import RATES_BPM, Spectra, follow, phasors, vote, windowed
from sternum.ecg.breathing.series import Series
from sternum.model.arrays import Floats, variance

_VOTERS = 4  # components of each kind that vote on the rate
_QRS_TRUST = 2.0  # the QRS follows the chest itself; the other series also follow reflexes and the baseline
_OWN_SHRINKAGE = 0.05  # of each series' variance: keeps the mixture from fitting noise
_SHARED_SHRINKAGE = 0.03  # of the strongest component's variance: weak components get no large weights
_MIXING_S = 5.0  # for how long the mixture must keep in step with the rate
# Purity is judged over ± so many beats: few for uneven breathing, many for breathing that is faint but steady.
# In white noise the search reaches the second number, plus the third over the number of beats.
_SPANS = ((5, 0.29, 6.0), (25, 0.2, 12.0))
_PURE = 0.9  # what steady breathing reaches

# Blood pressure and vessels have slow rhythms of their own, but nothing except breathing has a faster one.
_SLOW_BPM = 10.0
_FAVOUR_FAST = (np.minimum(1, RATES_BPM / _SLOW_BPM) ** 2).astype(np.float32)
_SLOW_PENALTY = 0.25  # so a slow rhythm must beat a fast one by this much evidence,
_QRS_SHARE = 0.4  # and must either share this much of its variance with the QRS,
_MAYER_SWING = 0.01  # or move the R-R interval by twice this RMS share, as slow breathing does
_SLOWEST_BPM = (3.0, 3.75)  # what shows at the very end of the range is the edge of a slower rhythm


@dataclass(frozen=True, eq=False)
class Mixture:
    values: Floats  # at each beat; about unit variance, either sign
    frames_s: Floats
    rates_bpm: Floats  # at each frame
    evidence: Floats  # at each frame: 0 for what noise would give, 1 for steady breathing

    def cycles(self, times_s: Floats) -> Floats:
        return _cycles(self.frames_s, self.rates_bpm, times_s)


def find_mixture(series: Series, spectra: Spectra) -> Mixture:
    powers, trust = _voters(series, spectra)
    columns = np.concatenate([series.qrs, series.levels, series.intervals[:, None]], axis=1)
    mix = partial(_mix, series, spectra, columns, _total_power(columns, series.weights))
    fast = mix(follow(vote(powers * _FAVOUR_FAST[: powers.shape[2]], trust)))
    if fast.evidence.mean() > 1 - _SLOW_PENALTY:
        return fast
    any_bpm = follow(vote(powers, trust))
    if np.count_nonzero(any_bpm < _SLOW_BPM) < _SLOW_PENALTY * len(any_bpm):
        return fast
    slow = mix(any_bpm)
    return slow if slow.evidence.mean() > fast.evidence.mean() + _SLOW_PENALTY else fast


def shared_variance(values: Floats, columns: Floats) -> float:
    """The share of the variance of `values` that columns explain, if they are uncorrelated with each other."""
    return float((values @ columns / len(values)) ** 2 @ (1 / (variance(columns) + 1)) / (variance(values) + 1e-12))


def _voters(series: Series, spectra: Spectra) -> tuple[Floats, Floats]:
    qrs, levels = series.qrs[:, :_VOTERS], series.levels[:, :_VOTERS]
    columns = np.concatenate([qrs, levels, series.intervals[:, None]], axis=1)
    variances = variance(columns)
    trust = variances / (variances + 1)
    trust[: qrs.shape[1]] *= _QRS_TRUST
    return spectra.power(columns.T), trust


def _total_power(columns: Floats, weights: Floats) -> Floats:
    """The covariance, shrunk. The last column, of the intervals, shares no unit with the first."""
    total = (columns.T * (weights / weights.sum())) @ columns
    shrinkage = _OWN_SHRINKAGE * total.diagonal() + 1
    shrinkage[:-1] += _SHARED_SHRINKAGE * total[0, 0]
    total.flat[:: len(total) + 1] += shrinkage
    return total


def _mix(series: Series, spectra: Spectra, columns: Floats, total: Floats, rates_bpm: Floats) -> Mixture:
    """The weights maximise the power at the given rates over the total power, which is an eigenvalue problem."""
    windows, carrier = spectra.windows(_MIXING_S), phasors(_cycles(spectra.frames_s, rates_bpm, series.times_s))
    swings = windowed(windows, carrier[:, None] * columns.astype(np.float32))
    parts = np.array([swings.real, swings.imag], np.float64) / np.sqrt(windows.sum(axis=1, keepdims=True) + 1)
    parts = parts.reshape(-1, len(total))
    weights = lapack.dsygvx(parts.T @ parts, total, range="I", il=len(total), iu=len(total))[1][:, 0]

    values = columns @ weights
    rates_bpm = follow(spectra.power(values[None])[0])
    evidence = _evidence(series, values, float(weights @ weights), spectra, rates_bpm)
    if (slow := rates_bpm < _SLOW_BPM).any():
        evidence[slow] *= _beyond_mayer_wave(series, values) * np.interp(rates_bpm[slow], _SLOWEST_BPM, (0, 1))
    return Mixture(values, spectra.frames_s, rates_bpm, evidence)


def _cycles(frames_s: Floats, rates_bpm: Floats, times_s: Floats) -> Floats:
    cycles = np.zeros(len(frames_s))
    np.add.accumulate((frames_s[1:] - frames_s[:-1]) * (rates_bpm[1:] + rates_bpm[:-1]) / 120, out=cycles[1:])
    return np.interp(times_s, frames_s, cycles)


def _evidence(series: Series, values: Floats, floor: float, spectra: Spectra, rates_bpm: Floats) -> Floats:
    """From purity: the share of the variance around each frame that one sine wave at the rate explains."""
    turned = values * phasors(_cycles(spectra.frames_s, rates_bpm, series.times_s))
    rows = np.array([turned.real, turned.imag, values**2 + floor, np.ones(len(values))], np.float32)
    breaths_s, evidence = 60 / rates_bpm[:, None], []
    for beats, chance, chance_beats in _SPANS:
        width_s = beats * series.interval_s
        windows = spectra.windows(width_s if width_s >= breaths_s.max() else np.maximum(width_s, breaths_s))
        real, imaginary, energy, mass = (rows @ windows.T).astype(np.float64)
        purity = np.minimum(2 * (real**2 + imaginary**2) / (mass + 0.5) / (energy + 1e-12), 1)
        by_chance = chance + chance_beats / len(values)
        evidence.append((purity - by_chance) / max(_PURE - by_chance, _PURE / 2))
    brief, long = evidence
    return brief + max(0, (long - brief).sum() / len(brief))


def _beyond_mayer_wave(series: Series, values: Floats) -> float:
    """0 for a rhythm that could be the Mayer wave, 1 for one that could not."""
    swing = abs(values @ series.interval_shares) / len(values) / (variance(values) ** 0.5 + 1e-12)
    return min(max(2 * shared_variance(values, series.qrs) / _QRS_SHARE, float(swing) / _MAYER_SWING, 1), 2) - 1
