"""The analog chain between a subject and the ADC. Its output swings as far as the ADC's range, where it clips."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from sternum_dsp.counts import ADC_MID
from sternum_fw.profiles import PROFILES

AD8232_GAIN = 1100.0  # of the usual module, fixed by its resistors
COUNTS_PER_VOLT = 2 * ADC_MID / 3.3

_VOLTS = {"v": 1.0, "mv": 1e-3, "uv": 1e-6, "μv": 1e-6}  # by the unit, case-folded
_WAVE_CREST = 3.0  # peak over mean size: a breath has under this, and a pulse alone over
_FEWEST_WAVES = 0.1  # share of the windows
_HEADROOM = 0.8  # of the range, for a typical peak: the rest is for wander and taller beats


@dataclass(frozen=True)
class Chain:
    band_hz: tuple[float, float]
    window_s: float  # long enough to hold one beat, breath or burst
    peak_counts: float
    slow_wave: bool = False  # the gain is set for breathing, and not for the pulse that is left in its pauses


CHAINS = {
    "wearable": Chain((0.5, 40.0), 2.0, 600.0),
    "cushion": Chain((0.15, 30.0), 6.0, 1000.0, slow_wave=True),
    "emg": Chain((20.0, 600.0), 6.0, 1000.0),
}


@dataclass(frozen=True)
class Analog:
    """The ADC's input at each tick, in counts from mid-scale, or an ECG chip's in µV; NaN where an electrode is off."""

    counts: NDArray[np.float64]
    counts_per_unit: list[float]


def condition(
    signals: NDArray[np.floating], fs: float, profile: str, units: Sequence[str] = (), gain: float | None = AD8232_GAIN
) -> Analog:
    """Resample `signals` (samples × channels) to the profile's ticks, band-pass and amplify them.

    An ECG whose `units` are a voltage gets the module's `gain`. All else is ranged, as a technician would set a chain.
    """
    chain, rate_hz = CHAINS[profile], PROFILES[profile].rate_hz
    columns = [_band_pass(_resample(column, fs, rate_hz), rate_hz, chain) for column in signals.T]
    volts = [_VOLTS.get(unit.strip().casefold()) for unit in units] or [None] * len(columns)
    gains = [
        gain * each * COUNTS_PER_VOLT if gain and each and profile == "wearable" else _ranged(column, rate_hz, chain)
        for column, each in zip(columns, volts, strict=True)
    ]
    return Analog(np.column_stack(columns) * gains, gains)


def sense(signals: NDArray[np.floating], fs: float, units: Sequence[str], dc_coupled: bool) -> Analog:
    """What an ECG chip's converter is given, in µV. An input that is no voltage gets an R wave of 1 mV."""
    chain, rate_hz = CHAINS["wearable"], PROFILES["wearable"].rate_hz
    columns, gains = [], []
    for column, unit in zip(signals.T, units, strict=True):
        whole = _resample(column, fs, rate_hz)
        passed = _band_pass(whole.copy(), rate_hz, chain)
        volts = _VOLTS.get(unit.strip().casefold()) or _ranged(passed, rate_hz, chain) * 1e-3 / chain.peak_counts
        columns.append(whole if dc_coupled else passed)
        gains.append(1e6 * volts)
    return Analog(np.column_stack(columns) * gains, gains)


def clipping_notes(analog: Analog, profile: str, gain: float | None) -> list[str]:
    """What to tell the user if the typical beat of a lead is clipped. A ranged lead never is."""
    peak = max(_typical_peak(column, PROFILES[profile].rate_hz, CHAINS[profile]) for column in analog.counts.T)
    if not gain or peak < ADC_MID:
        return []
    return [
        f"The AD8232 module's gain of {gain:,.0f} clips the usual beat, and a gain of "
        f"{float(f'{gain * _HEADROOM * ADC_MID / peak:.2g}'):g} would not. On a person, move the electrodes closer "
        "together, or lower the module's gain."
    ]


def _resample(column: NDArray[np.floating], fs: float, rate_hz: int) -> NDArray[np.float64]:
    known = np.isfinite(column)
    positions = np.arange(round(len(column) * rate_hz / fs)) * (fs / rate_hz)
    if known.sum() < 2:
        return np.full(len(positions), np.nan)
    filled = np.interp(np.arange(len(column)), np.flatnonzero(known), column[known])
    filled -= filled[0]
    # A whole ratio does the filtering; interpolation makes up the rest, so that odd rates do not drift.
    ratio = Fraction(rate_hz / fs).limit_denominator(200)
    if ratio != Fraction(rate_hz) / Fraction(fs):
        ratio = Fraction(8 * rate_hz / fs).limit_denominator(20)
    dense = signal.resample_poly(filled, ratio.numerator, ratio.denominator, padtype="edge")
    resampled = np.interp(positions * float(ratio), np.arange(len(dense)), dense)
    resampled[~known[np.minimum(np.rint(positions).astype(int), len(column) - 1)]] = np.nan
    return resampled


def _band_pass(column: NDArray[np.float64], rate_hz: int, chain: Chain) -> NDArray[np.float64]:
    """One pole below and two above, settled on the first value. The filter holds while an electrode is off."""
    known = np.isfinite(column)
    if known.any():
        high = signal.butter(1, chain.band_hz[0], "highpass", fs=rate_hz, output="sos")
        low = signal.butter(2, chain.band_hz[1], "lowpass", fs=rate_hz, output="sos")
        column[known] = signal.sosfilt(np.vstack([high, low]), column[known] - column[known][0])
    return column


def _ranged(column: NDArray[np.float64], rate_hz: int, chain: Chain) -> float:
    peak = _typical_peak(column, rate_hz, chain)
    return chain.peak_counts / peak if peak else 1.0


def _typical_peak(column: NDArray[np.float64], rate_hz: int, chain: Chain) -> float:
    """The median of the windows' peaks. Flat windows have no say."""
    size = np.abs(column[np.isfinite(column)])
    if not size.any():
        return 0.0
    starts = np.arange(0, len(size), round(chain.window_s * rate_hz))
    peaks = np.maximum.reduceat(size, starts)
    counted = peaks > 1e-3 * np.percentile(peaks, 90)
    waves = counted & (peaks * chain.window_s * rate_hz < _WAVE_CREST * np.add.reduceat(size, starts))
    return float(np.median(peaks[waves if chain.slow_wave and waves.mean() > _FEWEST_WAVES else counted]))
