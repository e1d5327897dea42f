"""Scores step counts against a folder's `labels.csv`: each walk's error, and the steps counted where there are none."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from sternum.analysis import analyze
from sternum.errors import SternumError
from sternum.evaluation.records import Evaluation, Row, find_records, label_numbers, score_each
from sternum.files import read


def evaluate(folder: Path, method: str, channels: Sequence[str], device: bool) -> Evaluation:
    """The host runs the device's own kernels, so `device` changes nothing. A record with no count is not scored."""
    records, counts = find_records(folder), label_numbers(folder, "steps")
    if not counts:
        raise SternumError(f"{folder} has no step counts: give it a labels.csv with the columns record and steps")
    counted = [record for record in records if record.name in counts]
    rows = score_each(counted, lambda record: _score(record, round(counts[record.name]), channels))
    return Evaluation(rows, total(rows))


def total(rows: Sequence[Row]) -> Row:
    errors = [abs(row["error_percent"]) for row in rows if row.get("error_percent") is not None]
    stepless = [row for row in rows if row.get("steps") == 0]
    return {
        "walks": len(errors),
        "mean_error_percent": float(np.mean(errors)) if errors else None,
        "worst_error_percent": max(errors, default=None),
        "minutes_without_steps": sum(row["minutes"] for row in stepless),
        "false_steps": sum(row["counted"] for row in stepless) if stepless else None,
    }


def _score(record: Path, steps: int, channels: Sequence[str]) -> Row:
    """A record that gives no count is scored as 0 steps."""
    result = analyze(read(record), kind="motion", channels=channels)
    counted = result.motion.steps if result.motion else 0
    return {
        "minutes": result.samples / result.fs / 60,
        "steps": steps,
        "counted": counted,
        "error_percent": 100 * (counted / steps - 1) if steps else None,
    }
