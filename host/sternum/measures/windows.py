"""Windows of time, as rows of start and end in seconds. They may overlap, and an end is exclusive."""

from collections.abc import Sequence

import numpy as np

from sternum.model.arrays import Floats
from sternum.model.recording import Stretch
from sternum.model.results import Span


def whole(seconds: float, length_s: float) -> Floats:
    """As many as fit, one after another."""
    return length_s * (np.arange(int(seconds / length_s + 1e-9))[:, None] + np.arange(2))


def whole_minutes(seconds: float) -> Floats:
    return whole(seconds, 60.0)


def seconds_in(spans: Sequence[Span | Stretch], windows_s: Floats) -> Floats:
    """For each window, how much of it the spans cover. They are in order, and do not overlap."""
    return overlap_s(np.array([(span.start_s, span.end_s) for span in spans]), windows_s)


def overlap_s(spans_s: Floats, windows_s: Floats) -> Floats:
    """As `seconds_in`, for spans that are rows of start and end."""
    if not len(spans_s):
        return np.zeros(len(windows_s))
    so_far_s = np.append(0, np.repeat(np.cumsum(np.diff(spans_s)), 2)[:-1])
    return np.diff(np.interp(windows_s, spans_s.ravel(), so_far_s))[:, 0]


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
