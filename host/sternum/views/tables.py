"""A result as CSV tables. An unknown value is an empty cell."""

import csv
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import astuple, fields
from datetime import datetime, timedelta
from itertools import chain, zip_longest
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from sternum.errors import SternumError
from sternum.measures.rates import usable_intervals
from sternum.model.arrays import Floats, items
from sternum.model.marks import Corrections
from sternum.model.recording import Stretch
from sternum.model.results import (
    NO_WINDOWS,
    Atrial,
    Burst,
    EctopicRun,
    Episode,
    Hrv,
    Minute,
    Result,
    Span,
    StageEvent,
    Window,
    as_plain,
    members,
)
from sternum.model.stretches import EXCLUDED
from sternum.views.outputs import replacing
from sternum.views.text import plain, with_flags

_Table = tuple[Sequence[str], Iterable[Iterable[Any]]]

_CLOCKS = {"time_s": "clock_time", "onset_s": "clock_time", "start_s": "start_time", "end_s": "end_time"}
_WITHOUT_CLOCK = ("summary", "shapes")  # a shape's times count from its beat
_MANY = (list, np.ndarray)
_FRACTIONAL = (float, np.floating)
_MOST_CLOCK_S = 1e9  # an event from a user's table may lie beyond any date

# Where a spreadsheet would see a formula begin. In many locales a semicolon starts a cell too.
_FORMULA = re.compile(r"(^|;)(?=[\s\"]*[=+\-@])")


def write_tables(result: Result, folder: Path, name: str) -> None:
    """`NAME.TABLE.csv` for each table that this kind of result has. All but `windows` are written even if empty."""
    for table, content in tables(result).items():
        if table != "windows" or result.windows:
            with (folder / f"{name}.{table}.csv").open("w", encoding="utf-8", newline="") as file:
                _write(content, file)


def tables(result: Result) -> dict[str, _Table]:
    """The header and the rows of each. Rows are worked out as they are read."""
    return {
        name: content if name in _WITHOUT_CLOCK else _with_clock(content, result.start_time)
        for name, content in _tables(result)
    }


def study_rows(result: Result, by_window: bool) -> list[dict[str, Any]]:
    """A file's rows in the table of a whole study. One without a window still gets a row, which says why."""
    if not by_window:
        return [_flat(members(result, keep_arrays=True))]
    head, rows = _with_clock(_windows(result), result.start_time)
    found = [{"file": result.file, **dict(zip(head, row, strict=True))} for row in rows]
    why = [note for note in result.notes if note.startswith(NO_WINDOWS)]
    return found or [{"file": result.file, **dict.fromkeys(head), "notes": " | ".join(why)}]


def write_study(rows: Sequence[Mapping[str, Any]], path: Path) -> None:
    """Files of different kinds have different columns, and it has them all."""
    last = ["notes", "error"]
    head = [key for key in dict.fromkeys(key for row in rows for key in row) if key not in last] + last
    _replace(path, (head, ([row.get(key) for key in head] for row in rows)))


def write_corrections(corrections: Corrections, path: Path) -> None:
    """As the `beats` table, which `--beats` reads. It follows each edit, so its cells are made ready as arrays."""
    beats_s, excluded = corrections.beats_s, corrections.excluded
    classes = [""] * len(beats_s) if corrections.classes is None else corrections.classes.tolist()
    intervals_s = _intervals_s(beats_s, excluded)
    known_s = np.where(np.isnan(intervals_s), np.array(None), intervals_s).tolist()
    rows = zip(beats_s.round(9).tolist(), known_s, classes, strict=True)
    _replace(path, _with_excluded((["time_s", "interval_s", "class"], rows), excluded), ready=True)


def _replace(path: Path, table: _Table, ready: bool = False) -> None:
    try:
        with replacing(path) as file:
            _write(table, file, ready)
    except OSError as error:
        raise SternumError(
            f"cannot write {path} ({error.strerror or error}): close it in other programs, or choose another place"
        ) from error


def _write(table: _Table, file: TextIO, ready: bool = False) -> None:
    writer = csv.writer(file)
    writer.writerow(table[0])
    writer.writerows(table[1] if ready else (map(_cell, row) for row in table[1]))


def _tables(result: Result) -> Iterator[tuple[str, _Table]]:
    yield "summary", _summary(result)
    yield "minutes", _records(Minute, result.minutes)
    yield "windows", _windows(result)
    yield "beats", _with_excluded(_beats(result), result.unusable)
    yield "breaths", _breaths(result)
    yield "unusable", _records(Stretch, result.unusable)
    yield "breathing_unusable", _records(Stretch, result.breathing_unusable)
    yield "pauses", _records(Span, result.breathing_pauses)
    if result.ectopy:
        yield "ectopic_runs", _records(EctopicRun, result.ectopy.runs)
    if result.irregular is not None:
        yield "irregular", _records(Span, result.irregular)
    if result.beat_shapes:
        yield "shapes", _shapes(result)
    if result.atrial:
        yield "p_waves", _p_waves(result.atrial)
        yield "flutter_waves", (["time_s"], zip(items(result.atrial.flutter_waves_s)))
        yield "episodes", _records(Episode, result.atrial.episodes)
    if result.bursts is not None:
        yield "bursts", _records(Burst, result.bursts)
    if result.lead_bursts is not None:
        rows = ([lead.channel, *astuple(burst)] for lead in result.lead_bursts for burst in lead.bursts)
        yield "lead_bursts", (["channel", *(field.name for field in fields(Burst))], rows)
    if result.stage_events is not None:
        yield "stage_events", _records(StageEvent, result.stage_events)


def _summary(result: Result) -> _Table:
    row = _flat(members(result, keep_arrays=True))
    return list(row), [row.values()]


def _flat(values: Mapping[str, Any]) -> dict[str, Any]:
    """The single values of `--json`, with nested keys joined."""
    row = {}
    for key, value in values.items():
        if key in ("channels", "notes"):
            row[key] = with_flags(" | ".join(value))
        elif isinstance(value, dict):
            row |= {f"{key}_{inner}": item for inner, item in value.items() if not isinstance(item, _MANY)}
        elif not isinstance(value, _MANY) and key not in ("atrial", "bursts", "ectopy"):
            row[key] = value
    return row


def _windows(result: Result) -> _Table:
    head = list(_flat(as_plain(Window(0, 0, None, None, None, None, Hrv(), []))))
    return head, (_flat(as_plain(window)).values() for window in result.windows)


def _with_clock(table: _Table, start_time: datetime | None) -> _Table:
    """Where the file has a start time, the times in seconds are given again as clock times."""
    head, rows = table
    if start_time is None:
        return table
    places = {name: head.index(key) for key, name in _CLOCKS.items() if key in head}
    if "clock_time" in places:
        places = {"clock_time": head.index("time_s" if "time_s" in head else "onset_s")}

    def clock(time_s: float | None) -> str | None:
        if time_s is None or not abs(time_s) < _MOST_CLOCK_S:
            return None
        return (start_time + timedelta(seconds=time_s + 0.0005)).isoformat(timespec="milliseconds")

    return [*head, *places], ([*row, *(clock(row[place]) for place in places.values())] for row in map(list, rows))


def _with_excluded(table: _Table, unusable: Sequence[Stretch]) -> _Table:
    """The stretches that the user has left out follow the beats, in columns of their own."""
    head, rows = table
    spans_s = [(stretch.start_s, stretch.end_s) for stretch in unusable if stretch.reason == EXCLUDED]
    if not spans_s:
        return table
    below = ([*[None] * len(head), *span_s] for span_s in spans_s)
    return [*head, "excluded_start_s", "excluded_end_s"], chain(([*row, None, None] for row in rows), below)


def _records(kind: type, records: Sequence[Any]) -> _Table:
    head = [field.name for field in fields(kind)]
    return head, ([getattr(record, key) for key in head] for record in records)


def _times(times_s: Floats, unusable: Sequence[Stretch]) -> _Table:
    return ["time_s", "interval_s"], zip(items(times_s), items(_intervals_s(times_s, unusable)), strict=True)


def _intervals_s(times_s: Floats, unusable: Sequence[Stretch]) -> Floats:
    """From the time before, and unknown across an unusable stretch."""
    intervals_s = np.full(len(times_s), np.nan)
    intervals_s[1:] = np.where(usable_intervals(times_s, unusable), np.diff(times_s), np.nan)
    return intervals_s.round(6)


def _beats(result: Result) -> _Table:
    head, rows = _times(result.beats_s, result.unusable)
    more = {"class": items(result.beat_classes)}
    if result.atrial:
        more["pr_ms"] = items(result.atrial.beat_pr_ms)
    return [*head, *more], ([*row, *rest] for row, *rest in zip_longest(rows, *more.values()))


def _p_waves(atrial: Atrial) -> _Table:
    columns = atrial.p_waves_s, atrial.p_onsets_s, atrial.p_ends_s
    return ["time_s", "onset_s", "end_s"], zip_longest(*map(items, columns))


def _shapes(result: Result) -> _Table:
    """Each shape's mean beat, a row for each sample."""
    rows = (
        [number, shape.beat_class, shape.count, round(time_s, 6), *(float(f"{value:.5g}") for value in values)]
        for number, shape in enumerate(result.beat_shapes)
        for time_s, values in zip(shape.times_s.tolist(), shape.mean.tolist(), strict=True)
    )
    return ["shape", "class", "count", "time_s", *map(_cell, result.channels)], rows


def _breaths(result: Result) -> _Table:
    """The intervals are the very ones that the breathing rate is made of."""
    head, rows = _times(result.breaths_s, result.breathing_unusable)
    if not (phases := result.breath_phases):
        return head, rows
    lengths_s = np.column_stack([phases.inspirations_s, phases.expirations_s]).round(3).tolist()
    return [*head, "inspiration_s", "expiration_s"], ([*row, *more] for row, more in zip(rows, lengths_s, strict=True))


def _cell(value: Any) -> Any:
    if isinstance(value, _FRACTIONAL):
        return f"{value:.12g}" if math.isfinite(value) else None
    if isinstance(value, str):
        return _FORMULA.sub(r"\1'", plain(value))
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    return value
