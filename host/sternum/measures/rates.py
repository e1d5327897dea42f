"""Rates from the times of beats or breaths, leaving out what cannot be trusted, and when they are unknown."""

from collections.abc import Sequence

import numpy as np

from sternum.measures import windows
from sternum.model.arrays import Flags, Floats
from sternum.model.marks import Train
from sternum.model.recording import Stretch

LEAST_COVERAGE = 1 / 3  # of a window, by intervals or estimates, for their rate to stand for it


def touches(starts_s: Floats, ends_s: Floats, stretches: Sequence[Stretch]) -> Flags:
    """Which of the spans overlap any of the stretches."""
    opened = np.searchsorted(np.sort([stretch.start_s for stretch in stretches]), ends_s, "right")
    closed = np.searchsorted(np.sort([stretch.end_s for stretch in stretches]), starts_s, "right")
    return opened > closed


def usable_intervals(times_s: Floats, unusable: Sequence[Stretch]) -> Flags:
    """For each interval between neighbouring times: whether it is clear of every unusable stretch."""
    return ~touches(times_s[:-1], times_s[1:], unusable)


def mean_rate_bpm(train: Train, unusable: Sequence[Stretch]) -> float | None:
    """60 / the mean usable interval. The mean of rates that are even in time is the same thing."""
    intervals_s = np.diff(train.times_s)[usable_intervals(train.times_s, unusable)]
    if len(intervals_s):
        return 60 / float(intervals_s.mean())
    return float(train.estimates.rates_bpm.mean()) if train.estimates and len(train.estimates.times_s) else None


def window_rates_bpm(train: Train, unusable: Sequence[Stretch], windows_s: Floats) -> Floats:
    """For each window, the same of what lies inside it; NaN where that covers too little of it."""
    usable = usable_intervals(train.times_s, unusable)
    starts_s, ends_s = train.times_s[:-1][usable], train.times_s[1:][usable]
    rates_bpm = _rates_bpm(np.ones(len(ends_s)), ends_s - starts_s, starts_s, ends_s, windows_s)
    if found := train.estimates:
        spans_s = np.full(len(found.times_s), found.span_s)
        estimated_bpm = _rates_bpm(found.rates_bpm * spans_s / 60, spans_s, found.times_s, found.times_s, windows_s)
        return np.where(np.isnan(rates_bpm), estimated_bpm, rates_bpm)
    return rates_bpm


def minute_rates_bpm(times_s: Floats, unusable: Sequence[Stretch], seconds: float) -> Floats:
    return window_rates_bpm(Train(times_s), unusable, windows.whole_minutes(seconds))


def _rates_bpm(cycles: Floats, lengths_s: Floats, starts_s: Floats, ends_s: Floats, windows_s: Floats) -> Floats:
    counts, covered_s = (windows.totals(values, starts_s, ends_s, windows_s) for values in (cycles, lengths_s))
    enough = (covered_s > 0) & (covered_s >= LEAST_COVERAGE * np.diff(windows_s)[:, 0])
    return np.divide(60 * counts, covered_s, out=np.full(len(counts), np.nan), where=enough)
