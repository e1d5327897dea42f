"""Breathing from the ECG on the host: real recordings beside NeuroKit2, and the synthetic subject."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

import sternum
from sternum.channels import of_kind
from sternum.evaluation.breathing import Reference, Score, pool, score, score_rates
from sternum.measures import rates
from sternum.measures.agreement import correlate
from sternum.model.arrays import Floats
from sternum.model.marks import Train
from sternum.model.recording import Recording
from tools.benchmarks import DATA, print_table
from tools.benchmarks.breathing_cases import MEASURES, print_synthetic, read_cases

_MEASURES = {**MEASURES, "correlation": "Correlation"}


def _ours(method: str, leads: int | None, recording: Recording, reference: Reference) -> Score:
    return score(sternum.analyze(recording, channels=of_kind(recording, "ecg")[:leads], method=method), reference)


def _neurokit(recording: Recording, reference: Reference) -> Score:
    import neurokit2

    lead, fs = recording.signals[:, 0], round(recording.fs)
    with warnings.catch_warnings(action="ignore"):
        peaks = neurokit2.ecg_peaks(neurokit2.ecg_clean(lead, fs), fs)[1]
        wave = neurokit2.ecg_rsp(neurokit2.signal_rate(peaks["ECG_R_Peaks"], fs, desired_length=len(lead)), fs)
    return neurokit_breaths(wave, recording, reference)


def neurokit_breaths(wave: Floats, recording: Recording, reference: Reference) -> Score:
    import neurokit2

    fs = round(recording.fs)
    with warnings.catch_warnings(action="ignore"):
        breaths_s = np.asarray(neurokit2.rsp_peaks(neurokit2.rsp_clean(wave, fs), fs)[1]["RSP_Peaks"]) / fs
    minutes_bpm = rates.minute_rates_bpm(breaths_s, [], recording.seconds)
    scored = score_rates(
        minutes_bpm, rates.mean_rate_bpm(Train(breaths_s), [], 0, recording.seconds), reference.rates_bpm
    )
    return replace(scored, correlation=correlate(wave, reference.waveform, fs))


def _constant(_: Recording, reference: Reference) -> Score:
    return score_rates(np.full(len(reference.rates_bpm), 17.8), 17.8, reference.rates_bpm)


def _real(folder: str, title: str) -> None:
    methods: dict[str, Callable[[Recording, Reference], Score]] = {
        "default": partial(_ours, "default", None),
        "default, first lead only": partial(_ours, "default", 1),
        "published (QRS areas)": partial(_ours, "published", 2),
        "published-height": partial(_ours, "published-height", 1),
        "published-rr": partial(_ours, "published-rr", 1),
        "NeuroKit2 `ecg_rsp`": _neurokit,
        "Always 17.8": _constant,
    }
    cases = read_cases(DATA / folder)
    if all(len(of_kind(recording, "ecg")) == 1 for recording, _ in cases):
        del methods["default, first lead only"]
    rows = []
    for name, method in methods.items():
        total = dict(pool([method(*case) for case in cases]))
        if not name.startswith("default"):
            total["pauses_per_hour"] = None  # they look for none
        rows.append([name, *(total[key] for key in _MEASURES)])
    print_table(title, ["Method", *_MEASURES.values()], rows)


if __name__ == "__main__":
    _real("bidmc", "Real: BIDMC, against marked breaths (targets: 0.5, 95%, 0.35 and 0.88)")
    _real("neurokit-resp", "Real: NeuroKit's examples, against peaks found in the respiration channel")
    print_synthetic(lambda case: score(sternum.analyze(case[0]), case[1]))
