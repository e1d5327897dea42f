"""A user's own beats, from the `beats` table that is written beside a report."""

import math
import os
from pathlib import Path
from typing import Any

import numpy as np

from sternum.errors import SternumError
from sternum.files.lists import Listed, find_columns, read_list
from sternum.files.naming import naming
from sternum.model import checks
from sternum.model.arrays import Classes
from sternum.model.marks import CLASSES, Corrections
from sternum.model.recording import Stretch
from sternum.model.stretches import EXCLUDED

_NAMES = {
    "time_s": r"(time|beats?|t)(_s|_secs?|_seconds)?",
    "class": r"(beat_)?class(es)?",
    "excluded_start_s": "excluded_start(_s)?",
    "excluded_end_s": "excluded_end(_s)?",
}


def check_corrections(beats_s: Any, beat_classes: Any = None) -> Corrections | None:
    """What `beats_s=` takes: times with or without `beat_classes=`, or the table, as a path or a DataFrame."""
    whole = beats_s is None or isinstance(beats_s, str | os.PathLike | Corrections) or hasattr(beats_s, "columns")
    if whole and beat_classes is not None:
        raise SternumError("`beat_classes=` goes with a list of times in `beats_s=`: a table has a column for them")
    if beats_s is None or isinstance(beats_s, Corrections):
        return beats_s
    if isinstance(beats_s, str | os.PathLike):
        return read_corrections(beats_s)
    if hasattr(beats_s, "columns"):
        return _of_frame(beats_s)
    times_s = checks.times_s("beats_s", beats_s)
    return Corrections(times_s, None if beat_classes is None else check_classes(beat_classes, len(times_s)))


def check_classes(value: Any, count: int) -> Classes:
    wanted = f"one of {', '.join(CLASSES)} for each of the {count} beats"
    letters = checks.list_of("beat_classes", list(value) if isinstance(value, str) else value, str, wanted)
    if len(letters) != count or not set(letters) <= {"", *CLASSES}:
        raise checks.refusal("beat_classes", value, wanted)
    return np.array(letters, "U1")


def read_corrections(path: str | os.PathLike[str]) -> Corrections:
    """Rows may be in any order, and one that is there twice counts once. Only `time_s` is needed."""
    name = checks.path("beats_s", path)
    with naming(name):
        return _of_list(read_list(Path(name), _NAMES, ["time_s", "class"]))


def _of_frame(frame: Any) -> Corrections:
    """Of a pandas DataFrame."""
    places = find_columns([str(name) for name in frame.columns], _NAMES)
    if "time_s" not in places:
        raise checks.refusal("beats_s", list(frame.columns), "a table with the column time_s")
    cells = frame.astype(object).where(frame.notna(), "")
    columns = {name: [str(cell) for cell in cells.iloc[:, place]] for name, place in places.items()}
    with naming("`beats_s=`"):
        return _of_list(Listed(range(len(frame)), columns))


def _of_list(listed: Listed) -> Corrections:
    times_s = np.array(listed.numbers("time_s"))
    classes = [text.upper() for text in listed.texts("class")]
    for line, time_s, letter in zip(listed.lines, times_s.tolist(), classes, strict=True):
        if letter not in ("", *CLASSES):
            raise SternumError(f"line {line} has the class {letter[:20]!r}: give {', '.join(CLASSES)} or none")
        if time_s < 0:
            raise SternumError(f"line {line} has a beat at {time_s:g} s: give seconds from the start")
    rows = np.flatnonzero(np.isfinite(times_s))[::-1]  # so that the later of two rows gives the class
    beats_s, firsts = np.unique(times_s[rows], return_index=True)
    return Corrections(beats_s, np.array(classes, "U1")[rows[firsts]], _excluded(listed))


def _excluded(listed: Listed) -> list[Stretch]:
    found = []
    starts_s, ends_s = listed.numbers("excluded_start_s"), listed.numbers("excluded_end_s")
    for line, start_s, end_s in zip(listed.lines, starts_s, ends_s, strict=True):
        if 0 <= start_s < end_s:
            found.append(Stretch(start_s, end_s, EXCLUDED))
        elif not (math.isnan(start_s) and math.isnan(end_s)):
            raise SternumError(f"line {line} excludes no stretch: give excluded_start_s, and a later excluded_end_s")
    return found
