"""All the rows of a table, with notes on whatever in them was not a plain value."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TextIO

import numpy as np

from sternum.channels import OTHER, kind_of
from sternum.errors import SternumError
from sternum.files.limits import check_values
from sternum.files.roles import Role
from sternum.files.text.blocks import Parser
from sternum.files.text.labels import Label
from sternum.files.text.layout import NO_ROWS, Layout
from sternum.model.arrays import Flags, Floats

_BLOCK_CHARACTERS = 2**18
_LONGEST_LINE = 2**20
_MOST_TEXT = 0.2  # of the rows; with more words than this among its numbers, a table has been misunderstood
_TOTALS = re.compile(r"\n[ \"']*(totals?|sum|summe|mean|average)\b.*[\s,;]*\Z", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Body:
    columns: Mapping[int, Floats]
    no_contact: Flags
    notes: Sequence[str]


def read_body(text: TextIO, layout: Layout, labels: Mapping[int, Label]) -> Body:
    _check_signals_are_numbers(layout, labels)
    width = max(layout.width, len(labels))
    forms = {i: form for i, form in layout.forms.items() if i < width and labels[i].role is not Role.NONE}
    if not forms:
        raise SternumError(NO_ROWS)
    parser = Parser(layout.dialect, forms, width)
    pieces: list[list[Floats]] = [[] for _ in forms]
    flags, notes, rows = [], [], 0
    for number, block, last in _blocks(text, layout.start):
        if last and (totals := _TOTALS.search(block)):
            block = block[: totals.start()]
            notes.append("the last row holds totals, and was left out")
        columns, no_contact = parser.parse(block, number)
        for piece, column in zip(pieces, columns, strict=True):
            piece.append(column)
        flags.append(no_contact)
        rows += len(no_contact)
        check_values(rows * len(forms))
    if not rows:
        raise SternumError(NO_ROWS)
    columns = [np.concatenate(pieces.pop(0)) for _ in forms]
    first, end = 0, rows
    if not labels[0].name and _starts_torn(columns, layout):
        first = 1
        notes.append("the first line is incomplete, and was left out")
        if (parser.words.count, parser.words.line) == (1, layout.start + 1):
            parser.words.count = 0
    if not labels[0].name and _lacks_digits(columns[-1][::-1]):
        end -= 1
        notes.append("the last line is incomplete, and was left out")
    notes += _remarks(parser, rows)
    kept = slice(first, end)
    return Body(dict(zip(forms, (column[kept] for column in columns), strict=True)), np.concatenate(flags)[kept], notes)


def _blocks(text: TextIO, start: int) -> Iterator[tuple[int, str, bool]]:
    """Whole lines from the start of the data, with the number of the first, and whether they end the file."""
    text.seek(0)
    for _ in range(start):
        text.readline()
    number, following = start + 1, text.read(_BLOCK_CHARACTERS)
    while following:
        rest = text.readline(_LONGEST_LINE)
        if len(rest) == _LONGEST_LINE and rest[-1] != "\0":
            raise SternumError(f"a line after line {number:,} is far too long for a row: save one sample a row")
        block, following = following + rest, text.read(_BLOCK_CHARACTERS)
        yield number, block.removesuffix("\n"), not following
        number += block.count("\n")


def _remarks(parser: Parser, rows: int) -> list[str]:
    words, overlong = parser.words, parser.overlong
    if words.count > _MOST_TEXT * rows + 1:
        raise SternumError(
            f"{words.count:,} of its {rows:,} rows have text in place of a number, first {words.first}: "
            "leave only the samples below the header"
        )
    notes = []
    if words.count:
        notes.append(f"text in place of a number was read as missing in {words.count:,} row(s), first {words.first}")
    if overlong.count:
        notes.append(f"numbers past the last column were left out of {overlong.count:,} row(s), first {overlong.first}")
    if any(form.doubtful and form.decimal == "," for form in parser.forms.values()):
        notes.append("numbers such as 12,345 were read with a decimal comma: if it marks thousands, save them without")
    return notes


def _check_signals_are_numbers(layout: Layout, labels: Mapping[int, Label]) -> None:
    """A column of words is passed over, but not one that is named as a signal."""
    for index, label in list(labels.items()):
        if (
            index < layout.width
            and index not in layout.forms
            and kind_of(label.name, label.sensor) not in (None, OTHER)
        ):
            raise SternumError(f"its column {label.name!r} holds text in place of numbers: export plain numbers")


def _starts_torn(columns: Sequence[Floats], layout: Layout) -> bool:
    """Whether a serial log began in the middle of a line: its first row lacks cells, or its first count digits."""
    if len(columns[0]) < 20 or (layout.above and layout.width > 1 and not layout.dialect.arrows):
        return False
    if any(np.isnan(column[0]) and np.isfinite(column[1:20]).all() for column in columns):
        return layout.width > 1
    return _lacks_digits(columns[min(layout.dialect.arrows, len(columns) - 1)])


def _lacks_digits(column: Floats) -> bool:
    """Whether the first of a column of counts has another length than the next, and is far from all that follow."""
    counts = column[:500][np.isfinite(column[:500])]
    if len(counts) < 20 or counts[0] != column[0] or (counts % 1).any() or counts.min() < 0:
        return False
    first, rest = counts[0], counts[1:]
    far = first < rest.min() / 2 or abs(rest[0] - first) > 2 * np.abs(np.diff(rest)).max()
    return len(f"{first:.0f}") != len(f"{rest[0]:.0f}") and bool(far)
