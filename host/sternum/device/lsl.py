"""A device's samples and beats on Lab Streaming Layer, stamped with the time at which the device took them."""

import uuid
from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from sternum.device.capture import Capture
from sternum.device.clock import Clock
from sternum.device.messages import Block, Description
from sternum.device.news import EventReader
from sternum.device.receiver import Receiver
from sternum.device.session import now_s
from sternum.errors import SternumError, needing_extra
from sternum.kinds import KIND_OF_PROFILE
from sternum.model.arrays import Floats
from sternum_dsp import counts

NAME = "Sternum"
_PATIENCE_S = 1.0  # a lost frame is mostly sent again within this; those behind it wait so long
_LONGEST_FILLED_S = 120.0  # no device's buffer is longer, so after such a leap the stream begins anew


class Publisher:
    """Samples go out in order and without holes, as LSL's recorders assume: what is late or lost is NaN."""

    def __init__(self) -> None:
        with needing_extra("lsl", "--lsl"):
            try:
                import pylsl
            except RuntimeError:
                raise SternumError("pylsl finds no liblsl: install that, or name its file in PYLSL_LIB") from None
        self._lsl = pylsl
        self._outlets: list[Any] = []  # of samples, and of beats if the device places any
        self._run: _Run | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._publish(np.inf)
        self._outlets.clear()

    def watch(self, receiver: Receiver, arrivals: Sequence[Description | Block], at_s: float) -> None:
        for arrival in arrivals:
            if isinstance(arrival, Description):
                self._publish(np.inf)
                self._outlets = self._outlets or self._open(arrival)
                self._run = _Run(arrival)
            elif self._run:
                self._run.add(arrival, at_s)
        self._publish(at_s)

    def _open(self, description: Description) -> list[Any]:
        lsl, source, kind = self._lsl, uuid.uuid4().hex, KIND_OF_PROFILE[description.profile]
        samples = lsl.StreamInfo(NAME, kind.upper(), len(description.channels), description.rate_hz, "float32", source)
        samples.set_channel_labels(list(description.channels))
        samples.set_channel_units([description.unit] * len(description.channels))
        beats = lsl.StreamInfo(f"{NAME} beats", "Markers", 1, lsl.IRREGULAR_RATE, "string", f"{source}-beats")
        return [lsl.StreamOutlet(info) for info in (samples, beats)[: 1 + (kind == "ecg")]]

    def _publish(self, at_s: float) -> None:
        while self._run and (ready := self._run.take(at_s)):
            signals, times_s, beats_s = ready
            ahead_s = self._lsl.local_clock() - now_s()
            self._outlets[0].push_chunk(signals.astype(np.float32), (times_s + ahead_s).tolist())
            for beat_s in beats_s.tolist():
                self._outlets[1].push_sample(["beat"], beat_s + ahead_s)


class _Run:
    """One run of the firmware, put in order and on the host's clock."""

    def __init__(self, description: Description) -> None:
        self._description = description
        self._clock = Clock()
        self._newest = 0
        self._waiting: dict[int, tuple[Block, float]] = {}  # by index, with when each came
        self._next: int | None = None
        self._first = 0
        self._latest_s = -np.inf
        self._reader = EventReader(description.profile, description.rate_hz)

    def add(self, block: Block, at_s: float) -> None:
        if (end := block.index + len(block.samples)) > self._newest:
            self._newest = end
            self._clock.note(end / self._description.rate_hz, at_s)
        if len(block.samples) and (self._next is None or block.index >= self._next):
            self._waiting[block.index] = block, at_s

    def take(self, at_s: float) -> tuple[Floats, Floats, Floats] | None:
        """The next samples with their times, and the times of new beats. The first wait too, for the clock's sake."""
        if not self._waiting:
            return None
        index, rate_hz = min(self._waiting), self._description.rate_hz
        if index != self._next and at_s < min(came_s for _, came_s in self._waiting.values()) + _PATIENCE_S:
            return None
        block, _ = self._waiting.pop(index)
        if self._next is None or not 0 <= index - self._next <= _LONGEST_FILLED_S * rate_hz:
            self._first = self._next = index
            self._reader = EventReader(self._description.profile, rate_hz)
        start, self._next = self._next, index + len(block.samples)
        capture = Capture.of(self._description, [block], self._next - start, start)
        signals = capture.recording().signals
        self._reader.read(capture.events, capture.samples.max(axis=1) < counts.LOWEST)
        lag_s = self._clock.host_s(start / rate_hz) - start / rate_hz
        times_s = np.arange(start, self._next) / rate_hz + lag_s
        # As the clock is learnt it can step back, and stamps must not.
        times_s = np.maximum(times_s, self._latest_s + np.arange(1, len(times_s) + 1) / (2 * rate_hz))
        self._latest_s = float(times_s[-1])
        return signals, times_s, self._reader.news().beats_s + self._first / rate_hz + lag_s
