"""A recording in the terminal: a line of rates while it runs, and a summary when it has ended."""

import json
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict

from sternum.device.receiver import Watcher
from sternum.device.recorder import Recorder, Report
from sternum.views.findings import check
from sternum.views.progress import Progress
from sternum.views.recent import Recent
from sternum.views.text import UNKNOWN, counted, duration, frame_errors, plain

_REFRESH_S = 1.0
_SHORT_LABELS = {"Heart rate": "heart", "Breathing rate": "breathing", "Contact": "contact", "Link": "link"}


@contextmanager
def ticker(recorder: Recorder, seconds: float | None) -> Iterator[Watcher]:
    """The line is worked out on a thread of its own, so that it can neither delay nor stop the recording."""
    recent, ended = Recent(), threading.Event()

    def refresh() -> None:
        while not ended.wait(_REFRESH_S):
            found = [finding for finding in recent.state()["findings"] if finding["label"] in _SHORT_LABELS]
            text = ", ".join(f"{_SHORT_LABELS[finding['label']]} {finding['value']}" for finding in found)
            progress.update(text, recorder.seconds)

    with Progress("connecting", seconds) as progress:
        if sys.stderr.isatty():
            threading.Thread(target=refresh, daemon=True).start()
        try:
            yield recent.add
        finally:
            ended.set()


def render(report: Report, as_json: bool) -> str:
    if as_json:
        return json.dumps(asdict(report), allow_nan=False)
    measured = (
        f"{report.measured_fs:.3f} Hz" if report.measured_fs else f"{UNKNOWN} (it takes a minute without backlog)"
    )
    missing = duration(report.samples_missing / report.fs) if report.samples_missing else "nothing"
    frames = frame_errors(report.frames_resent, report.frames_corrupt)
    off = duration(report.samples_without_contact / report.fs)
    device = check(report.device)
    lines = (
        f"{report.file}: {duration(report.samples / report.fs)} at {report.fs} Hz, from {', '.join(report.channels)}",
        f"  Missing          {missing} ({frames}, {counted(report.resets, 'device reset')})",
        *[f"  No contact       {off} (an electrode was off)"] * bool(report.samples_without_contact),
        f"  Measured rate    {measured}",
        f"  Device           {device.value} ({device.detail})",
    )
    return "\n".join(map(plain, lines))
