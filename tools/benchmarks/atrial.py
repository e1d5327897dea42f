"""Atrial activity of the people who are held out: P waves, rhythm classes, and the wearable's flutter test."""

import warnings
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path

import numpy as np

from sternum import Recording, Result, analyze, read
from sternum.ecg.atrial import find_atrial_activity
from sternum.ecg.atrial.episodes import WINDOW_S
from sternum.ecg.atrial.network import CLASSES
from sternum.evaluation.atrial import TOLERANCE_S, Scores, class_of, marked_waves_s, read_labels, score_p_waves
from sternum.evaluation.matching import Counts, match, percent
from sternum.evaluation.records import read_annotations
from sternum.evaluation.split import held_out
from sternum.evaluation.subjects import as_recording
from sternum.model.arrays import Floats, Ints
from sternum.model.results import Atrial
from sternum.signal import kernels
from sternum_dsp import events, flutter
from sternum_dsp.pipelines import wearable
from sternum_sim.adc import Adc
from sternum_sim.front_end import condition
from sternum_sim.subject import Subject
from sternum_sim.subject.ecg import synthesize
from sternum_sim.subject.heart import RHYTHMS, Heart
from tools.benchmarks import DATA, baselines, print_table

LEAD_SETS = {"12": tuple(range(12)), "II and V5": (1, 10), "II": (1,), "I": (0,), "V1": (6,), "first": (0,)}
SUBJECTS = 20
RATES_BPM = {"sinus": (40, 190), "fibrillation": (60, 150), "nodal": (40, 65)}
BLOCK_RATES_BPM = (55, 105)
OVERSAMPLING = 16
LABELS = {"avb1": "sinus"}


@cache
def leads_of(record: Path, leads: str) -> Recording:
    return read(record).pick(LEAD_SETS[leads])


@cache
def result_of(record: Path, leads: str) -> Result:
    return analyze(leads_of(record, leads), kind="ecg")


def atrial_of(record: Path, leads: str) -> Atrial:
    return result_of(record, leads).atrial or Atrial()


def published_p_waves_s(record: Path) -> Floats:
    """It gets the default detector's beats, so that only the atrial step differs."""
    recording, result = leads_of(record, "12"), result_of(record, "12")
    return find_atrial_activity(recording, recording.indices(result.beats_s), result.unusable, "published").p_waves_s


def neurokit_p_waves_s(record: Path) -> Floats:
    """It gets our beats too."""
    import neurokit2

    recording = leads_of(record, "II")
    fs, beats = round(recording.fs), recording.indices(result_of(record, "12").beats_s)
    with warnings.catch_warnings(action="ignore"):
        cleaned = neurokit2.ecg_clean(recording.signals[:, 0], sampling_rate=fs)
        peaks = np.array(neurokit2.ecg_delineate(cleaned, beats, sampling_rate=fs)[1]["ECG_P_Peaks"])
    return np.sort(peaks[np.isfinite(peaks)]) / fs


def peak_scores(found_s: dict[Path, Floats]) -> list[object]:
    counts = (score_p_waves(record, leads_of(record, "II").fs, times_s) for record, times_s in found_s.items())
    scores = sum(counts, Counts()).scores()
    return [scores["sensitivity_percent"], scores["predictivity_percent"]]


def errors_ms(record: Path, leads: str) -> Iterator[Floats]:
    """Of the onset, the end and the PR interval, for each marked P wave that was found."""
    result, atrial = result_of(record, leads), atrial_of(record, leads)
    marks = read_annotations(record, "ii", result.fs)
    complexes_s = marked_waves_s(marks, "N")
    for peak_s, onset_s, end_s in marked_waves_s(marks, "p"):
        marked_s, qrs_onset_s, _ = complexes_s[min(complexes_s[:, 0].searchsorted(peak_s), len(complexes_s) - 1)]
        for wave in np.flatnonzero(np.abs(atrial.p_waves_s - peak_s) <= TOLERANCE_S):
            pr_s = atrial.beat_pr_ms[np.abs(result.beats_s - marked_s).argmin()] / 1000
            found_s = np.array([atrial.p_onsets_s[wave], atrial.p_ends_s[wave], pr_s])
            yield 1000 * (found_s - [onset_s, end_s, qrs_onset_s - onset_s])


def p_wave_rows(records: Sequence[Path]) -> Iterator[list[object]]:
    for leads in ("12", "II and V5", "II", "I", "V1"):
        errors = np.abs([error for record in records for error in errors_ms(record, leads)])
        scores = peak_scores({record: atrial_of(record, leads).p_waves_s for record in records})
        yield ["default", leads, *scores, *np.nanmean(errors, axis=0).tolist()]
    for name, leads, find in (("published", "12", published_p_waves_s), ("NeuroKit2", "II", neurokit_p_waves_s)):
        yield [name, leads, *peak_scores({record: find(record) for record in records}), None, None, None]


def digitized(signal: Floats, fs: float) -> Ints:
    analog = condition(signal[:, None], fs, "wearable").counts
    return Adc().convert(analog, OVERSAMPLING, np.random.default_rng(0)).mean(axis=2).astype(int) - 2048


def device_verdicts(recording: Recording) -> list[int]:
    table = kernels.run(wearable.stages(1, "default"), digitized(recording.signals[:, 0], recording.fs))[1]
    return kernels.select(table, events.FLUTTER)["verdict"].tolist()


def rhythm_row(name: str, label: str, leads: str, classes: Sequence[str], verdicts: Sequence[int]) -> list[object]:
    shares = (f"{100 * classes.count(each) / len(classes):.1f}" for each in CLASSES)
    on_device = f"{100 * verdicts.count(flutter.FOUND) / len(verdicts):.1f}" if verdicts else None
    return [f"`{name}`", label, leads, len(classes), *shares, on_device]


def strip_rows(name: str, leads: str) -> Iterator[list[object]]:
    labels, records = read_labels(DATA / name), defaultdict(list)
    for record in held_out(DATA / name):
        records[LABELS.get(labels[record.name], labels[record.name])].append(record)
    for label, group in sorted(records.items()):
        if (name, label) != ("rhythm12", "other"):
            verdicts = [v for record in group if leads != "12" for v in device_verdicts(leads_of(record, leads))]
            yield rhythm_row(name, label, leads, [class_of(atrial_of(record, leads)) for record in group], verdicts)


def window_row(name: str, label: str, records: Sequence[Path]) -> list[object]:
    episodes = [episode for record in records for episode in atrial_of(record, "first").episodes]
    classes = [class_of(e) for e in episodes for _ in range(round((e.end_s - e.start_s) / WINDOW_S))]
    verdicts = [verdict for record in records for verdict in device_verdicts(leads_of(record, "first"))]
    return rhythm_row(name, label, "first", classes, verdicts)


def print_rhythms() -> None:
    scores, labels = Scores(), read_labels(DATA / "cinc2017")
    for record in held_out(DATA / "cinc2017"):
        scores.add(record, leads_of(record, "first"), atrial_of(record, "first"), labels[record.name])
    mitdb = held_out(DATA / "mitdb")
    paced = [record for record in mitdb if "/" in read_annotations(record, "atr", read(record).fs).symbols]
    f1s = {
        "default": scores.total()["fibrillation_f1_percent"],
        "Baseline: boosted trees": baselines.fibrillation(DATA / "cinc2017").scores()["f1_percent"],
    }
    print_table("Real, held out: fibrillation in `cinc2017` (target: 82)", ["Method", "F1, %"], f1s.items())
    print_table(
        "Real, held out: rhythm, % of strips or windows",
        ["Data", "Label", "Leads", "Count", *CLASSES, "Flutter on the device"],
        [
            *strip_rows("rhythm12", "12"),
            *strip_rows("rhythm12", "II"),
            *strip_rows("cinc2017", "first"),
            window_row("mitdb", "not paced", [record for record in mitdb if record not in paced]),
            window_row("mitdb", "paced", paced),
            window_row("svdb", "ectopy", held_out(DATA / "svdb")),
            window_row("exercise", "sinus", held_out(DATA / "exercise")),
        ],
    )


def person(rhythm: str, seed: int) -> Subject:
    rng = np.random.default_rng(seed)
    heart = Heart(
        rng.uniform(*RATES_BPM.get(rhythm, BLOCK_RATES_BPM)),
        rhythm=rhythm,
        pr_s=rng.uniform(0.13, 0.19),
        flutter_period_s=rng.uniform(0.18, 0.27),
        escape_bpm=rng.uniform(28, 48),
    )
    return synthesize(10, seed=seed, heart=heart, noise_mv=0.02)


def synthetic_row(rhythm: str) -> list[object]:
    classes, counts, on_device = Counter[str](), Counts(), 0
    for seed in range(1000, 1000 + SUBJECTS):
        subject = person(rhythm, seed)
        atrial = analyze(as_recording(subject), kind="ecg").atrial or Atrial()
        classes[class_of(atrial)] += 1
        counts += match(subject.p_waves_s, atrial.p_waves_s, TOLERANCE_S)
        on_device += flutter.FOUND in device_verdicts(as_recording(subject))
    found = ", ".join(f"{name} {count}" for name, count in classes.most_common())
    return [rhythm, found, percent(counts.found, counts.found + counts.missed), counts.false, on_device]


def main() -> None:
    print_table(
        "Real, held out: P waves against lead ii's marks in `ludb` (peaks within 40 ms; mean absolute errors)",
        ["Method", "Leads", "Sensitivity, %", "Predictivity, %", "Onset, ms", "End, ms", "A beat's PR, ms"],
        p_wave_rows(held_out(DATA / "ludb")),
    )
    print_rhythms()
    print_table(
        f"Synthetic: lead II of {SUBJECTS} subjects in each rhythm, 10 s each",
        ["Rhythm", "Class", "P waves found, %", "False", "Flutter on the device"],
        map(synthetic_row, RHYTHMS),
    )


if __name__ == "__main__":
    main()
