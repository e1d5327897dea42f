"""Scores EMG bursts against whatever a record has of two kinds of truth. A burst is found if it overlaps its truth.

- `RECORD.burst`: `(` at each onset and `)` at each cessation. The times are scored too.
- Else the airflow: each breath in should have one burst. The analysis runs with the flow and without it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from sternum.analysis import analyze
from sternum.channels import choose, of_kind
from sternum.emg.detection import covered
from sternum.emg.flow import find_inspirations
from sternum.emg.frames import frame_length
from sternum.errors import SternumError
from sternum.evaluation.matching import Counts
from sternum.evaluation.records import Evaluation, Row, find_records, has_annotations, read_annotations, score_each
from sternum.evaluation.scored import check_options, result_of
from sternum.files import read
from sternum.model.arrays import Floats
from sternum.model.recording import Recording
from sternum.model.results import LeadBursts, Result

_SUFFIX = "burst"


@dataclass(frozen=True, eq=False)
class Score:
    """Pool records with `sum(scores, Score())`."""

    counts: Counts = field(default_factory=Counts)
    errors_ms: Floats = field(default_factory=lambda: np.empty((0, 2)))  # rows of onset and cessation; late is positive

    def __add__(self, other: "Score") -> "Score":
        return Score(self.counts + other.counts, np.vstack([self.errors_ms, other.errors_ms]))

    def mean_errors_ms(self) -> dict[str, float | None]:
        """Absolute ones."""
        means = np.abs(self.errors_ms).mean(axis=0).tolist() if len(self.errors_ms) else [None, None]
        return dict(zip(("onset_error_ms", "cessation_error_ms"), means, strict=True))


def evaluate(folder: Path, method: str, channels: Sequence[str], device: bool) -> Evaluation:
    check_options("emg", method, device)
    total, total_alone = Score(), Score()

    def row(record: Path) -> Row:
        nonlocal total, total_alone
        result, scored, alone = _score_record(record, method, channels, device)
        total, total_alone = total + scored, total_alone + alone
        return {**_columns(scored, alone), "quality": result.quality}

    rows = score_each(find_records(folder), row)
    return Evaluation(rows, {**total.counts.scores(), **_columns(total, total_alone)})


def spans_s(result: Result | LeadBursts) -> Floats:
    """Rows of onset and cessation."""
    return np.array([(burst.onset_s, burst.cessation_s) for burst in result.bursts or ()]).reshape(-1, 2)


def score(true_s: Floats, found_s: Floats) -> Score:
    """Both are rows of start and end, in order. Of two bursts on one truth, the one that overlaps it less is false."""
    pairs: dict[int, int] = {}
    for index, (start_s, end_s) in enumerate(true_s):
        shared_s = np.minimum(found_s[:, 1], end_s) - np.maximum(found_s[:, 0], start_s)
        if shared_s.max(initial=0) > 0:
            pairs.setdefault(int(shared_s.argmax()), index)
    counts = Counts(len(pairs), len(true_s) - len(pairs), len(found_s) - len(pairs))
    return Score(counts, 1000 * (found_s[list(pairs)] - true_s[list(pairs.values())]))


def count_breaths(flow: Recording, found_s: Floats) -> Counts:
    """The bursts say only which direction of flow is the breath in."""
    length = frame_length(flow.fs)
    frames = -(-len(flow.signals) // length)
    effort = covered(np.clip(found_s * flow.fs / length, 0, frames).astype(int), frames)
    return score(find_inspirations(flow.signals[:, 0], flow.fs, effort * 1.0)[0], found_s).counts


def _score_record(record: Path, method: str, channels: Sequence[str], device: bool) -> tuple[Result, Score, Score]:
    """The result, its score, and the score without the flow. The device never has the flow."""
    recording = read(record)
    flows = of_kind(recording, "flow")[:1]
    if not flows and not has_annotations(record, _SUFFIX):
        raise SternumError(f"there is nothing to score against: add a flow channel, or .{_SUFFIX} annotations")
    muscles = [index for index in choose(recording, "emg", channels)[1] if index not in flows]
    if not muscles:
        raise SternumError("the flow is no muscle: give `channels=` an EMG lead")
    if device:
        analyze(Recording(np.empty(0), recording.fs, ["EMG"]))  # refuses too low a rate
    alone = result_of(recording.pick(muscles), "emg", method, device)
    result = analyze(recording, kind="emg", channels=muscles, method=method) if flows and not device else alone
    if has_annotations(record, _SUFFIX):
        marked_s = _read_bursts(record, recording.fs)
        return result, score(marked_s, spans_s(result)), score(marked_s, spans_s(alone))
    flow = recording.pick(flows)
    return result, Score(count_breaths(flow, spans_s(result))), Score(count_breaths(flow, spans_s(alone)))


def _read_bursts(record: Path, fs: float) -> Floats:
    marks = read_annotations(record, _SUFFIX, fs)
    edges = np.isin(marks.symbols, ["(", ")"])
    symbols, times_s = marks.symbols[edges], marks.times_s[edges]
    onsets = np.flatnonzero((symbols[:-1] == "(") & (symbols[1:] == ")"))
    return np.column_stack([times_s[onsets], times_s[onsets + 1]])


def _columns(scored: Score, alone: Score) -> Row:
    return {
        "found": scored.counts.found,
        "missed": scored.counts.missed,
        "false": scored.counts.false,
        "found_without_flow": alone.counts.found,
        "false_without_flow": alone.counts.false,
        **scored.mean_errors_ms(),
    }
