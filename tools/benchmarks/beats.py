"""Beat detection: accuracy and speed beside the peers, the device's delay, and growth with the record's length."""

import tracemalloc
import warnings
from collections.abc import Callable
from functools import partial

import neurokit2
import numpy as np
import sleepecg
from wfdb import processing

import sternum
from sternum.evaluation.beats import evaluate, score
from sternum.evaluation.matching import Counts
from sternum.evaluation.records import Row, find_records
from sternum.evaluation.simulation import simulate
from sternum.model.arrays import Floats, Ints
from sternum_dsp import events
from sternum_fw.profiles import PROFILES
from sternum_sim.rig import Setup
from tools.benchmarks import DATA, best_seconds, print_table

Detector = Callable[[Floats, float], Ints]

PEERS: dict[str, Detector] = {
    "SleepECG": sleepecg.detect_heartbeats,
    "XQRS": lambda lead, fs: processing.xqrs_detect(lead, fs, verbose=False),
    "NeuroKit2": lambda lead, fs: neurokit2.ecg_findpeaks(neurokit2.ecg_clean(lead, fs), fs)["ECG_R_Peaks"],
}
SETS = {
    "`mitdb`, first lead": ("mitdb", ["0"]),
    "`mitdb`, both leads": ("mitdb", []),
    "`nstdb`, first lead": ("nstdb", ["0"]),
    "`ludb`, 12 leads": ("ludb", []),
}


def _cell(scores: Row) -> str:
    return " / ".join(f"{scores[f'{name}_percent']:.2f}" for name in ("sensitivity", "predictivity", "f1"))


def _peer_scores(peer: str, folder: str) -> Row:
    total = Counts()
    for record in find_records(DATA / folder, "atr"):
        recording = sternum.read(record)
        lead = recording.signals[:, 0].astype(float)
        total += score(record, recording.fs, PEERS[peer](lead, recording.fs) / recording.fs)
    return total.scores()


def accuracy() -> None:
    rows = [
        [f"`{method}`", *(_cell(evaluate(DATA / name, method, leads, False).total) for name, leads in SETS.values())]
        for method in ("default", "published", "published-velocity", "published-euclidean")
    ]
    rows += [
        [peer, *(_cell(_peer_scores(peer, name)) if leads else "-" for name, leads in SETS.values())] for peer in PEERS
    ]
    print_table("Real: sensitivity / predictivity / F1, %", ["Detector", *SETS], rows)


def _mean_seconds(detectors: list[Detector], leads: list[Floats]) -> list[float]:
    """The detectors take turns, so that a busy spell of the computer slows them alike."""
    works = [[partial(detect, lead, 360) for detect in detectors] for lead in leads]
    rounds = [[[best_seconds(work, 1) for work in turn] for turn in works] for _ in range(5)]
    return np.min(rounds, axis=0).mean(axis=0).tolist()


def speed() -> None:
    """Comes first, since SleepECG's time depends on what the process has allocated before."""
    leads = [sternum.read(record).signals[:, 0].astype(float) for record in find_records(DATA / "mitdb", "atr")]
    pair = [sternum.detect_beats, PEERS["SleepECG"]]
    seconds = {"SleepECG, in a new process": _mean_seconds(pair, leads)}
    np.ones(4_000_000)  # once glibc has freed a block of 32 MB, it keeps smaller ones for use again
    seconds["SleepECG, once the allocator keeps large blocks"] = _mean_seconds(pair, leads)
    seconds |= {peer: _mean_seconds([sternum.detect_beats, PEERS[peer]], leads[:1]) for peer in ("NeuroKit2", "XQRS")}
    print_table(
        "Speed on 30 min of one `mitdb` lead, as floats",
        ["Peer", "Its time (ms)", "`detect_beats` (ms)", "Times faster (target: 3 × SleepECG)"],
        [[name, 1000 * theirs_s, 1000 * ours_s, theirs_s / ours_s] for name, (ours_s, theirs_s) in seconds.items()],
    )


def growth() -> None:
    signals, rows = sternum.read(DATA / "mitdb" / "101").signals, []
    for hours in (2.4, 24):
        work = partial(sternum.detect_beats, np.resize(signals, (round(hours * 3600 * 360), 2)), 360)
        seconds = best_seconds(work, 2)
        tracemalloc.start()
        work()
        rows.append([f"{hours:g} h", seconds, tracemalloc.get_traced_memory()[1] / 1e6])
        tracemalloc.stop()
    print_table("Growth: `mitdb` 101 repeated, two leads", ["Length", "Seconds", "MB beyond the input"], rows)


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


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for part in (speed, accuracy, growth, device):
        part()
