"""Rates from the times of beats or breaths, leaving out what cannot be trusted."""

from collections.abc import Sequence

import numpy as np

from sternum.model.arrays import Flags, Floats
from sternum.model.recording import Stretch

MINUTE_COVERAGE = 1 / 3  # a minute needs this share covered by intervals for their rate to stand for it


def touches(starts_s: Floats, ends_s: Floats, stretches: Sequence[Stretch]) -> Flags:
    """Which of the spans overlap any of the stretches."""
    opened = np.searchsorted(np.sort([stretch.start_s for stretch in stretches]), ends_s, "right")
    closed = np.searchsorted(np.sort([stretch.end_s for stretch in stretches]), starts_s, "right")
    return opened > closed


def usable_intervals(times_s: Floats, unusable: Sequence[Stretch]) -> Flags:
    """For each interval between neighbouring times: whether it is clear of every unusable stretch."""
    return ~touches(times_s[:-1], times_s[1:], unusable)


def mean_rate_bpm(times_s: Floats, unusable: Sequence[Stretch]) -> float | None:
    """60 / the mean usable interval."""
    intervals_s = np.diff(times_s)[usable_intervals(times_s, unusable)]
    return 60 / float(intervals_s.mean()) if len(intervals_s) else None


def whole_minutes(seconds: float) -> int:
    return int(seconds / 60 + 1e-9)


def minute_rates_bpm(times_s: Floats, unusable: Sequence[Stretch], seconds: float) -> Floats:
    """For each whole minute, 60 / the mean usable interval inside it; NaN where those cover too little of it."""
    count = whole_minutes(seconds)
    minute = (times_s // 60).astype(int)
    kept = usable_intervals(times_s, unusable) & (minute[:-1] == minute[1:]) & (minute[1:] >= 0)
    covered_s = np.bincount(minute[1:][kept], np.diff(times_s)[kept], count)[:count]
    intervals = np.bincount(minute[1:][kept], minlength=count)[:count]
    return np.divide(60 * intervals, covered_s, out=np.full(count, np.nan), where=covered_s >= 60 * MINUTE_COVERAGE)
