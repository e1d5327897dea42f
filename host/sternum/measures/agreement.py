"""How well the breathing that was derived agrees with a breathing channel beside it."""

import numpy as np
from scipy import fft

from sternum.measures import rates, windows
from sternum.measures.pauses import find_pauses
from sternum.model.arrays import Floats, bridge_gaps
from sternum.model.marks import Breaths, Source
from sternum.model.on_demand import deferred
from sternum.model.results import BreathingChannel

TOLERANCE_BPM = 2.0

_BAND_HZ = (0.05, 0.7)
_LAG_S = 2.0
_SHORTEST_WAVE_S = 10.0  # a shorter wave can be shifted to match anything
_ENOUGH_HZ = 10.0


def compare(derived: Breaths, measured: Breaths, source: Source) -> BreathingChannel:
    minutes_s = windows.whole_minutes(source.seconds)
    ours, theirs = (rates.window_rates_bpm(breaths, breaths.unusable, minutes_s) for breaths in (derived, measured))
    differences = np.abs(ours - theirs)[np.isfinite(ours - theirs)]
    correlation = None
    if derived.waveform is not None and measured.waveform is not None:
        stride = max(1, int(source.fs / _ENOUGH_HZ))  # both waves are smooth
        first, second = derived.waveform[::stride], measured.waveform[::stride]
        both = np.isfinite(first + second)
        correlation = correlate(first[both], second[both], source.fs / stride)
    return BreathingChannel(
        channel=measured.source or "",
        breaths_s=measured.times_s,
        breathing_rate_bpm=rates.mean_rate_bpm(measured, measured.unusable, 0, source.seconds),
        pauses=find_pauses(measured),
        minutes_compared=len(differences),
        mean_difference_bpm=float(differences.mean()) if len(differences) else None,
        within_2_share=float(np.mean(differences <= TOLERANCE_BPM)) if len(differences) else None,
        correlation=correlation,
        minute_rates_bpm=theirs,
        waveform=deferred(measured.waveform),
    )


def correlate(derived: Floats, measured: Floats | None, fs: float) -> float | None:
    """The size of the correlation in the breathing band, at the best lag. None if either wave is wholly unknown."""
    if measured is None or len(measured) < _SHORTEST_WAVE_S * fs:
        return None
    if not (np.isfinite(derived).any() and np.isfinite(measured).any()):
        return None
    first, second = breathing_band(derived, fs), breathing_band(measured, fs)
    lags = int(_LAG_S * fs)
    size = fft.next_fast_len(len(first) + lags, real=True)
    products = fft.irfft(fft.rfft(first, size) * fft.rfft(second, size).conj(), size)[np.arange(-lags, lags + 1)]
    scale = np.linalg.norm(first) * np.linalg.norm(second)
    return float(np.abs(products).max() / scale) if scale else 0.0


def breathing_band(wave: Floats, fs: float) -> Floats:
    """A second-order Butterworth band-pass, run both ways: that is its squared gain, on the mirrored wave."""
    filled = bridge_gaps(wave.astype(np.float64))
    hertz = np.maximum(np.arange(len(wave)) * fs / (2 * len(wave)), 1e-9)
    low_hz, high_hz = _BAND_HZ
    gains = 1 / (1 + ((hertz**2 - low_hz * high_hz) / (hertz * (high_hz - low_hz))) ** 4)
    return fft.idct(fft.dct(filled - filled[0]) * gains)
