"""Scores the apnea screen against a mark for each minute (`RECORD.apn`: `A` or `N`). No verdict counts as "no".

A record with signals is analysed as a file is. One without gives its beat times, from `RECORD.qrs`.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import wfdb

from sternum.analysis import analyze, analyze_beats, check_method
from sternum.errors import SternumError
from sternum.evaluation import split
from sternum.evaluation.matching import percent
from sternum.evaluation.records import Evaluation, Row, find_records, label_numbers, read_annotations, score_each
from sternum.files import read
from sternum.model.arrays import Flags, Floats, Ints
from sternum.model.results import Result, Span

MODERATE_INDEX, NORMAL_INDEX = 15, 5  # apneas and hypopneas an hour: from the first on, and under the second


@dataclass(frozen=True, eq=False)
class Night:
    """The arrays have one value for each marked minute."""

    marked: Flags
    found: Flags
    judged: Flags
    minutes_per_hour: float | None
    index: float | None  # the apnea-hypopnea index, where `labels.csv` gives it


def evaluate(folder: Path, method: str, channels: Sequence[str], device: bool) -> Evaluation:
    check_method("ecg", method)
    if device:
        raise SternumError("the apnea screen runs on the host: leave out `device=`")
    records = find_records(folder, "apn")
    nights: dict[Path, Night] = {}
    people, indices = split.people(folder), read_indices(folder)

    def row(record: Path) -> Row:
        night = nights[record] = score(_analyze(record, method, channels), record, indices.get(record.name))
        about = {"person": people[record], "index": night.index, "minutes_per_hour": night.minutes_per_hour}
        return {**about, **_minutes([night])}

    rows = score_each(records, row)
    held_out = set(split.held_out(folder))
    parts = [
        {"people": name, **pool([night for record, night in nights.items() if (record in held_out) == wanted])}
        for name, wanted in (("held-out third", True), ("others", False))
    ]
    return Evaluation(rows, pool(list(nights.values())), {"by_split": parts})


def read_indices(folder: Path) -> dict[str, float]:
    return label_numbers(folder, "ahi")


def read_minutes(record: Path) -> tuple[Ints, Flags]:
    """The minutes that are marked, and whether each has apnea."""
    marks = read_annotations(record, "apn", _header(record).fs)
    return np.rint(marks.times_s / 60).astype(int), marks.symbols == "A"


def read_beats_s(record: Path) -> Floats:
    return np.unique(read_annotations(record, "qrs", _header(record).fs).beats_s)


def score(result: Result, record: Path, index: float | None) -> Night:
    places, marked = read_minutes(record)
    verdicts = np.array([*(minute.apnea for minute in result.minutes), None], float).take(places, mode="clip")
    return Night(marked, verdicts == 1, np.isfinite(verdicts), result.apnea.minutes_per_hour, index)


def pool(nights: Sequence[Night]) -> Row:
    """The nights are told apart if the lowest figure of the first group lies above the highest of the second."""
    rated = [(night.index, night.minutes_per_hour or 0.0) for night in nights if night.index is not None]
    moderate = [figure for index, figure in rated if index >= MODERATE_INDEX]
    normal = [figure for index, figure in rated if index < NORMAL_INDEX]
    return {
        "nights": len(nights),
        **_minutes(nights),
        "lowest_with_index_from_15": min(moderate, default=None),
        "highest_with_index_under_5": max(normal, default=None),
    }


def count_pauses(true_s: Floats, found: Sequence[Span]) -> tuple[int, int, int]:
    """The true pauses, those that one report covers by over half, and the reports that lie mostly outside any."""
    found_s = np.reshape([(pause.start_s, pause.end_s) for pause in found], (-1, 2))
    shared_s = (np.minimum(true_s[:, 1:], found_s[:, 1]) - np.maximum(true_s[:, :1], found_s[:, 0])).clip(0)
    met = (2 * shared_s > np.diff(true_s)).any(axis=1)
    return len(true_s), int(met.sum()), int(np.sum(2 * shared_s.sum(axis=0) < np.diff(found_s)[:, 0]))


def _minutes(nights: Sequence[Night]) -> Row:
    marked, found, judged = np.hstack([np.empty((3, 0), bool), *([n.marked, n.found, n.judged] for n in nights)])
    return {
        "minutes": len(marked),
        "without_verdict": int(np.sum(~judged)),
        "right_percent": percent(int(np.sum(marked == found)), len(marked)),
        "sensitivity_percent": percent(int(np.sum(marked & found)), int(marked.sum())),
        "specificity_percent": percent(int(np.sum(~marked & ~found)), int(np.sum(~marked))),
    }


def _header(record: Path) -> wfdb.Record:
    try:
        return wfdb.rdheader(str(record.absolute()))
    except (OSError, ValueError, IndexError, TypeError) as error:
        raise SternumError(f"{record}.hea is not a WFDB header ({error}): replace it") from error


def _analyze(record: Path, method: str, channels: Sequence[str]) -> Result:
    if _header(record).n_sig:
        return analyze(read(record), channels=channels, method=method)
    return analyze_beats(read_beats_s(record))
