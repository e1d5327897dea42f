"""Pauses at any density, and false ones in someone awake: the synthetic subject, by each way of seeing breathing."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

import sternum
from sternum.device.profiles import interpret
from sternum.evaluation.apnea import count_pauses
from sternum.evaluation.subjects import as_recording
from sternum_sim.rig import Setup
from sternum_sim.subject import Subject, bcg, ecg, resp
from sternum_sim.subject.heart import Heart
from sternum_sim.subject.lungs import HABITS, Lungs
from tools.benchmarks import print_table
from tools.benchmarks.shortcut import capture

_FIRST_SEED = 2000  # the thresholds were chosen on people with lower seeds
_SECONDS = 720
_AWAKE_S, _AWAKE_PEOPLE = 1200, 9
_PLANS_S = ((15, 52), (20, 240), (30, 52), (40, 60), (40, 52), (60, 80), (90, 120))  # length and period


def _ecg(seconds: float, arrhythmia: float, amplitude: float, seed: int, heart: Heart, lungs: Lungs) -> Subject:
    heart = Heart(heart.rate_bpm, arrhythmia)
    return ecg.synthesize(seconds, seed=seed, heart=heart, lungs=lungs, amplitude_modulation=amplitude)


SIGNALS: dict[str, Callable[..., Subject]] = {
    "ECG": partial(_ecg, arrhythmia=0.04, amplitude=0.05),
    "ECG, amplitude only": partial(_ecg, arrhythmia=0, amplitude=0.05),
    "ECG, R-R only": partial(_ecg, arrhythmia=0.04, amplitude=0),
    "Cushion": partial(bcg.synthesize, movements_s=()),
    "Belt": resp.synthesize,
    "Flow": partial(resp.synthesize, sensor="flow"),
}


def sleepers(make: Callable[..., Subject], seed: int, effort: float = 0.0) -> Iterator[Subject]:
    """Each plan twice: as bare pauses, and as apneas that the heart answers."""
    for field in ("apneas_s",) if effort else ("pauses_s", "apneas_s"):
        for length_s, period_s in _PLANS_S:
            rng = np.random.default_rng(seed := seed + 1)
            plan = {field: tuple((start_s, length_s) for start_s in range(20, _SECONDS - length_s - 25, period_s))}
            lungs = Lungs(rng.uniform(11, 19), effort=effort, **plan)  # type: ignore[arg-type]
            yield make(_SECONDS, seed=seed, heart=Heart(rng.uniform(55, 80)), lungs=lungs)


def awake(make: Callable[..., Subject], first_seed: int) -> Iterator[Subject]:
    for seed in range(first_seed + 100, first_seed + 100 + _AWAKE_PEOPLE):
        rng = np.random.default_rng(seed)
        yield make(
            _AWAKE_S, seed=seed, heart=Heart(rng.uniform(60, 90)), lungs=Lungs(rng.uniform(11, 19), habits=HABITS)
        )


def _scored(subjects: Iterator[Subject], find: Callable[[sternum.Recording], sternum.Result]) -> list[float]:
    """Pauses made, found and false; minutes in all, with a pause, with that and a verdict of apnea, and with one."""
    totals = np.zeros(7)
    for subject in subjects:
        result = find(as_recording(subject))
        found = np.array([minute.apnea is True for minute in result.minutes])
        paused = np.isin(np.arange(len(found)), subject.pauses_s.mean(axis=1) // 60)
        counts = count_pauses(subject.pauses_s, result.breathing_pauses)
        totals += [*counts, len(found), paused.sum(), np.sum(paused & found), found.sum()]
    return totals.tolist()


def main(first_seed: int = _FIRST_SEED) -> None:
    ways: dict[str, tuple[Callable[..., Subject], Callable[[sternum.Recording], sternum.Result]]]
    ways = {name: (make, sternum.analyze) for name, make in SIGNALS.items()}
    ways["Wearable"] = SIGNALS["ECG"], lambda recording: interpret(capture(recording, Setup()))
    ways["Cushion's device"] = SIGNALS["Cushion"], partial(sternum.simulate, profile="cushion")
    rows = []
    for name, (make, find) in ways.items():
        made, found, false, _, paused, caught, _ = _scored(sleepers(make, first_seed), find)
        _, _, alarms, minutes, _, _, flagged = _scored(awake(make, first_seed), find)
        rows.append([name, int(made), 100 * found / made, int(false), 100 * caught / paused])
        rows[-1] += [60 * alarms / minutes, 100 * flagged / minutes]
    head = ["Signal", "Pauses", "Found (%)", "False", "Their minutes with `apnea` (%)"]
    title = "Synthetic: pauses of 15 to 90 s, 15 to 69 an hour, and 3 h awake (targets: 95%, and 1 false pause an hour)"
    print_table(title, [*head, "Awake: false pauses an hour", "Awake: minutes with `apnea` (%)"], rows)

    rows = []
    for name in ("ECG", "Belt", "Flow"):
        made, found, _, _, paused, caught, _ = _scored(sleepers(SIGNALS[name], first_seed, 0.6), sternum.analyze)
        rows.append([name, int(made), 100 * found / made, 100 * caught / paused])
    print_table("Synthetic: obstructive apneas, with efforts of 0.6 of a breath", head[:3] + head[4:], rows)


if __name__ == "__main__":
    main()
