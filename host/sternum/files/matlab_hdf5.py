"""MATLAB files saved with `-v7.3`, which are HDF5."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from sternum.files import limits
from sternum.files.matlab_exports import read_export
from sternum.files.request import Request
from sternum.files.unpacking import check_room, room_for
from sternum.files.variables import Variable
from sternum.model.recording import Recording


def read(path: Path, request: Request) -> Recording:
    with limits.library_errors("a MATLAB 7.3 file"), path.open("rb") as opened, h5py.File(opened) as file:
        walk = _Walk(file, room_for(path, request))
        walk.group("", file, 0)
    return read_export(walk.variables, path, request)


@dataclass
class _Walk:
    """Links, and data that lie in other files, are never followed."""

    file: Any
    room_bytes: int
    variables: list[Variable] = field(default_factory=list)
    _bytes: int = 0
    _visited: int = 0

    def group(self, scope: str, group: Any, depth: int) -> None:
        for name in group:
            if not name.startswith("#") and isinstance(group.get(name, getlink=True), h5py.HardLink):
                self._node(scope, name[:120], group[name], depth + 1)

    def _node(self, scope: str, name: str, node: Any, depth: int) -> None:
        self._visited += 1
        limits.check_variables(self._visited)
        limits.check_nesting(depth)
        if any(f"MATLAB_{mark}" in node.attrs for mark in ("empty", "sparse", "object_decode")):
            return
        if isinstance(node, h5py.Group):
            self.group(f"{scope}.{name}".removeprefix("."), node, depth)
        elif isinstance(node, h5py.Dataset) and node.size and not node.is_virtual and not node.external:
            if h5py.check_ref_dtype(node.dtype) and node.size <= limits.MAX_CHANNELS:
                self._cells(scope, name, node, depth)
            elif node.dtype.kind in "iuf":
                self.variables.append(Variable(scope, name, self._values(node)))

    def _load(self, node: Any) -> Any:
        self._bytes += max(node.size, np.prod(node.chunks or 1, dtype=float)) * node.dtype.itemsize
        check_room(self._bytes, self.room_bytes)
        return np.asarray(node[()])

    def _values(self, node: Any) -> Any:
        """MATLAB's axes are stored in reverse, and its text as numbers."""
        values = self._load(node).T
        if node.attrs.get("MATLAB_class") not in (b"char", "char"):
            return values
        rows = np.atleast_2d(values)[: limits.MAX_CHANNELS, :120]
        return np.array([row.astype("<u2").tobytes().decode("utf-16-le", "replace") for row in rows], str)

    def _cells(self, scope: str, name: str, node: Any, depth: int) -> None:
        """A cell array, or one field of a struct array."""
        first, cells = len(self.variables), self._load(node).ravel()
        is_field = "MATLAB_class" not in node.attrs and scope
        for index, reference in enumerate(cells, 1):
            number = f"({index})" * (len(cells) > 1)
            place = (scope + number, name) if is_field else (scope, name + number)
            self._node(*place, self.file[reference], depth + 1)
        added = self.variables[first:]
        if not is_field and len(added) == len(cells) and all(variable.texts for variable in added):
            self.variables[first:] = [Variable(scope, name, np.array([variable.texts[0] for variable in added]))]
