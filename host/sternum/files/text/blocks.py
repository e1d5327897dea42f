"""A block of lines as numbers. NumPy's parser takes a tidy block; only the others go cell by cell."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import zip_longest

import numpy as np

from sternum.files.text import clock
from sternum.files.text.cells import Form, State, parse, state_of
from sternum.files.text.dialect import SPACES, Dialect
from sternum.files.text.layout import is_comment
from sternum.model.arrays import Flags, Floats, Ints

_OPEN_QUOTE = re.compile(r'^(?:[^"\n]*+"[^"\n]*+")*+[^"\n]*+"', re.MULTILINE)


@dataclass
class Faults:
    """Rows with one kind of fault: how many, and where the first is."""

    count: int = 0
    line: int = 0
    cell: str = ""

    def add(self, count: int, line: int, cell: str) -> None:
        if not self.count:
            self.line, self.cell = line, cell.strip()[:30]
        self.count += count

    @property
    def first(self) -> str:
        return f"{self.cell!r} on line {self.line}"


@dataclass
class Parser:
    dialect: Dialect
    forms: Mapping[int, Form]  # of the columns to read
    width: int  # a number beyond this many columns has no place
    words: Faults = field(default_factory=Faults)
    overlong: Faults = field(default_factory=Faults)

    def parse(self, text: str, first_line: int) -> tuple[list[Floats], Flags]:
        """The columns, and which rows say that there is no contact."""
        text = self.dialect.tidy(text)
        if columns := self._parse_tidy(text):
            return columns, np.zeros(len(columns[0]), bool)
        return self._parse_cells(text.split("\n"), first_line)

    def _parse_tidy(self, text: str) -> list[Floats] | None:
        """None unless every line has the same cells, each a plain number or time."""
        delimiter, forms = self.dialect.delimiter, self.forms
        if any(form.grouped for form in forms.values()) or ('"' in text and _OPEN_QUOTE.search(text)):
            return None
        if delimiter != "," and any(form.decimal == "," for form in forms.values()):
            text = text.replace(",", ".")
        lines = text.lstrip("\n").split("\n")
        (first,) = self.dialect.split(lines[:1])
        if not lines[0].strip() or len(first) <= max(forms) or State.NUMBER in map(state_of, first[self.width :]):
            return None
        kinds = ["U1" if i not in forms else f"U{clock.LONGEST}" if forms[i].clock else "f8" for i in range(len(first))]
        try:
            table = np.loadtxt(
                lines,
                [("", kind) for kind in kinds],
                comments=None,
                delimiter=None if delimiter == SPACES else delimiter,
                quotechar='"',
                ndmin=1,
            )
        except ValueError:
            return None
        columns = {i: clock.to_seconds(table[f"f{i}"]) if forms[i].clock else table[f"f{i}"].copy() for i in forms}
        return None if any(forms[i].clock and np.isnan(columns[i]).any() for i in forms) else list(columns.values())

    def _parse_cells(self, lines: Sequence[str], first_line: int) -> tuple[list[Floats], Flags]:
        rows = self.dialect.split(lines)
        cells = [column for column, _ in zip(zip_longest(*rows, fillvalue=""), range(self.width + 1), strict=False)]
        cells += [("",) * len(rows)] * (self.width + 1 - len(cells))
        parsed = [_parse_column(cells[index], form) for index, form in self.forms.items()]
        states = np.array([states for _, states in parsed])
        wordy = (states == State.TEXT).any(axis=0)
        keep = (states != State.BLANK).any(axis=0)
        for row in np.flatnonzero(~keep).tolist():  # an empty cell in quotes is a sample; an empty line is not
            keep[row] = self.width == 1 and lines[row] == '""'
        for row in np.flatnonzero(wordy).tolist():
            keep[row] = not is_comment(rows[row][0])
        if len(bad := np.flatnonzero(wordy & keep)):
            column = list(self.forms)[int(np.argmax(states[:, bad[0]] == State.TEXT))]
            self.words.add(len(bad), first_line + bad[0], cells[column][bad[0]])
        if len(bad := np.flatnonzero(keep & (_parse_column(cells[self.width], Form())[1] == State.NUMBER))):
            self.overlong.add(len(bad), first_line + bad[0], cells[self.width][bad[0]])
        return [values[keep] for values, _ in parsed], (states == State.NO_CONTACT).any(axis=0)[keep]


def _parse_column(cells: Sequence[str], form: Form) -> tuple[Floats, Ints]:
    """Values and states. Each spelling is parsed once."""
    if form.clock:
        seconds = clock.to_seconds(cells)
        found = np.zeros(len(cells), np.int8)
        for row in np.flatnonzero(np.isnan(seconds)).tolist():
            found[row] = state_of(cells[row]) or State.TEXT
        return seconds, found
    spellings = {cell: index for index, cell in enumerate(dict.fromkeys(cells))}
    which = np.fromiter(map(spellings.__getitem__, cells), np.intp, len(cells))
    values, states = zip(*(parse(cell, form) for cell in spellings), strict=True)
    return np.array(values)[which], np.array(states, np.int8)[which]
