"""NumPy's `.npy` arrays."""

from pathlib import Path
from tokenize import TokenError

import numpy as np

from sternum.errors import SternumError
from sternum.files.columns import to_recording
from sternum.files.limits import check_channels, check_values
from sternum.files.request import Request
from sternum.files.roles import Column
from sternum.model.recording import Recording


def is_npy(start: bytes) -> bool:
    return start.startswith(b"\x93NUMPY")


def read_npy(path: Path, request: Request) -> Recording:
    """One signal, a matrix whose longer axis is time, or a structured array with a field for each column."""
    try:
        with np.errstate(over="ignore"):
            array = np.lib.format.open_memmap(path, mode="r")  # never unpickles, and checks the shape against the size
    except (ValueError, OverflowError, SyntaxError, TypeError, TokenError) as error:
        cause = "holds pickled objects, which are never loaded" if "object" in str(error) else "is cut short or damaged"
        raise SternumError(f"it {cause}: save a plain array of numbers with numpy.save") from None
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
    return to_recording(columns, request)
