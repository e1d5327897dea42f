"""A ZIP archive with one recording, which may be several files."""

import re
import zipfile
from collections.abc import Sequence
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory

from sternum.errors import SternumError
from sternum.files.formats import read_file
from sternum.files.limits import library_errors
from sternum.files.parts import listed
from sternum.files.request import Request
from sternum.files.spool import spooled
from sternum.files.unpacking import check_members, copy_within, inside, room_for
from sternum.model.recording import Recording

_NO_RECORDING = re.compile(
    r"(readme|licen[cs]e|changes|changelog|records|annotators|sha\d+sums|md5sums)\b.*|thumbs\.db|desktop\.ini|\..*"
    r"|.*\.(json|md|pdf|png|jpe?g|svg|html?|docx?|rtf|info|py|m|r|ipynb|ino|ya?ml|log)"
)
_SMALL_BYTES = 4096  # beside a much larger file, one this small is a note about it
_MAX_FILES = 1024  # of one recording


def read(path: Path, request: Request) -> Recording:
    deeper, room_bytes = inside(path, request), room_for(path, request)
    with library_errors("a ZIP archive"):
        archive = zipfile.ZipFile(path)
    with archive, TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        members = [member for member in archive.infolist() if _is_file(member)]
        main = _the_recording(members)
        needed = [member for member in members if member is main or _belongs_to(main, member)][:_MAX_FILES]
        check_members(needed, room_bytes)
        for member in needed:
            with library_errors("a ZIP archive"):
                packed = archive.open(member)
            with packed:
                copy_within(packed, Path(folder, _name(member).name), room_bytes)
        return spooled(read_file(Path(folder, _name(main).name), deeper))


def _name(member: zipfile.ZipInfo) -> PurePosixPath:
    """Only its last part is ever used as a file's name, so nothing is written outside the temporary folder."""
    return PurePosixPath(member.filename.replace("\\", "/").replace(":", "_"))


def _is_file(member: zipfile.ZipInfo) -> bool:
    name = _name(member)
    return name.name not in ("", "..") and not member.filename.endswith(("/", "\\")) and "__MACOSX" not in name.parts


def _belongs_to(main: zipfile.ZipInfo, member: zipfile.ZipInfo) -> bool:
    """A WFDB header may name any file beside it. Other formats have at most a description of the same name."""
    name, other = _name(main), _name(member)
    if name.parent != other.parent:
        return False
    described = other.suffix in (".json", ".info") and other.name.partition(".")[0] == name.name.partition(".")[0]
    return described or (name.suffix == ".hea" and not _NO_RECORDING.fullmatch(other.name.lower()))


def _the_recording(members: Sequence[zipfile.ZipInfo]) -> zipfile.ZipInfo:
    if any(
        member.filename in ("word/document.xml", "ppt/presentation.xml", "Index/Document.iwa") for member in members
    ):
        raise SternumError("it is a Word, PowerPoint or Numbers document: save its table as CSV or .xlsx")
    files = [member for member in members if not _NO_RECORDING.fullmatch(_name(member).name.lower())]
    headers = {_name(member).with_suffix("") for member in files if _name(member).suffix == ".hea"}
    largest = max((member.file_size for member in files), default=0)
    found = [
        member
        for member in files
        if _name(member).suffix == ".hea"
        or not (
            (headers and (_name(member).with_suffix("") in headers or _name(member).suffix == ".dat"))
            or member.file_size < min(_SMALL_BYTES, largest / 20)
        )
    ]
    if not found:
        raise SternumError("it is a ZIP archive with no recording in it: give the recording's own file")
    if len(found) > 1:
        names = listed([member.filename for member in found])
        raise SternumError(f"it holds {len(found):,} recordings ({names}): unpack it, and give the ones to analyse")
    return found[0]
