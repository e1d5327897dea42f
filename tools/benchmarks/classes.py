"""The classes of beats and the variability that follows, on the people who were left out of all fitting."""

import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

import sternum
from sternum.analysis import find_marks
from sternum.device.profiles import interpret
from sternum.ecg.classes import classify_beats
from sternum.evaluation.classes import FAR_TOO_HIGH, RIGHT, pooled
from sternum.evaluation.records import Evaluation, Row
from sternum.evaluation.simulation import simulate
from sternum.evaluation.split import for_fitting, held_out
from sternum.evaluation.subjects import as_recording
from sternum.measures.events import measure_events
from sternum.measures.hrv import NormalIntervals
from sternum.model.arrays import Floats
from sternum.model.marks import Marks
from sternum.model.recording import Annotation
from sternum.signal import kernels
from sternum_dsp.pipelines import wearable
from sternum_sim.rig import Setup
from sternum_sim.subject.ecg import synthesize
from sternum_sim.subject.heart import Heart
from tools.benchmarks import DATA, baselines, print_table
from tools.benchmarks.no_heart import device_counts

_SHARES = ("sensitivity_percent", "predictivity_percent", "f1_percent")
COLUMNS = ["People and leads", "V: sensitivity / predictivity / F1, %", "S", "RMSSD right", "Far too high"]


def _shares(row: Row) -> str:
    return " / ".join(f"{row[key]:.1f}" for key in _SHARES)


def figures(evaluation: Evaluation) -> list[object]:
    """A row under `COLUMNS`, without its name."""
    _, s_beats, v_beats = map(_shares, evaluation.tables["classes"])
    total = evaluation.total
    right = round(total["rmssd_right_percent"] * total["sinus_records"] / 100)
    return [v_beats, s_beats, f"{right} of {total['sinus_records']}", total["rmssd_far_too_high"]]


def _on_device(lead: sternum.Recording) -> sternum.Result:
    """The firmware gives the same bits, in far more time: it runs for a moment only, to describe itself."""
    counts = device_counts(lead)
    table = kernels.run(wearable.stages(1, "default"), counts)[1]
    capture = simulate(lead.cut(0, round(lead.fs)), Setup()).capture
    samples = counts + capture.description.zero
    return interpret(replace(capture, samples=samples, received=np.ones(len(counts), bool), events=table))


def _baselines(fitted: list[Path], scored: list[Path]) -> Iterator[list[object]]:
    counts = baselines.beat_classes(fitted, scored)
    yield ["Baseline: boosted trees", *(_shares(counts[name].scores()) for name in "VS"), None, None]
    verdicts = baselines.neurokit_rmssd(scored)
    right = f"{verdicts.count(RIGHT)} of {len(verdicts)}"
    yield ["Baseline: NeuroKit2, correcting artefacts", None, None, right, verdicts.count(FAR_TOO_HIGH)]


def _accuracy() -> None:
    mitdb, svdb = held_out(DATA / "mitdb"), held_out(DATA / "svdb")
    fitted = for_fitting(DATA / "mitdb") + for_fitting(DATA / "svdb")
    runs: tuple[tuple[str, list[Path], list[str], Callable[[sternum.Recording], sternum.Result]], ...] = (
        ("Held out, first lead", mitdb + svdb, ["0"], sternum.analyze),
        ("Held out, first lead, `mitdb` alone", mitdb, ["0"], sternum.analyze),
        ("Held out, two leads", mitdb + svdb, [], sternum.analyze),
        ("Held out, two leads, `mitdb` alone", mitdb, [], sternum.analyze),
        ("Held out, first lead, the device's kernels", mitdb + svdb, ["0"], _on_device),
        ("Fitted on, first lead", fitted, ["0"], sternum.analyze),
    )
    print_table(
        "Real: `mitdb` and `svdb` (targets from one lead and two: F1 of 92 and 95 for V, 72 and 78 for S; RMSSD right "
        "in 90% and 92%, and never far too high)",
        COLUMNS,
        [
            *([name, *figures(pooled(records, channels, run))] for name, records, channels, run in runs),
            *_baselines(fitted, mitdb + svdb),
        ],
    )


def _rmssd_ms(beats_s: Floats) -> float:
    return float(1000 * np.sqrt(np.mean(np.diff(beats_s, 2) ** 2)))


def _timing() -> None:
    rows = []
    for fs in (100, 125, 250):
        subject = synthesize(300, fs, heart=Heart(sinus_arrhythmia=0.005, mayer_wave=0.005, jitter=0.002))
        on_grid_s, result = sternum.detect_beats(subject.signals, fs) / fs, sternum.analyze(as_recording(subject))
        rows.append([fs, _rmssd_ms(subject.beats_s), _rmssd_ms(on_grid_s), result.hrv.rmssd_ms])
    print_table("Synthetic: a small RMSSD, ms", ["Rate (Hz)", "True", "On the sample grid", "Between samples"], rows)


def _cpu_s(work: Callable[[], object]) -> float:
    times_s = []
    for _ in range(2):
        start_s = time.process_time()
        work()
        times_s.append(time.process_time() - start_s)
    return min(times_s)


def _variability(marks: Marks) -> None:
    measure_events(marks, [Annotation(0, marks.source.seconds, "")], NormalIntervals.of(marks))


def _cost() -> None:
    record, rows = sternum.read(DATA / "mitdb" / "223"), []
    for hours in (2, 24):
        recording = sternum.Recording(np.tile(record.signals, (2 * hours, 1)), record.fs, record.channels)
        marks = find_marks(recording)
        classes_s = _cpu_s(partial(classify_beats, recording, marks))
        rows.append([hours, classes_s, _cpu_s(partial(_variability, marks))])
    print_table("Processor time in seconds: `mitdb` 223 repeated, two leads", ["Hours", "Classes", "Variability"], rows)


if __name__ == "__main__":
    _accuracy()
    _timing()
    _cost()
