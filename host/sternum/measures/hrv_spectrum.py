"""The power of the intervals' variation in the standard bands.

The spectrum is Welch's, of half-overlapping Hann windows of five minutes at most. Importing `scipy.signal` for it
would make the analysis of half an hour of ECG take half as long again.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from sternum.model.arrays import Floats
from sternum.model.results import Curve

VLF_HZ, LF_HZ, HF_HZ = (0.0033, 0.04), (0.04, 0.15), (0.15, 0.4)
_NEEDS_S = np.array([280.0, 110.0, 55.0])  # the usual five minutes, two and one, less some beats at each end
_WINDOW_S = 300.0
_RESAMPLING_HZ = 4.0
_SIZE = round(2 * _WINDOW_S * _RESAMPLING_HZ)
_HIGHEST_HZ = 0.5
_LONGEST_HOLE_S = 5.0  # an ectopic beat's two intervals are bridged; a longer hole splits the series
_LEAST_COVERAGE = 0.8
_NO_POWER_MS2 = 1e-6  # what the rounding of even intervals stays below


@dataclass(frozen=True, eq=False)
class Bands:
    vlf_ms2: float | None
    lf_ms2: float | None
    hf_ms2: float | None
    spectrum: Curve | None  # the one that LF and HF are read from

    @property
    def lf_hf(self) -> float | None:
        if self.lf_ms2 is None or self.hf_ms2 is None or self.hf_ms2 < _NO_POWER_MS2:
            return None
        return self.lf_ms2 / self.hf_ms2

    def reasons(self) -> Iterator[str]:
        beats = f"of mostly normal beats with no hole longer than {_LONGEST_HOLE_S:g} s"
        if self.hf_ms2 is None:
            yield f"No VLF, LF or HF: even HF takes a minute {beats}."
        elif self.lf_ms2 is None:
            yield f"No VLF, LF or LF/HF: VLF takes five minutes, and LF two minutes, {beats}."
        elif self.vlf_ms2 is None:
            yield f"No VLF: it takes five minutes {beats}."
        if self.lf_ms2 is not None and self.lf_hf is None:
            yield "No LF/HF: there is no power in HF."


def band_powers(times_s: Floats, intervals_ms: Floats) -> Bands:
    """Of intervals that end at the times. Each band is read from the windows that are long enough for it."""
    hertz = np.fft.rfftfreq(_SIZE, 1 / _RESAMPLING_HZ)
    hertz = hertz[hertz <= _HIGHEST_HZ]
    powers, weights = np.zeros((len(_NEEDS_S), len(hertz))), np.zeros(len(_NEEDS_S))
    for window in _windows(times_s, intervals_ms):
        taper, served = np.hanning(len(window)), len(window) >= _NEEDS_S * _RESAMPLING_HZ
        tapered = taper * (window - np.average(window, weights=taper))
        powers[served] += np.abs(np.fft.rfft(tapered, _SIZE)[: len(hertz)]) ** 2
        weights[served] += taper @ taper
    longest, long, short = (
        Curve(hertz, 2 * power / (weight * _RESAMPLING_HZ)) if weight else None
        for power, weight in zip(powers, weights, strict=True)
    )
    return Bands(_power(longest, VLF_HZ), _power(long, LF_HZ), _power(long or short, HF_HZ), long or short)


def _windows(times_s: Floats, intervals_ms: Floats) -> Iterator[Floats]:
    """The intervals on an even grid."""
    cuts = np.flatnonzero(np.diff(times_s) > _LONGEST_HOLE_S) + 1
    for times, intervals in zip(np.split(times_s, cuts), np.split(intervals_ms, cuts), strict=True):
        span_s = times[-1] - times[0]
        if span_s >= _NEEDS_S[-1] and intervals.sum() / 1000 >= _LEAST_COVERAGE * span_s:
            # A cubic spline over the beats' numbers, which cannot swing wildly where an interval was left out.
            numbers = np.interp(np.arange(times[0], times[-1], 1 / _RESAMPLING_HZ), times, np.arange(len(times)))
            even = ndimage.map_coordinates(intervals, [numbers], order=3, mode="mirror")
            length = min(len(even), round(_WINDOW_S * _RESAMPLING_HZ))
            for start in np.linspace(0, len(even) - length, int(np.ceil(2 * len(even) / length)) - 1).astype(int):
                yield even[start : start + length]


def _power(spectrum: Curve | None, band_hz: tuple[float, float]) -> float | None:
    if spectrum is None:
        return None
    inside = (spectrum.x >= band_hz[0]) & (spectrum.x < band_hz[1])
    return float(spectrum.y[inside].sum() * spectrum.x[1])
