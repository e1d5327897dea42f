"""NumPy's `.npz` archives of named arrays."""

import zipfile
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from sternum.errors import SternumError
from sternum.files import limits
from sternum.files.npy import PICKLED, open_array
from sternum.files.request import Request
from sternum.files.unpacking import check_members, copy_within, room_for
from sternum.files.variables import Variable, read_variables
from sternum.model.recording import Recording


def read(path: Path, request: Request) -> Recording:
    variables, pickled, room_bytes = [], False, room_for(path, request)
    with zipfile.ZipFile(path) as archive, TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        limits.check_variables(len(archive.infolist()))
        check_members(archive.infolist(), room_bytes)
        for index, member in enumerate(archive.infolist()):
            name, plain = member.filename.removesuffix(".npy")[:120], Path(folder, str(index))
            with limits.library_errors("a .npz archive"):
                packed = archive.open(member)
            with packed:
                copy_within(packed, plain, room_bytes)
            if (mapped := open_array(plain)) is None:
                pickled = True
            elif mapped.dtype.itemsize:
                array, fields = np.array(mapped), mapped.dtype.names
                variables += [Variable(name, f, array[f]) for f in fields] if fields else [Variable("", name, array)]
    if pickled and not any(variable.is_numbers and variable.value.size > 1 for variable in variables):
        raise SternumError(PICKLED)
    return read_variables(variables, request)
