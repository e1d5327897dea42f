"""BIOPAC's AcqKnowledge files. The journal, which may describe the subject, is not kept."""

import io
import logging
import math
from datetime import datetime
from pathlib import Path
from typing import Any

from bioread.reader import Reader

from sternum.errors import SternumError
from sternum.files import limits
from sternum.files.frames import Series, assemble_series
from sternum.files.request import Request
from sternum.files.unpacking import inflated_size, room_for
from sternum.model.recording import Recording

_MAX_PATTERN = 2**20  # channels × the samples after which their order repeats; bioread builds that table
_READS = 2**15  # of headers and markers, and one more for each 16 bytes

logging.getLogger("bioread").setLevel(logging.CRITICAL)  # it prints what it raises


class _BoundedReader(io.BufferedReader):
    """A damaged count or length would have bioread go over the same bytes for ever."""

    def __init__(self, path: Path) -> None:
        super().__init__(io.FileIO(path))
        self._size = path.stat().st_size
        self._reads, self._bytes = _READS + self._size // 16, 2**24 + 8 * self._size

    def read(self, size: int | None = -1, /) -> bytes:
        data = super().read(self._size if size is None or size < 0 else min(size, self._size))
        self._reads, self._bytes = self._reads - 1, self._bytes - len(data)
        if min(self._reads, self._bytes) < 0:
            raise EOFError
        return data


def read(path: Path, request: Request) -> Recording:
    with limits.library_errors("an AcqKnowledge file"):
        with _BoundedReader(path) as file:
            headers = Reader.read_headers(file)
        _check(headers, path, room_for(path, request))
        with _BoundedReader(path) as file:
            data = Reader.read(file).datafile
        series = [
            Series(channel.name, channel.units, "", round(channel.samples_per_second, 9), channel.data)
            for channel in data.channels
            if len(channel.data)
        ]
    return assemble_series(series, request, _start_time(data))


def _check(headers: Any, path: Path, room_bytes: int) -> None:
    channels = headers.datafile.channels
    limits.check_channels(len(channels))
    dividers = [channel.frequency_divider for channel in channels]
    if min(dividers) < 1 or math.lcm(*dividers) * len(channels) > _MAX_PATTERN:
        raise ValueError("impossible rates")
    if min(channel.point_count for channel in channels) < 0:
        raise ValueError("impossible length")
    if headers.data_start_offset + headers.data_length > path.stat().st_size:
        raise SternumError("it is cut short: save or copy the file again")
    size = 0
    with path.open("rb") as file:
        for packed in headers.channel_compression_headers:
            file.seek(packed.compressed_data_offset)
            size = inflated_size(file.read(min(packed.compressed_data_len, path.stat().st_size)), room_bytes, size)


def _start_time(data: Any) -> datetime | None:
    """From version 4.4 on, the marker that opens the first segment has the time at which it was made."""
    opening = (marker for marker in data.event_markers or () if marker.type_code == "apnd" and not marker.sample_index)
    return next((time for marker in opening if (time := marker.date_created_utc) and time.year > 1990), None)
