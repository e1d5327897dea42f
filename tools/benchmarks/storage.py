"""A device with a log: a simulated day with two power cuts, and the log's cost on the emulated RP2040.

`python -m tools.benchmarks.storage day flash|sd` runs one day alone, in about half an hour. `costs` runs the rest.
"""

import json
import sys
import tempfile
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

import sternum
from sternum.device.log.download import Outcome, download
from sternum.device.log.remote import Remote
from sternum.device.messages import Block, decode
from sternum.files import open_recording
from sternum.signal.kernels import EVENT
from sternum_dsp import framing, log_format, wire
from sternum_sim.adc import Adc
from sternum_sim.front_end import Analog
from sternum_sim.rig import Rig, Setup, assemble
from sternum_sim.rp2040.media import PICO_W_BLOCKS
from sternum_sim.storage import Storage
from sternum_sim.subject.walk import Walk
from tools import busy
from tools.benchmarks import DATA, print_table

EPOCH = datetime(2026, 2, 3, 8)  # when a rig is powered
RATE_HZ = 250
_RUNS_H = (9, 8, 7)
_WALKS = Walk(bouts_s=tuple((3600.0 * hour + 600, 240.0) for hour in range(max(_RUNS_H))))  # about 10,000 steps a day
_UNHEARD = RATE_HZ // 2  # samples
_EMULATED_S = 90


class RigPort:
    """A rig as a host's connection to it. Each read is one step."""

    def __init__(self, rig: Rig) -> None:
        self._rig = rig
        self._written = b""

    def write(self, data: bytes) -> None:
        self._written += data

    def read(self, timeout_s: float) -> bytes:
        written, self._written = self._written, b""
        return self._rig.step(written)

    def close(self) -> None:
        pass


def download_from(rig: Rig, out: Path, erase: bool = False, progress: Callable[..., Any] = lambda *_: None) -> Outcome:
    return download(Remote("the rig", lambda _: RigPort(rig), lambda: rig.now_s, EPOCH), out, erase, progress)


def overhear(rig: Rig, until_s: float) -> np.ndarray[Any, Any]:
    """Run a board that is on USB with no host to ask for anything. Returns the events of the blocks that it sent."""
    splitter, rows = framing.Splitter(b"\0", wire.LONGEST_FRAME), []
    while rig.now_s < until_s:
        for frame in splitter.feed(rig.step(b"")):
            if (decoded := decode(frame)) and isinstance(block := decoded[1], Block):
                rows += [(code, block.index + at, *values) for code, at, *values in block.events.tolist()]
    return np.array(rows, EVENT)


def saved_events(path: str) -> np.ndarray[Any, Any]:
    return np.array(list(zip(*json.loads(Path(path).read_bytes())["events"].values(), strict=True)), EVENT)


@dataclass(frozen=True)
class Day:
    outcome: Outcome
    lost_s: list[float]  # at the end of each run
    wrong: int  # samples, or events, that differ from the device's or are missing before that


def live_through(runs: Sequence[Analog], setup: Setup, folder: Path) -> Day:
    """The power goes at the end of each run but the last, from which the log is then downloaded."""
    setup = replace(setup, transport="usb", adc=Adc(0), oversampling=1, storage=replace(setup.storage, folder=folder))
    sent = []
    for number, analog in enumerate(runs, 1):
        with assemble(analog, "counts", replace(setup, seed=number)) as rig:
            sent.append(overhear(rig, len(analog.counts) / RATE_HZ + (number == len(runs))))
            if number == len(runs):
                outcome = download_from(rig, folder / "out")
    lost_s, wrong = [], 0
    for analog, events, saved in zip(runs, sent, outcome.files, strict=True):
        recording = open_recording(saved.file)
        held = round(saved.seconds * RATE_HZ)
        lost_s.append((len(analog.counts) - held) / RATE_HZ)
        if saved.holds == "samples":
            leads = recording.pick(range(analog.counts.shape[1])).piece(0, held)
            wrong += int(np.sum(leads != analog.counts[:held]))
        else:
            # The last blocks before a cut can reach the log, and not the listener.
            end = min(held, len(analog.counts) - _UNHEARD * (analog is not runs[-1]))
            kept, expected = (Counter(each[each["at"] < end].tolist()) for each in (saved_events(saved.file), events))
            wrong += ((kept - expected) + (expected - kept)).total()
    return Day(outcome, lost_s, wrong)


def _day_of_mitdb() -> list[Analog]:
    """Lead 1 of one record after another, so the rhythms are less regular than a healthy wearer's."""
    leads = []
    for path in sorted((DATA / "mitdb").glob("*.hea")):
        recording = sternum.read(path).pick([0])
        leads.append(Setup(gain=None).analog(recording.signals, recording.fs, recording.units).counts)
    ends = np.cumsum(_RUNS_H) * 3600 * RATE_HZ
    counts = np.resize(np.rint(np.concatenate(leads)).clip(-2046, 2047), (ends[-1], 1))
    return [Analog(part, [1.0]) for part in np.split(counts, ends[:-1])]


def _day(kind: str) -> list[object]:
    with tempfile.TemporaryDirectory(prefix="sternum-") as folder:
        day = live_through(_day_of_mitdb(), Setup(storage=Storage(kind), walk=_WALKS), Path(folder))
        outcome = day.outcome
        seconds = sum(saved.seconds for saved in outcome.files)
        beats = sum(len(sternum.analyze(saved.file).beats_s) for saved in outcome.files)
    # In flash, one sector is kept blank.
    room = log_format.sectors(PICO_W_BLOCKS) - 1 if kind == "flash" else 1024
    hours = seconds / 3600
    holds = f"{hours * room / outcome.segments:.0f} h {'on a Pico W' if kind == 'flash' else 'a GiB'}"
    return [
        kind,
        hours,
        round(60 * beats / seconds),
        max(day.lost_s),
        day.wrong,
        outcome.bytes_fetched / seconds,
        holds,
    ]


def _print_days(kinds: Sequence[str]) -> None:
    head = ["Storage", "Downloaded (h)", "Beats a minute", "Most lost at a cut (s)", "Wrong", "Bytes a second", "Holds"]
    print_table("A day with two power cuts (`mitdb` and a synthetic walk, among stand-ins)", head, map(_day, kinds))


def _print_costs() -> None:
    rows = []
    for case in ("one-lead", "two-leads", "cushion"):
        usages = [busy.run(case, _EMULATED_S, None, storage=kind).usage for kind in ("flash", "sd")]
        figures = [(each.busy_percent, each.heap.free_on_pico_w_bytes / 1024) for each in usages if each]
        rows.append([case, *(figure for pair in figures for figure in pair)])
    head = ["Case", "Flash: busy (%)", "Free on a Pico W (kB)", "Card: busy (%)", "Free on a Pico W (kB)"]
    print_table("The whole firmware with a log, over USB (emulated)", head, rows)


def main(arguments: list[str]) -> None:
    if arguments[:1] != ["costs"]:
        _print_days(arguments[1:] or ["flash"])
    if arguments[:1] != ["day"]:
        _print_costs()


if __name__ == "__main__":
    main(sys.argv[1:])
