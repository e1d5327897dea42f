"""Baselines for classes, variability, fibrillation and apnea, scored as Sternum is, on the same people and lead.

Where no peer does the job, a textbook model is fitted to the people that Sternum was fitted to.
"""

from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np
from scipy import ndimage, signal
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import sternum
from sternum.evaluation import apnea, classes, split
from sternum.evaluation.atrial import read_labels
from sternum.evaluation.beats import TOLERANCE_S
from sternum.evaluation.matching import Counts, pair
from sternum.evaluation.records import read_annotations
from sternum.model.arrays import Flags, Floats
from sternum.model.marks import UNCLASSIFIED

_USUAL_BEATS = 21
_QRS_S = 0.1  # to either side
_RARE_WEIGHT = 2.0  # of a strip of fibrillation: it evens out misses and false alarms
_GRID_HZ = 2
_BAND_EDGES_HZ = np.geomspace(0.005, 0.45, 11)
_SPANS_MINUTES = (3, 7)


def _trees(class_weights: dict[bool, float] | None = None) -> HistGradientBoostingClassifier:
    """For beats and for fibrillation, these score far above a logistic regression."""
    return HistGradientBoostingClassifier(max_depth=4, class_weight=class_weights, random_state=0)


def _beat_features(record: Path) -> tuple[Floats, Floats]:
    """Sternum's beats in the first lead: the intervals around each, and its QRS against the record's median one."""
    recording = sternum.read(record)
    lead, fs = recording.signals[:, 0].astype(float), recording.fs
    beats = sternum.detect_beats(lead, fs)
    intervals = np.pad(np.diff(beats), 1, "edge")
    ratios = np.log(intervals / ndimage.median_filter(intervals, _USUAL_BEATS))
    lead = signal.sosfiltfilt(signal.butter(2, (1, 40), "bandpass", fs=fs, output="sos"), np.nan_to_num(lead))
    shapes = lead.take(beats[:, None] + np.arange(-round(_QRS_S * fs), round(_QRS_S * fs)), mode="clip")
    both = np.vstack([np.median(shapes, axis=0), shapes])
    sizes, slopes = (np.linalg.norm(each, axis=1) + 1e-9 for each in (both, np.diff(both)))
    correlations = shapes @ both[0] / (sizes[1:] * sizes[0])
    sizes, slopes = np.log(sizes[1:] / sizes[0]), np.log(slopes[1:] / slopes[0])
    features = [ratios[:-1], ratios[1:], correlations, np.log(1.001 - correlations), sizes, abs(sizes), slopes - sizes]
    return beats / fs, np.column_stack(features)


def beat_classes(fitted: Sequence[Path], scored: Sequence[Path]) -> dict[str, Counts]:
    """Boosted trees on each beat's timing, and its likeness to the usual QRS."""
    marks = {record: read_annotations(record, "atr", sternum.read(record).fs) for record in (*fitted, *scored)}
    found = {record: _beat_features(record) for record in marks if not classes.is_paced(marks[record])}
    examples, answers = [], []
    for record in filter(found.__contains__, fitted):
        marked, beats = pair(marks[record].beats_s, found[record][0], TOLERANCE_S).T
        truths = classes.marked_classes(marks[record])[marked]
        examples.append(found[record][1][beats[truths != UNCLASSIFIED]])
        answers.append(truths[truths != UNCLASSIFIED])
    model = _trees().fit(np.vstack(examples), np.concatenate(answers))
    counts = [
        classes.score(marks[record], found[record][0], model.predict(found[record][1]))
        for record in filter(found.__contains__, scored)
    ]
    return {name: sum((each[name] for each in counts), Counts()) for name in classes.SYMBOLS}


def neurokit_rmssd(records: Sequence[Path]) -> list[str]:
    """The verdict on each record in sinus rhythm. NeuroKit2 corrects beats by the method of Lipponen and Tarvainen."""
    import neurokit2

    verdicts = []
    for record in records:
        recording = sternum.read(record)
        marks, fs = read_annotations(record, "atr", recording.fs), round(recording.fs)
        if not classes.is_paced(marks) and (marked_ms := classes.marked_rmssd_ms(marks)) is not None:
            peaks = neurokit2.ecg_peaks(neurokit2.ecg_clean(recording.signals[:, 0], fs), fs, correct_artifacts=True)[1]
            verdicts.append(classes.judge_rmssd(marked_ms, float(neurokit2.hrv_time(peaks, fs)["HRV_RMSSD"].iloc[0])))
    return verdicts


def _irregularity(record: Path) -> list[float]:
    import sleepecg

    recording = sternum.read(record)
    intervals_s = np.diff(sleepecg.detect_heartbeats(recording.signals[:, 0], recording.fs)) / recording.fs
    logs = np.log(np.resize(intervals_s if len(intervals_s) else [1.0], max(len(intervals_s), 3)))
    steps = np.abs(np.diff(logs))
    spreads = [*np.percentile(steps, [25, 50, 75]), steps.mean(), np.median(np.abs(logs[2:] - logs[:-2])), logs.std()]
    return [*np.log(np.add(spreads, 0.005)), float(np.median(logs)), float(np.mean(steps > 0.05))]


def fibrillation(folder: Path) -> Counts:
    """Boosted trees on how irregular SleepECG's intervals are."""
    labels, fitted, scored = read_labels(folder), split.for_fitting(folder), split.held_out(folder)
    model = _trees({False: 1, True: _RARE_WEIGHT})
    model.fit([_irregularity(r) for r in fitted], [labels[r.name] == "af" for r in fitted])
    said, true = model.predict([_irregularity(r) for r in scored]), np.array([labels[r.name] == "af" for r in scored])
    return Counts(int(np.sum(said & true)), int(np.sum(~said & true)), int(np.sum(said & ~true)))


def _band_powers(record: Path) -> tuple[Floats, Flags]:
    beats_s, (minutes, marked) = apnea.read_beats_s(record), apnea.read_minutes(record)
    intervals_s = np.diff(beats_s)
    kept = np.abs(np.log(intervals_s / ndimage.median_filter(intervals_s, 5))) < 0.2
    grid_s = np.arange(60 * _GRID_HZ * (minutes.max() + 1)) / _GRID_HZ
    series, columns = np.interp(grid_s, beats_s[1:][kept], np.log(intervals_s[kept])), []
    for edges_hz in pairwise(_BAND_EDGES_HZ):
        band = signal.sosfiltfilt(signal.butter(2, edges_hz, "bandpass", fs=_GRID_HZ, output="sos"), series)
        powers = np.mean(band.reshape(-1, 60 * _GRID_HZ) ** 2, axis=1)
        columns += [np.log(ndimage.uniform_filter1d(powers, span).clip(1e-8)) for span in _SPANS_MINUTES]
    return np.column_stack(columns)[minutes], marked


def apnea_nights(folder: Path) -> tuple[list[apnea.Night], list[apnea.Night]]:
    """Logistic regression on the intervals' power in ten bands: the held-out people, and the others in turn."""
    people, indices, fitted = split.people(folder), apnea.read_indices(folder), split.for_fitting(folder)
    nights = {record: _band_powers(record) for record in people}

    def scored(record: Path) -> apnea.Night:
        examples, answers = zip(*(nights[other] for other in fitted if people[other] != people[record]), strict=True)
        model = make_pipeline(StandardScaler(), LogisticRegression(max_iter=1000))
        found = model.fit(np.vstack(examples), np.concatenate(answers)).predict(nights[record][0])
        return apnea.Night(nights[record][1], found, np.ones_like(found), 60 * found.mean(), indices[record.name])

    return [scored(record) for record in split.held_out(folder)], [scored(record) for record in fitted]
