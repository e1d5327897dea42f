"""The breathing rate where the load's creep is as large as the breathing wave, so that no single breath can be trusted.

In the slopes of the slow wave creep is about white, and two minutes of breathing make a peak above it. A lower peak
counts too if the intervals follow it at a steady lag: the pulse quickens with each breath in, and knows no creep.
"""

import numpy as np
from scipy import fft, ndimage, signal

from sternum.bcg.beats import Pulse
from sternum.model.arrays import Floats

_RATES_HZ = np.geomspace(10 / 60, 32 / 60, 60)  # creep, and the blood pressure's own rhythm, reach up to here
_BEATS_A_BREATH = 2.5  # with fewer, the intervals cannot show it
_TOP_HZ = 0.7
_HERTZ = np.arange(0, _TOP_HZ, 1 / 512)
_HALF_BAND_HZ = 0.04  # room for uneven breaths
_FLANK_HZ = 0.15  # how far the noise on either side is judged
_FLOOR_HZ = 0.3
_LARGEST = 3.0  # times the median slope: a slip of the load, or a misplaced beat, has no more say than this
_LEAST_HEIGHT = 3.5  # times the higher flank
_LEAST_COUPLING = 4.0  # standard deviations; unrelated series seldom reach it at any rate
_LEAD = 1.5  # times what any rate outside the band has


def creeping_rate_bpm(slow: Floats, clock_s: Floats, pulse: Pulse, own: slice) -> float | None:
    """`slow` is samples × channels at the times `clock_s`. All of it finds the band, and its `own` part the rate."""
    rate_hz = 1 / (clock_s[1] - clock_s[0])
    middles_s = (pulse.times_s[1:] + pulse.times_s[:-1])[pulse.linked[1:]] / 2
    intervals = _spectrum(_slopes(np.interp(clock_s, middles_s, pulse.intervals_s), rate_hz), rate_hz)
    rates_hz = _RATES_HZ[np.median(pulse.intervals_s) * _BEATS_A_BREATH * _RATES_HZ < 1]
    if not len(rates_hz):
        return None
    offsets_hz = _HERTZ - rates_hz[:, None]
    bands = np.clip(2 - 1.5 * np.abs(offsets_hz) / _HALF_BAND_HZ, 0, 1)
    flanks = [(bands == 0) & (side * offsets_hz > 0) & (side * offsets_hz < _FLANK_HZ) for side in (-1, 1)]
    bins_each = 1 / _HERTZ[1] / (clock_s[-1] - clock_s[0])  # that are not independent
    tiny = np.finfo(float).tiny

    found = []
    for column in slow.T:
        slopes = _slopes(column, rate_hz)
        wave = _spectrum(slopes, rate_hz)
        power = np.abs(wave) ** 2
        peaks = bands @ power / bands.sum(axis=1)
        heights = peaks / (np.max([flank @ power / flank.sum(axis=1) for flank in flanks], axis=0) + tiny)
        # Were the two unrelated, the wave's bins would have random phases, and the power of those around them.
        floor = ndimage.uniform_filter1d(power, round(_FLOOR_HZ / _HERTZ[1]), mode="mirror")
        shared = np.abs(bands @ (wave * intervals.conj()))
        couplings = shared / np.sqrt(bins_each * bands**2 @ (floor * np.abs(intervals) ** 2) / 2 + tiny)
        for sizes, scores in ((peaks, heights / _LEAST_HEIGHT), (shared, couplings / _LEAST_COUPLING)):
            best = sizes.argmax()
            rival = sizes[np.abs(rates_hz - rates_hz[best]) > 2 * _HALF_BAND_HZ].max(initial=0)
            if best > 0 and scores[best] > 1 and sizes[best] > _LEAD * rival:
                weights = bands[best] * np.abs(_spectrum(slopes[own], rate_hz)) ** 2
                found.append((scores[best], 60 * float(np.average(_HERTZ, weights=weights + tiny))))
    return max(found)[1] if found else None


def _slopes(values: Floats, rate_hz: float) -> Floats:
    slopes = np.gradient(signal.sosfiltfilt(signal.butter(4, _TOP_HZ, fs=rate_hz, output="sos"), values))
    slopes -= np.median(slopes)
    limit = _LARGEST * np.median(np.abs(slopes))
    return slopes.clip(-limit, limit)


def _spectrum(values: Floats, rate_hz: float) -> Floats:
    tapered = values * signal.windows.tukey(len(values), 0.2)
    return fft.rfft(tapered, round(rate_hz / _HERTZ[1]))[: len(_HERTZ)]
