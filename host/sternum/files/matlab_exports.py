"""MATLAB files whose variables a known program has laid out."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from sternum.errors import SternumError
from sternum.files import limits
from sternum.files.frames import Series, assemble_series
from sternum.files.parts import Part, read_one
from sternum.files.request import Request
from sternum.files.variables import Variable, read_variables
from sternum.model.recording import Recording

_INVALID = -32768  # in PhysioNet's `val`
_NUMBER = r"(-?\d{1,12}(?:\.\d{0,20})?(?:e[-+]?\d\d?)?)"
_INFO_BYTES = 2**18


def read_export(variables: Sequence[Variable], path: Path, request: Request) -> Recording:
    top = {variable.name: variable for variable in variables if not variable.scope}
    numbers = {name for name, variable in top.items() if variable.is_numbers}
    if numbers >= {"data", "datastart", "dataend", "samplerate"}:
        return _labchart(top, request)
    if "val" in numbers and (series := _physionet(top["val"], path.with_suffix(".info"))):
        return assemble_series(series, request)
    if "val" in numbers and top["val"].value.dtype.kind == "i" and (top["val"].value == _INVALID).any():
        valid = np.where(top["val"].value == _INVALID, np.nan, top["val"].value)
        variables = [replace(v, value=valid) if v is top["val"] else v for v in variables]
    return read_variables(variables, request)


def _physionet(val: Variable, info: Path) -> list[Series]:
    """PhysioNet's ATM writes a row of `val` for each signal, and their rate, gains and names into `.info`."""
    if not info.is_file():
        return []
    with info.open("rb") as file:
        text = file.read(_INFO_BYTES).decode("latin-1").replace("\r", "")
    rate = re.search(rf"Sampling frequency: {_NUMBER} Hz", text)
    rows = re.findall(rf"^\d{{1,4}}\t([^\t\n]{{0,120}})\t *{_NUMBER}\t *{_NUMBER}\t *(\S{{0,20}})", text, re.MULTILINE)
    if not rate or val.value.ndim != 2 or len(rows) != len(val.value):
        return []
    return [
        Series(
            name,
            unit,
            "",
            float(rate[1]),
            np.where(row == _INVALID, np.nan, (row - float(base)) / (float(gain) or 200)),
        )
        for (name, gain, base, unit), row in zip(rows, val.value, strict=True)
    ]


def _labchart(top: Mapping[str, Variable], request: Request) -> Recording:
    """`data` holds every channel of every block, one after another. The other variables are channels × blocks."""
    data = top["data"].value.ravel()
    starts, ends, rates_hz = (np.atleast_2d(top[name].value) for name in ("datastart", "dataend", "samplerate"))
    used = starts > 0  # -1 where a channel was off
    if not (starts.shape == ends.shape == rates_hz.shape and starts.ndim == 2 and used.any()) or not (
        (starts[used] <= ends[used]).all() and (ends[used] <= len(data)).all()
    ):
        raise SternumError("its LabChart variables do not fit each other: export it again")
    limits.check_variables(starts.size)
    limits.check_signals(float((ends[used] - starts[used]).sum()), 1, len(data))
    titles, units = (top[name].texts if name in top else [] for name in ("titles", "unittext"))

    def entry(name: str, place: tuple[int, int], default: float) -> float:
        fits = name in top and top[name].is_numbers and top[name].value.shape == starts.shape
        return float(top[name].value[place]) if fits and np.isfinite(top[name].value[place]) else default

    def series(channel: int, block: int) -> Series:
        place, title = (channel, block), "".join(titles[channel : channel + 1])
        unit = (
            "".join(units[int(entry("unittextmap", place, 0)) - 1 :][:1]) if entry("unittextmap", place, 0) > 0 else ""
        )
        values = data[int(starts[place]) - 1 : int(ends[place])]
        if data.dtype.kind != "f":  # saved as 16-bit counts
            values = (values + entry("scaleoffset", place, 0)) * entry("scaleunits", place, 1)
        return Series(title, unit, "", float(rates_hz[place]), values)

    blocks = {n: [series(channel, n) for channel in np.flatnonzero(column).tolist()] for n, column in enumerate(used.T)}
    parts = [
        Part(f"block {n + 1}", [one.labels for one in found], len(found[0].values), partial(assemble_series, found))
        for n, found in blocks.items()
        if found
    ]
    return read_one(parts, request)
