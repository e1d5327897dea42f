"""Writes a device's samples and results as EDF+, in any order, with whatever is missing marked."""

from contextlib import closing
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from sternum.device import annotations, readings
from sternum.device.annotations import Annotation
from sternum.device.capture import Capture
from sternum.device.edf_file import EdfFile, Record
from sternum.device.messages import Block, Description
from sternum.model import stretches
from sternum.model.arrays import Flags, Ints, runs
from sternum_dsp import counts

_OPEN_S = 300  # how far back a late sample can still be filled in; several times any device's buffer
_MOST_STRETCHES = 5  # of one kind in a second, which is every other block; more are a chattering contact


@dataclass
class _Second:
    samples: Ints
    notes: list[Annotation] = field(default_factory=list)
    running: dict[str, int] = field(default_factory=dict)  # where the stretches began that reach into it
    batches: dict[int, readings.Batch] = field(default_factory=dict)  # of the accelerometer, by their positions
    backlog: readings.Backlog = field(default_factory=readings.Backlog)  # from the second before


class Writer:
    """Positions count samples from the start of the file. After each `flush` the file is complete and valid."""

    def __init__(self, path: Path, description: Description, overwrite: bool) -> None:
        self.file = EdfFile(path, description, overwrite)
        self.description = description  # of the device's current run
        self.open_from: int | None = None  # a position at which late samples are still expected
        self.without_contact = 0  # how many of the blocks' samples had every lead off
        self._layout = description  # of its first run, which has settled the file's signals
        self._rate_hz, self._motion_hz = description.rate_hz, description.motion_hz
        self._seconds: list[_Second] = []
        self._first = 0  # the number of the oldest second in memory
        self._changed: int | None = None  # the number of the oldest second that the file lacks or has wrong

    def put(self, position: int, samples: Ints) -> None:
        rate_hz = self._rate_hz
        while len(samples):
            number, offset = divmod(position, rate_hz)
            part, samples = samples[: rate_hz - offset], samples[rate_hz - offset :]
            if second := self._change(number):
                second.samples[offset : offset + len(part)] = part
            position += len(part)

    def put_block(self, position: int, block: Block, limit: int) -> int:
        """All that it holds before `limit`. Returns how many samples that are, without those that the device missed."""
        samples = block.samples[: max(0, limit - position)]
        self.put(position, samples)
        self.put_motion(position, len(samples), block.motion)
        self.put_events(position, block.events, min(position + len(block.samples), limit) - 1)
        self.without_contact += int((samples == counts.NO_CONTACT).all(axis=1).sum())
        return int((samples != counts.GAP).all(axis=1).sum())

    def put_motion(self, position: int, length: int, motion: Ints) -> None:
        """The accelerometer's readings that came with the block of `length` samples at `position`."""
        if self._motion_hz and length:
            first, end, _ = batch = readings.batch(position, length, motion, self._layout)
            for number in range(first // self._motion_hz, (end - 1) // self._motion_hz + 1):
                if second := self._change(number):
                    second.batches[position] = batch

    def extend(self, length: int) -> None:
        """Make the file at least this long."""
        if length > (self._first + len(self._seconds)) * self._rate_hz:
            self._change((length - 1) // self._rate_hz)

    def put_events(self, position: int, table: np.ndarray[Any, Any], last: int) -> None:
        """`EVENT` records whose `at` counts from `position`. Those about a time outside 0 to `last` are left out."""
        own_names = self.description.event_names
        for code, at, a, b, c in table.tolist():
            if code in own_names:
                notes = [annotations.of_own_event(own_names[code][1], position + at, a, b, c)]
            else:
                notes = annotations.of_event(code, position + at, a, b, c)
            for note in notes:
                if 0 <= note.start <= note.last <= last:
                    self.annotate(note)

    def annotate(self, note: Annotation) -> None:
        """It goes into the record of its last sample, or into the oldest that is still open."""
        second = self._change(note.last // self._rate_hz) or self._change(self._first + 1)
        assert second is not None
        second.notes.append(note)

    def flush(self) -> None:
        if self._changed is None:
            return
        numbers = range(self._changed, self._first + len(self._seconds))
        self.file.store(self._changed, [self._record(number) for number in numbers])
        self._changed = None
        end = self._first + len(self._seconds) if self.open_from is None else self.open_from // self._rate_hz
        surplus = max(0, min(end - self._first, len(self._seconds)) - _OPEN_S)
        del self._seconds[:surplus]
        self._first += surplus

    def close(self) -> None:
        with closing(self.file):
            self.flush()
            self.file.sync()

    def _change(self, number: int) -> _Second | None:
        """That second, made if need be; None if it is closed."""
        if number < 0 or 0 < self._first >= number:
            return None
        while (following := self._first + len(self._seconds)) <= number:
            if following % _OPEN_S == 0 and len(self._seconds) > _OPEN_S:
                self.flush()
            self._mark(following)
            shape = (self._rate_hz, len(self.description.channels))
            self._seconds.append(_Second(np.full(shape, counts.GAP, self._layout.sample_type)))
        self._mark(number)
        return self._seconds[number - self._first]

    def _mark(self, number: int) -> None:
        before = max(0, number - 1)  # whether a stretch ends there depends on this second
        self._changed = before if self._changed is None else min(self._changed, before)

    def _record(self, number: int) -> Record:
        second = self._seconds[number - self._first]
        notes = sorted([*second.notes, *self._stretches(number)], key=lambda note: (note.start, note.text))
        lists = [note.encode(self._rate_hz) for note in (Annotation(number * self._rate_hz, ""), *notes)]
        return self.file.signals.encode(second.samples, self._motion(number)), b"".join(lists)

    def _motion(self, number: int) -> Ints:
        second, *later = self._seconds[number - self._first : number - self._first + 2]
        batches = (second.batches[position] for position in sorted(second.batches))
        first = number * self._motion_hz
        motion, backlog = readings.lay_out(batches, first, first + self._motion_hz, second.backlog)
        for following in later:
            following.backlog = backlog
        return motion

    def _stretches(self, number: int) -> list[Annotation]:
        """The stretches that end in this second. Those that go on are handed to the next."""
        second, *later = self._seconds[number - self._first : number - self._first + 2]
        running: dict[str, int] = {}
        notes = []
        if second.samples.min() < counts.LOWEST:
            origin = number * self._rate_hz
            samples = np.concatenate([second.samples, *(following.samples[:1] for following in later)])
            for text, flags in self._reasons(samples).items():
                spans = (runs(flags) + origin).tolist()
                if len(spans) > _MOST_STRETCHES:
                    spans = [[spans[0][0], spans[-1][1]]]
                for start, end in spans:
                    start = second.running.get(text, start) if start == origin else start
                    if end > origin + self._rate_hz:
                        running[text] = start
                    else:
                        notes.append(Annotation(start, text, end - start))
        for following in later:
            following.running = running
        return notes

    def _reasons(self, samples: Ints) -> dict[str, Flags]:
        off = samples == counts.NO_CONTACT
        all_off = off.all(axis=1)
        return {
            stretches.GAP: (samples == counts.GAP).any(axis=1),
            stretches.NO_CONTACT: all_off,
            **{f"{name} off": off[:, i] & ~all_off for i, name in enumerate(self.description.channels)},
        }


def save(path: str | PathLike[str], capture: Capture) -> None:
    """Write a whole capture, over any file that is there."""
    samples = capture.samples
    step = capture.description.rate_hz * _OPEN_S // 2
    events = capture.events[np.argsort(capture.events["at"], kind="stable")]
    starts = range(0, max(1, len(samples)), step)
    tables = np.split(events, np.searchsorted(events["at"], starts[1:]))
    with closing(Writer(Path(path), capture.description, overwrite=True)) as writer:
        writer.annotate(annotations.of_device(capture.description, 0))
        for start, table in zip(starts, tables, strict=True):
            writer.put(start, samples[start : start + step])
            first, end = (readings.tick_at(at, capture.description) for at in (start, start + step))
            writer.put_motion(start, len(samples[start : start + step]), capture.motion[first:end])
            writer.put_events(0, table, len(samples) - 1)
