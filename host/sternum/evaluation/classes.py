"""Scores the classes of beats, and the RMSSD that follows from them, against annotations.

A missed beat counts against its class, and so does a false one. Paced records are not scored, nor are fusion beats,
unknown ones and ventricular flutter.
"""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from sternum.evaluation.beats import TOLERANCE_S, ventricular_flutter
from sternum.evaluation.matching import Counts, pair, percent
from sternum.evaluation.records import Annotations, Evaluation, Row, find_records, read_annotations, score_each
from sternum.evaluation.scored import check_options, read_channels, result_of
from sternum.measures.rates import touches
from sternum.model.arrays import Classes, Floats
from sternum.model.marks import NORMAL, SUPRAVENTRICULAR, UNCLASSIFIED, VENTRICULAR
from sternum.model.recording import Recording
from sternum.model.results import Result

SYMBOLS = {NORMAL: "NLRBej", SUPRAVENTRICULAR: "AaJSn", VENTRICULAR: "VrE"}
_NOT_SINUS = ("(AFIB", "(AFL")
_MARGIN_SHARE, _MARGIN_MS = 0.15, 5.0  # RMSSD is right within the greater of these
_FAR = 3  # margins
RIGHT, FAR_TOO_HIGH = "right", "far too high"


def evaluate(folder: Path, method: str, channels: Sequence[str], device: bool) -> Evaluation:
    check_options("ecg", method, device)
    return pooled(find_records(folder, "atr"), channels, lambda leads: result_of(leads, "ecg", method, device))


def pooled(records: Sequence[Path], channels: Sequence[str], run: Callable[[Recording], Result]) -> Evaluation:
    totals = dict.fromkeys(SYMBOLS, Counts())

    def row(record: Path) -> Row:
        leads = read_channels(record, "ecg", channels)
        annotations = read_annotations(record, "atr", leads.fs)
        if is_paced(annotations):
            return {"rmssd": "paced"}
        result = run(leads)
        counts = score(annotations, result.beats_s, result.beat_classes)
        totals.update({name: totals[name] + counts[name] for name in SYMBOLS})
        return {**_f1s(counts), **_variability(annotations, result)}

    rows = score_each(records, row)
    verdicts = [row["rmssd"] for row in rows if row.get("marked_rmssd_ms") is not None]
    total = {
        **_f1s(totals),
        "sinus_records": len(verdicts),
        "rmssd_right_percent": percent(verdicts.count(RIGHT), len(verdicts)),
        "rmssd_far_too_high": verdicts.count(FAR_TOO_HIGH),
    }
    return Evaluation(rows, total, {"classes": [{"class": name, **totals[name].scores()} for name in SYMBOLS]})


def is_paced(annotations: Annotations) -> bool:
    return "/" in annotations.symbols


def marked_classes(annotations: Annotations) -> Classes:
    """For each of `beats_s`."""
    symbols = annotations.symbols[annotations.is_beat]
    return np.select([np.isin(symbols, list(group)) for group in SYMBOLS.values()], list(SYMBOLS), UNCLASSIFIED)


def score(annotations: Annotations, beats_s: Floats, classes: Classes) -> dict[str, Counts]:
    marked_s, left_out = annotations.beats_s, ventricular_flutter(annotations)
    marked_in, found_in = (~touches(times_s, times_s, left_out) for times_s in (marked_s, beats_s))
    marked, classes = marked_classes(annotations)[marked_in], classes[found_in]
    marks, beats = pair(marked_s[marked_in], beats_s[found_in], TOLERANCE_S).T
    truths = np.full(len(classes), "")
    truths[beats] = marked[marks]
    counts = {}
    for name in SYMBOLS:
        found, given = (int(np.sum((classes == name) & scored)) for scored in (truths == name, truths != UNCLASSIFIED))
        counts[name] = Counts(found, int(np.sum(marked == name)) - found, given - found)
    return counts


def marked_rmssd_ms(annotations: Annotations) -> float | None:
    """Of the marked normal-to-normal intervals. None for a record with any atrial flutter or fibrillation."""
    beats_s, normal = annotations.beats_s, marked_classes(annotations) == NORMAL
    kept = normal[:-2] & normal[1:-1] & normal[2:]
    kept &= ~touches(beats_s[:-2], beats_s[2:], ventricular_flutter(annotations))
    if not kept.any() or any(note.startswith(_NOT_SINUS) for note in annotations.notes):
        return None
    return float(1000 * np.sqrt(np.mean(np.diff(beats_s, 2)[kept] ** 2)))


def judge_rmssd(marked_ms: float | None, found_ms: float | None) -> str:
    if marked_ms is None or found_ms is None:
        return "not sinus" if marked_ms is None else "unknown"
    margins = (found_ms - marked_ms) / max(_MARGIN_SHARE * marked_ms, _MARGIN_MS)
    return RIGHT if abs(margins) <= 1 else "too low" if margins < 0 else "too high" if margins <= _FAR else FAR_TOO_HIGH


def _f1s(counts: dict[str, Counts]) -> Row:
    return {
        f"{name.lower()}_{key}": value
        for name in (SUPRAVENTRICULAR, VENTRICULAR)
        for key, value in counts[name].scores().items()
        if key in ("found", "missed", "false", "f1_percent")
    }


def _variability(annotations: Annotations, result: Result) -> Row:
    marked_ms, found_ms = marked_rmssd_ms(annotations), result.hrv.rmssd_ms
    return {"marked_rmssd_ms": marked_ms, "rmssd_ms": found_ms, "rmssd": judge_rmssd(marked_ms, found_ms)}
