"""What a live view says of the link: whether the samples are current, and how many will never come."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass

from sternum.device.messages import Block, Description
from sternum.device.receiver import Receiver
from sternum.views.findings import Finding
from sternum.views.text import counted, duration, frame_errors

_LATE_S = 2.0  # twenty blocks: more than a radio's jitter
_GAIN_S = 1.0  # a stream that gains this much on the clock is a backlog, though nothing says how old
_GAINING_S = 1.5  # and counts as one for this long
_DRIFT = 1e-3  # a device's clock is never slower than ours by this much


@dataclass(frozen=True)
class Health:
    """The receiver's counters are copied, so that no other thread touches it."""

    complete: bool
    frames: str
    lost_s: float
    resets: int
    behind_s: float  # how old the newest sample was when it came
    gaining: bool
    quiet_s: float
    at_s: float  # on the wall's clock

    @property
    def silent_s(self) -> float:
        """0 while samples come."""
        quiet_s = self.quiet_s + time.monotonic() - self.at_s
        return quiet_s if quiet_s > _LATE_S else 0.0

    @property
    def current(self) -> bool:
        return not self.silent_s and self.behind_s <= _LATE_S and not self.gaining

    def describe(self, outcome: str | None) -> tuple[dict[str, str], Finding]:
        """The page's status line, and the link's tile. There is an `outcome` once the stream has ended."""
        lost = f"{duration(self.lost_s)} lost for good" if self.lost_s else ""
        losses = [text for text in (lost, self.resets and counted(self.resets, "device reset")) if text]
        level = "warning" if losses else "good"
        if outcome is not None:
            level, value, text = "warning" if losses else "idle", "ended", "Ended, and these are the last figures"
        elif silent_s := self.silent_s:
            quiet = duration(round(silent_s))
            level, value, text = "silent", f"silent for {quiet}", f"No signal for {quiet}"
        elif self.behind_s > _LATE_S:
            level, value, text = "warning", "catching up", f"Catching up, {duration(round(self.behind_s))} behind"
        elif self.gaining:
            level, value, text = "warning", "catching up", "Catching up"
        else:
            value, text = "connected" if self.complete else "catching up", "Connected"
        text = f"{'; '.join([text, *losses])}. {outcome or ''}".strip()
        value += f", {duration(self.lost_s)} lost" if self.lost_s else ""
        return {"level": level, "text": text}, Finding("Link", value, self.frames)


class HealthWatch:
    """With `from_start`, samples before the first that arrives count as lost."""

    def __init__(self, from_start: bool) -> None:
        self._from_start = from_start
        self._runs = 0
        self._lost_before_s = self._lost_s = 0.0
        self._arrival_s = 0.0
        self._from_log = 0
        self._start_run(1)

    def follow(self, receiver: Receiver, arrivals: Sequence[Description | Block], now_s: float) -> Health:
        for arrival in arrivals:
            self._arrival_s = now_s
            if isinstance(arrival, Description):
                self._runs += 1
                self._lost_before_s += self._missing_s
                self._start_run(arrival.rate_hz)
            else:
                self._count(arrival, now_s)
        self._take_from_log(receiver.log.samples)
        # What is missing is lost once the receiver has stopped waiting for it.
        self._lost_s = self._missing_s if receiver.complete else min(self._lost_s, self._missing_s)
        return Health(
            receiver.complete,
            frame_errors(receiver.frames_resent, receiver.frames_corrupt),
            self._lost_before_s + self._lost_s,
            max(0, self._runs - 1),
            self._behind_s,
            now_s < self._gaining_until_s,
            now_s - self._arrival_s,
            time.monotonic(),
        )

    @property
    def _missing_s(self) -> float:
        return max(0, self._end - self._first - self._received) / self._rate_hz

    def _start_run(self, rate_hz: int) -> None:
        self._rate_hz = rate_hz
        self._first = 0 if self._from_start else math.inf
        self._end = self._received = 0
        self._zero_s = math.inf  # when the first sample was taken, late by the link's shortest delay
        self._behind_s = self._lost_s = 0.0
        self._gained_at_s: float | None = None  # `_zero_s` when the stream last gained on the clock
        self._gaining_until_s = -math.inf

    def _take_from_log(self, total: int) -> None:
        """A card gives samples back, those of an earlier run first."""
        samples, self._from_log = total - self._from_log, total
        earlier = min(samples, round(self._lost_before_s * self._rate_hz))
        self._lost_before_s -= earlier / self._rate_hz
        self._received += min(samples - earlier, round(self._missing_s * self._rate_hz))

    def _count(self, block: Block, now_s: float) -> None:
        end = block.index + len(block.samples)
        self._first = min(self._first, block.index)
        self._received += len(block.samples)
        if end > self._end:
            zero_s = now_s - end / self._rate_hz
            self._zero_s = min(self._zero_s + _DRIFT * (end - self._end) / self._rate_hz, zero_s)
            self._end, self._behind_s = end, zero_s - self._zero_s
            if self._gained_at_s is None:
                self._gained_at_s = self._zero_s
            elif self._zero_s < self._gained_at_s - _GAIN_S:
                self._gained_at_s, self._gaining_until_s = self._zero_s, now_s + _GAINING_S
