"""Breathing on the wearable, and what the ADC's conversion error does to it.

The figures come by the `shortcut`, once the firmware has given the very same on a record.
`sternum evaluate breathing DIR --device --channel II` takes every record through the firmware.
"""

from collections.abc import Sequence
from dataclasses import replace

from sternum import Recording
from sternum.device.capture import Capture
from sternum.device.profiles import interpret
from sternum.ecg.breathing.published import derive_from_beats
from sternum.ecg.methods import METHODS
from sternum.evaluation.breathing import Reference, Score, pool, score, score_rates
from sternum.evaluation.simulation import simulate
from sternum.measures import rates
from sternum_dsp import events
from sternum_fw.profiles import PROFILES
from sternum_sim.adc import Adc
from sternum_sim.rig import Setup
from sternum_sim.subject.heart import Heart
from sternum_sim.subject.lungs import Lungs
from tools.benchmarks import DATA, print_table
from tools.benchmarks.breathing_cases import MEASURES, Case, print_synthetic, real_cases, synthetic_case
from tools.benchmarks.shortcut import capture

_ERRORS_PERCENT = (0, 1, 2, 3, 4, 5)
_OVERSAMPLING = PROFILES["wearable"].oversampling


def scored(case: Case, setup: Setup | None = None) -> Score:
    return score(interpret(capture(case[0], setup or Setup())), case[1])


def scored_published(captured: Capture, reference: Reference, method: str) -> Score:
    """One of the two published estimates, from the R waves that the published kernels found."""
    beats, recording = captured.with_code(events.BEAT), captured.recording()
    indices = beats["at"] - beats["age"]
    breaths = derive_from_beats(recording, indices[indices >= 0], [], METHODS[method].breathing)
    minutes_bpm = rates.minute_rates_bpm(breaths.times_s, breaths.unusable, recording.seconds)
    return score_rates(
        minutes_bpm, rates.mean_rate_bpm(breaths, breaths.unusable, 0, recording.seconds), reference.rates_bpm
    )


def _check_shortcut(recording: Recording) -> None:
    if simulate(recording, Setup()).result.minutes != interpret(capture(recording, Setup())).minutes:
        raise RuntimeError("the shortcut no longer gives what the firmware does")


def _real(lead_ii: list[Case]) -> None:
    rows = []
    for name, cases, setup in (
        ("BIDMC II", lead_ii, Setup()),
        ("BIDMC II, other conversion errors (seed 1)", lead_ii, Setup(seed=1)),
        ("BIDMC II, `--method published` (R-R count)", lead_ii, Setup(method="published")),
        ("BIDMC V", real_cases(DATA / "bidmc", ["V"]), Setup()),
        ("BIDMC aVR", real_cases(DATA / "bidmc", ["AVR"]), Setup()),
        ("BIDMC II and V", real_cases(DATA / "bidmc", ["II", "V"]), Setup()),
        ("NeuroKit's examples, against peaks of the belt", real_cases(DATA / "neurokit-resp", []), Setup()),
    ):
        total = dict(pool([scored(case, setup) for case in cases]))
        if setup.method == "published":
            total["pauses_per_hour"] = None  # it looks for none
        rows.append([name, *(total[key] for key in MEASURES)])
    title = "Real: the wearable with the 3% conversion error (target: 1.0 on lead II)"
    print_table(title, ["Recordings", *MEASURES.values()], rows)


def _conversion_error(title: str, cases: list[Case], errors_percent: Sequence[int]) -> None:
    columns = []
    for error_percent in errors_percent:
        column = []
        for repeats in (1, _OVERSAMPLING):
            setup = Setup(adc=Adc(error_percent), oversampling=repeats)
            published = [(capture(one, replace(setup, method="published")), reference) for one, reference in cases]
            for method in ("published-rr", "published-height"):
                column.append(pool([scored_published(*each, method) for each in published])["mean_error_bpm"])
            column.append(pool([scored(case, setup) for case in cases])["mean_error_bpm"])
        columns.append(column)
    methods = ("Published R-R count", "Published R height", "Default")
    names = [(method, repeats) for repeats in (1, _OVERSAMPLING) for method in methods]
    rows = [[*name, *values] for name, *values in zip(names, *columns, strict=True)]
    print_table(title, ["Method", "Conversions a sample", *(f"{percent}%" for percent in errors_percent)], rows)


def _pauses() -> None:
    rows = []
    for length_s in (6, 12, 20, 40):
        row: list[object] = [length_s]
        for rate_bpm in (8, 15, 25):
            lungs = Lungs(rate_bpm, pauses_s=((90, length_s),))
            cases = [synthetic_case(Heart(80), lungs, seed=seed) for seed in range(4)]
            row.append(f"{sum(scored(case).pauses > 0 for case in cases)} of {len(cases)}")
        rows.append(row)
    title = "Synthetic: pauses that the wearable reports (those under 10 s should raise no alarm)"
    print_table(title, ["Length (s)", "8/min", "15/min", "25/min"], rows)


def main() -> None:
    lead_ii = real_cases(DATA / "bidmc", ["II"])
    _check_shortcut(lead_ii[0][0])
    _real(lead_ii)
    _conversion_error("Real: mean error against conversion error, BIDMC II", lead_ii, (0, 3, 5))
    at_ten = [synthetic_case(Heart(), Lungs(10), seed=seed) for seed in range(3)]
    _conversion_error("Synthetic: mean error against conversion error, 10 breaths a minute", at_ten, _ERRORS_PERCENT)
    print_synthetic(scored)
    _pauses()


if __name__ == "__main__":
    main()
