"""Writes the runs in an archive as files that `analyze` opens: EDF+ from a card, and marks from flash."""

import itertools
import math
import os
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path
from typing import Any

from sternum.device import annotations
from sternum.device.capture import Capture
from sternum.device.edf import Writer
from sternum.device.log import times
from sternum.device.log.archive import Archive, Segment
from sternum.device.log.results import Results
from sternum.device.log.segments import CARD
from sternum.device.messages import Block, ClockNote, Description
from sternum.device.profiles import device_marks
from sternum.errors import SternumError
from sternum.files import marks as marks_file
from sternum.files import open_recording
from sternum.kinds import KIND_OF_PROFILE

_REPEATED_S = 120  # a card that is put back gets the device's whole buffer again
_LONGEST_GAP_S = 3600  # after a longer one, a new file begins
_LONGEST_RESULTS_S = 36 * 3600  # of one file: marks are made with a stand-in for every sample
_NO_SAMPLES = "these are the device's own results, from the log in its flash, which keeps no samples"
_UNDATED = "no host set the device's clock before it lost power, so times count from the first sample"


@dataclass(frozen=True)
class Saved:
    file: str
    holds: str  # "samples" or "results"
    start_time: datetime | None  # None if no host set the clock in that run
    seconds: float
    missing_s: float


@dataclass
class _Part:
    """A stretch of one run, on its way into a file. Indices count from the run's start."""

    description: Description
    segment: int
    path: Path
    notes: list[ClockNote]  # all that its run was told
    first: int
    end: int
    held: int = 0  # samples
    writer: Writer | None = None
    results: list[Results] = field(default_factory=list)

    def takes(self, index: int) -> bool:
        rate_hz = self.description.rate_hz
        near = -_REPEATED_S * rate_hz <= index - self.end <= _LONGEST_GAP_S * rate_hz
        return near and not (self.results and index - self.first >= _LONGEST_RESULTS_S * rate_hz)

    def add(self, entry: Block | Results, index: int) -> None:
        position = index - self.first
        if isinstance(entry, Results):
            self.results.append(entry.moved(position - entry.index))
            length = entry.end - entry.index
        else:
            length = len(entry.samples)
            if self.writer is None:
                self.writer = Writer(self.path, self.description, overwrite=True)
                self.writer.annotate(annotations.of_device(self.description, 0))
            self.writer.put_block(position, entry, position + length)
        self.end, self.held = index + length, self.held + length


class Export:
    """`progress` is told how many of how many segments have been read."""

    def __init__(self, archive: Archive, out: Path, progress: Callable[[int, int], object]) -> None:
        self.saved: list[Saved] = []
        self.unread: set[Segment] = set()  # with something in them that is in no file
        self._archive = archive
        self._out = out
        self._progress = progress
        self._done = self._total = 0

    def run(self, present: Sequence[Segment]) -> None:
        """Every run of which the device has something. One that is unchanged since its files were written is left."""
        runs: dict[int, list[Segment]] = defaultdict(list)
        for segment in self._archive.segments():
            if segment.header.medium is CARD:
                boots = [segment.header.boot]
            else:
                boots = list(dict.fromkeys(boot for boot, _ in segment.entries(decoding=False)))
            for boot in boots or [segment.header.boot]:
                runs[boot].append(segment)
        runs = {boot: segments for boot, segments in runs.items() if not set(segments).isdisjoint(present)}
        self._total = sum(map(len, runs.values()))
        for boot, segments in runs.items():
            self._export(boot, segments)

    def forget(self, erased: Sequence[Segment]) -> None:
        """Their runs' files are final, and whatever those runs log from now on goes into new ones."""
        names = {segment.path.name for segment in erased}
        finished = [run for run in self._archive.runs.values() if not names.isdisjoint(run.get("segments", ()))]
        for name in names.union(*(run["segments"] for run in finished)):
            (self._archive.folder / name).unlink(missing_ok=True)
        for run in finished:
            run.clear()
        self._archive.save()

    def _export(self, boot: int, segments: list[Segment]) -> None:
        record = self._archive.run(boot)
        sizes = {segment.path.name: _fingerprint(segment) for segment in segments}
        before = {self._out / file["file"]: file for file in record.get("files", ())}
        intact = all(path.is_file() and path.stat().st_size == file["bytes"] for path, file in before.items())
        dated = all(file["start_time"] for file in before.values()) or not record.get("notes")
        if record.get("segments") != sizes or not (intact and dated):
            superseded = set(before) if record.get("segments", {}).keys() <= sizes.keys() else set()
            unread = {segment.path.name for segment in self._write(boot, segments, record, superseded)}
            record.update(segments=sizes, unread=sorted(unread))
            self._archive.save()
        else:
            self._done += len(segments)
        self.unread.update(segment for segment in segments if segment.path.name in record["unread"])
        for file in record["files"]:
            start = file["start_time"] and datetime.fromisoformat(file["start_time"])
            self.saved.append(
                Saved(str(self._out / file["file"]), file["holds"], start, file["seconds"], file["missing_s"])
            )

    def _write(self, boot: int, segments: list[Segment], record: dict[str, Any], ours: set[Path]) -> list[Segment]:
        """Returns the segments that could not be read in full."""
        description = _description(boot, segments)
        record["files"] = []
        if description is None:
            self._done += len(segments)
            return [segment for segment in segments if any(run == boot for run, _ in segment.entries())]
        if description.profile not in KIND_OF_PROFILE:
            raise SternumError(f"the log's profile {description.profile!r} is unknown to this host: upgrade Sternum")
        parts = self._parts(boot, description, segments)
        if parts and parts[0].notes is parts[-1].notes:
            told = [ClockNote(*note) for note in record.get("notes", ())]
            parts[0].notes.extend(_unwrapped(told, parts[-1].end, description))
        written: set[Path] = set()
        for part in parts:
            start, measured_hz = times.date(part.notes, part.first, part.description.rate_hz)
            holds, suffix = ("samples", ".edf") if part.writer else ("results", ".marks.json")
            _finish(part, start, measured_hz)
            stem = f"{start:%Y-%m-%d_%H%M%S}" if start else f"undated-{part.segment:06}"
            names = (f"{stem}-{boot:08x}{f'-{n}' * (n > 1)}{suffix}" for n in itertools.count(1))
            path = next(p for name in names if (p := self._out / name) in ours - written or not os.path.lexists(p))
            part.path.replace(path)
            written.add(path)
            seconds, missing_s = ((part.end - part.first - held) / part.description.rate_hz for held in (0, part.held))
            facts = {"holds": holds, "start_time": start and start.isoformat(), "seconds": seconds}
            record["files"].append({"file": path.name, "bytes": path.stat().st_size, "missing_s": missing_s, **facts})
        for path in ours - written:  # the same run under an earlier name, such as before it had a date
            path.unlink(missing_ok=True)
        return [segment for segment in segments if segment.damaged]

    def _parts(self, boot: int, description: Description, segments: list[Segment]) -> list[_Part]:
        """Should a device have drawn the same boot number twice, its samples start at 0 again, and so does a run."""
        parts: list[_Part] = []
        notes: list[ClockNote] = []  # of the current run
        told: list[ClockNote] = []  # since the last samples: a run's first note comes before its own
        near = 0
        for segment in segments:
            for entry in (entry for run, entry in segment.entries() if run == boot):
                if isinstance(entry, Description):
                    description = entry
                elif isinstance(entry, ClockNote):
                    told.append(entry)
                elif isinstance(entry, Results) or _fits(entry, description):
                    part = parts[-1] if parts else None
                    if part and (
                        part.description != description or description.unwrap(entry.index, near) == 0 < part.end
                    ):
                        part, notes, near = None, [], 0
                    near = description.unwrap(entry.index, near)
                    notes += _unwrapped(told, near, description)
                    told = []
                    if not (part and part.takes(near)):
                        path = self._archive.folder / f"{len(parts)}.part"
                        parts.append(part := _Part(description, segment.header.segment, path, notes, near, near))
                    if near >= part.end:
                        part.add(entry, near)
            self._done += 1
            self._progress(self._done, self._total)
        notes += _unwrapped(told, near, description)
        return [part for part in parts if part.held]


def _unwrapped(notes: Sequence[ClockNote], near: int, description: Description) -> list[ClockNote]:
    return [replace(note, index=description.unwrap(note.index, near)) for note in notes]


def _fingerprint(segment: Segment) -> int:
    """A card's pages never change. The last one in flash can grow."""
    return segment.pages if segment.header.medium is CARD else len(segment.path.read_bytes().rstrip(b"\xff"))


def _description(boot: int, segments: Sequence[Segment]) -> Description | None:
    found = (entry for segment in segments for run, entry in segment.entries(decoding=False) if run == boot)
    return next((entry for entry in found if isinstance(entry, Description)), None)


def _fits(block: Block, description: Description) -> bool:
    return block.samples.shape[1] == len(description.channels) and len(block.samples) > 0


def _finish(part: _Part, start: datetime | None, measured_hz: float | None) -> None:
    """Put it on the disk, and see that it opens."""
    length, rate_hz = part.end - part.first, part.description.rate_hz
    if part.writer:
        with closing(part.writer):
            part.writer.file.start = start and start.replace(tzinfo=None)
            part.writer.file.measured_rate_hz = measured_hz
        length = math.ceil(length / rate_hz) * rate_hz
    else:
        _write_marks(part, start)
    if open_recording(part.path).samples != length:
        raise SternumError(f"{part.path} does not read back as it was written: check the disk")


def _write_marks(part: _Part, start: datetime | None) -> None:
    """Only one lead is stood in for, which halves the memory."""
    description, length = part.description, part.end - part.first
    lone = replace(description, channels=description.channels[:1], counts_per_unit=[1.0], motion_hz=0)
    capture = Capture.of(lone, [], length).with_results(part.results)
    table = capture.events
    capture = capture.starting_with(part.results[0].quality)
    marks = device_marks(replace(capture, description=replace(lone, motion_hz=description.motion_hz)))
    notes = [_NO_SAMPLES] if start else [_NO_SAMPLES, _UNDATED]
    source = replace(marks.source, channels=description.channels, notes=notes, start_time=start)
    marks_file.write(part.path, replace(marks, source=source, breaths=replace(marks.breaths, waveform=None)), table)
