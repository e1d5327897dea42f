"""The two published ways to breathing: QRS areas of two leads, and the wearable's R height and R-R count.

Choices that the papers leave open. Without leads I and III the first two are taken, and a single lead gives a single
candidate. The polynomial is fitted to each two minutes, and one candidate wins for the whole recording. The spline is
evaluated at 10 Hz, and only the result is brought to the ECG's rate. The band-pass is a second-order Butterworth filter
of 0.05 to 0.7 Hz, run both ways. Cycles are counted with hysteresis. Neither paper has a quality
or a rule for pauses, so none is given.
"""

import re
from collections.abc import Sequence

import numpy as np
from scipy import interpolate, signal

from sternum.ecg.breathing.breaths import find_breaths
from sternum.ecg.breathing.grid import GRID_HZ, at_recording_rate, grid_times_s
from sternum.ecg.methods import BreathingMethod
from sternum.ecg.published import detect_published
from sternum.measures import rates
from sternum.model import stretches
from sternum.model.arrays import Flags, Floats, Ints, bridge_gaps
from sternum.model.marks import Breaths
from sternum.model.recording import Recording, Stretch
from sternum.reference.median import remove_baseline
from sternum.signal.alignment import cut
from sternum_dsp.pipelines.wearable import BASELINE_MS

_AREA_S = 0.08
_POLYNOMIAL_ORDER = 5
_POLYNOMIAL_S = 120  # long enough for the polynomial to leave the slowest breathing alone
_BAND_HZ = (0.05, 0.7)
_CYCLE_SWING = 1.4  # times the RMS, half of a sine wave's swing: differentiating raises the noise
_STEEPEST = 2.0  # times the median slope, or one dropped beat would hide the breaths around it
_FEWEST_BEATS = 8  # fewer cannot show two breaths
_LONGEST_INTERVAL_S = 4.0  # across a longer one the spline swings wildly


def derive_published(recording: Recording, unusable: Sequence[Stretch], method: BreathingMethod) -> Breaths:
    """Both papers find the R waves as turning points of one lead, whichever detector gave the heart rate."""
    leads = recording.pick(_leads_i_and_iii(recording.channels) if method == "area" else [0])
    return derive_from_beats(leads, detect_published(leads.signals[:, :1], leads.fs, "published"), unusable, method)


def derive_from_beats(leads: Recording, beats: Ints, unusable: Sequence[Stretch], method: BreathingMethod) -> Breaths:
    """The steps after the R waves, which a device may have found."""
    beats = beats[~rates.touches(beats / leads.fs, beats / leads.fs, unusable)]
    grid_s = grid_times_s(leads)
    seen = np.pad(_usable(beats / leads.fs, unusable), 1)[np.searchsorted(beats / leads.fs, grid_s)]
    if len(beats) < _FEWEST_BEATS or seen.sum() < _LONGEST_INTERVAL_S * GRID_HZ:
        return Breaths()

    if method != "area":
        source, values = _r_counts(beats, leads.fs, unusable) if method == "rr" else _r_heights(leads, beats)
        wave = _band_pass(_spline(beats / leads.fs, values, grid_s, seen))
        peaks = _count_cycles(np.where(seen, np.gradient(wave), np.nan))
    else:
        source, wave = _steadiest(_area_candidates(leads, beats, grid_s, seen))
        peaks = find_breaths(np.where(seen, _band_pass(wave), np.nan))

    return Breaths(
        grid_s[peaks],
        unusable=stretches.from_flags(~seen, GRID_HZ, "no beats"),
        waveform=at_recording_rate(np.where(seen, wave, np.nan), leads),
        source=source,
    )


def _leads_i_and_iii(channels: Sequence[str]) -> list[int]:
    numerals = [re.sub(r"ecg|ekg|lead|ml|[\W_]", "", name.casefold()) for name in channels]
    if "i" in numerals and "iii" in numerals:
        return [numerals.index("i"), numerals.index("iii")]
    return list(range(min(2, len(channels))))


def _usable(beats_s: Floats, unusable: Sequence[Stretch]) -> Flags:
    return rates.usable_intervals(beats_s, unusable) & (np.diff(beats_s) < _LONGEST_INTERVAL_S)


def _without_baseline(lead: Floats, fs: float) -> Floats:
    return remove_baseline(bridge_gaps(lead), round(fs * BASELINE_MS / 1000))


def _area_candidates(leads: Recording, beats: Ints, grid_s: Floats, seen: Flags) -> dict[str, Floats]:
    half = round(_AREA_S * leads.fs / 2)
    level = np.array([_without_baseline(lead, leads.fs) for lead in leads.signals.T])
    areas = cut(level, beats, -half, half + 1, None).sum(axis=2).T
    series = {
        f"QRS area of {name}": -np.sign(np.median(area)) * area / leads.fs  # a breath in shrinks it
        for name, area in zip(leads.channels, areas, strict=True)
    }
    if len(areas) == 2:
        angles = np.arctan2(areas[0] * np.copysign(1, areas[1]), np.abs(areas[1]))  # of the ratio, even if over 0
        series["arctan of the QRS areas of {} over {}".format(*leads.channels)] = angles
    return {
        name: _detrend(_spline(_two_point_mean(beats / leads.fs), _two_point_mean(values), grid_s, seen))
        for name, values in series.items()
    }


def _two_point_mean(values: Floats) -> Floats:
    return (values[1:] + values[:-1]) / 2


def _spline(times_s: Floats, values: Floats, grid_s: Floats, seen: Flags) -> Floats:
    curve = interpolate.CubicSpline(times_s, values - np.median(values))(np.clip(grid_s, times_s[0], times_s[-1]))
    return bridge_gaps(np.where(seen, curve, np.nan))


def _detrend(wave: Floats) -> Floats:
    pieces = np.array_split(wave, max(1, round(len(wave) / GRID_HZ / _POLYNOMIAL_S)))
    for index, piece in enumerate(pieces):
        steps = np.arange(len(piece))
        pieces[index] = piece - np.polynomial.Polynomial.fit(steps, piece, _POLYNOMIAL_ORDER)(steps)
    return np.concatenate(pieces)


def _steadiest(candidates: dict[str, Floats]) -> tuple[str, Floats]:
    """The candidate whose instantaneous frequency varies least. A flat lead's has no frequency."""

    def spread_hz(wave: Floats) -> float:
        frequencies_hz = np.diff(np.unwrap(np.angle(signal.hilbert(wave)))) * GRID_HZ / (2 * np.pi)
        return float(frequencies_hz.std()) if wave.any() else np.inf

    return min(candidates.items(), key=lambda candidate: spread_hz(candidate[1]))


def _r_heights(lead: Recording, beats: Ints) -> tuple[str, Floats]:
    return f"R height of {lead.channels[0]}", -np.abs(_without_baseline(lead.signals[:, 0], lead.fs)[beats])


def _r_counts(beats: Ints, fs: float, unusable: Sequence[Stretch]) -> tuple[str, Floats]:
    counts = np.where(_usable(beats / fs, unusable), np.diff(beats), np.nan)
    return "R-R count", -bridge_gaps(np.append(np.nan, counts))


def _band_pass(wave: Floats) -> Floats:
    return signal.sosfiltfilt(signal.butter(2, _BAND_HZ, "bandpass", fs=GRID_HZ, output="sos"), wave)


def _count_cycles(slope: Floats) -> Ints:
    """A breath ends where the slope falls through zero after each of its peaks."""
    falls = np.flatnonzero((slope[:-1] > 0) & (slope[1:] <= 0))
    limit = _STEEPEST * np.nanmedian(np.abs(slope))
    following = np.searchsorted(falls, find_breaths(np.clip(slope, -limit, limit), _CYCLE_SWING))
    return falls[np.unique(following[following < len(falls)])]
