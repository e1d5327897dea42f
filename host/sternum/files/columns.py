"""Builds a recording from a table's columns: finds its signals, its rate and its gaps."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sternum.errors import SternumError
from sternum.files import timing
from sternum.files.limits import blank_signals
from sternum.files.request import Request
from sternum.files.roles import Column, Role, counts, role_of
from sternum.model.arrays import Flags, Floats, Ints, runs
from sternum.model.recording import Recording, Stretch
from sternum.model.stretches import NO_CONTACT

_RATES_HZ = (10.0, 10_000.0)  # a factor of 1000, so one of s, ms, µs and ns gives a rate in this range
_UNITS = {1.0: "s", 1e-3: "ms", 1e-6: "µs", 1e-9: "ns", 86_400.0: "days"}
_UNIX_S = (9e8, 4e9)  # the years 1998 to 2096
_CLOCK_ERROR = 0.02  # a header's rate and the timestamps' may differ by this much without a note
_LARGEST = 1e30  # a value beyond this is a logger's mark for "invalid", and would not fit float32 arithmetic


def to_recording(
    columns: Sequence[Column], request: Request, stated_hz: float | None = None, no_contact: Flags | None = None
) -> Recording:
    """`stated_hz` is the header's rate, and `no_contact` flags the rows that say that an electrode was off."""
    roles = [role_of(column, len(columns) == 1) for column in columns]
    signals, clocks, counters = (
        [column for column, found in zip(columns, roles, strict=True) if found is role]
        for role in (Role.SIGNAL, Role.TIME, Role.COUNTER)
    )
    signals = [column for column in signals if column.role or not np.isnan(column.values).all()] or signals[:1]
    if not signals:
        raise SternumError("it holds only times, counters or digital inputs: export the signal as well")
    signals = [_in_every_row(column) for column in signals]
    places = _counted(counters)
    grid = _timed(clocks, places, no_contact, stated_hz or request.fs)
    if grid is None and clocks and not (stated_hz or request.fs):
        raise SternumError("its time column does not give a sampling rate: give the rate with `fs=`")
    found_hz = stated_hz or (grid.rate_hz if grid else None)
    fs, notes = request.settle_rate(found_hz, "header" if stated_hz else "timestamps")
    if grid:
        places = grid.places
        notes += grid.notes
        if not math.isclose(grid.rate_hz, fs, rel_tol=_CLOCK_ERROR):
            notes.append(f"the header's rate of {fs:g} Hz was used, but the timestamps give {grid.rate_hz:.4g} Hz")
    recording = Recording(
        _place(signals, places),
        fs,
        [column.name for column in signals],
        [column.unit for column in signals],
        [column.sensor for column in signals],
    )
    return replace(recording, marked=_contact_lost(no_contact, places, recording), notes=notes)


def _in_every_row(column: Column) -> Column:
    """A channel slower than the table has a value in every few rows, or has them all at the top. Lines join them."""
    finite = np.isfinite(column.values)
    if not 2 < np.count_nonzero(finite) <= (len(finite) + 1) // 2:
        return column
    known = np.flatnonzero(finite)
    values, step = column.values[known], int(np.median(np.diff(known)))
    if step == 1 and column.slower > 1:
        known, step = known * column.slower, column.slower
    if step == 1 or np.mean(np.diff(known) == step) < 0.9:
        return column
    rows = np.arange(len(finite))
    joined = np.interp(rows, known, values, left=np.nan)
    joined[rows - known[np.searchsorted(known, rows, "right") - 1] >= step] = np.nan
    return replace(column, values=joined)


def _counted(counters: Sequence[Column]) -> Floats | None:
    """Each row's sample number, if a counter gives it. Rows without a count follow on from the one before."""
    for column in counters:
        known = np.flatnonzero(np.isfinite(column.values))
        values = column.values[known].astype(float)
        if counts(values):
            places = timing.count_places(values)
            torn = int(len(places) > 2 and places[1] > 1)  # a first line that has lost its leading digits
            return _spread(places[torn:], known[torn:], np.arange(len(column.values), dtype=float))
    return None


def _spread(places: Floats, known: Ints, before: Floats) -> Floats:
    """Places for all rows, from those of the `known` rows and from what all were taken to be before."""
    if len(known) == len(before):
        return places - places[0]
    moved = np.interp(np.arange(len(before)), known, places - before[known])
    return np.floor(before + moved - moved[0] + 0.5)


def _timed(
    clocks: Sequence[Column], places: Floats | None, no_contact: Flags | None, hint_hz: float | None
) -> timing.Grid | None:
    """The grid by the best clock that gives one. Rows without contact are left out: they often come faster."""
    for column in sorted(clocks, key=_evenness, reverse=True):
        usable = np.abs(column.values.astype(float)) < _LARGEST
        known: Ints = np.flatnonzero(usable if no_contact is None else usable & ~no_contact)
        if len(known) < 2:
            known = np.flatnonzero(usable)
        known = _without_torn_ends(column.values, known)
        if len(known) < 2:
            continue
        written = column.values[known].astype(float)
        times = timing.unwrap(written, timing.CLOCK_WRAPS if column.clock else timing.TICK_WRAPS)
        step = timing.rough_step(times)
        if step < 0 and np.mean(np.diff(times) <= 0) > 0.9:
            raise SternumError("its times run backwards: sort the rows from first to last")
        unit_s = step > 0 and (column.unit_s or _guess_unit(column, times[0], step, hint_hz))
        if not unit_s:
            continue
        rows = np.arange(len(usable), dtype=float) if places is None else places
        # Far from zero, a float is coarser than the digits that were written.
        resolution = max(timing.resolution(written), 2 * float(np.spacing(np.abs(column.values[known[-1]]))))
        if grid := timing.fit_grid((times - times[0]) * unit_s, rows[known], resolution * unit_s):
            doubt = not column.unit_s and not hint_hz and unit_s != 1 and grid.rate_hz >= 1000 and times[0] < 1e11
            remark = f"the time column has no unit: it was read as {_UNITS.get(unit_s)}"
            return timing.Grid(grid.rate_hz, _spread(grid.places, known, rows), grid.notes + [remark] * int(doubt))
    return None


def _evenness(column: Column) -> tuple[float, bool, bool]:
    """A sensor's own clock is steadier than the time of arrival beside it."""
    values = column.values[:10_000].astype(float)
    steps = np.diff(values[np.abs(values) < _LARGEST])
    usual = np.median(steps) if len(steps) else 0
    steady = float(np.mean(np.abs(steps - usual) < 0.05 * usual)) if usual > 0 else 0.0
    return round(steady, 1), column.named_as_time, column.unit_s is not None


def _without_torn_ends(values: Floats, known: Ints) -> Ints:
    """A log's first and last line may have lost digits, which puts their times far from all others."""
    if len(known) < 8:
        return known
    first, second, last_but_one, last = values[known[[0, 1, -2, -1]]].astype(float)
    near = np.abs(np.diff(values[known[1:-1][:10_000]].astype(float))).max()
    return known[int(abs(second - first) > 10 * near) : len(known) - int(abs(last - last_but_one) > 10 * near)]


def _guess_unit(column: Column, first: float, step: float, hint_hz: float | None) -> float | None:
    """The seconds in a time column's unit, where the file does not name it."""
    rates = {unit_s: 1 / (step * unit_s) for unit_s in _UNITS}
    if hint_hz:
        for unit_s, rate_hz in rates.items():
            if math.isclose(rate_hz, hint_hz, rel_tol=0.2):
                return unit_s
        if not column.named_as_time:
            return None
    for unit_s in (1.0, 1e-3, 1e-6, 1e-9):
        if _UNIX_S[0] < first * unit_s < _UNIX_S[1] and rates[unit_s] > 0.5:
            return unit_s
    if math.isclose(step, 1, rel_tol=1e-6):
        return None  # seconds, milliseconds or the row's number
    if 0.1 <= step < 1:
        return 1.0  # a slow series far more often than kilohertz in fractions of a millisecond
    return next((unit for unit, rate_hz in rates.items() if _RATES_HZ[0] <= round(rate_hz, 3) < _RATES_HZ[1]), None)


def _place(columns: Sequence[Column], places: Floats | None) -> Floats:
    rows = len(columns[0].values)
    signals = blank_signals(rows if places is None else places[-1] + 1, len(columns), rows * len(columns))
    where = slice(None) if places is None else places.astype(np.int64)
    for signal, column in zip(signals.T, columns, strict=True):
        with np.errstate(over="ignore"):
            signal[where] = column.values
        signal[(signal > _LARGEST) | (signal < -_LARGEST)] = np.nan
    return signals


def _contact_lost(no_contact: Flags | None, places: Floats | None, recording: Recording) -> list[Stretch]:
    """From the sample after the last good row up to the next good row."""
    if no_contact is None:
        return []
    spans = runs(no_contact)
    if places is not None:
        around = np.concatenate([[-1], places, [len(recording.signals)]])
        spans = np.column_stack([around[spans[:, 0]] + 1, around[spans[:, 1] + 1]])
    return [Stretch(start / recording.fs, end / recording.fs, NO_CONTACT) for start, end in spans.tolist()]
