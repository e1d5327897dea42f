"""The CPU time and peak memory of `sternum analyze` on long recordings, and of its first run.

It takes about six minutes, and 2.5 GB in the temporary folder. Name any of `first`, `day`, `week`, `emg` and `cushion`
to measure only those.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import cycle
from pathlib import Path

import numpy as np
from edfio import Edf, EdfSignal

from sternum_sim.subject import bcg
from sternum_sim.subject.emg import synthesize
from tools.benchmarks import DATA, print_table
from tools.benchmarks.commands import STERNUM, cost, write_day

_RELEASE = "c7070ab"
_EMG_S, _EMG_HZ, _REPEATED_S = 36_000, 2000, 500
_NIGHT_S, _CUSHION_HZ = 28_800, 1000
_OUTPUTS = ("--out", "out", "--table", "table.csv")
_SLEEPECG = """
import sys, time, numpy, sleepecg
leads = numpy.fromfile(sys.argv[1], "<i2").reshape(-1, 2).T.astype(float, order="C")
for _ in range(2):
    start_s = time.process_time()
    for lead in leads:
        sleepecg.detect_heartbeats(lead, 250)
    print(time.process_time() - start_s)
"""

_day = cache(write_day)
_Row = tuple[str, float, int, str, float | None, float | None, str]


class Program:
    """This checkout, or the release as Git has it. Each has a cache of its own, which starts empty."""

    def __init__(self, folder: Path, commit: str | None = None) -> None:
        self._folder = folder
        self._environment = {**os.environ, "NUMBA_CACHE_DIR": str(folder / f"cache-{commit}")}
        self._environment |= dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
        if commit:
            packages = ("shared", "firmware", "simulator", "host")
            archive = subprocess.check_output(["git", "archive", f"--prefix={commit}/", commit, *packages])
            subprocess.run(["tar", "x"], input=archive, cwd=folder, check=True)
            self._environment["PYTHONPATH"] = os.pathsep.join(str(folder / commit / name) for name in packages)

    def analyze(self, path: Path, *options: str) -> tuple[float, int]:
        """Seconds of CPU time, and MB."""
        _, cpu_s, peak_gb = cost([STERNUM, "analyze", str(path), "--json", *options], self._folder, self._environment)
        return cpu_s, round(1000 * peak_gb)


def _write_emg(folder: Path) -> tuple[Path, Path, Path]:
    """One record to warm up with, and ten hours of it as EDF and as CSV, written a second at a time."""
    values = synthesize(_REPEATED_S).signals[:, 0]
    short, edf, csv = (folder / name for name in ("short.edf", "emg.edf", "emg.csv"))
    Edf([EdfSignal(values, _EMG_HZ, label="EMG")], data_record_duration=1).write(short)
    content = short.read_bytes()
    with edf.open("wb") as file:
        file.write(content[:236] + f"{_EMG_S:<8}".encode() + content[244:512])
        file.writelines([content[512:]] * (_EMG_S // _REPEATED_S))
    fractions = [f"{sample / _EMG_HZ:.4f}"[1:] for sample in range(_EMG_HZ)]
    seconds = ["".join(map("@{},{:.2f}\n".format, fractions, part)) for part in np.split(values, _REPEATED_S)]
    with csv.open("w") as text:
        text.write("time,EMG\n")
        text.writelines(rows.replace("@", str(second)) for second, rows in zip(range(_EMG_S), cycle(seconds)))
    return short, edf, csv


def _write_repeated(folder: Path, name: str, counts: Path, times: int, fs: int, labels: Sequence[str]) -> Path:
    """A WFDB record, from a file of 16-bit samples. Loading it would count in each child's peak memory."""
    with (folder / f"{name}.dat").open("wb") as file:
        for _ in range(times):
            with counts.open("rb") as source:
                shutil.copyfileobj(source, file)
    lines = [f"{name} {len(labels)} {fs}", *(f"{name}.dat 16 1000/mV 16 0 0 0 0 {label}" for label in labels)]
    (folder / f"{name}.hea").write_text("\n".join(lines) + "\n")
    return folder / f"{name}.hea"


def first(folder: Path, ours: Program, release: Program) -> Iterator[_Row]:
    record = DATA / "mitdb" / "119"
    (first_s, first_mb), theirs_s = ours.analyze(record), release.analyze(record)[0]
    yield "First run: 30 min of two leads", first_s, first_mb, "the release", theirs_s, first_s / theirs_s, "0.5"


def day(folder: Path, ours: Program, release: Program) -> Iterator[_Row]:
    record = _day(folder)
    ours.analyze(record, "--to", "3600")  # a long file is read in single precision, for which loops are compiled anew
    printed = subprocess.check_output([sys.executable, "-c", _SLEEPECG, record.with_suffix(".dat")])
    (peer_s, again_s), (day_s, day_mb) = map(float, printed.split()), ours.analyze(record)
    yield "A day of two leads", day_s, day_mb, "SleepECG, beats only", peer_s, day_s / peer_s, "3; 350 MB"
    yield "The same run", day_s, day_mb, "SleepECG's second pass", again_s, day_s / again_s, "-"
    yield "A day, with --out and --table", *ours.analyze(record, *_OUTPUTS), "-", None, None, "350 MB"


def week(folder: Path, ours: Program, release: Program) -> Iterator[_Row]:
    """One run, with all outputs: `--json` alone does a part of the same work."""
    record = _write_repeated(folder, "week", _day(folder).with_suffix(".dat"), 7, 250, ("II", "V1"))
    ours.analyze(record, "--to", "600")
    yield "A week, with --out and --table", *ours.analyze(record, *_OUTPUTS), "-", None, None, "500 MB"


def cushion(folder: Path, ours: Program, release: Program) -> Iterator[_Row]:
    values = bcg.synthesize(_REPEATED_S, _CUSHION_HZ).signals[:, 0]
    counts = folder / "counts"
    np.interp(values, (values.min(), values.max()), (-30_000, 30_000)).astype("<i2").tofile(counts)
    record = _write_repeated(folder, "night", counts, round(_NIGHT_S / _REPEATED_S), _CUSHION_HZ, ["BCG"])
    ours.analyze(record, "--to", "60")
    yield "8 h of a cushion", *ours.analyze(record), "-", None, None, "-"


def emg(folder: Path, ours: Program, release: Program) -> Iterator[_Row]:
    short, *files = _write_emg(folder)
    for program in (ours, release):
        program.analyze(short)
    theirs_s = release.analyze(files[0])[0]
    for file in files:
        cpu_s, peak_mb = ours.analyze(file)
        name = f"10 h of EMG, {file.suffix[1:].upper()}"
        yield name, cpu_s, peak_mb, "the release, from EDF", theirs_s, cpu_s / theirs_s, "0.33; 500 MB"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        programs = Program(Path(temporary)), Program(Path(temporary), _RELEASE)
        everything = [first, day, week, emg, cushion]  # `first` needs the caches empty
        parts = [part for part in everything if part.__name__ in sys.argv[1:]] or everything
        head = ["Case", "CPU time (s)", "Peak memory (MB)", "Against", "Its CPU time (s)", "Ratio", "Target"]
        rows = [row for part in parts for row in part(Path(temporary), *programs)]
        print_table("`sternum analyze --json`, from start to end", head, rows)
