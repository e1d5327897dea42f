"""Beat detection: accuracy, rates and speed beside the peers, quality, and the device's delay."""

import csv
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import neurokit2
import numpy as np
import sleepecg
from wfdb import processing

import sternum
from sternum.evaluation.beats import score
from sternum.evaluation.heart_rates import Tally, heart_only, score_minutes, score_strips
from sternum.evaluation.matching import Counts
from sternum.evaluation.records import find_records, has_annotations
from sternum.evaluation.simulation import simulate
from sternum.evaluation.split import for_fitting, held_out
from sternum.model.arrays import Floats, Ints
from sternum_dsp import events
from sternum_fw.profiles import PROFILES
from sternum_sim.rig import Setup
from tools import busy
from tools.benchmarks import DATA, best_seconds, print_table

Detector = Callable[[Floats, float], Ints]

PEERS: dict[str, Detector] = {
    "SleepECG": sleepecg.detect_heartbeats,
    "XQRS": lambda lead, fs: processing.xqrs_detect(lead, fs, verbose=False),
    "NeuroKit2": lambda lead, fs: neurokit2.ecg_findpeaks(neurokit2.ecg_clean(lead, fs), fs)["ECG_R_Peaks"],
}
# Each with the leads that are used; none stands for all.
SETS = {
    "`mitdb`": ("mitdb", [0]),
    "`svdb`": ("svdb", [0]),
    "`exercise`": ("exercise", [0]),
    "`nstdb`": ("nstdb", [0]),
    "`mitdb`, both leads": ("mitdb", []),
    "`svdb`, both leads": ("svdb", []),
    "`ludb`, 12 leads": ("ludb", []),
}
CLEAN = ("101", "112", "115", "122", "220", "230")  # the records of `mitdb` with hardly a ventricular beat or noise


def _annotated(records: list[Path]) -> list[Path]:
    return [record for record in records if any(has_annotations(record, suffix) for suffix in ("atr", "ii"))]


def _counts(detect: Detector, record: Path, leads: list[int]) -> Counts:
    recording = sternum.read(record)
    signals = recording.signals[:, leads[0]] if leads else recording.signals
    return score(record, recording.fs, detect(signals.astype(float), recording.fs) / recording.fs)


def _row(detect: Detector, side: Callable[[Path], list[Path]], many_leads: bool) -> Iterator[str | None]:
    for name, leads in SETS.values():
        records = _annotated(side(DATA / name)) if leads or many_leads else []
        scores = sum((_counts(detect, record, leads) for record in records), Counts()).scores()
        cells = (scores[f"{measure}_percent"] for measure in ("sensitivity", "predictivity", "f1"))
        yield " / ".join(f"{cell:.2f}" for cell in cells) if records else None


def accuracy() -> None:
    methods = ("default", "published", "published-velocity", "published-euclidean")
    rows = [[f"`{name}`", *_row(partial(sternum.detect_beats, method=name), held_out, True)] for name in methods]
    rows += [[name, *_row(detect, held_out, False)] for name, detect in PEERS.items()]
    rows += [["`default`, on the people it was fitted to", *_row(sternum.detect_beats, for_fitting, True)]]
    print_table("Real, people held out: sensitivity / predictivity / F1, %", ["Detector", *SETS], rows)


def heart_rates() -> None:
    rows = []
    for name in ("exercise", "nstdb"):
        records = _annotated(held_out(DATA / name))
        for span, scorer in (("minutes", score_minutes), ("10 s strips", score_strips)):
            tally = sum((scorer(record, sternum.read(record).pick([0])) for record in records), Tally())
            rows.append([f"`{name}`, {span}", tally.spans, tally.given_percent, tally.wrong_percent])
    head = ["First lead", "Count", "With a rate, %", "Of those 10% off or more, %"]
    print_table("Real, people held out: heart rates (targets: 80% with a rate, 1% wrong)", head, rows)


def quality() -> None:
    with (DATA / "cinc2017" / "labels.csv").open() as file:
        labels = {row["record"]: row["label"] for row in csv.DictReader(file)}
    records, rows = held_out(DATA / "cinc2017"), []
    for label in ("noisy", "normal", "af", "other"):
        shares = [heart_only(sternum.read(record)).usable_share for record in records if labels[record.name] == label]
        rows.append([label, len(shares), 100 * float(np.mean(np.array(shares) <= 0.5))])
    head = ["Label", "Records", "Half unusable or more, %"]
    print_table("Real, held out: `cinc2017` (targets: 70% of noisy, at most 2% of normal)", head, rows)


def _mean_seconds(detectors: list[Detector], leads: list[Floats]) -> list[float]:
    """The detectors take turns, so that a busy spell of the computer slows them alike."""
    works = [[partial(detect, lead, 360) for detect in detectors] for lead in leads]
    rounds = [[[best_seconds(work, 1) for work in turn] for turn in works] for _ in range(5)]
    return np.min(rounds, axis=0).mean(axis=0).tolist()


def speed() -> None:
    every = {r.name: sternum.read(r).signals[:, 0].astype(float) for r in find_records(DATA / "mitdb", "atr")}
    leads, pair = [every[name] for name in CLEAN], [sternum.detect_beats, PEERS["SleepECG"]]
    np.ones(4_000_000)  # glibc then keeps smaller blocks for use again, which is when SleepECG is at its fastest
    seconds = {"SleepECG": _mean_seconds(pair, leads)}
    seconds |= {peer: _mean_seconds([sternum.detect_beats, PEERS[peer]], leads[:1]) for peer in ("NeuroKit2", "XQRS")}
    seconds["SleepECG, on all 24 records"] = _mean_seconds(pair, list(every.values()))
    noise = sternum.read(DATA / "nstdb" / "em").signals[:, 0].astype(float)
    seconds["SleepECG, in steady noise"] = _mean_seconds(pair, [leads[0] + noise])
    print_table(
        "Speed on 30 min of one `mitdb` lead, as floats: clean records unless stated (target: 5 × SleepECG)",
        ["Peer", "Its time (ms)", "`detect_beats` (ms)", "Times faster"],
        [[name, 1000 * theirs_s, 1000 * ours_s, theirs_s / ours_s] for name, (ours_s, theirs_s) in seconds.items()],
    )


def device() -> None:
    rows = []
    for name in ("101", "112", "122", "203"):
        run = simulate(sternum.read(DATA / "mitdb" / name).pick([0]), Setup())
        beats = run.capture.with_code(events.BEAT)
        block = PROFILES["wearable"].block
        delays_ms = (beats["age"] + block - 1 - beats["at"] % block) * 1000 / run.capture.description.rate_hz
        f1 = score(DATA / "mitdb" / name, 360, run.result.beats_s).scores()["f1_percent"]
        rows.append([f"`mitdb` {name}", f1, round(np.median(delays_ms)), round(delays_ms.max())])
    head = ["Record", "F1, %", "Median delay, ms", "Longest delay, ms"]
    print_table("Real, through the simulated device; delay from the R wave to the end of its block", head, rows)


def cost_in_noise() -> None:
    rows = []
    for case in ("one-lead", "two-leads"):
        usage = busy.run_in_noise(case, 20).usage
        assert usage is not None
        rows.append([case, usage.busy_percent])
    print_table("The whole firmware in steady noise (emulated RP2040; target: 25%)", ["Case", "Busy, %"], rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for part in (speed, accuracy, heart_rates, quality, device, cost_in_noise):
        part()
