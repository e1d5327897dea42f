"""The files that `--out` gets, under names that overwrite neither each other nor an input."""

import itertools
import os
import re
import tempfile
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

from sternum.errors import SternumError

if TYPE_CHECKING:
    from sternum.model.recording import Recording
    from sternum.model.results import Result

_LONGEST_PART_BYTES = 100  # two parts and an ending still fit the 255 of a file name


def prepare(folder: Path, flag: str = "--out") -> None:
    """Fail before the work, not after it."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise _unwritable(folder, error, flag) from error


def choose_names(files: Sequence[str], folder: Path, ending: str = "") -> list[str]:
    """For each input, the start of its outputs' names: its own, with its folder's if another input has the same."""
    paths = [Path(os.path.abspath(file)) for file in files]
    stems = [_safe(path.stem) for path in paths]
    uses = Counter(stem.casefold() for stem in stems)
    guarded = _guarded(paths, folder)
    taken = set(guarded)
    names = []
    for path, stem in zip(paths, stems, strict=True):
        wanted = (f"{_safe(path.parent.name)}-{stem}" if uses[stem.casefold()] > 1 else stem) + ending
        wanted += "-sternum" if wanted.casefold() in guarded else ""
        numbered = itertools.chain([wanted], (f"{wanted}-{number}" for number in itertools.count(2)))
        names.append(next(name for name in numbered if name.casefold() not in taken))
        taken.add(names[-1].casefold())
    return names


def edits_name(file: str) -> str:
    """Of the table that `sternum view` saves. It has the file's whole name, so that no output replaces it."""
    return f"{Path(os.path.abspath(file if os.path.exists(file) else f'{file}.hea')).name}.beats.csv"


def beats_tables(files: Sequence[str], folder: Path) -> list[Path]:
    """Where a folder holds each input's beats: as `view` saved them if it did, or else as `--out` names them."""
    edits = [folder / edits_name(file) for file in files]
    uses = Counter(path.name.casefold() for path in edits)
    return [
        path if uses[path.name.casefold()] == 1 and path.exists() else folder / f"{name}.beats.csv"
        for path, name in zip(edits, choose_names(files, folder), strict=True)
    ]


def write(
    recording: "Recording",
    result: "Result",
    folder: Path,
    name: str,
    save_edf: Callable[[Path], None] | None = None,
    keep: Path | None = None,
) -> Path:
    """Write the report, tables and annotations, and return the report's path. No file is left half written.

    `recording` is the whole, even if only a stretch was analysed. `keep` is an input, which is not replaced.
    """
    from sternum.model.memory import return_freed_memory
    from sternum.views.annotations import write_annotations
    from sternum.views.report import render_report
    from sternum.views.tables import write_tables

    try:
        with tempfile.TemporaryDirectory(prefix=".sternum-", dir=folder) as temporary:
            staging = Path(temporary)
            (staging / f"{name}.html").write_bytes(render_report(*_as_cut(recording, result), result.from_s or 0))
            return_freed_memory()
            write_tables(result, staging, name)
            write_annotations(result, staging, name)
            if save_edf:
                save_edf(staging / f"{name}.edf")
            for file in list(staging.iterdir()):
                if not (keep and (folder / file.name).exists() and keep.samefile(folder / file.name)):
                    file.replace(folder / file.name)
    except OSError as error:
        raise _unwritable(folder, error) from error
    return folder / f"{name}.html"


@contextmanager
def replacing(path: Path) -> Iterator[TextIO]:
    """A text file that takes the place of `path` once it is whole."""
    target = Path(os.path.realpath(path))
    with tempfile.TemporaryDirectory(prefix=".sternum-", dir=target.parent) as temporary:
        with (staged := Path(temporary, "new")).open("w", encoding="utf-8", newline="") as file:
            yield file
        staged.replace(target)


def _as_cut(recording: "Recording", result: "Result") -> tuple["Recording", "Result"]:
    """A page is made of the stretch that was analysed, counted from its start."""
    from sternum.model.cutting import cut, shift

    first = round((result.from_s or 0) * result.fs)
    if not first and result.samples >= recording.samples:
        return recording, result
    shown = shift(result, -(result.from_s or 0))
    return cut(recording, first, first + result.samples), shown


def _guarded(inputs: Sequence[Path], folder: Path) -> set[str]:
    """The names of the inputs and WFDB records in the folder. Any file named after one may be its annotations."""
    records = [path.with_name(f"{path.name}.hea") for path in inputs if path.name]
    places = [*inputs, *(Path(os.path.realpath(path)) for path in (*inputs, *records))]
    inside = [path for path in places if os.path.isdir(path.parent) and path.parent.samefile(folder)]
    return {path.name.partition(".")[0].casefold() for path in (*inside, *folder.glob("*.[hH][eE][aA]"))}


def _safe(name: str) -> str:
    """As a WFDB record's name must be."""
    kept = re.sub(r"[^\w-]+", "_", name).lstrip("-")
    return kept.encode()[:_LONGEST_PART_BYTES].decode(errors="ignore") or "recording"


def _unwritable(folder: Path, error: OSError, flag: str = "--out") -> SternumError:
    return SternumError(
        f"cannot write in {folder} ({error.strerror or error}): give {flag} a place that can be written"
    )
