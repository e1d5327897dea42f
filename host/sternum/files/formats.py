"""The table of formats: how each is known, and which module reads it."""

import re
import zipfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from pathlib import Path

from sternum.errors import SternumError, missing_extra
from sternum.files import foreign
from sternum.files.limits import library_errors
from sternum.files.request import Request
from sternum.files.sidecars import bids_sidecars
from sternum.model.recording import Recording

_START_BYTES = 4096
_ZIP = rb"PK(\x03\x04|\x05\x06)"
_XML = rb"(\xef\xbb\xbf)?\s*<(\?xml|!DOCTYPE|!--|(\w+:)?AnnotatedECG)|\xff\xfe<\0|\xfe\xff\0<"


@dataclass(frozen=True)
class File:
    """What a format may look at to know its own."""

    path: Path
    start: bytes

    def begins(self, pattern: bytes) -> bool:
        return bool(re.match(pattern, self.start, re.DOTALL))

    def is_named(self, *suffixes: str) -> bool:
        return self.path.name.lower().endswith(suffixes)

    @cached_property
    def members(self) -> list[str]:
        """Of a ZIP archive; none of any other file."""
        if not self.begins(_ZIP):
            return []
        with library_errors("a ZIP archive"), zipfile.ZipFile(self.path) as archive:
            return archive.namelist()


@dataclass(frozen=True)
class Format:
    title: str
    module: str  # in this package, with a function `read(path, request)`; imported when it is first needed
    recognise: Callable[[File], object]
    suffixes: tuple[str, ...] = ()  # a file so named that is of no format is damaged, and not tried as text


def _is_wfdb(file: File) -> bool:
    return file.is_named(".hea") or (file.is_named(".dat", ".mat") and file.path.with_suffix(".hea").is_file())


def _is_edf(file: File) -> bool:
    """A text table may begin with a 0 and spaces too, but not with so long a line."""
    return file.begins(rb"\xffBIOSEMI|0 {7}([^\r\n]{248}|[^\r\n]*\Z)")


def _is_hdf5_matlab(file: File) -> bool:
    return file.begins(rb"MATLAB 7\.3") or (file.is_named(".mat") and file.begins(rb"(.{512})?\x89HDF"))


def _is_matlab(file: File) -> bool:
    """Level 4 has no mark, but opens with a small number."""
    return file.begins(rb"MATLAB 5\.0|.{124}(\0\x01IM|\x01\0MI)") or (file.is_named(".mat") and b"\0" in file.start[:4])


def _is_workbook(file: File) -> bool:
    parts = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
    return file.begins(rb"\xd0\xcf\x11\xe0") or not parts.isdisjoint(file.members)


def _is_npz(file: File) -> bool:
    return bool(file.members) and all(name.endswith(".npy") for name in file.members)


# The first that recognises a file reads it. What none does is tried as text.
FORMATS = (
    Format("EDF or BDF", "edf", _is_edf, (".edf", ".bdf")),
    Format("NumPy", "npy", lambda file: file.begins(rb"\x93NUMPY"), (".npy",)),
    Format("WFDB", "physionet", _is_wfdb),
    Format("Sternum's marks", "marks", lambda file: file.begins(rb'(\xef\xbb\xbf)?\s*\{\s*"sternum_marks"')),
    Format("ISHNE", "ishne", lambda file: file.begins(rb"ISHNE1\.0")),
    Format("DICOM", "dicom", lambda file: file.begins(rb".{128}DICM") or file.is_named(".dcm")),
    Format("MATLAB 7.3", "matlab_hdf5", _is_hdf5_matlab),
    Format("MATLAB", "matlab", _is_matlab),
    Format("AcqKnowledge", "acqknowledge", lambda file: file.is_named(".acq") and b"\0" in file.start[:6]),
    Format("Excel or OpenDocument", "workbook", _is_workbook, (".xlsx", ".xlsb", ".xlsm", ".ods")),
    Format("NumPy", "npz", _is_npz, (".npz",)),
    Format("ZIP", "zip_archive", lambda file: file.begins(_ZIP), (".zip",)),
    Format(
        "Polar HRM",
        "polar_hrm",
        lambda file: file.begins(rb"(?i)(\xef\xbb\xbf)?\s*\[(Params|HRData)\]") or file.is_named(".hrm"),
    ),
    Format("BIDS", "bids", lambda file: bids_sidecars(file.path)),
    Format("gzip, bzip2 or xz", "compressed", lambda file: file.begins(rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ")),
    Format("HL7 aECG", "aecg", lambda file: file.begins(_XML) and not foreign.identify(file.start, "")),
)
_EXTRA = ("bioread", "h5py", "pydicom", "python_calamine")  # the libraries of the `formats` extra


def read_file(path: Path, request: Request) -> Recording:
    with path.open("rb") as opened:
        file = File(path, opened.read(_START_BYTES))
    if not file.start:
        raise SternumError("it is empty: check that it was saved or copied in full")
    found = next((format_ for format_ in FORMATS if format_.recognise(file)), None)
    if not found:
        if advice := foreign.identify(file.start, path.suffix.lower()):
            raise SternumError(f"it is {advice}")
        if any(file.is_named(*format_.suffixes) for format_ in FORMATS):
            raise SternumError(
                f"it does not begin as {path.suffix.lower()} files do: export it again, or correct its extension"
            )
        found = Format("text", "text", bool)
    try:
        module = import_module(f"sternum.files.{found.module}")
    except ImportError as error:
        if error.name and error.name.partition(".")[0] not in _EXTRA:
            raise
        raise missing_extra("formats", f"{found.title} files need") from None
    return module.read(path, request)
