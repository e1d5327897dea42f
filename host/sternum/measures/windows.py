"""Windows of time, as rows of start and end in seconds. They may overlap, and an end is exclusive."""

import numpy as np

from sternum.model.arrays import Floats


def whole_minutes(seconds: float) -> Floats:
    return 60.0 * (np.arange(int(seconds / 60 + 1e-9))[:, None] + np.arange(2))


def totals(values: Floats, starts_s: Floats, ends_s: Floats, windows_s: Floats) -> Floats:
    """For each window, the sum of the values whose spans, which are in order, lie wholly inside it."""
    firsts, ends = np.searchsorted(starts_s, windows_s[:, 0]), np.searchsorted(ends_s, windows_s[:, 1])
    return np.array([values[first:end].sum() for first, end in zip(firsts, ends, strict=True)], np.float64)


def means(values: Floats, times_s: Floats, windows_s: Floats) -> Floats:
    """For each window, the mean of the values inside it, where NaN counts as 0. NaN if none is known."""
    sums, counts, known = (
        totals(column, times_s, times_s, windows_s)
        for column in (np.nan_to_num(values), np.ones(len(values)), 1.0 * np.isfinite(values))
    )
    return np.divide(sums, counts, out=np.full(len(sums), np.nan), where=known > 0)
