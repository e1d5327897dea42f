"""A user's events: from a table of start, end and label, from a list, or from the recording's own annotations."""

import math
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import timedelta
from pathlib import Path, PurePath
from typing import Any

from sternum.errors import SternumError
from sternum.files import moments
from sternum.files.lists import Listed, find_columns, read_list
from sternum.files.moments import Moment
from sternum.files.naming import naming
from sternum.model import checks
from sternum.model.recording import Annotation, Recording

ANNOTATIONS = "annotations"

_UNIT = "(_?time)?(_in)?(_s|_secs?|_seconds)?"
_NAMES = {
    "start": f"(start|onset|begin|from){_UNIT}",
    "end": f"(end|stop|offset|to){_UNIT}",
    "duration": f"(duration|length){_UNIT}",
    "label": "label|(event|trial)(_name|_type)?|name|condition|phase|stage|task|description",
    "file": "file(_?name)?|record(ing)?",
}
_WANTED = f"a CSV file's path, {ANNOTATIONS!r}, or rows of start, end and label"


@dataclass(frozen=True)
class Event:
    start: Moment
    end: Moment | timedelta  # or how long it lasts
    label: str
    file: str = ""  # the recording that it belongs to, in a table for several


def check_events(value: Any) -> Sequence[Event] | str | None:
    """What `events=` takes, as events or as `ANNOTATIONS`."""
    if value is None or (isinstance(value, str) and value == ANNOTATIONS):
        return value
    if isinstance(value, str | os.PathLike):
        return read_events(value)
    try:
        return list(_of_frame(value) if hasattr(value, "columns") else map(_of_row, value))
    except TypeError:
        raise checks.refusal("events", value, _WANTED) from None


def read_events(path: str | os.PathLike[str]) -> list[Event]:
    name = checks.path("events", path)
    with naming(name):
        listed = read_list(Path(name), _NAMES, ["start", "end", "label"])
        if not listed.columns.keys() & {"end", "duration"}:
            raise SternumError("it has no column end or duration: name its columns start, end, label")
        lasting = "end" not in listed.columns
        ends = listed.numbers("duration") if lasting else _moments(listed, "end")
        events = []
        for line, start, end, label, file in zip(
            listed.lines, _moments(listed, "start"), ends, listed.texts("label"), listed.texts("file"), strict=True
        ):
            if not (event := _event(start, end, lasting, label, file)):
                raise SternumError(f"line {line} lacks a start or an end, or ends before it starts: correct it")
            events.append(event)
        return events


def place(events: Sequence[Event] | str, recording: Recording) -> list[Annotation]:
    """Those of this recording, in seconds from its start, and in the order given."""
    if isinstance(events, str):
        return list(recording.annotations)
    placed = []
    for event in events:
        if _belongs(event, recording.file):
            start_s = moments.to_seconds(event.start, recording.start_time, recording.seconds)
            if isinstance(event.end, timedelta):
                end_s = start_s + event.end.total_seconds()
            else:
                end_s = moments.to_seconds(event.end, recording.start_time, math.inf, start_s)
            if end_s < start_s:
                raise SternumError(
                    f"one of `events=` ends at {event.end}, before its start at {event.start}: swap them"
                )
            placed.append(Annotation(start_s, end_s, event.label))
    return placed


def of_file(events: Sequence[Event] | str | None, file: str) -> Sequence[Event] | str | None:
    """Those that belong to a file, ready for a process that works in another folder."""
    if events is None or isinstance(events, str):
        return events
    return [replace(event, file="") for event in events if _belongs(event, file)]


def _belongs(event: Event, file: str | None) -> bool:
    """A file is named by the end of its path, with or without its extension."""
    if not event.file or file is None:
        return True
    named, own = PurePath(event.file.replace("\\", "/")).parts, Path(os.path.abspath(file))
    bare = (own.parent / own.stem, own.parent / own.name.partition(".")[0])
    return any(path.parts[-len(named) :] == named for path in (own, Path(file), *bare))


def _moments(listed: Listed, column: str) -> Sequence[Moment]:
    cells = listed.texts(column)
    if not any(":" in cell for cell in cells):
        return listed.numbers(column)
    found: list[Moment] = []
    for line, cell in zip(listed.lines, cells, strict=True):
        try:
            found.append(moments.check_moment(column, cell))
        except SternumError:
            raise SternumError(f"line {line} has {cell[:40]!r} for {column}: give {moments.WANTED}") from None
    return found


def _event(start: Moment, end: Moment, lasting: bool, label: str, file: str) -> Event | None:
    """None if it cannot be. A duration that is not given makes it a moment."""
    if isinstance(start, float) and math.isnan(start):
        return None
    if lasting:
        if not isinstance(end, float) or end < 0 or end > checks.MOST_DAYS * 86_400:
            return None
        return Event(start, timedelta(seconds=0 if math.isnan(end) else end), label, file)
    if isinstance(end, float) and not end >= (start if isinstance(start, float) else 0):
        return None
    return Event(start, end, label, file)


def _of_frame(frame: Any) -> Iterator[Event]:
    """Of a pandas DataFrame."""
    places = find_columns([str(name) for name in frame.columns], _NAMES)
    if "start" not in places or not places.keys() & {"end", "duration"}:
        raise TypeError
    for row in frame.itertuples(index=False):
        label, file = (_text(row[places[name]]) if name in places else "" for name in ("label", "file"))
        lasting = "end" not in places
        start, end = row[places["start"]], row[places["duration" if lasting else "end"]]
        yield _checked(start, 0.0 if lasting and not _text(end) else end, lasting, label, file)


def _of_row(row: Any) -> Event:
    if isinstance(row, Event):
        return row
    if hasattr(row, "start_s") and hasattr(row, "end_s"):
        row = row.start_s, row.end_s, getattr(row, "label", "")
    if isinstance(row, str | dict) or len(row) not in (2, 3):
        raise TypeError
    start, end, *label = row
    return _checked(start, end, False, _text(*label) if label else "", "")


def _checked(start: object, end: object, lasting: bool, label: str, file: str) -> Event:
    event = _event(moments.check_moment("events", start), moments.check_moment("events", end), lasting, label, file)
    if not event:
        raise checks.refusal("events", (start, end), "an end that is not before its start")
    return event


def _text(value: object) -> str:
    return "" if value is None or (isinstance(value, float) and math.isnan(value)) else str(value)
