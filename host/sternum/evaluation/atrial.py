"""Scores atrial activity against whatever a folder has of three kinds of truth.

- `RECORD.ii`: wave marks of lead II. P peaks are matched within 40 ms, between the first and the last marked QRS.
- `labels.csv`, with the columns `record` and `label`: one rhythm a record.
- `RECORD.atr`: rhythm notes, compared second by second, and `x` marks: P waves that were not conducted.
"""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from sternum.ecg.atrial.network import CLASSES
from sternum.evaluation.matching import Counts, match, percent
from sternum.evaluation.records import (
    Annotations,
    Evaluation,
    Row,
    find_records,
    has_annotations,
    label_column,
    read_annotations,
    score_each,
)
from sternum.evaluation.scored import check_options, read_channels, result_of
from sternum.model.arrays import Floats
from sternum.model.recording import Recording
from sternum.model.results import Atrial, Episode

TOLERANCE_S = 0.04

_SINUS = ("sinus", "avb1", "normal")
# Each measure: the labels that it counts, and the class.
_MEASURES = {
    "flutter_called_flutter_percent": (("flutter",), "flutter"),
    "sinus_called_flutter_percent": (_SINUS, "flutter"),
    "sinus_called_coupled_percent": (_SINUS, "coupled"),
    "fibrillation_called_fibrillation_percent": (("af",), "fibrillation"),
    "fibrillation_called_flutter_percent": (("af",), "flutter"),
    "noisy_called_fibrillation_percent": (("noisy",), "fibrillation"),
}
_NOTES = {"(N": "sinus", "(SBR": "sinus", "(AFIB": "af", "(AFL": "flutter"}

_Confusion = dict[str, Counter[str]]  # label, class, how many


@dataclass
class Scores:
    """Pooled over the records that were added."""

    p_waves: Counts | None = None
    not_conducted: Counts | None = None
    by_record: _Confusion = field(default_factory=lambda: defaultdict(Counter))
    by_second: _Confusion = field(default_factory=lambda: defaultdict(Counter))

    def add(self, record: Path, recording: Recording, atrial: Atrial, label: str | None) -> Row:
        row: dict[str, Any] = {"record": record.name, "class": class_of(atrial)}
        if has_annotations(record, "ii"):
            counts = score_p_waves(record, recording.fs, atrial.p_waves_s)
            self.p_waves = counts + (self.p_waves or Counts())
            row |= counts.scores()
        if has_annotations(record, "atr"):
            marks = read_annotations(record, "atr", recording.fs)
            counts = match(marks.times_s[marks.symbols == "x"], atrial.p_waves_s, TOLERANCE_S)
            self.not_conducted = counts + (self.not_conducted or Counts())
            row |= _not_conducted(counts)
            changes = np.flatnonzero(marks.symbols == "+")
            notes = [marks.notes[index].strip("\0 ") for index in changes.tolist()]
            _count_seconds(marks.times_s[changes], notes, atrial.episodes, recording.seconds, self.by_second)
        if label:
            self.by_record[label][class_of(atrial)] += 1
            row["label"] = label
        return row

    def total(self) -> Row:
        return {
            **(self.p_waves.scores() if self.p_waves else {}),
            **(_not_conducted(self.not_conducted) if self.not_conducted else {}),
            **_measures(self.by_record or self.by_second),
        }

    def tables(self) -> dict[str, list[Row]]:
        confusions = {"confusion": self.by_record, "confusion_in_seconds": self.by_second}
        return {title: _table(confusion) for title, confusion in confusions.items() if confusion}


def evaluate(folder: Path, method: str, channels: Sequence[str], device: bool) -> Evaluation:
    check_options("ecg", method, device)
    labels = read_labels(folder)
    scores = Scores()

    def row(record: Path) -> Row:
        recording = read_channels(record, "ecg", channels)
        found = result_of(recording.pick([0]) if device else recording, "ecg", method, device).atrial
        return scores.add(record, recording, found or Atrial(), labels.get(record.name))

    rows = score_each(find_records(folder) if labels else find_records(folder, "ii", "atr"), row)
    return Evaluation(rows, scores.total(), scores.tables())


def class_of(found: Atrial | Episode) -> str:
    return "fibrillation" if found.fibrillation else found.activity or "unknown"


def score_p_waves(record: Path, fs: float, detected_s: Floats) -> Counts:
    marks = read_annotations(record, "ii", fs)
    beats_s = marks.times_s[marks.symbols == "N"]
    first_s, last_s = beats_s.min(initial=np.inf), beats_s.max(initial=-np.inf)
    marked_s = marks.times_s[marks.symbols == "p"]
    marked_s, detected_s = (times_s[(times_s >= first_s) & (times_s <= last_s)] for times_s in (marked_s, detected_s))
    return match(marked_s, detected_s, TOLERANCE_S)


def marked_waves_s(marks: Annotations, symbol: str) -> Floats:
    """Rows of peak, onset and end for each wave with this symbol. A bound that is not marked is NaN."""
    symbols, times_s = np.pad(marks.symbols, 1), np.pad(marks.times_s, 1)
    at = np.flatnonzero(symbols == symbol)
    bounds_s = (
        np.where(symbols[at + side] == sign, times_s[at + side], np.nan) for side, sign in ((-1, "("), (1, ")"))
    )
    return np.column_stack([times_s[at], *bounds_s])


def read_labels(folder: Path) -> dict[str, str]:
    return label_column(folder, "label", needed=True)


def _not_conducted(counts: Counts) -> dict[str, int]:
    """The conducted P waves are not marked, so no mark can be called false."""
    return {"not_conducted": counts.found + counts.missed, "not_conducted_found": counts.found}


def _count_seconds(
    changes_s: Floats, notes: Sequence[str], episodes: Sequence[Episode], seconds: float, confusion: _Confusion
) -> None:
    times_s = np.arange(0.5, seconds)
    classes = [*(class_of(episode) for episode in episodes), "unknown"]
    found = np.searchsorted([episode.end_s for episode in episodes], times_s)
    for note, episode in zip(np.searchsorted(changes_s, times_s) - 1, found, strict=True):
        if note >= 0:
            confusion[_NOTES.get(notes[note], "other")][classes[episode]] += 1


def _measures(confusion: _Confusion) -> dict[str, float | None]:
    measures = {}
    for name, (labels, wanted) in _MEASURES.items() if confusion else ():
        counts = sum((confusion.get(label, Counter()) for label in labels), Counter[str]())
        measures[name] = percent(counts[wanted], counts.total())
    if confusion:
        labelled = confusion.get("af", Counter())
        called = sum(counts["fibrillation"] for counts in confusion.values())
        measures["fibrillation_f1_percent"] = percent(2 * labelled["fibrillation"], labelled.total() + called)
    return measures


def _table(confusion: Mapping[str, Counter[str]]) -> list[Row]:
    return [{"label": label, **{name: confusion[label][name] for name in CLASSES}} for label in sorted(confusion)]
