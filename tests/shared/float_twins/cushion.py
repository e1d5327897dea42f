"""The arithmetic of the cushion's kernels in floating point, for a person who keeps still. Inputs are counts."""

import numpy as np
from scipy import ndimage, signal

from sternum.model.arrays import Floats
from sternum.reference.autocovariance import autocovariance, ternary
from sternum.reference.median import running_median
from sternum_dsp.cushion import breaths, pulse, seat


def pulse_likeness(counts: Floats) -> Floats:
    """For each block from the first full window on, the likeness at the best period, from 0 to 1."""
    slope, *slow = (_quantized(view) for view in _views(counts))
    hop = seat.BLOCK // pulse.STEP
    lags = np.arange(pulse.LAGS + 1)
    sums = []
    for end in range(-(-pulse.WINDOW // hop) * hop, len(slope) + 1, hop):
        coarse = sum(autocovariance(view[(end - pulse.WINDOW) // 2 : end // 2], pulse.LAGS // 2) for view in slow)
        fine = autocovariance(slope[end - pulse.WINDOW : end], pulse.LAGS)
        sums.append(pulse.SLOPE_WEIGHT * fine + 2 * np.interp(lags, lags[::2], coarse))
    near = ndimage.maximum_filter1d(np.array(sums), 3, axis=1)
    likeness = _low_pass(near, pulse.AVERAGE_SHIFT) / (pulse.WEIGHTS * (pulse.WINDOW - lags))
    short = lags[2 * lags < pulse.LAGS]
    likeness[:, short] = (likeness[:, short] + likeness[:, 2 * short]) / 2
    scores = likeness * (1 - lags / pulse.HANDICAP)
    best = pulse.SHORTEST + scores[:, pulse.SHORTEST : pulse.LONGEST + 1].argmax(axis=1)
    return likeness[np.arange(len(best)), best]


def breath_peaks(counts: Floats) -> Floats:
    """The sample positions of the slow wave's peaks that stand out by a third of its depth."""
    steps = _sums(counts, breaths.STEP)
    wave = _low_pass(_low_pass(_delayed_median(steps, breaths.MEDIAN), 1), 1)
    peaks, _ = signal.find_peaks(wave, prominence=np.ptp(np.percentile(wave, [5, 95])) / 3)
    return (peaks - breaths.DELAY + 0.5) * breaths.STEP - 1


def _views(counts: Floats) -> list[Floats]:
    steps = _sums(counts, pulse.STEP)
    slope = _off_median(signal.lfilter([1, 0, -1], 1, steps))
    low = np.diff(_sums(steps, 2), prepend=0)
    for gain, first, second in pulse.RESONATORS:
        low = signal.lfilter([gain, 0, -gain], [256, -first, second], low)
    fast = _low_pass(counts, 1)
    for _ in range(2):
        fast = fast - _low_pass(fast, 2)
    sizes = _sums(np.abs(slope), 2), _sums(np.abs(fast), 2 * pulse.STEP)
    return [slope, low, *(_off_median(signal.lfilter([1, 2, 1], 1, size)) for size in sizes)]


def _quantized(view: Floats) -> Floats:
    threshold = _low_pass(np.abs(view), pulse.LEVEL_SHIFT) / 2
    return ternary(view, -threshold, threshold)


def _off_median(values: Floats) -> Floats:
    return np.pad(values, (pulse.MEDIAN // 2, 0))[: len(values)] - _delayed_median(values, pulse.MEDIAN)


def _delayed_median(values: Floats, length: int) -> Floats:
    return running_median(np.pad(values, (length // 2, 0)), length)[: len(values)]


def _low_pass(values: Floats, shift: int) -> Floats:
    share = 2.0**-shift
    return signal.lfilter([share], [1, share - 1], values, axis=0)


def _sums(values: Floats, length: int) -> Floats:
    return values[: len(values) // length * length].reshape(-1, length).sum(axis=1)
