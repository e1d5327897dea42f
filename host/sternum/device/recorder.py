"""Lays the runs of a device out on one time axis, and keeps a recording of them up to date."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

from sternum.device import annotations
from sternum.device.annotations import Annotation
from sternum.device.clock import Clock
from sternum.device.edf import Writer
from sternum.device.log.backfill import Backfill
from sternum.device.messages import Block, Description
from sternum.device.receiver import Receiver
from sternum.device.stages import StageFile, require
from sternum.errors import SternumError
from sternum.model.results import Device
from sternum.model.stretches import RESET

_SETTLE_S = 0.6  # a link may open with stale bytes; by now fresh blocks and a fresh status have followed them
_LEAP_S = 120.0  # no device's buffer is this long
_CLOCK_TOLERANCE = 1.05  # worse than any oscillator
_PATIENCE_S = 30.0  # past the end of a timed recording, a device that comes back still has its last samples
_STOPPING_S = 3.0  # to finish the current second, and fetch what is missing
_SYNC_EVERY_S = 5.0


@dataclass(frozen=True)
class Report:
    file: str
    fs: int
    samples: int
    channels: Sequence[str]
    measured_fs: float | None
    samples_missing: int
    samples_without_contact: int
    resets: int
    frames_resent: int
    frames_corrupt: int
    device: Device


class Recorder:
    """Like its `receiver`, it is given the bytes and the time. `epoch` is the date at which that time was 0."""

    def __init__(
        self, path: Path, seconds: float | None, overwrite: bool, epoch: datetime, stages: Sequence[StageFile] = ()
    ) -> None:
        self.receiver = Receiver(compiled=False, stages=stages, epoch=epoch)
        self.left_in_log = False  # after `close`: whether catching up was cut short
        self._stages = stages
        self._path = path
        self._overwrite = overwrite
        self._epoch = epoch
        self._limit_s = math.ceil(seconds) if seconds else None
        self._deadline_s = math.inf
        self._sync_s = 0.0
        self._writer: Writer | None = None
        self._description: Description | None = None
        self._rate_hz = 1
        self._described_s = 0.0
        self._waiting: list[tuple[Block, float]] | None = None  # a new run's blocks and times, until it has a place
        self._clocks: list[Clock] = []  # of the first run, the longest and the current one
        self._resets = 0
        self._differed = False
        self._backfill = Backfill()
        self._run = -1  # counts the descriptions
        self._log_state = "logging"  # as the file last says
        self._pages = 0  # that have come from the device's log
        self._paged_s = -math.inf  # when the latest did
        # Positions count samples from the start of the file.
        self._origin = 0  # of the current run's sample 0
        self._floor = 0  # nothing of the current run goes before this
        self._end = 0  # of the newest block, even beyond the limit
        self._stored = 0

    @property
    def seconds(self) -> float:
        """How much has been recorded."""
        return min(self._end, self._limit) / self._rate_hz

    @property
    def file_warning(self) -> str | None:
        """What another program did to the file, if anything."""
        if not (self._writer and self._writer.file.restored):
            return None
        path = self._writer.file.path
        return f"{self._path} was deleted, moved or replaced during the recording, which is saved whole as {path}"

    def feed(self, data: bytes, now_s: float) -> list[Description | Block]:
        arrivals = self.receiver.feed(data)
        for arrival in arrivals:
            if isinstance(arrival, Description):
                self._begin_run(arrival, now_s)
            elif self._waiting is None:
                self._place(arrival, now_s)
            else:
                self._waiting.append((arrival, now_s))
        settled = now_s >= self._described_s + (_STOPPING_S if self.receiver.holds_start is None else _SETTLE_S)
        # A later run cannot be moved once it is placed. A log's status comes only when the link's backlog is gone.
        behind = self._writer and self.receiver.log.has_log and not self.receiver.log.link.status
        if settled and not (behind and now_s < self._described_s + _PATIENCE_S):
            self._settle()
        if self._writer:
            self._catch_up(self._writer, now_s)
            self._write(self._writer, now_s)
        return arrivals

    def stop(self, now_s: float) -> None:
        """End with the second that has begun."""
        self._settle()
        self._limit_s = math.ceil(self.seconds)
        self._deadline_s = min(self._deadline_s, now_s + _STOPPING_S)

    def done(self, now_s: float) -> bool:
        if self._end >= self._limit and (self._stored == self._limit or self.receiver.complete):
            return True
        overdue = self._limit_s and self._clocks and now_s > self._clocks[-1].host_s(self._limit_s) + _PATIENCE_S
        return bool(overdue and now_s > self._paged_s + _PATIENCE_S) or now_s >= self._deadline_s

    def close(self) -> Report | None:
        """None if no sample came, and so no file was made."""
        receiver = self.receiver
        self._settle()
        self.left_in_log = receiver.log.pending
        receiver.finish()
        if not (self._writer and self._description):
            return None
        self._catch_up(self._writer, math.inf)
        self._note_difference(self._writer)
        self._note_time(self._writer)
        self._writer.close()
        samples = math.ceil(self.seconds) * self._rate_hz
        return Report(
            file=str(self._writer.file.path),
            fs=self._rate_hz,
            samples=samples,
            channels=self._description.channels,
            measured_fs=self._writer.file.measured_rate_hz,
            samples_missing=samples - self._stored,
            samples_without_contact=self._writer.without_contact,
            resets=self._resets,
            frames_resent=receiver.frames_resent,
            frames_corrupt=receiver.frames_corrupt,
            device=receiver.device(),
        )

    @property
    def _limit(self) -> int:
        return 1 << 62 if self._limit_s is None else self._limit_s * self._rate_hz

    def _begin_run(self, description: Description, now_s: float) -> None:
        self._settle()
        if self._writer and self._description and _layout(description) != _layout(self._description):
            raise SternumError(
                f"the device restarted with other channels or another profile, so {self._path} ends here: "
                "record again, to a new file"
            )
        if self._writer:
            self._writer.description = description
        elif self._stages:
            require(self._stages, description.stages)
        self._description, self._rate_hz = description, description.rate_hz
        self._run += 1
        self._described_s, self._waiting = now_s, []

    def _settle(self) -> None:
        """Give the waiting run its place: from its start, unless the recording opens with a device long under way."""
        if not (self._waiting and self._description):
            return
        waiting, self._waiting = self._waiting, None
        freshest, at_s = min(waiting, key=lambda pair: pair[1] - pair[0].index / self._rate_hz)
        first = 0
        if self._writer is None:
            self._writer = Writer(self._path, self._description, self._overwrite)
            if not self.receiver.holds_start:
                first = min(b.index for b, _ in waiting if b.index >= freshest.index - _STOPPING_S * self._rate_hz)
        self._anchor(first, at_s - (freshest.index + len(freshest.samples) - first) / self._rate_hz)
        for block, at_s in waiting:
            if block.index >= first:
                self._place(block, at_s)

    def _anchor(self, index: int, taken_s: float) -> None:
        """Go on with the sample of this index. Only the host's clock can tell how long the device was away."""
        assert self._writer is not None
        assert self._description is not None
        clock = Clock()
        if self._clocks:
            away_s = taken_s - self._clocks[-1].host_s(self._end / self._rate_hz)
            self._floor = self._end + max(1, round(away_s * self._rate_hz))
            if self._end < self._limit:
                self._resets += 1
                length = min(self._floor, self._limit) - self._end
                if not self._backfill.follows(self._run):
                    self._writer.annotate(Annotation(self._end, RESET, length))
            self._clocks = [self._clocks[0], max(self._clocks, key=lambda clock: clock.span_s)]
        self._clocks.append(clock)
        if self._description.storage != "none" or self._backfill.in_use:
            self._backfill.place(self._run, self._floor - index, self._floor, self._end)
        self._origin, self._end = self._floor - index, self._floor
        clock.note(self._floor / self._rate_hz, taken_s)
        if self._floor < self._limit:
            self._writer.annotate(annotations.of_device(self._description, self._floor))

    def _place(self, block: Block, now_s: float) -> None:
        assert self._writer is not None
        if self._leaps(self._origin + block.index, now_s):
            self._anchor(block.index, now_s - len(block.samples) / self._rate_hz)
        position = self._origin + block.index
        end = position + len(block.samples)
        if position < self._floor:
            return
        if end > self._end:
            self._end = end
            self._clocks[-1].note(end / self._rate_hz, now_s)
        self._stored += self._writer.put_block(position, block, self._limit)

    def _leaps(self, position: int, now_s: float) -> bool:
        """Whether a sample is from long ago or from the future, as only a broken counter makes it."""
        leap_s = (position - self._end) / self._rate_hz
        if abs(leap_s) <= _LEAP_S:
            return False
        elapsed_s = now_s - self._clocks[-1].host_s(self._end / self._rate_hz)
        return not 0 < leap_s <= elapsed_s * _CLOCK_TOLERANCE + _LEAP_S

    def _catch_up(self, writer: Writer, now_s: float) -> None:
        """The file stays open from where it was last whole."""
        log, backfill = self.receiver.log, self._backfill
        if not backfill.in_use:
            return
        if log.link.pages_received > self._pages:
            self._pages, self._paged_s = log.link.pages_received, now_s
        backfill.add(log.recovered())
        whole = now_s == math.inf or (self.receiver.complete and self._waiting is None)
        writer.open_from = writer.open_from or 0
        if whole or backfill.is_due(now_s, (self._end - writer.open_from) / self._rate_hz):
            self._stored += backfill.write(writer, self._limit)
        if whole:
            backfill.mark_resets(writer, self._limit)
            writer.open_from = self._end
        state = self.receiver.device().log
        if state and state != self._log_state and self._end <= self._limit:
            self._log_state = state
            writer.annotate(Annotation(max(0, self._end - 1), f"log: {state}"))

    def _write(self, writer: Writer, now_s: float) -> None:
        syncing = now_s >= self._sync_s
        if syncing:
            self._note_time(writer)
        self._note_difference(writer)
        writer.extend(min(self._end, self._limit))
        writer.flush()
        if syncing:
            writer.file.sync()
            self._sync_s = now_s + _SYNC_EVERY_S

    def _note_time(self, writer: Writer) -> None:
        speed = max(self._clocks, key=lambda clock: clock.span_s).speed()
        writer.file.measured_rate_hz = speed and speed * self._rate_hz
        writer.file.start = self._epoch + timedelta(seconds=self._clocks[0].host_s(0.0))

    def _note_difference(self, writer: Writer) -> None:
        if not self._differed and self.receiver.device().matches_host is False:
            self._differed = True
            writer.annotate(Annotation(max(0, min(self._end, self._limit) - 1), annotations.DIFFERENT))


def _layout(description: Description) -> tuple[object, ...]:
    return description.rate_hz, description.channels, description.unit, description.counts_per_unit, description.bits
