"""The published air-cushion method (Kim, Cho, Shin, Lee and Lee, 2010), and the two filters that it was compared with.

The periods of breathing and of the heart come from autocorrelations, and each wave from a narrow band of the FFT.
Choices that the method leaves open:

- It runs on the first channel, at 240 Hz, a minute at a time, with 10 s of the neighbouring minutes in view.
- The breathing period is the first positive peak from 1.5 s on. The heart's is the first from 0.4 to 1.6 s that
  reaches 0.7 of the highest there.
- The median spans 0.3 s, a beat's main waves. The band for breathing runs from half its frequency to 1.5 times it.
- A peak counts above 0.1 of the narrow band's RMS.
- The wavelet is Daubechies 4, and the Chebyshev filter is of type I with 0.5 dB of ripple, run both ways. Either takes
  the median's place, and the other steps stay.

It knows neither movement nor an empty seat, and gives a rate for both.
"""

from collections.abc import Callable
from fractions import Fraction

import numpy as np
import pywt
from scipy import fft, signal

from sternum.bcg.average import average_beat
from sternum.measures import rates
from sternum.model import stretches
from sternum.model.arrays import Floats, Ints, bridge_gaps
from sternum.model.marks import Beats, Breaths, Marks, Source
from sternum.model.recording import Recording
from sternum.reference.median import remove_baseline

_RATE_HZ = 240
_WINDOW_S, _MARGIN_S = 60, 10
_SHORTEST_S = 8.0
_BREATH_S = (1.5, 15.0)
_BEAT_S = (0.4, 1.6)
_MEDIAN_S = 0.3
_NEARLY = 0.7
_HEART_BAND_HZ = 0.2
_BREATHING_BAND = 0.5
_THRESHOLD = 0.1
_WAVELET, _KEPT_LEVELS = "db4", 6
_CHEBYSHEV_HZ, _CHEBYSHEV_RIPPLE_DB = (2.0, 10.0), 0.5
_NOTE = "The published method does not tell movement or an empty seat from a person at rest."


def find_marks(recording: Recording, method: str) -> Marks:
    recording = recording.pick([0])
    source, unusable = Source.of(recording, "bcg", method), stretches.missing(recording)
    if recording.seconds < _SHORTEST_S:
        return Marks(source, unusable=unusable, notes=["The signal is too short."])
    ratio = Fraction(_RATE_HZ / recording.fs).limit_denominator(200)
    rate_hz = recording.fs * float(ratio)
    values = bridge_gaps(recording.signals[:, 0]).astype(np.float64)
    values = signal.resample_poly(values - np.median(values), ratio.numerator, ratio.denominator, padtype="edge")

    beats, _ = _by_minute(values, lambda window: _heart_wave(_WITHOUT_BREATHING[method](window)))
    breaths, wave = _by_minute(values, _breathing_wave)
    beats_s, breaths_s = (t[~rates.touches(t, t, unusable)] for t in (beats / rate_hz, breaths / rate_hz))
    waveform = np.interp(np.arange(len(recording.signals)) * float(ratio), np.arange(len(wave)), wave)
    return Marks(
        source,
        Beats(beats_s),
        Breaths(breaths_s, unusable=unusable, waveform=waveform, source="slow wave") if len(breaths_s) else Breaths(),
        unusable,
        notes=[_NOTE],
        hrv_spectrum="burg",
        average_beat=average_beat(recording.signals, recording.fs, beats_s) if len(beats_s) else None,
    )


def _by_minute(values: Floats, narrow: Callable[[Floats], Floats]) -> tuple[Ints, Floats]:
    """The peaks of the narrow-band wave, and the wave."""
    length, margin = _WINDOW_S * _RATE_HZ, _MARGIN_S * _RATE_HZ
    whole, found = np.zeros(len(values)), []
    for start in range(0, len(values), length):
        first = max(0, min(start, len(values) - length) - margin)
        window = values[first : start + length + margin]
        if np.ptp(window) > 0:
            wave = narrow(signal.detrend(window))
            whole[start : start + length] = wave[start - first :][:length]
            peaks = first + signal.find_peaks(wave, _THRESHOLD * wave.std())[0]
            found.append(peaks[(peaks >= start) & (peaks < start + length)])
    return np.concatenate([np.empty(0, int), *found]), whole


def _breathing_wave(window: Floats) -> Floats:
    periods_s, _ = _autocorrelation_peaks(window, _BREATH_S)
    if not len(periods_s):
        return np.zeros(len(window))
    return _keep_band(window, 1 / periods_s[0], _BREATHING_BAND / periods_s[0])


def _heart_wave(rest: Floats) -> Floats:
    periods_s, heights = _autocorrelation_peaks(rest, _BEAT_S)
    if not len(periods_s):
        return np.zeros(len(rest))
    return _keep_band(rest, 1 / periods_s[np.argmax(heights >= _NEARLY * heights.max())], _HEART_BAND_HZ)


def _autocorrelation_peaks(values: Floats, limits_s: tuple[float, float]) -> tuple[Floats, Floats]:
    values = values - values.mean()
    correlation = signal.correlate(values, values, method="fft")[len(values) - 1 :][: int(limits_s[1] * _RATE_HZ)]
    # A heartbeat leaves ripples on the breathing's correlation, and they are no peaks of it.
    lags, _ = signal.find_peaks(correlation, 0, distance=limits_s[0] * _RATE_HZ, prominence=0.05 * correlation[0])
    lags = lags[lags >= limits_s[0] * _RATE_HZ]
    return lags / _RATE_HZ, correlation[lags]


def _keep_band(values: Floats, centre_hz: float, reach_hz: float) -> Floats:
    inside = np.abs(fft.rfftfreq(len(values), 1 / _RATE_HZ) - centre_hz) <= reach_hz
    return fft.irfft(fft.rfft(values) * inside, len(values))


def _by_median(window: Floats) -> Floats:
    return remove_baseline(window, int(_MEDIAN_S * _RATE_HZ) | 1)


def _by_wavelet(window: Floats) -> Floats:
    """Levels 7 to 12, and what is left below them, together are the approximation at level 6."""
    approximation, *details = pywt.wavedec(window, _WAVELET, level=_KEPT_LEVELS)
    return pywt.waverec([np.zeros_like(approximation), *details], _WAVELET)[: len(window)]


def _by_chebyshev(window: Floats) -> Floats:
    band = signal.cheby1(2, _CHEBYSHEV_RIPPLE_DB, _CHEBYSHEV_HZ, "bandpass", fs=_RATE_HZ, output="sos")  # order 2 × 2
    return signal.sosfiltfilt(band, window)


_WITHOUT_BREATHING = {"published": _by_median, "published-wavelet": _by_wavelet, "published-chebyshev": _by_chebyshev}
