"""Folders of annotated WFDB records, and the table that an evaluation makes of one."""

import csv
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import wfdb

from sternum.errors import SternumError
from sternum.model.arrays import Flags, Floats

Row = Mapping[str, Any]

_LABELS = "labels.csv"
_BEAT_SYMBOLS = list("NLRBAaJSVrFejnE/fQ?")


@dataclass(frozen=True)
class Evaluation:
    """Values are plain numbers, text or None. Every row opens with "record"."""

    records: Sequence[Row]
    total: Row
    tables: Mapping[str, Sequence[Row]] = field(default_factory=dict)  # further tables, by title


@dataclass(frozen=True, eq=False)
class Annotations:
    times_s: Floats
    symbols: np.ndarray[Any, Any]
    notes: Sequence[str]

    @property
    def is_beat(self) -> Flags:
        return np.isin(self.symbols, _BEAT_SYMBOLS)

    @property
    def beats_s(self) -> Floats:
        return self.times_s[self.is_beat]


def find_records(folder: Path, *suffixes: str) -> list[Path]:
    """The records (paths without an extension) that have an annotation file with one of the suffixes, if given."""
    if not folder.is_dir():
        raise SternumError(f"{folder} is not a folder: give a folder of WFDB records")
    records = [header.with_suffix("") for header in sorted(folder.glob("*.hea"))]
    records = [record for record in records if not suffixes or any(has_annotations(record, s) for s in suffixes)]
    if not records:
        wanted = f" with {' or '.join('.' + suffix for suffix in suffixes)} annotations" if suffixes else ""
        raise SternumError(f"{folder} holds no WFDB record{wanted}: check the folder and the task")
    return records


def score_each(records: Iterable[Path], score: Callable[[Path], Row]) -> list[Row]:
    """A record that fails gets its error in place of its scores, and does not stop the others."""
    rows: list[Row] = []
    for record in records:
        try:
            rows.append({"record": record.name, **score(record)})
        except SternumError as error:
            rows.append({"record": record.name, "error": str(error)})
    return rows


def label_column(folder: Path, column: str, needed: bool = False) -> dict[str, str]:
    """The cells that are filled in one column of a folder's `labels.csv`, by record. The file need not exist."""
    path = folder / _LABELS
    if not path.is_file():
        return {}
    try:
        with path.open(newline="", encoding="utf-8-sig") as file:
            rows = csv.DictReader(file, restval="")
            for name in ("record", column)[: 1 + needed]:
                if name not in (rows.fieldnames or ()):
                    raise SternumError(f"{path} lacks the column {name!r}: name it in the first line")
            return {row["record"].strip(): cell for row in rows if (cell := row.get(column, "").strip())}
    except (OSError, UnicodeDecodeError, csv.Error) as error:
        raise SternumError(f"{path} cannot be read ({error}): save it as CSV in UTF-8") from error


def label_numbers(folder: Path, column: str) -> dict[str, float]:
    """As `label_column`, for counts and rates."""
    numbers = {}
    for record, cell in label_column(folder, column).items():
        if not re.fullmatch(r"\d{1,9}(\.\d*)?", cell, re.ASCII):
            raise SternumError(f"{folder / _LABELS} has {cell[:40]!r} under {column} for {record}: give a number")
        numbers[record] = float(cell)
    return numbers


def has_annotations(record: Path, suffix: str) -> bool:
    return Path(f"{record}.{suffix}").is_file()


def read_annotations(record: Path, suffix: str, fs: float) -> Annotations:
    """`fs` is the record's rate, which counts unless the annotation file has its own."""
    try:
        marks = wfdb.rdann(str(record.absolute()), suffix)
    except (OSError, ValueError, IndexError, TypeError) as error:
        raise SternumError(f"{record}.{suffix} is not a WFDB annotation file ({error}): replace it") from error
    return Annotations(marks.sample / (marks.fs or fs), np.array(marks.symbol, str), marks.aux_note)
