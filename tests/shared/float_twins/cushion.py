"""The arithmetic of the cushion's kernels in floating point, for a person who keeps still. Inputs are counts."""

import numpy as np
from scipy import ndimage, signal

from sternum.model.arrays import Floats
from sternum.reference.autocovariance import autocovariance, ternary
from sternum.reference.median import running_median
from sternum_dsp.cushion import breaths, pulse, seat


def pulse_correlation(counts: Floats) -> Floats:
    """For each block from the first full window on, the correlation at the best period, from 0 to 1."""
    slope, *slow = _features(counts)
    hop = seat.BLOCK // pulse._STEP_SAMPLES
    lags = np.arange(pulse._LAGS + 1)
    sums = []
    for end in range(-(-pulse._WINDOW_STEPS // hop) * hop, len(slope) + 1, hop):
        start = end - pulse._WINDOW_STEPS
        coarse = sum(autocovariance(feature[start // 2 : end // 2], pulse._LAGS // 2) for feature in slow)
        fine = autocovariance(slope[start:end], pulse._LAGS)
        sums.append(pulse._SLOPE_WEIGHT * fine + 2 * np.interp(lags, lags[::2], coarse))
    near = ndimage.maximum_filter1d(np.array(sums), 3, axis=1)
    correlation = _low_pass(near, pulse._AVERAGE_SHIFT) / (pulse._WEIGHTS * (pulse._WINDOW_STEPS - lags))
    short = lags[2 * lags < pulse._LAGS]
    correlation[:, short] = (correlation[:, short] + correlation[:, 2 * short]) / 2
    scores = correlation * (1 - lags / pulse._TAPER_STEPS)
    best = pulse._SHORTEST_STEPS + scores[:, pulse._SHORTEST_STEPS : pulse._LONGEST_STEPS + 1].argmax(axis=1)
    return correlation[np.arange(len(best)), best]


def breath_peaks(counts: Floats) -> Floats:
    """The sample positions of the slow wave's peaks that stand out by a third of its depth."""
    steps = _sums(counts, breaths._STEP_SAMPLES)
    wave = _low_pass(_low_pass(_delayed_median(steps, breaths._MEDIAN_STEPS), 1), 1)
    peaks, _ = signal.find_peaks(wave, prominence=np.ptp(np.percentile(wave, [5, 95])) / 3)
    return (peaks - breaths._DELAY_STEPS + 0.5) * breaths._STEP_SAMPLES - 1


def _features(counts: Floats) -> list[Floats]:
    steps = _sums(counts, pulse._STEP_SAMPLES)
    slope = _off_median(signal.lfilter([1, 0, -1], 1, steps))
    low = np.diff(_sums(steps, 2), prepend=0)
    for gain, first, second in pulse._RESONATORS_Q8:
        low = signal.lfilter([gain, 0, -gain], [256, -first, second], low)
    fast = _low_pass(counts, 1)
    beat = _low_pass(fast, 2)
    for _ in range(3):
        beat = beat - _low_pass(beat, 4)
    for _ in range(2):
        fast = fast - _low_pass(fast, 2)
    sizes = [signal.lfilter([1, 2, 1], 1, _sums(np.abs(band), 2 * pulse._STEP_SAMPLES)) for band in (beat, fast)]
    envelopes = [_quantized(_off_median(size), size / 2**pulse._RIPPLE_SHIFT) for size in sizes]
    return [_quantized(slope), _quantized(low), *envelopes]


def _quantized(feature: Floats, floor: Floats | float = 0.0) -> Floats:
    threshold = np.maximum(_low_pass(np.abs(feature), pulse._LEVEL_SHIFT) / 2, floor)
    return ternary(feature, -threshold, threshold)


def _off_median(values: Floats) -> Floats:
    return np.pad(values, (pulse._MEDIAN_LENGTH // 2, 0))[: len(values)] - _delayed_median(values, pulse._MEDIAN_LENGTH)


def _delayed_median(values: Floats, length: int) -> Floats:
    return running_median(np.pad(values, (length // 2, 0)), length)[: len(values)]


def _low_pass(values: Floats, shift: int) -> Floats:
    share = 2.0**-shift
    return signal.lfilter([share], [1, share - 1], values, axis=0)


def _sums(values: Floats, length: int) -> Floats:
    return values[: len(values) // length * length].reshape(-1, length).sum(axis=1)
