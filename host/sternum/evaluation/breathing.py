"""Scores breathing from the ECG against marked breaths and a respiration channel, by whole minutes.

A minute's reference is 60 / the mean interval between the marks inside it, averaged over the annotators (`RECORD.bra`,
`.brb`, `.breath`). Minutes in which they differ by more than 2 breaths a minute are dropped. Where a record has no
marks, the peaks and the troughs of its respiration channel stand in for two annotators, and its row says so.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import signal

from sternum.channels import choose
from sternum.errors import SternumError
from sternum.evaluation.matching import percent
from sternum.evaluation.records import Evaluation, Row, find_records, has_annotations, read_annotations, score_each
from sternum.evaluation.scored import check_options, result_of
from sternum.files import read
from sternum.measures import windows
from sternum.measures.agreement import TOLERANCE_BPM, breathing_band, correlate
from sternum.model.arrays import Floats
from sternum.model.recording import Recording
from sternum.model.results import Result

_SUFFIXES = ("bra", "brb", "breath")
_RESPIRATION = re.compile("resp|rsp|breath|thora|chest|abdo|flow", re.IGNORECASE)
_SHORTEST_WAVE_S = 10.0  # less holds no rate
_BEST_SHARE = 0.9
_PROMINENCE = 0.4  # of the respiration channel's interquartile range: less is a ripple, not a breath


@dataclass(frozen=True, eq=False)
class Reference:
    rates_bpm: Floats  # for each whole minute; NaN where it is dropped
    waveform: Floats | None = None
    source: str = "marks"


@dataclass(frozen=True, eq=False)
class Score:
    """The arrays have one value for each minute that has a reference. Pool records with `pool`."""

    errors_bpm: Floats
    qualities: Floats  # NaN where there is no estimate
    seconds: float
    correlation: float | None = None
    pauses: int = 0


def evaluate(folder: Path, method: str, channels: Sequence[str], device: bool, kind: str = "ecg") -> Evaluation:
    """With `kind` "resp", the respiration channel itself is what is scored."""
    check_options(kind, method, device)
    scores = []

    def row(record: Path) -> Row:
        recording = read(record)
        reference = read_reference(record, recording)
        own = recording.pick(choose(recording, kind, channels)[1])
        scores.append(score(result_of(own, kind, method, device), reference))
        return {"reference": reference.source, **pool(scores[-1:])}

    rows = score_each(find_records(folder), row)
    return Evaluation(rows, pool(scores))


def read_reference(record: Path, recording: Recording) -> Reference:
    """`recording` is the record with all its channels."""
    belts = [index for index, name in enumerate(recording.channels) if _RESPIRATION.search(name)]
    waveform = recording.signals[:, belts[0]] if belts else None
    marks = [
        read_annotations(record, suffix, recording.fs).times_s
        for suffix in _SUFFIXES
        if has_annotations(record, suffix)
    ]
    if marks:
        return Reference(reference_rates_bpm(marks, recording.seconds), waveform)
    if waveform is None:
        raise SternumError("it has neither breath marks (.bra, .brb, .breath) nor a RESP channel: check the task")
    turns = _turns_s(waveform, recording.fs)
    return Reference(reference_rates_bpm(turns, recording.seconds), waveform, f"{recording.channels[belts[0]]} peaks")


def reference_rates_bpm(annotators: Sequence[Floats], seconds: float) -> Floats:
    """For each whole minute, from each annotator's times of breaths; NaN where they disagree."""
    table = np.full((len(windows.whole_minutes(seconds)), len(annotators)), np.nan)
    for minute, column in np.ndindex(table.shape):
        times_s = annotators[column][annotators[column] // 60 == minute]
        if len(times_s) > 1 and np.ptp(times_s) > 0:
            table[minute, column] = 60 * (len(times_s) - 1) / np.ptp(times_s)
    return np.where(np.ptp(table, axis=1) <= TOLERANCE_BPM, table.mean(axis=1), np.nan)


def score(result: Result, reference: Reference) -> Score:
    minutes = [(minute.breathing_rate_bpm, minute.breathing_quality) for minute in result.minutes]
    # Resampling for the device can leave a record a sample short of its last minute.
    rates_bpm, qualities = np.array([*minutes, (None, None)], float)[: len(reference.rates_bpm)].T
    scored = score_rates(rates_bpm, result.breathing_rate_bpm, reference.rates_bpm, qualities)
    comparable = reference.waveform is not None and len(reference.waveform) == len(result.breathing)
    return Score(
        scored.errors_bpm,
        scored.qualities,
        result.samples / result.fs,
        correlate(result.breathing, reference.waveform, result.fs) if comparable else None,
        len(result.breathing_pauses),
    )


def score_rates(
    rates_bpm: Floats, overall_bpm: float | None, reference_bpm: Floats, qualities: Floats | None = None
) -> Score:
    """A minute with no estimate (NaN) is a miss, and errs as the overall rate does; with none of that, as 0 does."""
    missed, kept = np.isnan(rates_bpm), np.isfinite(reference_bpm)
    errors_bpm = np.abs(np.where(missed, overall_bpm or 0.0, rates_bpm) - reference_bpm)
    qualities = np.where(missed, np.nan, 0.0 if qualities is None else np.nan_to_num(qualities))
    return Score(errors_bpm[kept], qualities[kept], 60.0 * len(reference_bpm))


def pool(scores: Sequence[Score]) -> Row:
    """Minutes are pooled. The correlation is the median over records, in which one without a wave counts as 0."""
    errors_bpm = np.concatenate([[], *(one.errors_bpm for one in scores)])
    qualities = np.concatenate([[], *(one.qualities for one in scores)])
    estimated = np.isfinite(qualities)
    best = np.argsort(-qualities, kind="stable")[: round(_BEST_SHARE * len(qualities))]
    ranked = len(np.unique(qualities[estimated])) > 1
    correlations = [one.correlation for one in scores]
    correlated = any(value is not None for value in correlations)
    hours = sum(one.seconds for one in scores) / 3600
    return {
        "minutes": len(errors_bpm),
        "unestimated_minutes": int(np.sum(~estimated)),
        "mean_error_bpm": float(errors_bpm.mean()) if len(errors_bpm) else None,
        "within_2_percent": percent(int(np.sum(estimated & (errors_bpm <= TOLERANCE_BPM))), len(errors_bpm)),
        "best_90_error_bpm": float(errors_bpm[best].mean()) if ranked else None,
        "correlation": float(np.median([value or 0.0 for value in correlations])) if correlated else None,
        "pauses_per_hour": sum(one.pauses for one in scores) / hours if hours else None,
    }


def _turns_s(waveform: Floats, fs: float) -> list[Floats]:
    if len(waveform) < _SHORTEST_WAVE_S * fs:
        return [np.empty(0)]
    wave = breathing_band(waveform, fs)
    prominence = _PROMINENCE * np.subtract(*np.percentile(wave, [75, 25]))
    return [signal.find_peaks(sign * wave, prominence=prominence)[0] / fs for sign in (1, -1)]
