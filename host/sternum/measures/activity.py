"""Steps and activity, overall and for any window."""

import numpy as np

from sternum.measures import windows
from sternum.model.arrays import Floats
from sternum.model.marks import Steps
from sternum.model.results import FAST_WALK, MOVING, SLOW_WALK, STILL, Motion

_REPORT_S = 2.0  # the step counter reports at least this often while its accelerometer answers
_STALE_S = 5.0
_LEAST_SHARE = 0.9  # of a window. A rate can be had from a part of one, and a count cannot.
_ACTIVITIES = (STILL, MOVING, SLOW_WALK, FAST_WALK)


def overall(steps: Steps | None, seconds: float) -> Motion | None:
    if steps is None or not len(steps.times_s):
        return None
    return Motion(steps.total, steps.activities[-1] if seconds - steps.times_s[-1] < _STALE_S else None)


def by_window(steps: Steps | None, windows_s: Floats) -> list[tuple[int | None, str | None]]:
    """For each window, the steps counted in it and the activity that took most of it."""
    if steps is None or not len(steps.times_s):
        return [(None, None)] * len(windows_s)
    # A report holds until the next. The first one comes late, and stands for the time before it too.
    starts_s = np.append(steps.times_s[0] - _REPORT_S, steps.times_s[1:])
    ends_s = np.append(steps.times_s[1:], np.inf)
    ends_s = np.where(ends_s - steps.times_s < _STALE_S, ends_s, steps.times_s + _REPORT_S)
    spans_s = np.column_stack([starts_s, ends_s])
    spent_s = np.column_stack([windows.overlap_s(spans_s[steps.activities == one], windows_s) for one in _ACTIVITIES])
    known = spent_s.sum(axis=1) >= _LEAST_SHARE * np.diff(windows_s)[:, 0]
    added = windows.totals(steps.added, steps.times_s, steps.times_s, windows_s)
    return [
        (int(count), _commonest(times_s)) if enough else (None, None)
        for count, times_s, enough in zip(added, spent_s, known, strict=True)
    ]


def _commonest(spent_s: Floats) -> str:
    """A walk near 100 steps a minute is slow and fast by turns, so the two count together against the rest."""
    still_s, moving_s, slow_s, fast_s = spent_s
    if slow_s + fast_s > max(still_s, moving_s):
        return SLOW_WALK if slow_s >= fast_s else FAST_WALK
    return STILL if still_s >= moving_s else MOVING
