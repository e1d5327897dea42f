"""Tables of beat intervals, as chest straps export them: in ms or s, one a line, with or without times."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sternum.channels import OTHER, kind_of
from sternum.errors import SternumError
from sternum.files import limits
from sternum.files.clocks import UNIX_S
from sternum.files.interval_guess import look_like_intervals
from sternum.files.request import Request
from sternum.files.roles import Column, Role, roles_of
from sternum.files.table import Rows, Table
from sternum.kinds import BEAT_TIMES
from sternum.model import checks
from sternum.model.arrays import Flags, Floats
from sternum.model.recording import Recording

_NAME = re.compile(r"(?<![a-z])(r.?ri?s?|ibis?|nni?|inter.?beat|beat.to.beat|intervals?|duration)(ms)?(?![a-z])")
_NOT_BEATS = re.compile(r"sampl|breath|resp|\b(pr|qt|qtc)\b")
_BEATS_TABLE = ["time_s", "interval_s"]  # the first columns of the one that Sternum writes
_USUAL_S = (0.25, 2.5)  # of the median: 24 to 240 beats a minute
_POSSIBLE_S = (0.15, 5.0)
_LEAST_POSSIBLE_SHARE = 0.9
_MOST_REPEATS = 0.7  # a readout that is printed beside each sample repeats itself
_CLOCK_UNITS_S = (1.0, 1e-3, 1e-6, 1e-9, 60.0, 86_400.0)
_STRIDE = 8  # rows; a radio's packets hold a few intervals each, and come up to a second or two late
_CLOCK_FIT = 0.15  # the share by which times and intervals may disagree
_EXACT_S = 0.01  # times that agree with the intervals this well are those of the beats themselves
_LEAST_GAP_S = {True: 0.15, False: 1.5}  # by whether they do
_LATEST_START_S = 600  # a larger first time is a time of day, a date or a device's uptime


def read_intervals(table: Table, request: Request) -> Recording | None:
    """None for a table of samples, whose later rows are left unread."""
    asked = request.kind == BEAT_TIMES
    if request.kind and not asked:
        return None
    table = _with_decimal_commas(table)
    if [column.name for column in table.first.columns[:2]] == _BEATS_TABLE:
        note = "any classes and excluded stretches in it count only if it is also given with `beats_s=`"
        table = replace(table, notes=[*table.notes, note])
    roles = roles_of(table.first.columns)
    found = _find_column(table, roles, request)
    if not found:
        if not asked:
            return None
        return _of_times(Rows.joined([table.first, *table.rest]).columns, roles, table)
    index, clock, guessed = found
    columns = Rows.joined([table.first, *table.rest]).columns
    values, unit_s = columns[index].values.astype(np.float64), _unit_s(columns[index]) or 1.0
    notes = []
    if guessed:
        unit = "s" if unit_s == 1 else "ms"
        notes.append(f"its numbers were taken for beat intervals in {unit}: if they are samples, give `fs=`")
    if request.fs or request.force_fs:
        notes.append("it holds beat intervals, so the sampling rate that was given was not used")
    stamps_s = columns[clock[0]].values.astype(np.float64) * clock[1] if clock else None
    return of_intervals(values * unit_s, table.start_time, [*notes, *table.notes], stamps_s)


@contextmanager
def suggesting_them(table: Table, request: Request) -> Iterator[None]:
    """Goes around the search for a sampling rate, which intervals that were not recognised do not have."""
    try:
        yield
    except SternumError as error:
        unnamed = [c for c in table.first.columns if kind_of(c.name, c.sensor, c.unit) in (None, OTHER)]
        if request.kind or not any(map(_unit_s, unnamed)):
            raise
        raise SternumError(f"{error}, or `kind='rr'` if these are beat intervals") from None


def of_intervals(
    intervals_s: Floats, start_time: datetime | None, notes: Sequence[str], stamps_s: Floats | None = None
) -> Recording:
    """A row that lacks its interval or its stamp leaves a gap.

    `start_time` is that of the first stamp, or else of the first beat.
    """
    known = np.isfinite(intervals_s) & (intervals_s > 0) & (stamps_s is None or np.isfinite(stamps_s))
    if not known.any():
        raise SternumError("it holds no beat intervals: check that the strap recorded them")
    if stamps_s is None:
        rows = slice(int(known.argmax()), len(known) - int(known[::-1].argmax()))
        filled_s = np.where(known, intervals_s, np.median(intervals_s[known]))[rows]
        return _of_beats(np.append(0, np.cumsum(filled_s)), np.append(False, ~known[rows]), start_time, notes)
    first_stamp_s = stamps_s[np.isfinite(stamps_s)][0]
    since_s = stamps_s[known] - first_stamp_s
    since_s[1:] += 86_400 * np.cumsum(np.diff(since_s) < -43_200)  # times of day that pass midnight
    beats_s, after_gap = _place(intervals_s[known], since_s)
    relative = 0 <= first_stamp_s < _LATEST_START_S
    zero_s = min(-first_stamp_s, beats_s[0]) if relative else beats_s[0]
    if start_time is None and UNIX_S[0] < first_stamp_s < UNIX_S[1]:
        start_time = datetime.fromtimestamp(first_stamp_s, UTC)
    return _of_beats(beats_s - zero_s, after_gap, start_time and start_time + timedelta(seconds=zero_s), notes)


def _with_decimal_commas(table: Table) -> Table:
    """Lines such as 0,892 have been taken for two columns. Zeros after the comma are then lost, but not the size."""
    if len(table.first.columns) != 2 or table.first.columns[1].name or len(table.first) >= limits.PIECE_ROWS:
        return table
    whole, part = table.first.columns
    if not np.isin(whole.values, (0, 1)).all() or not np.isin(part.values, np.arange(1000)).all():
        return table
    padded = np.any((part.values % 10 == 0) & (part.values > 0))  # else 0,85 stands for 0,850
    digits = 1 + (part.values >= 10) + (part.values >= 100)
    values = whole.values + part.values / 10.0 ** (digits.max() if padded else digits)
    values[(whole.values == 1) & (digits < digits.max()) & (part.values > 0) & ~padded] = np.nan  # 1,05 or 1,5
    return replace(table, first=Rows.of([replace(whole, values=values)]))


def _of_beats(beats_s: Floats, after_gap: Flags | None, start_time: datetime | None, notes: Sequence[str]) -> Recording:
    from sternum.measures.beat_times import mark_beats  # it loads SciPy, which reading samples does not need

    if not beats_s[-1] <= checks.MOST_DAYS * 86_400:
        raise SternumError(f"its beats go on for over {checks.MOST_DAYS} days: check its times, or split it")
    marks = mark_beats(beats_s.round(6), after_gap=after_gap)
    return Recording.of_marks(marks).amended(start_time=start_time, notes=notes)


def _of_times(columns: Sequence[Column], roles: Sequence[Role], table: Table) -> Recording:
    """With no intervals, a column of the beats' own times will do."""
    for column in (column for column, role in zip(columns, roles, strict=True) if role is not Role.COUNTER):
        times = column.values[np.isfinite(column.values)].astype(np.float64)
        steps = np.diff(times)
        if len(steps) and steps.min() > 0 and (unit_s := _unit_s(Column(steps, unit=column.unit))):
            dated = column.clock or not 0 <= times[0] * unit_s < _LATEST_START_S
            return _of_beats((times - dated * times[0]) * unit_s, None, table.start_time, table.notes)
    raise SternumError("it holds no column of beat intervals or beat times, in ms or s: leave out `kind='rr'`")


def _find_column(
    table: Table, roles: Sequence[Role], request: Request
) -> tuple[int, tuple[int, float] | None, bool] | None:
    """The column of intervals; that of the times with their unit, if any; and whether it is only a guess."""
    asked, columns = request.kind == BEAT_TIMES, table.first.columns
    kinds = [kind_of(column.name, column.sensor, column.unit) for column in columns]
    signals = [index for index, role in enumerate(roles) if role is Role.SIGNAL]
    if not asked and (table.rates or any(kinds[index] not in (None, OTHER) for index in signals)):
        return None
    picked = {str(channel).casefold() for channel in request.channels}
    named = [n for n, c in enumerate(columns) if _NAME.search(c.words) and not _NOT_BEATS.search(c.words)]
    for index in dict.fromkeys([*named, *signals]):
        column, unit_s = columns[index], _unit_s(columns[index])
        own = {column.name.casefold(), str(signals.index(index)) if index in signals else ""}
        if not unit_s or (picked and picked.isdisjoint(own)):
            continue
        timers = [n for n, role in enumerate(roles) if role is Role.TIME and n != index]
        clocks = [(n, fit) for n in timers if (fit := _clock_unit_s(columns[n], column.values * unit_s))]
        if clocks:
            return index, clocks[0], False
        held = np.mean(np.diff(column.values) == 0) > _MOST_REPEATS if len(timers) + len(signals) > 1 else False
        if not held and (asked or (index in named and not timers)):
            return index, None, False
        bare = len(signals) == 1 and not timers and not (request.fs or request.force_fs)
        unnamed = kinds[index] is None and (column.unit_s or not column.unit)
        if bare and unnamed and look_like_intervals(column.values[column.values > 0].astype(np.float64)):
            return index, None, True
    return None


def _unit_s(column: Column) -> float | None:
    """The unit in which its values are as long as beat intervals are, if there is one."""
    values = column.values[column.values > 0]
    if column.clock or column.tags is not None or not len(values) or np.count_nonzero(column.values < 0) > 1:
        return None
    for unit_s in (1.0, 1 / 1024 if "1024" in column.name + column.unit else 1e-3):
        seconds = values * unit_s
        possible = np.mean((seconds >= _POSSIBLE_S[0]) & (seconds <= _POSSIBLE_S[1])) >= _LEAST_POSSIBLE_SHARE
        if possible and _USUAL_S[0] <= np.median(seconds) <= _USUAL_S[1]:
            return unit_s
    return None


def _clock_unit_s(clock: Column, intervals_s: Floats) -> float | None:
    """The unit in which the times advance by the intervals, if there is one. Even times are a sampled signal's."""
    known = np.isfinite(clock.values) & (intervals_s > 0)
    times, sums_s = clock.values[known].astype(np.float64), np.cumsum(intervals_s[known])
    if len(times) < 3 or (
        np.ptp(np.diff(times)) <= 0.02 * np.median(np.diff(times)) and np.ptp(np.diff(sums_s)) > 0.03
    ):
        return None
    stride = min(_STRIDE, len(times) - 1)
    ratio = np.median((times[stride:] - times[:-stride]) / (sums_s[stride:] - sums_s[:-stride]))
    units_s = [clock.unit_s] if clock.unit_s else _CLOCK_UNITS_S
    return next((unit_s for unit_s in units_s if abs(ratio * unit_s - 1) < _CLOCK_FIT), None)


def _place(intervals_s: Floats, stamps_s: Floats) -> tuple[Floats, Flags]:
    """The beats on the stamps' axis, and which follow a gap. Intervals give the spacing, and stamps only the gaps."""
    ends_s = np.cumsum(intervals_s)
    lags_s = min(stamps_s - ends_s, stamps_s - ends_s + intervals_s, key=_jitter_s)  # a stamp ends or starts its own
    exact = _jitter_s(lags_s) < _EXACT_S
    # No stamp comes early, so the least lag of a few rows is the true one.
    reach = 1 if exact else _STRIDE
    least_s = sliding_window_view(np.pad(lags_s, reach, "edge"), reach).min(axis=1)
    before_s, after_s = least_s[: len(lags_s)], least_s[reach:-1]
    risen, steps_s = after_s - before_s > _LEAST_GAP_S[exact], np.diff(after_s, prepend=after_s[0])
    first = risen & ~np.append(True, risen[:-1])
    gaps = first | (steps_s > _LEAST_GAP_S[exact])
    ends_s = ends_s + after_s[0] + np.cumsum(np.where(first, after_s - before_s, steps_s * gaps))
    opening = np.append(0, np.flatnonzero(gaps))  # after a gap, an interval has a first beat of its own
    beats_s = np.insert(ends_s, opening, (ends_s - intervals_s)[opening])
    return beats_s, np.insert(np.zeros(len(ends_s), bool), opening, opening > 0)


def _jitter_s(lags_s: Floats) -> float:
    return float(np.percentile(np.abs(np.diff(lags_s)), 75))
