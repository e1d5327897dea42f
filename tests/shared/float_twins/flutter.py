"""The wearable's flutter test in floating point, for a lead that lacks no sample."""

import numpy as np
from scipy import ndimage, signal

from sternum.model.arrays import Floats, Ints
from sternum.reference.autocovariance import autocovariance, ternary
from sternum_dsp.flutter import (
    _DELAY_STEPS,
    _FIRST_LAG_STEPS,
    _LEVEL_SHIFT,
    _LONGEST_STEPS,
    _QRS_AFTER_STEPS,
    _QRS_BEFORE_STEPS,
    STEP_MS,
    WINDOW,
)

_SLOPE = (1, 2, 0, -2, -1)


def flutter_correlation(lead: Floats, fs: int, beats: Ints) -> Floats:
    """For each whole 10 s, from 0 to about 1. `beats` are sample indices."""
    step = fs * STEP_MS // 1000
    sums = lead[: len(lead) // step * step].reshape(-1, step).sum(axis=1)
    lost = _DELAY_STEPS + len(_SLOPE) - 1
    slopes = np.append(np.zeros(lost), np.convolve(sums, _SLOPE, "valid"))[: len(sums)]
    seen = np.arange(len(slopes)) >= lost
    for centre in beats // step + _DELAY_STEPS + len(_SLOPE) // 2:
        seen[centre - _QRS_BEFORE_STEPS : centre + _QRS_AFTER_STEPS + 1] = False
    share = 2.0**-_LEVEL_SHIFT
    thresholds = np.full(len(slopes), np.inf)
    thresholds[seen] = signal.lfilter([share], [1, share - 1], np.abs(slopes[seen])) / 2
    steps = ternary(slopes, -thresholds, thresholds)

    lags, correlation = np.arange(_FIRST_LAG_STEPS, _LONGEST_STEPS + 1), []
    for start in range(0, len(steps) - WINDOW + 1, WINDOW):
        covariance = autocovariance(steps[start : start + WINDOW], 3 * _LONGEST_STEPS + 1)
        near = ndimage.maximum_filter1d(covariance, 3)
        best = np.min([covariance[lags], near[2 * lags], near[3 * lags]], axis=0).max(initial=0)
        count = seen[start : start + WINDOW].sum()
        pairs = max(2 * count + (0 if start else lost) - WINDOW, count / 4)
        correlation.append(best * count / max(covariance[0] * pairs, 1))
    return np.array(correlation)
