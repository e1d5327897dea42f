"""An EDF+C or BDF+C file of one-second data records that can be opened at any moment while it grows."""

import itertools
import math
import os
import re
import stat
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import datetime, timedelta
from pathlib import Path
from typing import BinaryIO

from sternum.device.annotations import decimal
from sternum.device.edf_signals import Signal, Signals
from sternum.device.messages import Description
from sternum.errors import SternumError
from sternum.files.edf import BDF, FORMAT

_FIRST_ROOM = 128  # for one second's annotations, about a dozen, in samples
_START_TOLERANCE_S = 0.005  # no link's delay is known better
_START_TOLERANCE_SHARE = 1e-5  # of the recording's length, nor is a crystal's rate; so a long file is rarely copied
_ONSET = re.compile(rb"(?<![^\0])\+([\d.]+)")
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")

Record = tuple[bytes, bytes]  # a second's samples, channel after channel, and its annotations


class EdfFile:
    """The file is made with its first record, since readers refuse one that has none. It is BDF if its name says so.

    `start` may be corrected at any time. `path` changes if another file takes the recording's place.
    """

    def __init__(self, path: Path, description: Description, overwrite: bool) -> None:
        self.path = path
        self.start: datetime | None = None
        self.measured_rate_hz: float | None = None
        self.restored = False  # whether the file vanished from its folder, and was written again
        self._bdf = path.suffix.lower() == ".bdf"
        self.signals = Signals(description, self._bdf)
        self._extended = self._bdf or description.wide or description.motion_hz > 0
        self._overwrite = overwrite
        self._file: BinaryIO | None = None
        self._identity: os.stat_result | None = None
        self._records = 0
        self._room = _FIRST_ROOM * self.signals.sample_bytes
        self._start: datetime | None = None  # as the file has it
        self._header_bytes = 256 * (len(self.signals.signals) + 2)
        self._sample_bytes = self.signals.record_bytes

    def store(self, first: int, records: Sequence[Record]) -> None:
        """Write the records from number `first` on, over the ones that are there and beyond them."""
        with self._reporting():
            if self._file is None:
                self._start = _to_milliseconds(self.start)
            records = list(_delayed(records, _fraction_s(self._start)))
            room = _room_for(records, self._room)
            data = b"".join(_padded(records, room))
            if self._file is None:
                self._create(self._header(room, self._start, len(records)) + data)
                self._room, self._records = room, len(records)
                return
            self._keep_in_place()
            if room > self._room:
                self._rewrite(room, self._start)
            # New records, then their count, then the old ones: at no step does the header promise too much.
            old_bytes = self._offset(self._records) - self._offset(first)
            self._append(data[old_bytes:])
            self._records = max(self._records, first + len(records))
            self._write(0, self._header(self._room, self._start, self._records))
            self._write(self._offset(first), data[:old_bytes])

    def sync(self) -> None:
        """Make what was stored survive a power cut."""
        if self._file:
            with self._reporting():
                self._keep_in_place()
                with suppress(OSError):  # no room for a copy, or Windows has a reader: the samples matter more
                    self._correct_start()
                self._write(0, self._header(self._room, self._start, self._records))
                os.fsync(self._file.fileno())

    def close(self) -> None:
        if self._file:
            self._file.close()

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            kept = ""
            if self._records:
                kept = f"; its first {self._records} s are safe" if self._in_place() else "; it was deleted or moved"
            raise SternumError(
                f"cannot write {self.path} ({error.strerror}){kept}: make room, or choose another --out"
            ) from error

    def _offset(self, record: int) -> int:
        return self._header_bytes + record * (self._sample_bytes + self._room)

    def _write(self, offset: int, data: bytes) -> None:
        assert self._file is not None
        self._file.seek(offset)
        while data:
            data = data[self._file.write(data) :]

    def _append(self, data: bytes) -> None:
        assert self._file is not None
        try:
            self._write(self._offset(self._records), data)
        except OSError:
            self._file.truncate(self._offset(self._records))
            raise

    def _create(self, data: bytes) -> None:
        if self._overwrite and self.path.is_file():
            self._replace([data])
            return
        self.path.touch(exist_ok=False)
        try:
            self._open()
            self._write(0, data)
        except OSError:
            self.close()
            self._file = None
            self.path.unlink()
            raise

    def _open(self) -> None:
        self._file = self.path.open("r+b", buffering=0)
        self._identity = self.path.stat()

    def _in_place(self) -> bool:
        assert self._identity is not None
        try:
            return os.path.samestat(self.path.stat(), self._identity)
        except (FileNotFoundError, NotADirectoryError):
            return False
        except OSError:  # such as a folder that may not be read for the moment
            return True

    def _keep_in_place(self) -> None:
        """A file that was deleted, moved or replaced is still open here, so it can be written again, whole."""
        assert self._file is not None
        if os.fstat(self._file.fileno()).st_size < self._offset(self._records):
            raise SternumError(f"another program cut {self.path} short during the recording: record again")
        if self._in_place():
            return
        others = (self.path.with_stem(f"{self.path.stem}-{number}") for number in itertools.count(2))
        self.path = next(path for path in itertools.chain([self.path], others) if not os.path.lexists(path))
        self.path.parent.mkdir(parents=True, exist_ok=True)
        self._rewrite(self._room, self._start)
        self.restored = True

    def _correct_start(self) -> None:
        """The first estimate is late by the link's backlog. Every record holds the start's fraction of a second."""
        start = _to_milliseconds(self.start)
        tolerance_s = _START_TOLERANCE_S + _START_TOLERANCE_SHARE * self._records
        if start and not (self._start and abs((start - self._start).total_seconds()) <= tolerance_s):
            self._rewrite(_room_for(self._stored(start), self._room), start)

    def _stored(self, start: datetime | None) -> Iterator[Record]:
        """The file's records, as they are for this start."""
        assert self._file is not None
        self._file.seek(self._header_bytes)
        blocks = (self._file.read(self._sample_bytes + self._room) for _ in range(self._records))
        records = ((block[: self._sample_bytes], block[self._sample_bytes :].rstrip(b"\0") + b"\0") for block in blocks)
        return _delayed(records, _fraction_s(start) - _fraction_s(self._start))

    def _rewrite(self, room: int, start: datetime | None) -> None:
        self._replace(itertools.chain([self._header(room, start, self._records)], _padded(self._stored(start), room)))
        self._room, self._start = room, start

    def _replace(self, parts: Iterable[bytes]) -> None:
        """Write a new file beside the old one, which stays as it is until the new one is on the disk."""
        path = self.path.resolve()
        copy = path.with_name(f".sternum-{os.getpid()}-{id(self):x}")
        try:
            with copy.open("wb") as new:
                new.writelines(parts)
                new.flush()
                os.fsync(new.fileno())
            with suppress(OSError):  # not every file system has modes
                copy.chmod(stat.S_IMODE(os.stat(self._file.fileno() if self._file else path).st_mode))
            self.close()  # Windows does not replace an open file
            try:
                copy.replace(path)
            except OSError:
                if self._file:
                    self._open()
                raise
            self._open()
        finally:
            with suppress(OSError):
                copy.unlink()

    def _header(self, room: int, start: datetime | None, records: int) -> bytes:
        version = FORMAT if self._extended else 2 if _fraction_s(start) else 1
        family, width = "BDF" if self._bdf else "EDF", self.signals.sample_bytes
        date = f"{start.day:02}-{_MONTHS[start.month - 1]}-{start.year}" if start else "X"
        measured = f"{self.measured_rate_hz:.4f}" if self.measured_rate_hz else "X"
        general = (
            ("X X X X", 80),
            (f"Startdate {date} X X Sternum format={version} measured_hz={measured}", 80),
            (f"{start or datetime(1985, 1, 1):%d.%m.%y%H.%M.%S}", 16),
            (self._header_bytes, 8),
            (f"{family}+C", 44),
            (records, 8),
            (1, 8),
            (len(self.signals.signals) + 1, 4),
        )
        # | label | transducer | unit | physical min, max | digital min, max | filters | samples a record | reserved |
        widths = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)
        signals = [
            (one.name, one.sensor, one.unit, *_physical_range(one), *one.digital_range, "", one.rate_hz, "")
            for one in self.signals.signals
        ]
        top = 1 << 8 * width - 1
        signals.append((f"{family} Annotations", "", "", "-1", "1", -top, top - 1, "", room // width, ""))
        by_field = [(signal[i], size) for i, size in enumerate(widths) for signal in signals]
        opening = BDF if self._bdf else _field(0, 8)
        return opening + b"".join(_field(value, size) for value, size in (*general, *by_field))


def _to_milliseconds(time: datetime | None) -> datetime | None:
    return time and time.replace(microsecond=0) + timedelta(milliseconds=round(time.microsecond / 1000))


def _fraction_s(time: datetime | None) -> float:
    return time.microsecond / 1e6 if time else 0.0


def _delayed(records: Iterable[Record], delay_s: float) -> Iterator[Record]:
    """With every annotation, and so the record's own time, this much later."""

    def later(onset: re.Match[bytes]) -> bytes:
        return f"+{decimal(abs(float(onset[1]) + delay_s))}".encode()

    return ((samples, _ONSET.sub(later, notes) if delay_s else notes) for samples, notes in records)


def _room_for(records: Iterable[Record], room: int) -> int:
    longest = max(len(notes) for _, notes in records)
    while room < longest:
        room *= 2
    return room


def _padded(records: Iterable[Record], room: int) -> Iterator[bytes]:
    return (samples + notes.ljust(room, b"\0") for samples, notes in records)


def _field(value: object, width: int) -> bytes:
    text = unicodedata.normalize("NFKD", str(value)).replace("μ", "u")
    return "".join(letter for letter in text if " " <= letter <= "~")[:width].ljust(width).encode()


def _physical_range(signal: Signal) -> tuple[str, str]:
    low, high = (_number(step / signal.steps_per_unit) for step in signal.digital_range)
    return low, high


def _number(value: float) -> str:
    """The nearest number of eight characters: -62.5702, or -3277e-6 where that holds more digits."""
    forms = [f"{value:.{decimals}f}" for decimals in range(7)]
    for digits in range(1, 6):
        exponent = math.floor(math.log10(abs(value))) + 1 - digits
        forms.append(f"{round(value / 10.0**exponent)}e{exponent}")
    return min((form for form in forms if len(form) <= 8), key=lambda form: abs(float(form) - value))
