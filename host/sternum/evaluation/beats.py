"""Scores beat detection against annotations, one to one within 150 ms, with counts pooled over records."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from sternum.ecg.beats import detect_beats
from sternum.evaluation.matching import Counts, match
from sternum.evaluation.records import (
    Annotations,
    Evaluation,
    Row,
    find_records,
    has_annotations,
    read_annotations,
    score_each,
)
from sternum.evaluation.scored import check_options, read_channels, result_of
from sternum.measures.rates import touches
from sternum.model.arrays import Floats
from sternum.model.recording import Recording, Stretch

TOLERANCE_S = 0.15
_SUFFIXES = ("atr", "ii", "ecg", "qrs")
_WAVE_SUFFIX = "ii"  # wave marks of lead II, which leave the beats at the edges of a strip unmarked


def evaluate(folder: Path, method: str, channels: Sequence[str], device: bool) -> Evaluation:
    check_options("ecg", method, device)
    counts = []

    def row(record: Path) -> Row:
        recording = read_channels(record, "ecg", channels)
        counts.append(score(record, recording.fs, _detect(recording, method, device)))
        return counts[-1].scores()

    rows = score_each(find_records(folder, *_SUFFIXES), row)
    return Evaluation(rows, sum(counts, Counts()).scores())


def score(record: Path, fs: float, detected_s: Floats) -> Counts:
    """Ventricular flutter, from `[` to `]`, is left out."""
    suffix = next(suffix for suffix in _SUFFIXES if has_annotations(record, suffix))
    marks = read_annotations(record, suffix, fs)
    marked_s = marks.beats_s
    left_out = ventricular_flutter(marks)
    if suffix == _WAVE_SUFFIX and len(marked_s):
        left_out += [Stretch(-np.inf, marked_s[0] - TOLERANCE_S, ""), Stretch(marked_s[-1] + TOLERANCE_S, np.inf, "")]
    marked_s, detected_s = (times_s[~touches(times_s, times_s, left_out)] for times_s in (marked_s, detected_s))
    return match(marked_s, detected_s, TOLERANCE_S)


def ventricular_flutter(marks: Annotations) -> list[Stretch]:
    ends_s = np.append(marks.times_s[marks.symbols == "]"], np.inf)
    return [Stretch(start_s, ends_s[ends_s > start_s][0], "") for start_s in marks.times_s[marks.symbols == "["]]


def _detect(recording: Recording, method: str, device: bool) -> Floats:
    if device:
        return result_of(recording, "ecg", method, device).beats_s
    return detect_beats(recording.signals, recording.fs, method=method) / recording.fs
