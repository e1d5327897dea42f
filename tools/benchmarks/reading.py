"""The memory and time that reading a long CSV file with timestamps takes."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from tools.benchmarks import print_table

_RATE_HZ = 2000
_MINUTES = (90, 180)  # a shorter signal lies on the heap, where growing it makes a copy
_TEN_HOURS = 10 * 3600 * _RATE_HZ
_JITTER_S = {"Even": 0.0, "A loop's own, uneven": 0.0002}
# Linux's own count of the peak starts anew in the child, which that of `getrusage` does not.
_READER = """
import re, sys, time, sternum
sternum.read(sys.argv[1])
print(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1], time.process_time())
"""


def _append(path: Path, minutes: range, jitter_s: float) -> None:
    random, rows = np.random.default_rng(0), 60 * _RATE_HZ
    with path.open("a") as file:
        for minute in minutes:
            steps_s = 1 / _RATE_HZ + random.uniform(-jitter_s, jitter_s, rows)
            times_s = 60 * minute + np.cumsum(steps_s) * 60 / steps_s.sum()
            file.writelines(map("{:.6f},{:.4f}\n".format, times_s.tolist(), random.normal(0, 0.05, rows).tolist()))


def _row(name: str, folder: Path) -> tuple[object, ...]:
    path, costs = folder / "emg.csv", []
    path.write_text("time,emg\n")
    for start, end in zip((0, *_MINUTES), _MINUTES, strict=False):
        _append(path, range(start, end), _JITTER_S[name])
        peak_kb, cpu_s = map(float, subprocess.check_output([sys.executable, "-c", _READER, path]).split())
        costs.append((end * 60 * _RATE_HZ, peak_kb * 1024, cpu_s))
    (few, low, _), (rows, peak, cpu_s) = costs
    per_row = (peak - low) / (rows - few)
    return name, round(peak / 1e6), per_row, round((peak + per_row * (_TEN_HOURS - rows)) / 1e6), 1e6 * cpu_s / rows


if __name__ == "__main__":
    head = [
        "Timestamps",
        "Peak for 3 h (MB)",
        "Bytes for each further row",
        "Scaled to 10 h (MB)",
        "CPU time a row (µs)",
    ]
    with tempfile.TemporaryDirectory() as temporary:
        rows = [_row(name, Path(temporary)) for name in _JITTER_S]
    print_table("Reading synthetic EMG at 2000 Hz from CSV (target: 500 MB for 10 h)", head, rows)
