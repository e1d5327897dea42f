"""The recordings and the synthetic tables that breathing on the host and on the device share."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

import sternum
from sternum import Recording
from sternum.channels import choose
from sternum.evaluation.breathing import Reference, Score, pool, read_reference, reference_rates_bpm
from sternum.evaluation.records import find_records
from sternum.evaluation.subjects import as_recording
from sternum_sim.subject.ecg import synthesize
from sternum_sim.subject.heart import Heart
from sternum_sim.subject.lungs import Lungs
from tools.benchmarks import print_table

Case = tuple[Recording, Reference]
Scorer = Callable[[Case], Score]

MODULATIONS = {"R-R only": (0.04, 0.0), "Amplitude only": (0.0, 0.05), "Both": (0.04, 0.05)}
MEASURES = {
    "minutes": "Minutes",
    "unestimated_minutes": "With no estimate",
    "mean_error_bpm": "Mean error (breaths/min)",
    "within_2_percent": "Within 2 (%)",
    "best_90_error_bpm": "Error on the best 90%",
    "pauses_per_hour": "Pause alarms an hour",
}

_SECONDS = 180
_RATES_BPM = (4, 6, 10, 15, 20, 30, 45)


def read_cases(folder: Path) -> list[Case]:
    recordings = {record: sternum.read(record) for record in find_records(folder)}
    return [(recording, read_reference(record, recording)) for record, recording in recordings.items()]


def real_cases(folder: Path, leads: Sequence[str]) -> list[Case]:
    """With only the leads that a wearable would see."""
    return [(one.pick(choose(one, "ecg", leads)[1]), reference) for one, reference in read_cases(folder)]


def synthetic_case(heart: Heart, lungs: Lungs, amplitude: float = 0.05, seed: int = 0) -> Case:
    subject = synthesize(_SECONDS, seed=seed, heart=heart, lungs=lungs, amplitude_modulation=amplitude)
    return as_recording(subject), Reference(reference_rates_bpm([subject.breaths_s], _SECONDS))


def print_synthetic(scored: Scorer) -> None:
    _range(scored)
    _hearts(scored)
    _no_modulation(scored)


def _worst(scores: list[Score]) -> float | str:
    worst, missed = max(float(one.errors_bpm.max()) for one in scores), pool(scores)["unestimated_minutes"]
    return f"{worst:.2f} ({missed} min unknown)" if missed else worst


def _range(scored: Scorer) -> None:
    rows = []
    for name, (arrhythmia, amplitude) in MODULATIONS.items():
        row: list[object] = [name]
        for rate_bpm in _RATES_BPM:
            hearts = [Heart(max(60, 2.5 * rate_bpm), arrhythmia), Heart(max(90, 3.2 * rate_bpm), arrhythmia)]
            cases = [synthetic_case(heart, Lungs(rate_bpm), amplitude, seed) for seed, heart in enumerate(hearts)]
            row.append(_worst([scored(case) for case in cases]))
        rows.append(row)
    title = "Synthetic: error of the worst minute, with uneven breaths and down to 2.5 beats a breath (target: 1)"
    print_table(title, ["Modulated", *(f"{rate_bpm}/min" for rate_bpm in _RATES_BPM)], rows)


def _hearts(scored: Scorer) -> None:
    rows = []
    for name, (heart, rate_bpm) in {
        "Sinus rhythm": (Heart(80), 13),
        "Atrial fibrillation": (Heart(80, rhythm="fibrillation"), 13),
        "Fixed rate, as if paced": (Heart(80, 0, 0, 0), 13),
        "Wenckebach block": (Heart(80, rhythm="second-degree-block-1"), 13),
        "20% ventricular beats": (Heart(80, ventricular_share=0.2), 13),
        "Too slow: 50 beats, 30 breaths": (Heart(50), 30),
        "Too slow: 60 beats, 40 breaths": (Heart(60), 40),
    }.items():
        scores = [scored(synthetic_case(heart, Lungs(rate_bpm), seed=seed)) for seed in range(2)]
        rows.append([name, _worst(scores), float(np.mean([np.nan_to_num(one.qualities) for one in scores]))])
    print_table("Synthetic: other hearts", ["Heart", "Error of the worst minute", "Mean quality"], rows)


def _no_modulation(scored: Scorer) -> None:
    scores = [scored(synthetic_case(Heart(50 + 3 * seed, 0), Lungs(), 0, seed)) for seed in range(20)]
    qualities = np.concatenate([one.qualities for one in scores])
    rated = qualities[np.isfinite(qualities)].tolist()
    head = ["Minutes", "With a rate", "Highest quality of those"]
    print_table("Synthetic: no modulation", head, [[len(qualities), len(rated), max(rated, default=None)]])
