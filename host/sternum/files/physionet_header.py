"""The `.hea` file of a WFDB record. Its comments, which may describe the patient, are never kept."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from sternum.errors import SternumError
from sternum.files.dates import moment
from sternum.files.frames import Channel
from sternum.files.limits import check_channels
from sternum.files.text.decoding import encoding_of

_MAX_BYTES = 2**24  # room for a million segments
_LONGEST_LINE = 1024  # four times what the format allows
_DEFAULT_GAIN = 200.0  # counts a unit, which the format lays down for a gain that is 0 or absent
_NUMBER = r"[-+]?(?:\d{1,30}(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d\d?)?"
_WHOLE = r"[-+]?\d{1,18}"
# name[/segments] signals [rate[/counter] [frames [time [date]]]]
_RECORD = re.compile(
    rf"\S+?(?:/(?P<segments>\d{{1,9}}))? (?P<signals>\d{{1,9}})"
    rf"(?: (?P<rate>{_NUMBER})(?:/\S*)?(?: (?P<frames>\d{{1,18}})(?: (?P<start>.*))?)?)?"
)
_START = re.compile(r"(\d\d?):(\d\d?):(\d\d?(?:\.\d{1,9})?) (\d\d?)/(\d\d?)/(\d{4})\b")  # the day comes first
# file format[xsamples][:skew][+offset] [gain[(baseline)][/unit] [bits [zero [first [checksum [block]]]]] [name]]
_SIGNAL = re.compile(
    r"(?P<file>\S+) (?P<format>\d{1,3})(?:x(?P<samples>\d{1,6}))?(?::(?P<skew>\d{1,9}))?(?:\+(?P<offset>\d{1,18}))?"
    rf"(?: (?P<gain>{_NUMBER})(?:\((?P<baseline>{_NUMBER})\))?(?:/(?P<unit>\S*))?"
    rf"(?: {_WHOLE}(?: (?P<zero>{_WHOLE})(?: {_WHOLE}){{0,3}})?)?(?: (?P<name>.*))?)?"
)
_SEGMENT = re.compile(r"(?P<name>\S+) (?P<frames>\d{1,18})")


@dataclass(frozen=True)
class Signal:
    channel: Channel
    file: str
    format: int
    skew_frames: int
    offset_bytes: int
    gain: float
    baseline: float


@dataclass(frozen=True)
class Header:
    path: Path
    frame_hz: float | None
    frames: int | None  # None leaves it to the size of the signal files
    signals: Sequence[Signal]
    segments: Sequence[tuple[str, int]]  # name and frames; a record has these or signals
    start_time: datetime | None


def read_header(path: Path) -> Header:
    if path.stat().st_size > _MAX_BYTES or not path.is_file():
        raise SternumError(f"{path.name} is not a WFDB header: give the record's .hea file")
    content = path.read_bytes()
    text = content.decode(encoding_of(content), "replace")
    lines = [(number, " ".join(line.split())) for number, line in enumerate(text.splitlines(), 1)]
    lines = [(number, line) for number, line in lines if line and not line.startswith("#")] or [(1, "")]

    def fields(pattern: re.Pattern[str], start: int, count: int) -> list[re.Match[str]]:
        found = []
        for number, line in lines[start : start + count]:
            if len(line) > _LONGEST_LINE or not (match := pattern.fullmatch(line)) or "\0" in line:
                raise SternumError(f"line {number} of {path.name} is not valid in a WFDB header: get the record again")
            found.append(match)
        if len(found) < count:
            raise SternumError(f"{path.name} announces {count:,} lines but has {len(found):,}: get the record again")
        return found

    (record,) = fields(_RECORD, 0, 1)
    frame_hz, frames = float(record["rate"] or 0) or None, int(record["frames"] or 0) or None
    start_time = _start_time(record["start"] or "")
    if record["segments"]:
        segments = [(_bare(line["name"]), int(line["frames"])) for line in fields(_SEGMENT, 1, int(record["segments"]))]
        return Header(path, frame_hz, frames, [], segments, start_time)
    check_channels(int(record["signals"]))
    signals = list(map(_signal, fields(_SIGNAL, 1, int(record["signals"]))))
    return Header(path, frame_hz, frames, signals, [], start_time)


def _bare(name: str) -> str:
    """A header may name the folder that it was written in. Only files beside it are read."""
    return re.split(r"[/\\]", name)[-1]


def _start_time(text: str) -> datetime | None:
    if not (match := _START.match(text)):
        return None
    hour, minute, day, month, year = map(int, match.group(1, 2, 4, 5, 6))
    return moment(year, month, day, hour, minute, float(match[3]))


def _signal(line: re.Match[str]) -> Signal:
    return Signal(
        Channel(line["name"] or "", line["unit"] or "mV", "", int(line["samples"] or 1) or 1),
        _bare(line["file"]),
        int(line["format"]),
        int(line["skew"] or 0),
        int(line["offset"] or 0),
        float(line["gain"] or 0) or _DEFAULT_GAIN,
        float(line["baseline"] or line["zero"] or 0),
    )
