"""Atrial activity: P peaks, rhythm classes, the wearable's flutter test, and what they cost."""

import time
import warnings
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from sternum import Recording, analyze, read
from sternum.ecg.atrial import find_atrial_activity
from sternum.ecg.methods import METHODS
from sternum.evaluation.atrial import CLASSES, TOLERANCE_S, Scores, class_of, read_labels, score_p_waves
from sternum.evaluation.matching import Counts, match
from sternum.evaluation.records import find_records, has_annotations, read_annotations
from sternum.evaluation.subjects import as_recording
from sternum.model.arrays import Floats, Ints
from sternum.model.recording import Stretch
from sternum.model.results import Atrial
from sternum.signal import kernels
from sternum_dsp import events, flutter
from sternum_dsp.pipelines import wearable
from sternum_sim.adc import Adc
from sternum_sim.front_end import condition
from sternum_sim.subject import Subject
from sternum_sim.subject.ecg import LEADS, synthesize
from sternum_sim.subject.heart import RHYTHMS, Heart
from tools.benchmarks import DATA, print_table

ALL: tuple[int, ...] = ()
LEAD_SETS = {"12": ALL, "II and V5": (1, 10), "II": (1,), "I": (0,), "V1": (6,)}
RUNS = [*(("default", name) for name in LEAD_SETS), ("published", "12")]
SUBJECTS = 20
RATES_BPM = {"sinus": (40, 140), "fibrillation": (60, 150), "nodal": (40, 65)}
BLOCK_RATES_BPM = (55, 105)
OVERSAMPLING = 16


@dataclass(frozen=True, eq=False)
class Case:
    recording: Recording
    beats: Ints
    unusable: Sequence[Stretch]
    default: Atrial

    def examine(self, method: str = "default") -> Atrial:
        """Both methods get the default detector's beats, so that only the atrial step differs."""
        if method == "default":
            return self.default
        return find_atrial_activity(self.recording, self.beats, self.unusable, METHODS[method].atrial)


def analyzed(recording: Recording) -> Case:
    result = analyze(recording, kind="ecg")
    return Case(
        recording, np.rint(result.beats_s * recording.fs).astype(int), result.unusable, result.atrial or Atrial()
    )


@cache
def case(record: Path, leads: tuple[int, ...]) -> Case:
    return analyzed(case(record, ALL).recording.pick(leads) if leads else read(record))


def score(records: Sequence[Path], method: str, leads: tuple[int, ...]) -> Scores:
    scores, labels = Scores(), read_labels(records[0].parent)
    for record in records:
        each = case(record, leads)
        scores.add(record, each.recording, each.examine(method), labels.get(record.name))
    return scores


def neurokit_p_waves_s(each: Case, lead: int) -> Floats:
    """It gets our beats too."""
    import neurokit2

    fs = round(each.recording.fs)
    with warnings.catch_warnings(action="ignore"):
        cleaned = neurokit2.ecg_clean(each.recording.signals[:, lead], sampling_rate=fs)
        peaks = np.array(neurokit2.ecg_delineate(cleaned, each.beats, sampling_rate=fs)[1]["ECG_P_Peaks"])
    return np.sort(peaks[np.isfinite(peaks)]) / fs


def p_peak_rows(records: Sequence[Path]) -> Iterator[list[object]]:
    for method, name in RUNS:
        total = score(records, method, LEAD_SETS[name]).total()
        yield [method, name, total["sensitivity_percent"], total["predictivity_percent"]]
    counts = Counts()
    for record in records:
        each = case(record, ALL)
        counts += score_p_waves(record, each.recording.fs, neurokit_p_waves_s(each, LEAD_SETS["II"][0]))
    yield ["NeuroKit2", "II", counts.scores()["sensitivity_percent"], counts.scores()["predictivity_percent"]]


def marked_pr_ms(record: Path, fs: float) -> float | None:
    marks = read_annotations(record, "ii", fs)
    starts = [i for i in range(len(marks.symbols)) if "".join(marks.symbols[i : i + 5]) == "(p)(N"]
    return 1000 * float(np.median([marks.times_s[i + 3] - marks.times_s[i] for i in starts])) if starts else None


def pr_row(records: Sequence[Path], name: str) -> list[object]:
    cases = [case(record, LEAD_SETS[name]) for record in records]
    pairs = [(c.examine().pr_ms, marked_pr_ms(r, c.recording.fs)) for r, c in zip(records, cases, strict=True)]
    errors = np.array([found - marked for found, marked in pairs if found and marked])
    return [name, len(errors), errors.mean(), np.abs(errors).mean(), 100 * np.mean(np.abs(errors) <= 20)]


def print_confusion(title: str, rows: Sequence[Any]) -> None:
    print_table(title, ["Label", *CLASSES], (list(row.values()) for row in rows))


def print_rhythms(records: Sequence[Path]) -> None:
    scores = {(method, name): score(records, method, LEAD_SETS[name]) for method, name in RUNS}
    head = ["Flutter called flutter", "Sinus called flutter", "Sinus called coupled"]
    print_table(
        "Rhythm of each rhythm12 record, % (real; sinus includes first-degree block)",
        ["Method", "Leads", *head, "Fibrillation called fibrillation", "Fibrillation called flutter"],
        ([*run, *each.total().values()] for run, each in scores.items()),
    )
    print_confusion("rhythm12, default method, 12 leads (real)", scores["default", "12"].tables()["confusion"])


def blocked_row(record: Path, method: str) -> list[object]:
    each = case(record, ALL)
    marks = read_annotations(record, "atr", each.recording.fs)
    blocked_s, found_s = marks.times_s[marks.symbols == "x"], each.examine(method).p_waves_s
    beats_s = each.beats / each.recording.fs
    unanswered_s = found_s[beats_s.searchsorted(found_s) == beats_s.searchsorted(found_s + 0.5)]
    found = match(blocked_s, found_s, TOLERANCE_S).found
    return [record.name, method, len(blocked_s), found, match(blocked_s, unanswered_s, TOLERANCE_S).false]


def print_long_records() -> None:
    for name in ("mitdb", "nstdb"):
        records = [record for record in find_records(DATA / name) if has_annotations(record, "atr")]
        rows = score(records, "default", ALL).tables()["confusion_in_seconds"]
        print_confusion(f"{name}, default method, two leads, in seconds (real)", rows)
    print_table(
        "P waves that were not conducted, in mitdb (real)",
        ["Record", "Method", "Marked", "Found within 40 ms", "Other marks with no beat in the next 0.5 s"],
        (blocked_row(DATA / "mitdb" / name, m) for name in ("201", "118", "108") for m in ("default", "published")),
    )


def digitized(signal: Floats, fs: float) -> Ints:
    analog = condition(signal[:, None], fs, "wearable").counts
    return Adc().convert(analog, OVERSAMPLING, np.random.default_rng(0)).mean(axis=2).astype(int) - 2048


def device_verdicts(signal: Floats, fs: float) -> list[int]:
    table = kernels.run(wearable.stages(1, "default"), digitized(signal, fs))[1]
    return kernels.select(table, events.FLUTTER)["verdict"].tolist()


def device_row(records: Sequence[Path], name: str) -> list[object]:
    labels, found = read_labels(records[0].parent), defaultdict(list)
    for record in records:
        recording = case(record, ALL).recording
        verdicts = device_verdicts(recording.signals[:, LEAD_SETS[name][0]], recording.fs)
        found[labels[record.name].replace("avb1", "sinus")].append(flutter.FOUND in verdicts)
    return [name, *(100 * float(np.mean(found[label])) for label in ("flutter", "sinus", "af"))]


def device_false_percent() -> float:
    """Of the 10 s windows in the first five minutes of the mitdb records without flutter or fibrillation."""
    verdicts = []
    for record in find_records(DATA / "mitdb"):
        recording = case(record, ALL).recording
        if not any(note.startswith("(AF") for note in read_annotations(record, "atr", recording.fs).notes):
            verdicts += device_verdicts(recording.signals[: round(300 * recording.fs), 0], recording.fs)
    return 100 * verdicts.count(flutter.FOUND) / len(verdicts)


def person(rhythm: str, seed: int) -> Subject:
    rng = np.random.default_rng(seed)
    heart = Heart(
        rng.uniform(*RATES_BPM.get(rhythm, BLOCK_RATES_BPM)),
        rhythm=rhythm,
        pr_s=rng.uniform(0.13, 0.19),
        flutter_period_s=rng.uniform(0.18, 0.27),
        escape_bpm=rng.uniform(28, 48),
    )
    return synthesize(10, seed=seed, leads=tuple(LEADS), heart=heart, noise_mv=0.02)


def synthetic_row(rhythm: str) -> list[object]:
    subjects = [person(rhythm, seed) for seed in range(1000, 1000 + SUBJECTS)]
    row: list[object] = [rhythm]
    for leads in (range(len(LEADS)), LEAD_SETS["II"]):
        found = [analyzed(as_recording(subject).pick(leads)).examine() for subject in subjects]
        pairs = zip(subjects, found, strict=True)
        counts = sum((match(subject.p_waves_s, atrial.p_waves_s, TOLERANCE_S) for subject, atrial in pairs), Counts())
        classes = ", ".join(f"{name} {count}" for name, count in Counter(map(class_of, found)).most_common())
        row += [classes, f"{counts.found} / {counts.missed} / {counts.false}"]
    return [*row, sum(flutter.FOUND in device_verdicts(s.signals[:, 1], s.fs) for s in subjects)]


def processor_s(each: Case) -> float:
    start_s = time.process_time()
    find_atrial_activity(each.recording, each.beats, each.unusable, "default")
    return time.process_time() - start_s


def print_costs() -> None:
    cases = [case(record, ALL) for record in find_records(DATA / "mitdb")]
    times_s = [processor_s(each) for each in cases]
    whole = cases[0].recording
    minute = analyzed(replace(whole, signals=whole.signals[: round(60 * whole.fs)]))
    start_s = time.process_time()
    neurokit_p_waves_s(minute, 0)
    peer_s = time.process_time() - start_s
    print_table(
        "Processor time of the atrial step on mitdb, two leads (real)",
        ["Median 30 min (s)", "Slowest 30 min (s)", "Per 24 h (s)", "Times faster than NeuroKit2's delineation"],
        [
            [
                float(np.median(times_s)),
                max(times_s),
                86_400 * sum(times_s) / sum(each.recording.seconds for each in cases),
                round(peer_s / 60 * whole.seconds / times_s[0]),
            ]
        ],
    )


def main() -> None:
    ludb, rhythm12 = find_records(DATA / "ludb"), find_records(DATA / "rhythm12")
    head = ["Method", "Leads", "Sensitivity (%)", "Predictivity (%)"]
    print_table("P peaks within 40 ms of lead ii's marks, ludb (real)", head, p_peak_rows(ludb))
    print_table(
        "PR interval against lead ii's marks, ludb (real)",
        ["Leads", "Records", "Mean error (ms)", "Mean absolute error (ms)", "Within 20 ms (%)"],
        (pr_row(ludb, name) for name in ("12", "II")),
    )
    print_rhythms(rhythm12)
    print_long_records()
    print_table(
        "The wearable's flutter test on one lead of rhythm12, % called flutter (real, through the simulated ADC)",
        ["Lead", "Flutter", "Sinus and first-degree block", "Fibrillation"],
        (device_row(rhythm12, name) for name in ("II", "V1", "I")),
    )
    print_table(
        "The same on the first 5 min of the mitdb records without flutter or fibrillation (real)",
        ["Windows called flutter (%)"],
        [[device_false_percent()]],
    )
    marks = "P waves found / missed / false"
    print_table(
        f"{SUBJECTS} subjects in each rhythm, 10 s each (synthetic)",
        ["Rhythm", "Class, 12 leads", marks, "Class, lead II", marks, "Flutter on the wearable"],
        map(synthetic_row, RHYTHMS),
    )
    print_costs()


if __name__ == "__main__":
    main()
