"""MATLAB files of levels 4 and 5, which is all that MATLAB writes unless it is told `-v7.3`."""

import io
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import loadmat

from sternum.files import limits
from sternum.files.matlab_exports import read_export
from sternum.files.matlab_structure import checked_and_unpacked
from sternum.files.request import Request
from sternum.files.unpacking import room_for
from sternum.files.variables import Variable
from sternum.model.recording import Recording


def read(path: Path, request: Request) -> Recording:
    with limits.library_errors("a MATLAB file"):
        content = path.read_bytes()
        if b"\0" not in content[:4]:  # level 4 is flat, and has no compression
            content = checked_and_unpacked(content, room_for(path, request))
        loaded = loadmat(io.BytesIO(content))
    del content
    named = [(name, value) for name, value in loaded.items() if not name.startswith("__")]
    return read_export([variable for name, value in named for variable in _flatten("", name, value)], path, request)


def _is_text(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.dtype.kind == "U"


def _flatten(scope: str, name: str, value: Any) -> Iterator[Variable]:
    """A struct's fields go into a scope of their own. A long cell or struct array is a list of events, and left out."""
    if type(value) is not np.ndarray:
        return
    name = name[:120]
    if value.dtype.kind != "O" and not value.dtype.names:
        yield Variable(scope, name, value)
    elif value.size <= limits.MAX_CHANNELS:
        elements = list(value.ravel("F"))
        if not value.dtype.names and all(map(_is_text, elements)):
            yield Variable(scope, name, np.array(["".join(cell.ravel())[:120] for cell in elements], str))
            return
        for index, element in enumerate(elements, 1):
            own = name if len(elements) == 1 else f"{name}({index})"
            if not value.dtype.names:
                yield from _flatten(scope, own, element)
            for field in value.dtype.names or ():
                yield from _flatten(f"{scope}.{own}".removeprefix("."), field, element[field])
