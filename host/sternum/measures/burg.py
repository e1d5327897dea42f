"""The published spectrum of variability: intervals resampled at 4 Hz, and Burg's autoregressive model of them."""

from collections.abc import Sequence

import numpy as np
from scipy import interpolate, signal

from sternum.measures.rates import usable_intervals
from sternum.model.arrays import Floats
from sternum.model.recording import Stretch
from sternum.model.results import Curve

_RESAMPLING_HZ = 4.0
_ORDER = 16  # left open by the method; room for the slow wave, breathing and its harmonics
_SHORTEST_S = 50.0  # two turns of the slowest wave of interest
_POINTS = 256
_EVEN_MS = 1e-6  # intervals that vary less than this differ by rounding alone


def burg_spectrum(beats_s: Floats, unusable: Sequence[Stretch] = ()) -> Curve | None:
    """ms²/Hz from 0 to 2 Hz. None if the usable intervals are too few, or all alike."""
    kept = usable_intervals(beats_s, unusable)
    times_s, intervals_ms = beats_s[1:][kept], 1000 * np.diff(beats_s)[kept]
    if len(times_s) <= _ORDER or intervals_ms.sum() < 1000 * _SHORTEST_S or np.ptp(intervals_ms) < _EVEN_MS:
        return None
    # Unlike a spline, this curve does not swing out where intervals are missing.
    even = interpolate.Akima1DInterpolator(times_s, intervals_ms, method="makima")(
        np.arange(times_s[0], times_s[-1], 1 / _RESAMPLING_HZ)
    )
    coefficients, variance = _burg(even - even.mean())
    hertz, response = signal.freqz(1, coefficients, _POINTS, fs=_RESAMPLING_HZ, include_nyquist=True)
    return Curve(hertz, 2 * variance / _RESAMPLING_HZ * np.abs(response) ** 2)


def _burg(values: Floats) -> tuple[Floats, float]:
    """The prediction-error filter, and the variance that it leaves."""
    forward, backward = values[1:], values[:-1]
    coefficients, variance = np.ones(1), float(values.var())
    for _ in range(_ORDER):
        reflection = float(-2 * (forward @ backward) / (forward @ forward + backward @ backward))
        coefficients = np.append(coefficients, 0) + reflection * np.append(0, coefficients[::-1])
        variance *= 1 - reflection**2
        forward, backward = (forward + reflection * backward)[1:], (backward + reflection * forward)[:-1]
    return coefficients, variance
