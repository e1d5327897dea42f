"""The benchmarks. `python -m tools.benchmarks.TOPIC` prints a topic's tables as Markdown, and changes no file."""

import os
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

DATA = Path(os.environ.get("STERNUM_DATA") or Path(__file__).resolve().parents[3] / "shared" / "data")
TOPICS = (
    *("beats", "no_heart", "classes", "atrial", "studies"),
    *("breathing", "breathing_device", "breathing_pauses", "apnea", "cushion", "emg", "steps"),
    *("cycles", "power", "chips", "storage", "simulator"),
    *("speed", "commands", "pages"),
)


def print_table(title: str, head: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"\n### {title}\n")
    for row in (head, ["---"] * len(head), *rows):
        cells = ("-" if cell is None else f"{cell:.2f}" if isinstance(cell, float) else str(cell) for cell in row)
        print("| " + " | ".join(cells) + " |", flush=True)


def best_seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """The least CPU time of several runs, after one to warm up."""
    times = []
    for _ in range(repeats + 1):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times[1:])
