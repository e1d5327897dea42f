"""The last minutes of a device's stream, as the live page shows them."""

import math
import threading
import time
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from sternum.device.capture import Capture
from sternum.device.messages import Block, Description
from sternum.device.profiles import interpret
from sternum.device.receiver import Receiver
from sternum.measures import rates
from sternum.model import stretches
from sternum.model.arrays import Floats
from sternum.model.marks import Train
from sternum.model.recording import Recording
from sternum.model.results import Device, Result
from sternum.views.findings import Finding, check, has_heart, steps
from sternum.views.series import extremes
from sternum.views.text import UNKNOWN, counted, duration, plain, quantity, with_unit

SHOWN_S = 10
SHOWN_CHANNELS = 2  # as many as any profile has
_KEPT_S = 120  # enough for a breathing rate
_INTERPRET_EVERY_S = 1.0
_SILENT_S = 2.0  # twenty blocks: more than a radio's jitter
_MOST_POINTS = 2500  # two or three a pixel


@dataclass(frozen=True)
class _Heard:
    """The receiver's counters, copied so that no other thread touches it."""

    device: Device
    complete: bool
    frames: str
    quiet_s: float
    at_s: float  # on the wall's clock


class Recent:
    """One thread may `add` while others ask for the `state`."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._description: Description | None = None
        self._blocks: list[Block] = []
        self._end = 0
        self._arrival_s = 0.0
        self._heard: _Heard | None = None
        self._interpreted: tuple[Capture, float, Result] | None = None  # with the time at which the capture starts

    def add(self, receiver: Receiver, arrivals: Sequence[Description | Block], now_s: float) -> None:
        with self._lock:
            for arrival in arrivals:
                self._arrival_s = now_s
                if isinstance(arrival, Description):
                    self._description, self._blocks, self._end = arrival, [], 0
                else:
                    self._blocks.append(arrival)
                    self._end = max(self._end, arrival.index + len(arrival.samples))
            while self._description and self._blocks and self._blocks[0].index < self._start(self._description):
                del self._blocks[0]
            frames = f"{counted(receiver.frames_resent, 'frame')} resent, {receiver.frames_corrupt:,} corrupt"
            self._heard = _Heard(
                receiver.device(), receiver.complete, frames, now_s - self._arrival_s, time.monotonic()
            )

    def state(self) -> dict[str, Any]:
        """Plain values for `pages/live.js`. Times are seconds since the device started."""
        with self._lock:
            description, heard, end = self._description, self._heard, self._end
            blocks = [block for block in self._blocks if description and block.index >= self._start(description)]
        if not (description and heard and blocks):
            return {"findings": [asdict(Finding("Link", "waiting", "no samples yet"))]}
        start_s, result = self._interpret(description, blocks, end)
        shown, first = _capture(description, [b for b in blocks if b.index >= end - SHOWN_S * description.rate_hz], end)
        recording, first_s = shown.recording(), first / description.rate_hz
        return {
            "about": plain(f"Profile {description.profile}, board {description.board}, {description.rate_hz} Hz"),
            "findings": [asdict(finding) for finding in _findings(result, recording, heard)],
            "times": [first_s, first_s + SHOWN_S],
            "axis": with_unit("Signal", description.unit),
            "channels": [_channel(recording, i, first_s) for i in range(len(recording.channels))][:SHOWN_CHANNELS],
            "beats": (start_s + result.beats_s).tolist(),
            "breaths": (start_s + result.breaths_s).tolist() if result.kind == "bcg" else [],  # where they can be seen
            "unusable": [[start_s + s.start_s, start_s + s.end_s, s.reason] for s in result.unusable],
            "bursts": [[start_s + b.onset_s, start_s + b.cessation_s, "burst"] for b in result.bursts or ()],
        }

    def _start(self, description: Description) -> int:
        return self._end - _KEPT_S * description.rate_hz

    def _interpret(self, description: Description, blocks: list[Block], end: int) -> tuple[float, Result]:
        """What the device found in the kept blocks, and the time at which they start."""
        if self._interpreted:
            capture, start_s, result = self._interpreted
            age_s = (end - len(capture.samples)) / description.rate_hz - start_s
            if capture.description is description and age_s < _INTERPRET_EVERY_S:
                return start_s, result
        capture, first = _capture(description, blocks, end)
        self._interpreted = capture, first / description.rate_hz, interpret(capture)
        return self._interpreted[1:]


def _capture(description: Description, blocks: list[Block], end: int) -> tuple[Capture, int]:
    first = min(block.index for block in blocks)
    return Capture.of(description, blocks, end - first, first), first


def _channel(recording: Recording, index: int, first_s: float) -> dict[str, Any]:
    values: Floats = recording.signals[:, index]
    step_s = 1 / recording.fs
    if len(values) > _MOST_POINTS:
        width = 2 * math.ceil(len(values) / _MOST_POINTS)
        values, step_s = np.column_stack(extremes(values, width)).ravel(), step_s * width / 2
    plain_values = [float(f"{value:.5g}") if math.isfinite(value) else None for value in values.tolist()]
    return {"name": plain(recording.channels[index]), "start": first_s, "step": step_s, "values": plain_values}


def _findings(result: Result, shown: Recording, heard: _Heard) -> Iterator[Finding]:
    """An old value is never shown as if it were current."""
    quiet_s = heard.quiet_s + time.monotonic() - heard.at_s
    silent = quiet_s > _SILENT_S
    trouble = UNKNOWN if silent else _trouble(result, shown)
    seconds = result.samples / result.fs
    over = f"over the last {duration(round(seconds))}"
    if len(result.beats_s):
        heart_bpm = rates.mean_rate_bpm(Train(result.beats_s), result.unusable, max(seconds - SHOWN_S, 0), seconds)
        heart_over = f"over the last {SHOWN_S} s"
    else:
        heart_bpm, heart_over = result.heart_rate_bpm, over
    if has_heart(result):
        yield Finding("Heart rate", quantity(None if trouble else heart_bpm, "bpm"), heart_over)
    yield Finding("Breathing rate", quantity(None if trouble else result.breathing_rate_bpm, "/min"), over)
    yield Finding("Contact", trouble or "good")
    if result.motion:
        yield steps(result.motion)
    link = f"silent for {duration(round(quiet_s))}" if silent else "connected" if heard.complete else "catching up"
    yield Finding("Link", link, heard.frames)
    yield check(heard.device)


def _trouble(result: Result, shown: Recording) -> str | None:
    """Why the newest samples cannot be trusted."""
    for found, end_s in ((stretches.missing(shown), shown.seconds), (result.unusable, result.samples / result.fs)):
        for stretch in found:
            if stretch.end_s > end_s - 1 / result.fs:
                return stretch.reason
    return None
