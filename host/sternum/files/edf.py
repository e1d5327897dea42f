"""EDF, EDF+ and BDF. Nothing of the patient field is kept.

Data records are decoded a block at a time, since edfio holds a whole BDF file in memory several times over, and does
not put the records of an EDF+D file at their times.
"""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import partial
from itertools import accumulate, pairwise, zip_longest
from pathlib import Path

import numpy as np

from sternum.errors import SternumError
from sternum.files import edf_annotations
from sternum.files.dates import moment
from sternum.files.edf_annotations import text_of
from sternum.files.frames import Channel, Run, assemble, read_bytes, signed_24
from sternum.files.limits import BLOCK_VALUES, check_channels, check_values
from sternum.files.request import Request
from sternum.model.arrays import Floats, Ints
from sternum.model.recording import Annotation, Recording, Stretch
from sternum.model.stretches import GAP, NO_CONTACT, RESET

BDF = b"\xffBIOSEMI"
# In Sternum's own recordings:
FINE = "fine"  # the sensor type of what 16 bits leave over of a wider channel
MARKS = 2  # this many of a signal's lowest digital values say that it has no sample
# Their version: raise it when a reader would have to know. A file has the lowest that will do. In format 2, times count
# from the whole second before the first sample. Format 3 has the accelerometer, wide samples, and BDF.
FORMAT = 3

_HEADER_BYTES = 256  # of the fixed part, and of each signal's part
# Label, sensor, unit, physical minimum and maximum, digital minimum and maximum, filters, samples a record.
_SIGNAL_FIELD_BYTES = (16, 80, 8, 8, 8, 8, 8, 80, 8)
_START = re.compile(rb"([ \d]\d)\D" * 2 + rb"(..)" + rb"([ \d]\d)\D" * 2 + rb"([ \d]\d)")  # dd.mm.yyhh.mm.ss
_DAMAGED = "export or copy the file again"


@dataclass(frozen=True)
class _Signal:
    channel: Channel
    first: int  # its first sample's place in a data record
    gain: float
    offset: float
    calibrated: bool
    digital_low: float
    fine: "_Signal | None" = None  # is added to it

    @property
    def is_annotations(self) -> bool:
        return self.channel.name.upper() in ("EDF ANNOTATIONS", "BDF ANNOTATIONS")


@dataclass(frozen=True)
class _Header:
    path: Path
    sample_bytes: int
    recording: list[str]  # the words of the recording field
    start: bytes  # its date and time
    patient: bytes = field(repr=False)
    continuous: bool
    stated_records: int
    record_s: float
    signals: Sequence[_Signal]

    @property
    def ours(self) -> bool:
        return self.recording[4:5] == ["Sternum"]

    @property
    def size(self) -> int:
        return _HEADER_BYTES * (1 + len(self.signals))

    @property
    def record_bytes(self) -> int:
        return self.sample_bytes * sum(signal.channel.per_frame for signal in self.signals)

    def load(self, start: int, stop: int) -> Ints:
        """Data records × bytes."""
        offset = self.size + start * self.record_bytes
        return read_bytes(self.path, offset, (stop - start) * self.record_bytes).reshape(-1, self.record_bytes)

    def part(self, records: Ints, signal: _Signal) -> Ints:
        start = signal.first * self.sample_bytes
        return np.ascontiguousarray(records[:, start : start + signal.channel.per_frame * self.sample_bytes])


def read(path: Path, request: Request) -> Recording:
    header = _read_header(path)
    version = re.search(r"\bformat=(\d+)", " ".join(header.recording))
    if header.ours and version and int(version[1]) > FORMAT:
        raise SternumError(f"it is in Sternum's format {version[1]}, newer than {FORMAT}: update Sternum")
    signals = [signal for signal in header.signals if not signal.is_annotations and signal.channel.per_frame]
    if header.ours:
        signals = _with_fine_parts(signals)
    check_channels(len(signals))
    records, notes = _count_records(header)
    per_record = sum(signal.channel.per_frame for signal in signals)
    check_values(records * per_record)
    runs = [
        Run(onset, stop - start, per_record, partial(_decode, header, signals, start))
        for onset, start, stop in _runs(header, records, max(signal.channel.per_frame for signal in signals))
    ]
    frame_hz = 1 / header.record_s if header.record_s > 0 else None
    recording = assemble([signal.channel for signal in signals], runs, frame_hz, request)
    if uncalibrated := [signal.channel.name for signal in signals if not signal.calibrated]:
        notes.append(f"the header has no valid scale for {', '.join(uncalibrated)}: read as raw counts")
    origin_s = _origin_s(header)
    stated_s = (runs[-1].onset_frames + runs[-1].frames) * header.record_s
    stretch = recording.seconds / stated_s if request.force_fs and frame_hz else 1  # each stays with its samples
    annotations = [
        Annotation(annotation.start_s * stretch, annotation.end_s * stretch, annotation.label)
        for block in _annotation_blocks(header, records)
        for annotation in edf_annotations.parse(np.pad(block, ((0, 0), (0, 1))).tobytes(), origin_s)
        if annotation.end_s > annotation.start_s or not header.ours  # the moments are the device's beats and rates
    ]
    return recording.amended(
        marked=_marks(annotations, recording.seconds) if header.ours else [],
        notes=[*recording.notes, *notes],
        start_time=_start_time(header, origin_s),
        annotations=edf_annotations.without_patient(annotations, header.patient),
    )


def _number(data: bytes) -> float:
    """NaN if the field holds none."""
    try:
        value = float(text_of(data).replace(",", "."))
    except ValueError:
        return math.nan
    return value if abs(value) < 1e12 else math.nan


def _count(data: bytes, what: str) -> int:
    if not (_number(data) >= 0 and _number(data).is_integer()):
        raise SternumError(f"its EDF header has no valid {what}: {_DAMAGED}")
    return int(_number(data))


def _read_header(path: Path) -> _Header:
    with path.open("rb") as file:
        fixed = file.read(_HEADER_BYTES)
        count = _count(fixed[252:], "number of signals")
        check_channels(count)
        rest = file.read(_HEADER_BYTES * count)
    if len(rest) < _HEADER_BYTES * count:
        raise SternumError(f"it ends inside its EDF header: {_DAMAGED}")
    return _Header(
        path,
        sample_bytes=3 if fixed.startswith(BDF) else 2,
        recording=text_of(fixed[88:168]).split(),
        start=fixed[168:184],
        patient=fixed[8:88],
        continuous=fixed[195:197] != b"+D",
        stated_records=int(np.nan_to_num(_number(fixed[236:244]), nan=-1)),
        record_s=_number(fixed[244:252]),
        signals=list(_parse_signals(rest, count)),
    )


def _parse_signals(data: bytes, count: int) -> Iterator[_Signal]:
    """The header lists one field for all signals, then the next field."""
    first = 0
    for index in range(count):
        label, sensor, unit, *ranges, _, samples = (
            data[before * count + index * size :][:size]
            for before, size in zip(accumulate(_SIGNAL_FIELD_BYTES, initial=0), _SIGNAL_FIELD_BYTES, strict=False)
        )
        low, high, digital_low, digital_high = map(_number, ranges)
        calibrated = abs(high - low) > 0 and abs(digital_high - digital_low) >= 1
        gain = (high - low) / (digital_high - digital_low) if calibrated else 1.0
        per_record = _count(samples, "number of samples a record")
        channel = Channel(text_of(label), text_of(unit) if calibrated else "", text_of(sensor), per_record)
        yield _Signal(channel, first, gain, low - gain * digital_low if calibrated else 0.0, calibrated, digital_low)
        first += per_record


def _with_fine_parts(signals: Sequence[_Signal]) -> list[_Signal]:
    """A fine part is no channel of its own. They stand in the order of their channels, which come first."""
    whole = [signal for signal in signals if signal.channel.sensor != FINE]
    fine = [signal for signal in signals if signal.channel.sensor == FINE]
    if [part.channel.per_frame for part in fine] != [signal.channel.per_frame for signal in whole[: len(fine)]]:
        raise SternumError(f"its fine signals do not fit its channels: {_DAMAGED}")
    return [replace(signal, fine=part) for signal, part in zip_longest(whole, fine)]


def _count_records(header: _Header) -> tuple[int, list[str]]:
    """The whole data records in the file. A recorder that was stopped may have left the header's count behind."""
    held, left_over = divmod(header.path.stat().st_size - header.size, header.record_bytes)
    stated = header.stated_records
    if not held:
        raise SternumError(f"it ends before its first whole data record: {_DAMAGED}")
    if held < stated:
        return held, [f"the file is cut short: {held:,} whole data records of {stated:,} were read"]
    if held > stated >= 0:
        return held, [f"the header counts {stated:,} data records, but the file holds {held:,}: all were read"]
    return held, ["the file ends in part of a data record, which was left out"] if left_over else []


def _decode(
    header: _Header, signals: Sequence[_Signal], first: int, start: int, stop: int, wanted: Sequence[int]
) -> dict[int, Floats]:
    records = header.load(first + start, first + stop)
    return {index: _values(header, records, signals[index]) for index in wanted}


def _values(header: _Header, records: Ints, signal: _Signal) -> Floats:
    data = header.part(records, signal).ravel()
    digital = data.view("<i2") if header.sample_bytes == 2 else signed_24(data)
    values = digital * signal.gain + signal.offset
    if header.ours:
        values[digital < signal.digital_low + MARKS] = np.nan
    return values + _values(header, records, signal.fine) if signal.fine else values


def _annotation_blocks(header: _Header, records: int) -> Iterator[Ints]:
    """Data records × their annotation bytes."""
    signals = [signal for signal in header.signals if signal.is_annotations]
    block = max(1, BLOCK_VALUES // header.record_bytes)
    for start in range(0, records if signals else 0, block):
        data = header.load(start, min(start + block, records))
        yield np.hstack([header.part(data, signal) for signal in signals])


def _origin_s(header: _Header) -> float:
    """How long after the header's start time the first sample was taken. EDF+ gives a fraction of a second so."""
    return next((edf_annotations.onset_of(bytes(block[0])) for block in _annotation_blocks(header, 1)), None) or 0.0


def _start_time(header: _Header, origin_s: float) -> datetime | None:
    """EDF+ gives the whole year in the recording field, or an X there if the date is withheld."""
    stated = header.recording[1] if len(header.recording) > 1 and header.recording[0] == "Startdate" else ""
    if stated == "X" or not (match := _START.fullmatch(header.start)):
        return None
    if re.fullmatch(r"\d\d-\w{3}-\d{4}", stated, re.ASCII):
        year = int(stated[-4:])
    elif match[3].strip().isdigit():
        year = 1985 + (int(match[3]) - 85) % 100
    else:
        return None
    day, month, hour, minute, second = map(int, match.group(1, 2, 4, 5, 6))
    return moment(year, month, day, hour, minute, second + origin_s)


def _runs(header: _Header, records: int, per_record: int) -> list[tuple[float, int, int]]:
    """For each run of data records with no gap: its onset, counted in records, and its first and end record."""
    if header.continuous or not header.record_s > 0:
        return [(0, 0, records)]
    blocks = _annotation_blocks(header, records)
    onsets_s = np.array([edf_annotations.onset_of(bytes(record)) for block in blocks for record in block], float)
    if len(onsets_s) < records or np.isnan(onsets_s).any():
        raise SternumError(f"it is discontinuous, but not every data record has its time: {_DAMAGED}")
    onsets = (onsets_s - onsets_s[0]) / header.record_s
    pauses_s = np.diff(onsets_s) - header.record_s
    rounding_s = max(header.record_s / per_record, min(0.0015, header.record_s / 2))  # a sample, or times in ms
    if (pauses_s < -header.record_s / 2).any():
        raise SternumError(f"its data records overlap in time: {_DAMAGED}")
    starts = [0, *(np.flatnonzero(pauses_s > 0.99 * rounding_s) + 1).tolist(), records]
    return [(onsets[start], start, stop) for start, stop in pairwise(starts)]


def _marks(annotations: Sequence[Annotation], seconds: float) -> list[Stretch]:
    """Why samples are missing from one of Sternum's own recordings."""
    marks = [
        Stretch(max(annotation.start_s, 0.0), min(annotation.end_s, seconds), annotation.label)
        for annotation in annotations
        if annotation.label in (GAP, NO_CONTACT) or annotation.label.startswith(RESET)
    ]
    return sorted((mark for mark in marks if mark.end_s > mark.start_s), key=lambda mark: mark.start_s)
