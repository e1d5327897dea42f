"""Reading recordings. This module finds the file, `formats` its format, and each format has a module of its own."""

import os
import stat
from collections.abc import Sequence
from pathlib import Path

from sternum.errors import SternumError
from sternum.files.formats import read_file
from sternum.files.naming import naming, printable
from sternum.files.request import Request
from sternum.kinds import KIND_NAMES
from sternum.model import checks
from sternum.model.arrays import Floats
from sternum.model.memory import reuse_freed_memory
from sternum.model.on_demand import Signals
from sternum.model.recording import Annotation, Recording


def read(
    path: str | os.PathLike[str],
    fs: float | None = None,
    *,
    kind: str | None = None,
    channels: Sequence[str | int] = (),
    force_fs: float | None = None,
) -> Recording:
    """Read a recording into memory.

    For a long file, give the path to `analyze` instead, which reads it a piece at a time.

    Args:
        path: A local file in [one of many formats](docs/file-formats.md). A WFDB record is named by its `.hea` file, or
            by its path without the extension.
        fs: The sampling rate in Hz, for a file that states none.
        kind: The kind of signal that you will analyse, as for `analyze`. Channels of other rates are resampled to the
            rate of that kind's. It also picks among a file's sheets or variables.
        channels: The channels that you will analyse, to the same effect. The others are still read.
        force_fs: A sampling rate in Hz that overrules the file's header and timestamps.

    Returns:
        A `Recording`.

    Raises:
        SternumError: The file is missing, damaged, of an unknown format, or leaves its sampling rate in doubt.

    Examples:
        >>> recording = sternum.read("sternum-demo/synthetic-wearable.edf")
        >>> recording.fs, recording.seconds, recording.channels[0], recording.units[0]
        (250.0, 120.0, 'ECG1', 'mV')
    """
    return open_recording(path, fs, kind=kind, channels=channels, force_fs=force_fs).loaded()


def open_recording(
    path: str | os.PathLike[str],
    fs: float | None = None,
    *,
    kind: str | None = None,
    channels: Sequence[str | int] = (),
    force_fs: float | None = None,
) -> Recording:
    """As `read`, but the samples stay on disk until they are asked for, where the format allows it."""
    name = checks.path("path", path)
    request = Request(
        None if fs is None else checks.rate_hz("fs", fs),
        None if kind is None else checks.one_of("kind", kind, KIND_NAMES),
        checks.channels(channels),
        None if force_fs is None else checks.rate_hz("force_fs", force_fs),
    )
    reuse_freed_memory()
    with naming(name):
        recording = _read(name, request)
    return recording.amended(
        signals=_InFile(name, recording.on_demand),
        file=name,
        channels=[printable(label) or f"channel {index}" for index, label in enumerate(recording.channels)],
        units=list(map(printable, recording.units)),
        sensors=list(map(printable, recording.sensors)),
        notes=[printable(f"{note[0].upper()}{note[1:]}.") for note in recording.notes],
        annotations=_within(recording),
    )


class _InFile(Signals):
    """Names the file in an error that comes after it was opened."""

    def __init__(self, name: str, signals: Signals) -> None:
        super().__init__(signals.samples, signals.channels, signals.dtype)
        self._name, self._signals = name, signals

    def piece(self, start: int, stop: int, channels: Sequence[int]) -> Floats:
        with naming(self._name):
            return self._signals.piece(start, stop, channels)

    def whole(self) -> Floats:
        with naming(self._name):
            return self._signals.whole()


def _read(name: str, request: Request) -> Recording:
    if not name or "\0" in name:
        raise SternumError("that is not a path: give a recording's file")
    path = Path(name)
    if not path.is_file() and Path(f"{name}.hea").is_file():
        path = Path(f"{name}.hea")
    elif "://" in name and not path.exists():
        raise SternumError("only local files are read: download it first")
    elif path.name.endswith("_physio.json") and path.with_suffix(".tsv.gz").is_file():
        path = path.with_suffix(".tsv.gz")
    mode = path.stat().st_mode
    if stat.S_ISDIR(mode):
        raise SternumError("it is a folder: give the files in it")
    if not stat.S_ISREG(mode):
        raise SternumError("it is a pipe or a device: save its output to a file first")
    return read_file(path.absolute(), request)  # its samples may be read after a change of folder


def _within(recording: Recording) -> list[Annotation]:
    """The annotations in order, cut to the recording's length."""
    end_s = recording.seconds
    return [
        Annotation(max(note.start_s, 0.0), min(note.end_s, end_s), printable(note.label))
        for note in sorted(recording.annotations, key=lambda note: note.start_s)
        if max(note.start_s, 0) <= min(note.end_s, end_s)
    ]
