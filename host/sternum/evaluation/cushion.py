"""Scores a cushion's heart rate and intervals against an ECG's beats, while the seat or bed is occupied."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from pathlib import Path

import numpy as np
from scipy import ndimage

from sternum.evaluation.matching import Counts, percent
from sternum.evaluation.records import Evaluation, Row, find_records, has_annotations, read_annotations, score_each
from sternum.evaluation.scored import check_options, read_channels, result_of
from sternum.measures import rates
from sternum.measures.burg import burg_spectrum
from sternum.model import stretches
from sternum.model.arrays import Floats, bridge_gaps
from sternum.model.recording import Recording, Stretch
from sternum.model.results import Result

_SUFFIXES = ("ecg", "atr", "qrs")
_DELAYS_S = np.arange(-0.3, 0.7, 0.01)  # from an R wave to any wave of its beat
_BODY_WEIGHT = 50.0  # a body's weight is at least this many times its breathing's swing from second to second
_SHORTEST_ABSENCE_S = 2  # a shorter dip is a jolt


@dataclass(frozen=True)
class Score:
    """Pool records with `sum(scores, Score())`."""

    minutes: int = 0  # whole minutes, occupied throughout
    errors_bpm: list[float] = field(default_factory=list)  # for those of them that have a rate
    partial_errors_bpm: list[float] = field(default_factory=list)  # for rates in minutes that are partly occupied
    marked_intervals: int = 0
    covered_intervals: int = 0
    interval_errors_ms: list[float] = field(default_factory=list)
    counts: Counts = field(default_factory=Counts)
    correlations: list[float] = field(default_factory=list)
    given_while_empty: int = 0  # beats, breaths and minutes' rates

    def __add__(self, other: "Score") -> "Score":
        return Score(*(getattr(self, f.name) + getattr(other, f.name) for f in fields(self)))

    def scores(self) -> dict[str, float | None]:
        counts = self.counts.scores()
        return {
            "minutes": self.minutes,
            "reported_percent": percent(len(self.errors_bpm), self.minutes),
            "rms_error_bpm": float(np.sqrt(np.mean(np.square(self.errors_bpm)))) if self.errors_bpm else None,
            "worst_error_bpm": max(map(abs, self.errors_bpm + self.partial_errors_bpm), default=None),
            "interval_error_ms": float(np.mean(self.interval_errors_ms)) if self.interval_errors_ms else None,
            "coverage_percent": percent(self.covered_intervals, self.marked_intervals),
            "sensitivity_percent": counts["sensitivity_percent"],
            "predictivity_percent": counts["predictivity_percent"],
            "spectrum_correlation": float(np.mean(self.correlations)) if self.correlations else None,
            "given_while_empty": self.given_while_empty,
        }


def evaluate(folder: Path, method: str, channels: Sequence[str], device: bool) -> Evaluation:
    check_options("bcg", method, device)
    scores = []

    def row(record: Path) -> Row:
        scores.append(score_record(record, method, channels, device))
        return scores[-1].scores()

    rows = score_each(find_records(folder, *_SUFFIXES), row)
    return Evaluation(rows, sum(scores, Score()).scores())


def score_record(record: Path, method: str = "default", channels: Sequence[str] = (), device: bool = False) -> Score:
    recording = read_channels(record, "bcg", channels)
    marks = read_annotations(
        record, next(suffix for suffix in _SUFFIXES if has_annotations(record, suffix)), recording.fs
    )
    return score(result_of(recording, "bcg", method, device), marks.beats_s, absences(recording))


def absences(recording: Recording) -> list[Stretch]:
    """Where a sensor that passes a steady load lacks the weight that it bears for most of the recording.

    No analysis has a say in this, so none can excuse a hard minute. An AC-coupled sensor counts as always occupied.
    """
    second = max(1, round(recording.fs))
    values = bridge_gaps(recording.signals[:, 0])
    loads = np.median(values[: len(values) // second * second].reshape(-1, second), axis=1)
    if len(loads) < 2 * _SHORTEST_ABSENCE_S:
        return []
    changes = np.abs(loads - np.median(loads))
    away = changes > max(changes.max() / 2, _BODY_WEIGHT * np.median(np.abs(np.diff(loads))))
    away = ndimage.binary_opening(away, np.ones(_SHORTEST_ABSENCE_S, bool))
    return stretches.from_flags(np.append(away, away[-1]), recording.fs / second, stretches.EMPTY)


def score(result: Result, marked_s: Floats, empty: Sequence[Stretch]) -> Score:
    """A result without beats, such as the device's, is scored on its rates alone."""
    seconds = result.samples / result.fs
    starts_s = np.array([minute.start_s for minute in result.minutes])
    given_bpm = np.array([minute.heart_rate_bpm for minute in result.minutes], float)
    marked_bpm = rates.minute_rates_bpm(marked_s, empty, seconds)
    errors_bpm = given_bpm - marked_bpm
    whole = ~rates.touches(starts_s, np.nextafter(starts_s + 60, 0), empty) & np.isfinite(marked_bpm)
    times_s = np.concatenate([result.beats_s, result.breaths_s])
    vacant = [any(s.start_s <= start_s and start_s + 60 <= s.end_s for s in empty) for start_s in starts_s]
    by_rate = Score(
        minutes=int(whole.sum()),
        errors_bpm=errors_bpm[whole & np.isfinite(errors_bpm)].tolist(),
        partial_errors_bpm=errors_bpm[~whole & np.isfinite(errors_bpm)].tolist(),
        given_while_empty=int(rates.touches(times_s, times_s, empty).sum() + np.isfinite(given_bpm[vacant]).sum()),
    )
    if result.device or len(marked_s) < 2:
        return by_rate
    correlation = spectrum_correlation(result, marked_s, empty)
    return (
        by_rate
        + _score_intervals(result, marked_s, empty)
        + Score(
            counts=count_by_minute(marked_s, result.beats_s, starts_s[whole]),
            correlations=[] if correlation is None else [correlation],
        )
    )


def count_by_minute(marked_s: Floats, detected_s: Floats, starts_s: Floats) -> Counts:
    """The published scoring: each minute's excess of detections is false, and its shortfall is missed."""
    marked, detected = (
        np.searchsorted(t, starts_s + 60) - np.searchsorted(t, starts_s) for t in (marked_s, detected_s)
    )
    found = int(np.minimum(marked, detected).sum())
    return Counts(found, int(marked.sum()) - found, int(detected.sum()) - found)


def spectrum_correlation(result: Result, marked_s: Floats, empty: Sequence[Stretch]) -> float | None:
    """Between the Burg spectra of the two series of intervals."""
    found, true = burg_spectrum(result.beats_s, [*result.unusable, *empty]), burg_spectrum(marked_s, empty)
    return float(np.corrcoef(found.y, true.y)[0, 1]) if found and true else None


def _score_intervals(result: Result, marked_s: Floats, empty: Sequence[Stretch]) -> Score:
    """Each usable interval against the marked one that it overlaps most, once the constant delay is removed."""
    occupied = rates.usable_intervals(marked_s, empty)
    kept = rates.usable_intervals(result.beats_s, [*result.unusable, *empty])
    if not kept.any():
        return Score(marked_intervals=int(occupied.sum()))
    beats_s = result.beats_s - _delay_s(result.beats_s, marked_s)
    starts_s, ends_s = beats_s[:-1][kept, None], beats_s[1:][kept, None]
    near = (np.searchsorted(marked_s, starts_s) + np.arange(-1, 4)).clip(0, len(marked_s) - 2)
    overlaps_s = np.minimum(ends_s, marked_s[near + 1]) - np.maximum(starts_s, marked_s[near])
    inside = overlaps_s.max(axis=1) > 0
    best = np.take_along_axis(near, overlaps_s.argmax(axis=1)[:, None], axis=1)[inside, 0]
    errors_s = (ends_s - starts_s)[inside, 0] - np.diff(marked_s)[best]
    return Score(
        marked_intervals=int(occupied.sum()),
        covered_intervals=int(occupied[np.unique(best)].sum()),
        interval_errors_ms=(1000 * np.abs(errors_s)).tolist(),
    )


def _delay_s(beats_s: Floats, marked_s: Floats) -> float:
    """The delay at which the beats lie closest to marked ones."""

    def distance_s(delay_s: float) -> float:
        after = np.searchsorted(marked_s, beats_s - delay_s).clip(1, len(marked_s) - 1)
        return float(np.abs(beats_s - delay_s - marked_s[[after - 1, after]]).min(axis=0).mean())

    return float(min(_DELAYS_S, key=distance_s))
