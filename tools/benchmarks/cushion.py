"""The cushion's figures: one real person on a bed, and synthetic people on every sensor."""

from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

import sternum
from sternum.evaluation.cushion import Score, count_by_minute, score, score_record
from sternum.evaluation.matching import Counts
from sternum.evaluation.simulation import simulate
from sternum.evaluation.subjects import as_recording
from sternum.kinds import KINDS
from sternum.model.recording import Stretch
from sternum.model.results import Result
from sternum_dsp.pipelines import cushion
from sternum_sim.rig import Setup
from sternum_sim.subject import Subject, bcg
from tools.benchmarks import DATA, best_seconds, print_table

_DEVICE = "device, simulated"
_COLUMNS = {
    "minutes": "Minutes",
    "reported_percent": "With a rate, %",
    "rms_error_bpm": "RMS error, bpm",
    "worst_error_bpm": "Worst minute, bpm",
    "interval_error_ms": "Interval error, ms",
    "coverage_percent": "Coverage, %",
    "sensitivity_percent": "Beat sensitivity, %",
    "predictivity_percent": "Beat predictivity, %",
    "spectrum_correlation": "Spectrum correlation",
    "given_while_empty": "Given while empty",
}
_HEAD = [*_COLUMNS.values(), "Breath sensitivity, %", "Breath predictivity, %"]
_ABSENCE_S = (70.0, 60.0)
_CONDITIONS: dict[str, Callable[[int], Subject]] = {
    "mat, 100 Hz": partial(bcg.anyone, seconds=120, fs=100, sensor="mat"),
    "cushion, 50 Hz": partial(bcg.anyone, seconds=120, fs=50),
    "accelerometer, 1000 Hz": partial(bcg.anyone, seconds=120, fs=1000, sensor="accelerometer"),
    "irregular pulse": partial(bcg.anyone, seconds=120, irregular=True),
    "two movements": partial(bcg.anyone, seconds=120, movements_s=[(35, 4), (85, 3)]),
}


def main() -> None:
    for condition_name in ("quiet", "speech"):
        records = [header.with_suffix("") for header in sorted((DATA / "fsr").glob(f"{condition_name}*.hea"))]
        totals = {method: sum((score_record(r, method) for r in records), Score()) for method in KINDS["bcg"].methods}
        totals[_DEVICE] = sum((score_record(r, device=True) for r in records), Score())
        rows = [[method, *_cells(total)] for method, total in totals.items()]
        print_table(f"Cushion, real: one person on a bed (fsr, {condition_name})", ["Method", *_COLUMNS.values()], rows)

    people = [bcg.anyone(seed, 180) for seed in range(50)]
    rows = [[method, *_scored(people, method)] for method in KINDS["bcg"].methods]
    rows.append([f"{_DEVICE} (the first 10)", *_scored(people[:10], _DEVICE)])
    print_table("Cushion, synthetic: 50 people sitting still, 3 minutes each", ["Method", *_HEAD], rows)

    rows = [[name, *_scored(map(make, range(50, 62)), "default")] for name, make in _CONDITIONS.items()]
    print_table("Cushion, synthetic: the default in other conditions, 12 people each", ["Condition", *_HEAD], rows)

    leavers = [bcg.anyone(seed, 180, absences_s=[_ABSENCE_S]) for seed in range(62, 67)]
    away = [Stretch(_ABSENCE_S[0], sum(_ABSENCE_S), "empty")]
    given = {
        method: sum(score(_result(s, method), s.beats_s, away).given_while_empty for s in leavers)
        for method in ("default", "published", _DEVICE)
    }
    print_table("Cushion, synthetic: 5 people away for a minute", ["Method", "Given while empty"], given.items())
    print_table("Cushion: cost", ["Measure", "Value"], _cost(people[0]))


def _result(subject: Subject, method: str) -> Result:
    if method == _DEVICE:
        return simulate(as_recording(subject), Setup("cushion")).result
    return sternum.analyze(as_recording(subject), method=method)


def _scored(subjects: Iterable[Subject], method: str) -> list[float | None]:
    total, breaths = Score(), Counts()
    for subject in subjects:
        result = _result(subject, method)
        total += score(result, subject.beats_s, [])
        starts_s = np.array([minute.start_s for minute in result.minutes])
        breaths += count_by_minute(subject.breaths_s, result.breaths_s, starts_s)
    return [*_cells(total), *(breaths.scores()[key] for key in ("sensitivity_percent", "predictivity_percent"))]


def _cells(total: Score) -> list[float | None]:
    return [total.scores()[key] for key in _COLUMNS]


def _cost(subject: Subject) -> list[tuple[str, float]]:
    stages = cushion.stages(1, "default")
    default_s, published_s = (best_seconds(partial(_result, subject, method), 2) for method in ("default", "published"))
    return [
        ("Kernels' state, bytes", sum(4 * len(state) for _, state in stages)),
        ("Host, the default's time over the published method's", default_s / published_s),
    ]


if __name__ == "__main__":
    main()
