"""NumPy's `.npy` arrays."""

from pathlib import Path
from typing import Any

import numpy as np

from sternum.errors import SternumError
from sternum.files.columns import to_recording
from sternum.files.limits import check_channels, check_values, library_errors
from sternum.files.request import Request
from sternum.files.roles import Column
from sternum.files.table import table_of
from sternum.model.recording import Recording

PICKLED = "it holds pickled objects, which are never loaded: save plain arrays of numbers"


def open_array(path: Path) -> np.ndarray[Any, Any] | None:
    """None for pickled objects. Mapping a file never unpickles, and checks the shape against the size."""
    with library_errors("a NumPy array"):
        try:
            return np.lib.format.open_memmap(path, mode="r")
        except ValueError as error:
            if "Python objects" in str(error):
                return None
            raise


def read(path: Path, request: Request) -> Recording:
    """One signal, a matrix whose longer axis is time, or a structured array with a field for each column."""
    if (array := open_array(path)) is None:
        raise SternumError(PICKLED)
    check_values(array.size)
    fields = array.dtype.names
    table = np.atleast_1d(array.squeeze())
    if table.size == 0 or table.ndim > (1 if fields else 2):
        raise SternumError(f"its array has the shape {array.shape}: save samples × channels")
    if fields:
        named = [(name, table[name]) for name in fields]
    else:
        rows = np.atleast_2d(table.T if table.shape[0] >= table.shape[-1] else table)
        check_channels(len(rows))
        named = [("", row) for row in rows]
    columns = [Column(np.asarray(row), name) for name, row in named if row.dtype.kind in "iuf" and row.ndim == 1]
    if not columns:
        raise SternumError("its array does not hold real numbers: save integers or floats")
    return to_recording(table_of(columns), request)
