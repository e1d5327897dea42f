"""Heart rate variability, from clean normal-to-normal intervals only."""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from sternum.measures.coverage import Coverage
from sternum.measures.prematurity import usual_intervals
from sternum.measures.rates import usable_intervals
from sternum.model.arrays import Floats
from sternum.model.marks import NORMAL, Classes
from sternum.model.recording import Stretch
from sternum.model.results import Curve, Hrv

_EXTREME = 1.55  # an interval this many times longer or shorter than its neighbours has a beat missing or extra
_FEWEST_INTERVALS = 5
_TOO_FEW = f"there are fewer than {_FEWEST_INTERVALS} normal-to-normal intervals"
_LF_HZ, _HF_HZ = (0.04, 0.15), (0.15, 0.4)
_LF_NEEDS_S, _HF_NEEDS_S = 110.0, 55.0  # the usual two minutes and one, less a beat or two at each end
_WINDOW_S = 300.0
_RESAMPLING_HZ = 4.0
_LONGEST_HOLE_S = 5.0  # an ectopic beat's two intervals are bridged in the spectrum; a longer hole splits it
_LEAST_COVERAGE = 0.8


def variability(beats_s: Floats, classes: Classes, unusable: Sequence[Stretch], seconds: float) -> Hrv:
    """`seconds` is the span of time that the figures are to stand for."""
    intervals_ms = 1000 * np.diff(beats_s)
    if len(intervals_ms) < _FEWEST_INTERVALS:
        return unknown(_TOO_FEW)
    normal, usual_ms = classes == NORMAL, usual_intervals(intervals_ms)
    kept = normal[:-1] & normal[1:] & usable_intervals(beats_s, unusable)
    kept &= (intervals_ms < _EXTREME * usual_ms) & (_EXTREME * intervals_ms > usual_ms)
    coverage = Coverage.of(beats_s[:-1][kept], beats_s[1:][kept], seconds)
    if kept.sum() < _FEWEST_INTERVALS or not coverage.enough:
        return unknown(_TOO_FEW if coverage.enough else coverage.shortfall("normal-to-normal intervals"))
    changes_ms = np.diff(intervals_ms)[kept[:-1] & kept[1:]]
    spectrum, longest_s = _spectrum(beats_s[1:][kept], intervals_ms[kept])
    reasons = [] if len(changes_ms) else ["No RMSSD: no two normal intervals are neighbours."]
    if longest_s < _LF_NEEDS_S:
        bands = "LF: it takes two minutes" if spectrum else "LF or HF: they take two minutes and one"
        reasons.append(f"No {bands} of normal beats with no hole longer than {_LONGEST_HOLE_S:g} s.")
    return Hrv(
        sdnn_ms=float(intervals_ms[kept].std(ddof=1)),
        rmssd_ms=float(np.sqrt(np.mean(changes_ms**2))) if len(changes_ms) else None,
        lf_ms2=_power(spectrum, _LF_HZ) if spectrum and longest_s >= _LF_NEEDS_S else None,
        hf_ms2=_power(spectrum, _HF_HZ) if spectrum else None,
        spectrum=spectrum,
        why_unknown=" ".join(reasons),
    )


def unknown(reason: str) -> Hrv:
    return Hrv(why_unknown=f"No variability (SDNN, RMSSD, LF or HF): {reason}.")


def _spectrum(times_s: Floats, intervals_ms: Floats) -> tuple[Curve | None, float]:
    """Welch's spectrum, of half-overlapping Hann windows of five minutes at most, and the longest one's length.

    Importing `scipy.signal` for it would make the analysis of half an hour of ECG take half as long again.
    """
    windows = []
    cuts = np.flatnonzero(np.diff(times_s) > _LONGEST_HOLE_S) + 1
    for times, intervals in zip(np.split(times_s, cuts), np.split(intervals_ms, cuts), strict=True):
        span_s = times[-1] - times[0]
        if span_s >= _HF_NEEDS_S and intervals.sum() / 1000 >= _LEAST_COVERAGE * span_s:
            # A cubic spline over the beats' numbers, which cannot swing wildly where an interval was left out.
            numbers = np.interp(np.arange(times[0], times[-1], 1 / _RESAMPLING_HZ), times, np.arange(len(times)))
            even = ndimage.map_coordinates(intervals, [numbers], order=3, mode="mirror")
            length = min(len(even), round(_WINDOW_S * _RESAMPLING_HZ))
            starts = np.linspace(0, len(even) - length, int(np.ceil(2 * len(even) / length)) - 1).astype(int)
            windows += [even[start : start + length] for start in starts]
    if not windows:
        return None, 0.0
    longest_s = max(map(len, windows)) / _RESAMPLING_HZ
    if longest_s >= _LF_NEEDS_S:
        windows = [window for window in windows if len(window) >= _LF_NEEDS_S * _RESAMPLING_HZ]
    size = round(2 * _WINDOW_S * _RESAMPLING_HZ)
    power, weight = np.zeros(size // 2 + 1), 0.0
    for window in windows:
        taper = np.hanning(len(window))
        power += np.abs(np.fft.rfft(taper * (window - np.average(window, weights=taper)), size)) ** 2
        weight += float(taper @ taper)
    frequencies_hz = np.fft.rfftfreq(size, 1 / _RESAMPLING_HZ)
    shown = frequencies_hz <= 0.5
    return Curve(frequencies_hz[shown], 2 * power[shown] / (weight * _RESAMPLING_HZ)), longest_s


def _power(spectrum: Curve, band_hz: tuple[float, float]) -> float:
    inside = (spectrum.x >= band_hz[0]) & (spectrum.x < band_hz[1])
    return float(spectrum.y[inside].sum() * spectrum.x[1])
