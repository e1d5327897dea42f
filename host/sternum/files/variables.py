"""Named arrays, as MATLAB and NumPy save them: which are signals, and what the others say about those.

Text is used only as the names and units of channels, so nothing about a person is kept.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from sternum.channels import OTHER, kind_of
from sternum.errors import SternumError
from sternum.files import limits, rates
from sternum.files.columns import to_recording
from sternum.files.parts import Part, ask_which, read_one
from sternum.files.request import Request
from sternum.files.roles import Column, Role, roles_of, words_of
from sternum.files.table import table_of
from sternum.model.recording import Recording

_FEWEST_SAMPLES = 20
_NAMES = re.compile(
    r"((ch|chan|channel|sig|signal|lead|column) ?)?(labels?|titles?)"
    r"|(ch|chan|channel|sig|signal|lead|column) ?names?|channels|leads|columns"
)
_UNITS = re.compile("units?")
_RATE = re.compile(rf"{rates.SAMPLING}|\b(sr|sf|fsa|fe)\b")
_BARE_RATE = re.compile(r"rate|freq(uency)?|hz")
_PERIOD = re.compile(rf"{rates.PERIOD}|isi|interval|dt|ts")


@dataclass(frozen=True, eq=False)
class Variable:
    scope: str  # the struct that holds it, as "study.rest"; "" at the top
    name: str
    value: np.ndarray[Any, Any]  # of numbers or of strings

    @property
    def texts(self) -> list[str]:
        return [text.strip(" \0")[:120] for text in self.value.ravel().tolist()] if self.value.dtype.kind == "U" else []

    @property
    def is_numbers(self) -> bool:
        return self.value.dtype.kind in "iuf" and self.value.size > 0


def read_variables(variables: Sequence[Variable], request: Request) -> Recording:
    """Arrays of one struct that are equally long form a table, in which one may be the others' time."""
    scopes: dict[str, list[Variable]] = defaultdict(list)
    tables: dict[tuple[str, int], list[Variable]] = defaultdict(list)
    for variable in variables:
        scopes[variable.scope].append(variable)
        if _is_series(variable):
            tables[variable.scope, max(variable.value.shape)].append(variable)
    limits.check_values(sum(variable.value.size for members in tables.values() for variable in members))
    limits.check_variables(sum(min(np.atleast_2d(v.value.squeeze()).shape) for t in tables.values() for v in t))
    stated = {scope: list(_stated(members)) for scope, members in scopes.items()}
    stated = {scope: found for scope, found in stated.items() if found}
    with_signals = {scope for scope, _ in tables}
    settings = [rate for scope, found in stated.items() if scope not in with_signals for rate in found]
    texts = {scope: [variable for variable in members if variable.texts] for scope, members in scopes.items()}
    parts = []
    for (scope, samples), members in tables.items():
        owned = [(variable.name, column) for variable in members for column in _columns(variable, texts[scope])]
        signals = [(owner, column) for owner, column in owned if column.role is Role.SIGNAL]
        if signals:
            labels = [(column.name, column.sensor, column.unit) for _, column in signals]
            found = next((stated[outer] for outer in _outwards(scope) if outer in stated), settings)
            load = partial(_load, [column for _, column in owned], signals, found)
            parts.append(Part(scope or members[0].name, labels, samples, load))
    if not parts:
        raise SternumError("it holds no array of samples: save the signal as a plain vector or matrix of numbers")
    return read_one(parts, request)


def _is_series(variable: Variable) -> bool:
    shape = sorted(length for length in variable.value.shape if length > 1)
    fits = 0 < len(shape) <= 2 and shape[-1] >= _FEWEST_SAMPLES and (len(shape) == 1 or shape[0] <= limits.MAX_CHANNELS)
    return variable.is_numbers and fits and not _RATE.search(words_of(variable.name))


def _outwards(scope: str) -> Iterator[str]:
    while scope:
        yield scope
        scope = scope.rpartition(".")[0]
    yield ""


def _stated(members: Sequence[Variable]) -> Iterator[rates.Stated]:
    """BIOPAC's export gives `isi` and `isi_units`; any other interval is in seconds."""
    units = {variable.name: variable.texts[0] for variable in members if variable.texts}
    for variable in members:
        words, key = words_of(variable.name), f"{variable.scope} {variable.name}"
        if not variable.is_numbers or variable.value.size > limits.MAX_CHANNELS:
            continue
        values = np.unique(variable.value).astype(float).tolist()
        if _RATE.search(words) or (_BARE_RATE.fullmatch(words) and len(values) == 1):
            yield from (rates.Stated(hz, key, bool(_RATE.search(words))) for hz in values[:8])
        elif _PERIOD.fullmatch(words) and variable.value.size == 1:
            unit = units.get(f"{variable.name}_units")
            if hz := rates.of_interval(values[0], unit or "s"):
                yield rates.Stated(hz, key, bool(unit) or hz > 60)


def _columns(variable: Variable, texts: Sequence[Variable]) -> list[Column]:
    """A matrix's longer axis is time. Its name is not that of each column, for one of them may hold the times."""
    table = np.atleast_2d(variable.value.squeeze())
    rows = table.T if table.shape[0] >= table.shape[1] else table
    names, units = (_listed(texts, pattern, len(rows)) for pattern in (_NAMES, _UNITS))
    if len(rows) == 1:
        own = Column(rows[0], variable.name)
        titled = kind_of(names[0]) and not kind_of(variable.name) and roles_of([own]) == [Role.SIGNAL]
        names = names if titled else [variable.name]
    columns = [Column(row, name) for row, name in zip(rows, names, strict=True)]
    struct = variable.scope.rpartition(".")[2]
    sensor = next((text for text in (variable.name, struct) if kind_of(text) not in (None, OTHER)), "")
    sensor = sensor or (struct if kind_of(struct) else "")
    return [
        replace(column, role=role)
        if role is not Role.SIGNAL
        else replace(column, name=column.name or f"{variable.name} {index}", unit=unit, sensor=sensor, role=role)
        for index, (column, unit, role) in enumerate(zip(columns, units, roles_of(columns), strict=True))
    ]


def _listed(texts: Sequence[Variable], pattern: re.Pattern[str], count: int) -> list[str]:
    found = (text.texts for text in texts[:100] if text.value.size == count and pattern.fullmatch(words_of(text.name)))
    return next(found, [""] * count)


def _load(
    columns: Sequence[Column], signals: Sequence[tuple[str, Column]], stated: Sequence[rates.Stated], request: Request
) -> Recording:
    """Two variables may be two recordings, so they are taken together only if their names are those of leads."""
    if not request.channels:
        used = [signals[n] for n in request.analysed([(c.name, c.sensor, c.unit) for _, c in signals])]
        leads = all(kind_of(owner) == "ecg" and not re.search("e[ck]g", owner.lower()) for owner, _ in used)
        if len({owner for owner, _ in used}) > 1 and not leads:
            raise ask_which([column.name for _, column in used])
    return to_recording(table_of(columns, stated), request)
