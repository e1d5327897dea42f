"""The last minutes of a device's stream, as the live page shows them."""

import math
import threading
from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace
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
from sternum.views.findings import Finding, check, has_heart
from sternum.views.link_health import Health, HealthWatch
from sternum.views.series import extremes
from sternum.views.text import UNKNOWN, duration, plain, quantity, with_unit
from sternum_dsp import events, quality

SHOWN_S = 10
_SHOWN_CHANNELS = 2  # as many as any profile has
_KEPT_S = 120  # enough for a breathing rate
_INTERPRET_EVERY_S = 1.0
_MOST_POINTS = 2500  # two or three a pixel


class Recent:
    """One thread may `add` while others ask for the `state`."""

    def __init__(self, from_start: bool = False) -> None:
        self._lock = threading.Lock()
        self._description: Description | None = None
        self._blocks: list[Block] = []
        self._end = 0
        self._reason = quality.GOOD  # before the blocks that are kept: the device tells only of changes
        self._watch = HealthWatch(from_start)
        self._heard: tuple[Health, Device] | None = None
        self._interpreted: tuple[Capture, float, Result] | None = None  # with the time at which the capture starts

    def add(self, receiver: Receiver, arrivals: Sequence[Description | Block], now_s: float) -> None:
        with self._lock:
            for arrival in arrivals:
                if isinstance(arrival, Description):
                    self._description, self._blocks, self._end, self._reason = arrival, [], 0, quality.GOOD
                else:
                    self._blocks.append(arrival)
                    self._end = max(self._end, arrival.index + len(arrival.samples))
            while self._description and self._blocks and self._blocks[0].index < self._start(self._description):
                for code, _, _, reason, _ in self._blocks.pop(0).events.tolist():
                    self._reason = reason if code == events.QUALITY else self._reason
            self._heard = self._watch.follow(receiver, arrivals, now_s), receiver.device()

    def state(self, outcome: str | None = None) -> dict[str, Any]:
        """Plain values for `pages/monitor`. Times are seconds since the device started.

        An `outcome` says that the stream has ended, and how. The last figures then stand.
        """
        with self._lock:
            description, heard, end = self._description, self._heard, self._end
            blocks = [block for block in self._blocks if description and block.index >= self._start(description)]
        if not (description and heard and blocks):
            value, text = ("waiting", "Waiting for the device.") if outcome is None else ("ended", f"Ended. {outcome}")
            link = Finding("Link", value, "no samples yet" if outcome is None else "no samples")
            return {"status": {"level": "idle", "text": text}, "findings": [asdict(link)]}
        start_s, result = self._interpret(description, blocks, end, _INTERPRET_EVERY_S if outcome is None else 0.0)
        shown, first = _capture(description, [b for b in blocks if b.index >= end - SHOWN_S * description.rate_hz], end)
        recording, first_s = shown.recording(), first / description.rate_hz
        health, device = heard
        status, link = health.describe(outcome)
        findings = [*_figures(result, recording, health.current or outcome is not None), *_steps(result, shown)]
        if device.battery_percent is not None:
            findings.append(Finding("Battery", f"{device.battery_percent}%"))
        return {
            "status": status,
            "profile": description.profile,
            "about": plain(f"Profile {description.profile}, board {description.board}, {description.rate_hz} Hz"),
            "findings": [asdict(each) for each in (*findings, link, check(replace(device, battery_percent=None)))],
            "times": [first_s, first_s + SHOWN_S],
            "axis": with_unit("Signal", description.unit),
            "channels": [_channel(recording, i, first_s) for i in range(len(recording.channels))][:_SHOWN_CHANNELS],
            "beats": (start_s + result.beats_s).tolist(),
            "breaths": (start_s + result.breaths_s).tolist() if result.kind == "bcg" else [],  # where they can be seen
            "unusable": [[start_s + s.start_s, start_s + s.end_s, s.reason] for s in result.unusable],
            "bursts": [[start_s + b.onset_s, start_s + b.cessation_s, "burst"] for b in result.bursts or ()],
        }

    def _start(self, description: Description) -> int:
        return self._end - _KEPT_S * description.rate_hz

    def _interpret(
        self, description: Description, blocks: list[Block], end: int, oldest_s: float
    ) -> tuple[float, Result]:
        """What the device found in the kept blocks, and the time at which they start."""
        if self._interpreted:
            capture, start_s, result = self._interpreted
            age_s = (end - len(capture.samples)) / description.rate_hz - start_s
            if capture.description is description and age_s < oldest_s + 0.5 / description.rate_hz:
                return start_s, result
        capture, first = _capture(description, blocks, end)
        capture = capture.starting_with(self._reason)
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


def _figures(result: Result, shown: Recording, current: bool) -> Iterator[Finding]:
    """An old value is never shown as if it were current."""
    reason = _why_unusable(result, shown) if current else UNKNOWN
    seconds = result.samples / result.fs
    over = f"over the last {duration(round(seconds))}"
    if len(result.beats_s):
        heart_bpm = rates.mean_rate_bpm(Train(result.beats_s), result.unusable, max(seconds - SHOWN_S, 0), seconds)
        heart_over = f"over the last {SHOWN_S} s"
    else:
        heart_bpm, heart_over = result.heart_rate_bpm, over
    if has_heart(result):
        yield Finding("Heart rate", quantity(None if reason else heart_bpm, "bpm"), heart_over)
    yield Finding("Breathing rate", quantity(None if reason else result.breathing_rate_bpm, "/min"), over)
    yield Finding("Contact", reason or "good")


def _steps(result: Result, shown: Capture) -> Iterator[Finding]:
    """The device's own total: the result's is only of the minutes that are kept."""
    if result.motion:
        totals = shown.with_code(events.STEPS)["total"]
        activity = f"; {result.motion.activity}" if result.motion.activity else ""
        yield Finding("Steps", f"{totals[-1]:,}" if len(totals) else UNKNOWN, f"since the device started{activity}")


def _why_unusable(result: Result, shown: Recording) -> str | None:
    """Why the newest samples cannot be trusted."""
    for found, end_s in ((stretches.missing(shown), shown.seconds), (result.unusable, result.samples / result.fs)):
        for stretch in found:
            if stretch.end_s > end_s - 1 / result.fs:
                return stretch.reason
    return None
