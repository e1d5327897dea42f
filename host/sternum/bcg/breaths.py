"""Breaths: the peaks of the slow wave, or else of the beats' size, in a band that follows the breathing rate."""

from dataclasses import dataclass
from functools import reduce
from itertools import pairwise

import numpy as np
from scipy import fft, ndimage, signal

from sternum.bcg.beats import Pulse, join
from sternum.bcg.stillness import Trace, beat_band
from sternum.measures.pauses import find_stillness
from sternum.model.arrays import Flags, Floats, Ints, bridge_gaps, runs

SHORTEST_S = 12.0
_RATES_HZ = (4.5 / 60, 42 / 60)
_WINDOW_S = 48.0  # four of the slowest breaths
_HOPS = 4
_BAND = (0.35, 1.7)  # times the rate: room for uneven breaths, but not for the second harmonic
_NEAR = 1.3  # power within this ratio of the rate is the breathing's own
_FLANK = 1.6  # and from there to this ratio it is neither its own nor a harmonic's
FAIR = 0.6  # a quality that noise seldom reaches
_GOOD = 0.7  # asked of the beats' size, which premature beats change too
_LEAST_SWING = 0.02  # of that size; sampling alone changes it by less
_BEATS_A_BREATH = 3.5  # with fewer, a breath's peak can fall between them unseen
_SHALLOWEST = 0.2  # of the usual depth
_USUAL_S = 120.0  # longer than any pause
_COVERED = 0.9  # of the time, by beats, for their size to miss no breath
_BELOW_PULSE = 0.75  # a rhythm closer to the pulse than this is the pulse


@dataclass(frozen=True, eq=False)
class SlowWave:
    """`wave` and `qualities` are at the slow rate, from slow sample `first` on."""

    first: int
    wave: Floats  # rises on breathing in, as far as that can be told
    qualities: Floats  # 0 to 1: how much of the slow power lies at the breathing rate, and how far it stands out
    times_s: Floats
    rests_s: Floats  # rows of start and end
    source: str


def find_breaths(trace: Trace, start_s: float, end_s: float, pulse: Pulse) -> SlowWave:
    first = int(np.ceil(start_s * trace.slow_hz))
    slow = _strongest_mix(trace.slow[first : int(end_s * trace.slow_hz)], trace.slow_hz)
    clock_s = (first + np.arange(len(slow)) + 0.5) / trace.slow_hz
    intervals_s = pulse.intervals_s
    pulse_hz = 1 / float(np.median(intervals_s)) if len(intervals_s) else np.inf
    fastest_hz = min(_RATES_HZ[1], _BELOW_PULSE * pulse_hz)
    still = find_stillness(slow, trace.slow_hz)
    wave, qualities = _follow(_closed_up(slow, still, trace.slow_hz), trace.slow_hz, fastest_hz)
    if still.any():  # a few breaths between two pauses are too brief to show a rate, so they are judged end to end
        qualities[still], qualities[~still] = np.nan, _follow(slow[~still], trace.slow_hz, fastest_hz)[1]
        qualities = bridge_gaps(qualities)
    source = "slow wave"
    if np.median(qualities) < FAIR and intervals_s.sum() > _COVERED * (end_s - start_s):
        sizes = _beat_sizes(trace, pulse, clock_s)
        by_size = _follow(sizes, trace.slow_hz, pulse_hz / _BEATS_A_BREATH)
        if np.median(by_size[1]) > _GOOD and by_size[0].std() > _LEAST_SWING:
            (wave, qualities), source = by_size, "beat size"
            still = find_stillness(sizes, trace.slow_hz)
    wave *= _polarity(wave, clock_s, pulse)
    peaks = _peaks(wave, trace.slow_hz)
    peaks = peaks[~still[peaks]]
    rise, fall = wave[peaks] - wave[peaks - 1], wave[peaks] - wave[peaks + 1]
    times_s = clock_s[peaks] + (rise - fall) / np.maximum(rise + fall, np.finfo(float).tiny) / 2 / trace.slow_hz
    return SlowWave(first, wave, qualities, times_s, clock_s[0] + runs(still) / trace.slow_hz, source)


def breathes(trace: Trace, start_s: float, end_s: float) -> bool:
    """Whether the slow wave alone shows that someone is there."""
    if end_s - start_s < SHORTEST_S:
        return False
    return bool(np.median(find_breaths(trace, start_s, end_s, join([])).qualities) > FAIR)


def _closed_up(slow: Floats, still: Flags, rate_hz: float) -> Floats:
    """The chest rests empty, and that step in the level would pass for a slower rhythm than the breaths between."""
    if not still.any():
        return slow
    moving = np.flatnonzero(~still)
    levels = ndimage.gaussian_filter1d(slow[moving], rate_hz / _RATES_HZ[0] / 2)
    return np.where(still, 0, slow - np.interp(np.arange(len(slow)), moving, levels))


def _strongest_mix(slow: Floats, rate_hz: float) -> Floats:
    """The first principal component, without drift."""
    high_pass = signal.butter(2, _RATES_HZ[0] / 2, "highpass", fs=rate_hz, output="sos")
    slow = signal.sosfiltfilt(high_pass, signal.detrend(slow, axis=0), axis=0, padtype="even", padlen=len(slow) - 1)
    slopes = np.diff(ndimage.gaussian_filter1d(slow, rate_hz / 3, axis=0), axis=0)
    return slow @ np.linalg.eigh(slopes.T @ slopes)[1][:, -1]


def _beat_sizes(trace: Trace, pulse: Pulse, clock_s: Floats) -> Floats:
    """In shares of the mean. Breathing changes how much blood a beat moves, even where no slow wave gets through."""
    first = int(clock_s[0] * trace.fast_hz)
    fast = trace.fast[first : int(clock_s[-1] * trace.fast_hz)]
    power = reduce(np.add, (beat_band(column, trace.fast_hz) ** 2 for column in fast.T))
    power = ndimage.uniform_filter1d(power, int(np.median(pulse.intervals_s) * trace.fast_hz / 2))
    sizes = np.sqrt(np.abs(power.take((pulse.times_s * trace.fast_hz).astype(int) - first, mode="clip")))
    return signal.detrend(np.interp(clock_s, pulse.times_s, sizes)) / (sizes.mean() + np.finfo(float).tiny)


def _follow(slow: Floats, rate_hz: float, fastest_hz: float) -> tuple[Floats, Floats]:
    """Filters overlapping windows, each around its own rate. Returns the wave and its quality."""
    hop = int(_WINDOW_S * rate_hz / _HOPS)
    length = _HOPS * hop
    taper = signal.windows.hann(length, sym=False) * 2 / _HOPS
    size = fft.next_fast_len(2 * length, real=True)
    hertz = fft.rfftfreq(size, 1 / rate_hz)
    possible = np.flatnonzero((hertz >= _RATES_HZ[0]) & (hertz <= fastest_hz))
    near = np.abs(np.log(hertz[possible, None] / hertz[possible])) < np.log(_NEAR)

    # Beyond the ends the wave carries on as its mirror image through the last point, which makes no false peak there.
    padded = np.pad(slow, length, "reflect", reflect_type="odd")
    wave, qualities = np.zeros(len(padded) + size), np.zeros(len(padded))
    for start in range(hop, length + len(slow), hop):
        inside = int(np.clip(start - length, 0, max(0, len(slow) - length)))
        seen = slow[inside : inside + length]
        # Drift falls with frequency; weighting by it keeps drift from passing for slow breathing.
        spectrum = np.abs(fft.rfft(seen * np.hanning(len(seen)) ** 0.5, size)) ** 2 * hertz
        power = spectrum[possible]
        shares = near @ power / (power.sum() + np.finfo(float).tiny)
        best = near[shares.argmax()]
        ratios = hertz / np.average(hertz[possible][best], weights=power[best] + np.finfo(float).tiny)
        gains = ratios**4 / (ratios**4 + _BAND[0] ** 4) / (1 + (ratios / _BAND[1]) ** 8)
        part = np.roll(np.pad(padded[start : start + length] * taper, (0, size - length)), length // 2)
        wave[start : start + size] += fft.irfft(fft.rfft(part) * gains, size)
        qualities[start : start + length] += min(shares.max(), _prominence(spectrum, ratios)) * taper
    return wave[length + length // 2 :][: len(slow)], qualities[length:-length]


def _prominence(spectrum: Floats, ratios: Floats) -> float:
    """1 less the higher flank over the peak. Noise that rises or falls through the band has no peak, however strong."""
    edges = np.searchsorted(ratios, [1 / _FLANK, 1 / _NEAR, _NEAR, _FLANK])
    below, peak, above = (spectrum[start : max(end, start + 1)].mean() for start, end in pairwise(edges))
    return float(max(0, 1 - max(below, above) / (peak + np.finfo(float).tiny)))


def _polarity(wave: Floats, clock_s: Floats, pulse: Pulse) -> float:
    """The pulse quickens on breathing in, and breathing in is quicker than breathing out."""
    slopes = np.diff(wave)
    vote = np.mean(slopes**3) / (np.mean(slopes**2) ** 1.5 + np.finfo(float).tiny)
    changes_s = np.diff(pulse.times_s, 2)[pulse.linked[1:-1] & pulse.linked[2:]]
    if len(changes_s) > 2 and changes_s.any():
        volumes = np.interp((pulse.times_s[1:] + pulse.times_s[:-1]) / 2, clock_s, wave)
        filling = np.diff(volumes)[pulse.linked[1:-1] & pulse.linked[2:]]
        scale = np.linalg.norm(filling) * np.linalg.norm(changes_s) + np.finfo(float).tiny
        vote -= np.sqrt(len(changes_s)) * (filling @ changes_s) / scale / 2  # in standard errors, halved
    return -1.0 if vote < 0 else 1.0


def _peaks(wave: Floats, rate_hz: float) -> Ints:
    """Peaks that stand out on both sides. At either end of the wave, one side is enough."""
    cycle = int(rate_hz / _RATES_HZ[0])
    depths = (ndimage.maximum_filter1d(wave, cycle) - ndimage.minimum_filter1d(wave, cycle))[:: int(rate_hz)]
    usual = ndimage.percentile_filter(depths, 65, min(int(_USUAL_S), len(depths))).repeat(int(rate_hz))[: len(wave)]
    floor = wave.min()
    peaks, found = signal.find_peaks(np.pad(wave, 1, constant_values=floor), prominence=0, wlen=2 * cycle)
    peaks = peaks - 1
    inside = (peaks > 0) & (peaks < len(wave) - 1)
    return peaks[inside & (found["prominences"] > _SHALLOWEST * usual[peaks])]
