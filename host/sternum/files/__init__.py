"""Reading recordings. This module finds the file and its format; each format has a module of its own."""

import os
import stat
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from sternum.errors import SternumError
from sternum.files.edf import is_edf, read_edf
from sternum.files.npy import is_npy, read_npy
from sternum.files.physionet import read_wfdb
from sternum.files.request import Request
from sternum.files.text import read_text
from sternum.kinds import KINDS
from sternum.model import checks
from sternum.model.recording import Recording

# Formats that are not read, by their first bytes or their extension, and what to do about each.
_FOREIGN = (
    ((b"PK\x03\x04",), (), "a ZIP archive, workbook or .npz file: unpack it, or save the table as CSV"),
    ((b"\xd0\xcf\x11\xe0",), (), "an Excel workbook: save the table as CSV"),
    ((b"\x1f\x8b", b"BZh91", b"\xfd7zXZ"), (), "a compressed file: unpack it first"),
    ((b"%PDF-",), (), "a PDF, which holds no samples: export the recording as CSV"),
    ((b"\x89HDF", b"MATLAB "), (".mat",), "an HDF5 or MATLAB file: export it as text, EDF or .npy"),
    ((), (".acq",), "an AcqKnowledge file: save it as text, with its header"),
    ((b"<?xml",), (".xml", ".json"), "XML or JSON, not a table: export the samples as CSV"),
)


def read(
    path: str | os.PathLike[str],
    fs: float | None = None,
    *,
    kind: str | None = None,
    channels: Sequence[str | int] = (),
    force_fs: float | None = None,
) -> Recording:
    """Read a local WFDB record, EDF or BDF file, NumPy array or text table.

    `fs` is the sampling rate for a file that gives none. Where a file's channels differ in rate, all are brought to
    the rate of those that `analyze` would use, given the same `kind` and `channels`.
    """
    name = checks.path("path", path)
    request = Request(
        None if fs is None else checks.rate_hz("fs", fs),
        None if kind is None else checks.one_of("kind", kind, KINDS),
        checks.channels(channels),
        None if force_fs is None else checks.rate_hz("force_fs", force_fs),
    )
    try:
        recording = _read(name, request)
    except OSError as error:
        other = f"{Path(error.filename).name}: " if error.filename and Path(error.filename) != Path(name) else ""
        raise SternumError(f"cannot read {name}: {other}{error.strerror}: check the path and its permissions") from None
    except MemoryError:
        raise SternumError(f"cannot read {name}: it does not fit in memory: split it into shorter files") from None
    except SternumError as error:
        raise SternumError(f"cannot read {name}: {_printable(str(error))}") from None
    return replace(
        recording,
        file=name,
        channels=[_printable(label) or f"channel {index}" for index, label in enumerate(recording.channels)],
        units=list(map(_printable, recording.units)),
        sensors=list(map(_printable, recording.sensors)),
        notes=[_printable(f"{note[0].upper()}{note[1:]}.") for note in recording.notes],
    )


def _read(name: str, request: Request) -> Recording:
    if not name or "\0" in name:
        raise SternumError("that is not a path: give a recording's file")
    path = Path(name)
    if not path.is_file() and Path(f"{name}.hea").is_file():
        path = Path(f"{name}.hea")
    elif "://" in name and not path.exists():
        raise SternumError("only local files are read: download it first")
    start = _first_bytes(path)
    suffix = path.suffix.lower()
    if suffix == ".hea":
        return read_wfdb(path, request)
    if is_edf(start):
        return read_edf(path, request)
    if is_npy(start):
        return read_npy(path, request)
    if suffix in (".dat", ".mat") and path.with_suffix(".hea").is_file():
        return read_wfdb(path.with_suffix(".hea"), request)
    if suffix in (".edf", ".bdf", ".npy"):
        raise SternumError(f"it does not begin as {suffix} files do: export it again, or correct its extension")
    for marks, suffixes, advice in _FOREIGN:
        if start.startswith(marks) or suffix in suffixes:
            raise SternumError(f"it is {advice}")
    return read_text(path, request)


def _first_bytes(path: Path) -> bytes:
    mode = path.stat().st_mode
    if stat.S_ISDIR(mode):
        raise SternumError("it is a folder: give the files in it")
    if not stat.S_ISREG(mode):
        raise SternumError("it is a pipe or a device: save its output to a file first")
    with path.open("rb") as file:
        start = file.read(256)
    if not start:
        raise SternumError("it is empty: check that it was saved or copied in full")
    return start


def _printable(text: str) -> str:
    """Text from a file must not steer a terminal, or break a line."""
    return " ".join("".join(letter if letter.isprintable() else " " for letter in text).split())
