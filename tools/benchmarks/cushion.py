"""The cushion's figures: one real person on a bed, and synthetic people on every sensor."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy import signal

import sternum
from sternum.evaluation.cushion import Score, count_by_minute, score, score_record
from sternum.evaluation.matching import Counts
from sternum.evaluation.records import read_annotations
from sternum.evaluation.simulation import simulate
from sternum.evaluation.subjects import as_recording
from sternum.kinds import KINDS
from sternum.measures.rates import minute_rates_bpm
from sternum.model.arrays import Floats
from sternum.model.recording import Stretch
from sternum.model.results import Result
from sternum.signal import kernels
from sternum_dsp import events
from sternum_dsp.counts import ADC_MID
from sternum_dsp.pipelines import cushion
from sternum_sim.adc import Adc
from sternum_sim.front_end import condition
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
_UNSEEN = range(1000, 1024)  # no threshold was chosen on these people
_SENSORS: tuple[bcg.Sensor, ...] = ("cushion", "mat", "accelerometer")
_TRAITS: dict[str, dict[str, Any]] = {
    "second complex at half the period": {"rates_bpm": (42, 88), "second_complex": 0.8},
    "the same, and just like the first": {"rates_bpm": (42, 88), "second_complex": 1, "second_likeness": 1},
    "the same, 0.8 of the first, and faint": {"rates_bpm": (42, 88), "second_complex": 0.8, "tremor": 0.3},
    "pulse of 25 to 32": {"rates_bpm": (25, 32)},
    "the same, with a second complex": {"rates_bpm": (25, 32), "second_complex": 0.6},
    "faint: tremor of 0.35 of a beat": {"tremor": 0.35},
}
_MACHINES_HZ = {
    "fan, 0.9 to 4 Hz": np.geomspace(0.9, 4, 12),
    "fan, 4 to 118 Hz": np.append(np.geomspace(4.1, 118, 23), 19.3),
    "hum near 50 and 60 Hz": np.add.outer([50, 60], [-0.3, -0.1, -0.02, 0.02, 0.1, 0.3]).ravel(),
}
_WRONG = 0.1


def main() -> None:
    for condition_name in ("quiet", "speech"):
        records = [header.with_suffix("") for header in sorted((DATA / "fsr").glob(f"{condition_name}*.hea"))]
        totals = {method: sum((score_record(r, method) for r in records), Score()) for method in KINDS["bcg"].methods}
        totals[_DEVICE] = sum((score_record(r, device=True) for r in records), Score())
        rows = [[method, *_cells(total)] for method, total in totals.items()]
        print_table(f"Cushion, real: one person on a bed (fsr, {condition_name})", ["Method", *_COLUMNS.values()], rows)

    rows = []
    for header in sorted((DATA / "fsr").glob("*.hea")):
        errors_bpm = np.abs(fsr_breathing_errors_bpm(header.with_suffix("")))
        known = errors_bpm[np.isfinite(errors_bpm)]
        rows.append(
            [header.stem, len(errors_bpm), len(known), *((known.mean(), known.max()) if len(known) else [None] * 2)]
        )
    head = ["Record", "Minutes", "With a rate", "Mean difference, a minute", "Largest"]
    print_table("Cushion, real: the breathing rate against the swing of the ECG's intervals (fsr)", head, rows)

    people = [bcg.anyone(seed, 180) for seed in range(50)]
    rows = [[method, *_scored(people, method)] for method in KINDS["bcg"].methods]
    rows.append([f"{_DEVICE} (the first 10)", *_scored(people[:10], _DEVICE)])
    print_table("Cushion, synthetic: 50 people sitting still, 3 minutes each", ["Method", *_HEAD], rows)

    rows = [[name, *_scored(map(make, range(50, 62)), "default")] for name, make in _CONDITIONS.items()]
    print_table("Cushion, synthetic: the default in other conditions, 12 people each", ["Condition", *_HEAD], rows)

    rows = [[name, *_hard(traits, "default"), *_hard(traits, _DEVICE)] for name, traits in _TRAITS.items()]
    head = ["Condition", "Host, right", "wrong", "none", "Device's kernels, right", "wrong", "none"]
    print_table("Cushion, synthetic: hard pulses, 24 people each for 90 s; wrong is 10% off", head, rows)

    rows = [[name, len(hz), _pulses(hz, "default"), _pulses(hz, _DEVICE)] for name, hz in _MACHINES_HZ.items()]
    head = ["Machine", "Recordings", "Host, with a pulse", "Device's kernels, with a pulse"]
    print_table("Cushion, synthetic: an empty chair beside a machine", head, rows)

    leavers = [bcg.anyone(seed, 180, absences_s=[_ABSENCE_S]) for seed in range(62, 67)]
    away = [Stretch(_ABSENCE_S[0], sum(_ABSENCE_S), "empty")]
    given = {
        method: sum(score(_result(s, method), s.beats_s, away).given_while_empty for s in leavers)
        for method in ("default", "published", _DEVICE)
    }
    print_table("Cushion, synthetic: 5 people away for a minute", ["Method", "Given while empty"], given.items())
    print_table("Cushion: cost", ["Measure", "Value"], _cost(people[0]))


def fsr_breathing_errors_bpm(record: Path) -> Floats:
    """For each minute, against the peaks of the ECG's intervals in the band of 9 to 30 a minute. NaN without a rate."""
    recording = sternum.read(record)
    beats_s = read_annotations(record, "ecg", recording.fs).beats_s
    clock_s = np.arange(0, recording.seconds, 1 / 8)
    band = signal.butter(2, (0.15, 0.5), "bandpass", fs=8, output="sos")
    swing = signal.sosfiltfilt(band, np.interp(clock_s, beats_s[1:], np.diff(beats_s)))
    minutes = sternum.analyze(recording.pick([0]), kind="bcg").minutes
    given_bpm = np.array([minute.breathing_rate_bpm for minute in minutes], float)
    return given_bpm - minute_rates_bpm(clock_s[signal.find_peaks(swing)[0]], [], recording.seconds)


def _hard(traits: dict[str, Any], method: str) -> list[int]:
    """How many get the right rate, a wrong one, and none. The device is not made for an accelerometer."""
    sensors = _SENSORS[:2] if method == _DEVICE else _SENSORS
    counts = [0, 0, 0]
    for seed in _UNSEEN:
        subject = bcg.anyone(seed, 90, 120, sensor=sensors[seed % len(sensors)], **traits)
        rate_bpm = _rate_bpm(subject, method)
        counts[2 if rate_bpm is None else int(abs(rate_bpm * np.diff(subject.beats_s).mean() / 60 - 1) > _WRONG)] += 1
    return counts


def _pulses(machines_hz: Floats, method: str) -> int:
    """The machine is 1, 10 and 100 times the sensor's noise in turn."""
    count = 0
    for seed, hertz in enumerate(machines_hz, _UNSEEN[0]):
        chair = bcg.synthesize(60, seed=seed, movements_s=(), absences_s=((-10, 100),))
        shaking = 0.02 * 10 ** (seed % 3) * bcg.machine(seed, 60, chair.fs, hertz, wander=0.001)
        count += _rate_bpm(replace(chair, signals=chair.signals + shaking[:, None]), method) is not None
    return count


def _rate_bpm(subject: Subject, method: str) -> float | None:
    """For the device, the mean of whatever its kernels report, however little: a whole simulation is slow."""
    if method != _DEVICE:
        return _result(subject, method).heart_rate_bpm
    analog = condition(subject.signals, subject.fs, "cushion").counts
    counts = Adc().convert(analog, 32, np.random.default_rng(0)).mean(axis=2).astype(int) - ADC_MID
    reports = kernels.select(kernels.run(cushion.stages(1, "default"), counts)[1], events.HEART_RATE)["centi_bpm"]
    return float(reports[reports > 0].mean() / 100) if reports.any() else None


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
