"""Samples that cannot be read from their file again, as those of a table or an archive, kept in a temporary one."""

import tempfile
import weakref
from bisect import bisect_right
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from threading import Lock
from typing import IO, Any

import numpy as np

from sternum.files import limits
from sternum.model.arrays import Floats
from sternum.model.on_demand import InMemory, Signals
from sternum.model.recording import Recording


@dataclass(frozen=True)
class _Written:
    offset: int
    count: int
    dtype: np.dtype[Any]

    def __len__(self) -> int:
        return self.count


class Spool(Signals):
    """Missing until values are put in. The first stay in memory, and so do all if no file can be written."""

    def __init__(self, samples: int, channels: int, dtype: Any) -> None:
        super().__init__(samples, channels, dtype)
        self._starts: list[list[int]] = [[] for _ in range(channels)]
        self._parts: list[list[Floats | _Written]] = [[] for _ in range(channels)]
        self._bytes = 0
        self._file: IO[bytes] | None = None
        self._lock = Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return InMemory, (self.whole(),)

    def put(self, channel: int, start: int, values: Floats) -> None:
        """Each channel's parts come in order."""
        self._bytes += values.nbytes
        written = self._write(values) if self._bytes > limits.UNSPOOLED_BYTES else None
        self._starts[channel].append(start)
        self._parts[channel].append(written or values)

    def has_values(self, channel: int) -> bool:
        return bool(self._parts[channel])

    def piece(self, start: int, stop: int, channels: Sequence[int]) -> Floats:
        piece = np.full((stop - start, len(channels)), np.nan, self.dtype, order="F")
        for column, channel in zip(piece.T, channels, strict=True):
            starts = self._starts[channel]
            for index in range(max(bisect_right(starts, start) - 1, 0), bisect_right(starts, stop - 1)):
                first, part = starts[index], self._parts[channel][index]
                low, high = max(start, first), min(stop, first + len(part))
                if low < high:
                    column[low - start : high - start] = self._read(part, low - first, high - first)
        return piece

    def _write(self, values: Floats) -> _Written | None:
        with suppress(OSError):
            if self._file is None:
                self._file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
                weakref.finalize(self, self._file.close)
            offset = self._file.seek(0, 2)
            if self._file.write(np.ascontiguousarray(values).data) == values.nbytes:
                return _Written(offset, len(values), values.dtype)
        return None

    def _read(self, part: Floats | _Written, start: int, stop: int) -> Floats:
        if not isinstance(part, _Written):
            return part[start:stop]
        assert self._file
        with self._lock:
            self._file.seek(part.offset + start * part.dtype.itemsize)
            return np.frombuffer(self._file.read((stop - start) * part.dtype.itemsize), part.dtype)


def spooled(recording: Recording) -> Recording:
    """The recording with a copy of its samples that outlasts its file."""
    if recording.marks:  # its samples are all missing, and take no memory
        return recording
    spool = Spool(recording.samples, len(recording.channels), recording.on_demand.dtype)
    for start, piece in recording.pieces():
        for channel, values in enumerate(piece.T):
            spool.put(channel, start, values.copy())
    return recording.amended(signals=spool)
