"""Scores heart rates against annotated beats: how many spans get one, and how many of those are 10% off or more."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from sternum.ecg.beats import find_beats
from sternum.ecg.verdicts import judge
from sternum.evaluation.matching import percent
from sternum.evaluation.records import read_annotations
from sternum.measures import rates, windows
from sternum.measures.summary import summarize
from sternum.model.arrays import Floats
from sternum.model.marks import Train
from sternum.model.recording import Recording
from sternum.model.results import Result

STRIP_S = 10
_WRONG = 0.1


@dataclass(frozen=True)
class Tally:
    """Pool records with `sum(tallies, Tally())`."""

    spans: int = 0
    given: int = 0
    wrong: int = 0

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(self.spans + other.spans, self.given + other.given, self.wrong + other.wrong)

    @property
    def given_percent(self) -> float | None:
        return percent(self.given, self.spans)

    @property
    def wrong_percent(self) -> float | None:
        return percent(self.wrong, self.given)


def heart_only(recording: Recording) -> Result:
    """The analysis of an ECG without its breathing and atrial activity, which take most of its time."""
    return summarize(judge(recording, "default", find_beats(recording, "default")))


def score_minutes(record: Path, recording: Recording) -> Tally:
    """The record is analysed whole."""
    given_bpm = [minute.heart_rate_bpm for minute in heart_only(recording).minutes]
    return _tally(record, recording.fs, given_bpm, windows.whole_minutes(recording.seconds))


def score_strips(record: Path, recording: Recording) -> Tally:
    """Each strip is analysed alone."""
    strips_s = windows.whole(recording.seconds, STRIP_S)
    parts = [recording.signals[first:end] for first, end in recording.indices(strips_s)]
    given_bpm = [heart_only(replace(recording, signals=part)).heart_rate_bpm for part in parts]
    return _tally(record, recording.fs, given_bpm, strips_s)


def _tally(record: Path, fs: float, given_bpm: list[float | None], spans_s: Floats) -> Tally:
    true_bpm = rates.window_rates_bpm(Train(read_annotations(record, "atr", fs).beats_s), [], spans_s)
    errors = np.abs(np.array(given_bpm, np.float64) / true_bpm - 1)[np.isfinite(true_bpm)]
    return Tally(len(errors), int(np.isfinite(errors).sum()), int((errors >= _WRONG).sum()))
