"""Excel and OpenDocument workbooks. Each sheet becomes text, and goes through the same reader as any table."""

import json
import subprocess
import sys
import zipfile
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from sternum.errors import SternumError
from sternum.files import workbook_sheets
from sternum.files.columns import to_recording
from sternum.files.parts import Part, read_one
from sternum.files.rates import Stated
from sternum.files.request import Request
from sternum.files.roles import Role, roles_of
from sternum.files.streams import split
from sternum.files.table import Table
from sternum.files.text import read_table
from sternum.files.text.stated_rates import stated_rates
from sternum.files.unpacking import check_members, room_for
from sternum.model.recording import Recording

_SETTINGS_CHARACTERS = 2**12  # a sheet this small may hold the settings of the others
_NO_TABLE = (
    "it has no sheet with a table of samples: if they are formulas, open and save it so that their values are stored"
)


def read(path: Path, request: Request) -> Recording:
    with ExitStack() as stack:
        folder = Path(stack.enter_context(TemporaryDirectory(ignore_cleanup_errors=True)))
        names = _convert(path, folder, room_for(path, request))
        tables, refusals = {}, []
        settings: list[Stated] = []
        for index, name in enumerate(names):
            text = stack.enter_context((folder / str(index)).open(encoding="utf-8"))
            start = text.read(_SETTINGS_CHARACTERS)
            small = len(start) < _SETTINGS_CHARACTERS
            settings += stated_rates(start.split("\n")) if small else []
            try:
                tables[name] = split(read_table(text), request)
            except SternumError as error:
                refusals += [] if small else [error]
        parts = [part for name, table in tables.items() if (part := _part(name, table, settings))]
        if not parts:
            raise refusals[0] if refusals else SternumError(_NO_TABLE)
        recording = read_one(parts, request)
    left_out = [f"{len(refusals)} sheet(s) could not be read as a table, and were left out"] * bool(refusals)
    return recording.amended(notes=[*recording.notes, *left_out])


def _convert(path: Path, folder: Path, room_bytes: int) -> list[str]:
    """The sheets' names. A process of its own does it, since calamine ends the one in which memory runs out."""
    size = path.stat().st_size
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            size = check_members(archive.infolist(), room_bytes)
    command = [sys.executable, "-P", workbook_sheets.__file__, str(path), str(folder), str(size), str(room_bytes)]
    done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, check=False)
    if done.returncode == workbook_sheets.DAMAGED:
        raise SternumError("it is damaged, has a password, or is no workbook: save its table as CSV")
    if done.returncode:
        raise SternumError("its sheets pass the limit on memory or time for a file of its size: save one as CSV")
    return json.loads(done.stdout)


def _part(name: str, table: Table, settings: list[Stated]) -> Part | None:
    columns = table.first.columns
    signals = [column for column, role in zip(columns, roles_of(columns), strict=True) if role is Role.SIGNAL]
    labels = [(c.name, c.sensor, c.unit) for c in signals if np.isfinite(c.values).any()]
    load = partial(to_recording, replace(table, rates=table.rates or settings))
    return Part(name, labels, len(table.first), load) if labels else None
