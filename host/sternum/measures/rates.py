"""Rates from the times of beats or breaths, leaving out what cannot be trusted, and when they are unknown."""

from collections.abc import Sequence

import numpy as np

from sternum.measures import windows
from sternum.measures.coverage import Coverage
from sternum.model.arrays import Flags, Floats
from sternum.model.marks import Train
from sternum.model.recording import Stretch
from sternum.model.stretches import EMPTY, GAP

_LEAST_SPAN_S = 60.0  # gaps and an empty seat do not count as part of a span, down to this


def touches(starts_s: Floats, ends_s: Floats, stretches: Sequence[Stretch]) -> Flags:
    """Which of the spans overlap any of the stretches."""
    opened = np.searchsorted(np.sort([stretch.start_s for stretch in stretches]), ends_s, "right")
    closed = np.searchsorted(np.sort([stretch.end_s for stretch in stretches]), starts_s, "right")
    return opened > closed


def usable_intervals(times_s: Floats, unusable: Sequence[Stretch]) -> Flags:
    """For each interval between neighbouring times: whether it is clear of every unusable stretch."""
    return ~touches(times_s[:-1], times_s[1:], unusable)


def measure(train: Train, unusable: Sequence[Stretch], windows_s: Floats) -> list[tuple[float | None, Coverage]]:
    """For each window, the rate if there is enough for one, and what it rests on.

    It is 60 / the mean usable interval inside the window, or failing that the mean of the estimates.
    """
    usable = usable_intervals(train.times_s, unusable)
    starts_s, ends_s = train.times_s[:-1][usable], train.times_s[1:][usable]
    absent_s = np.reshape([(s.start_s, s.end_s) for s in unusable if s.reason in (GAP, EMPTY)], (-1, 2))
    measured = []
    for start_s, end_s in windows_s.tolist():
        span_s = end_s - start_s - float(np.diff(absent_s.clip(start_s, end_s)).sum())
        span_s = max(span_s, min(end_s - start_s, _LEAST_SPAN_S))
        inside = slice(starts_s.searchsorted(start_s), ends_s.searchsorted(end_s))
        coverage = Coverage.of(starts_s[inside], ends_s[inside], span_s)
        rate_bpm = 60 * len(ends_s[inside]) / coverage.covered_s if coverage.enough else None
        if rate_bpm is None and (found := train.estimates):
            inside = slice(*found.times_s.searchsorted((start_s, end_s)))
            times_s = found.times_s[inside]
            estimated = Coverage.of(times_s, times_s + found.span_s, span_s)
            rate_bpm = float(found.rates_bpm[inside].mean()) if estimated.enough else None
            coverage = estimated if estimated.enough or not coverage.covered_s else coverage
        measured.append((rate_bpm, coverage))
    return measured


def mean_rate_bpm(train: Train, unusable: Sequence[Stretch], start_s: float, end_s: float) -> float | None:
    return measure(train, unusable, np.array([[start_s, end_s]]))[0][0]


def window_rates_bpm(train: Train, unusable: Sequence[Stretch], windows_s: Floats) -> Floats:
    """NaN where there is too little."""
    return np.array([rate_bpm for rate_bpm, _ in measure(train, unusable, windows_s)], np.float64)


def minute_rates_bpm(times_s: Floats, unusable: Sequence[Stretch], seconds: float) -> Floats:
    return window_rates_bpm(Train(times_s), unusable, windows.whole_minutes(seconds))
