"""The ternary autocovariance."""

import numpy as np

from sternum.model.arrays import Floats


def ternary(signal: Floats, low: float | Floats, high: float | Floats) -> Floats:
    """-1 below `low`, +1 above `high`, and 0 between them or where the signal is NaN."""
    return (signal > high).astype(np.float64) - (signal < low)


def autocovariance(signal: Floats, lags: int) -> Floats:
    """The sums of products at lags 0 to `lags`, along the first axis. No mean is taken off."""
    return np.array([np.sum(signal[lag:] * signal[: max(len(signal) - lag, 0)], axis=0) for lag in range(lags + 1)])
