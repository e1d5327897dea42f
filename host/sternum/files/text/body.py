"""All the rows of a table, a piece at a time, with notes on whatever in them was not a plain value."""

import re
from collections.abc import Iterator, Mapping
from typing import TextIO

import numpy as np

from sternum.channels import OTHER, kind_of
from sternum.errors import SternumError
from sternum.files import limits
from sternum.files.roles import Column, Role
from sternum.files.table import Rows
from sternum.files.text.blocks import Parser
from sternum.files.text.labels import Header, Label
from sternum.files.text.layout import NO_ROWS, Layout
from sternum.model.arrays import Floats

_BLOCK_CHARACTERS = 2**18
_LINE_END = ord("\n")  # counted as bytes, in a tenth of the time that `str.count` takes
_MOST_TEXT = 0.2  # of the rows; with more words than this among its numbers, a table has been misunderstood
_TOTALS = re.compile(r"[ \"']*(totals?|sum|summe|mean|average)\b", re.IGNORECASE)


def read_body(text: TextIO, header: Header, notes: list[str]) -> Iterator[Rows]:
    """At least one piece. What there is to say of them is added to `notes`."""
    layout, labels = header.layout, header.labels
    _check_signals_are_numbers(layout, labels)
    width = max(layout.width, len(labels))
    forms = {i: form for i, form in layout.forms.items() if i < width and labels[i].role is not Role.NONE}
    if not forms:
        raise SternumError(NO_ROWS)
    parser = Parser(layout.dialect, forms, width, header.name_stream)
    held: list[Rows] = []
    rows = given = 0
    serial = layout.dialect.arrows
    for number, block, last in _blocks(text, layout.start):
        finished = block.endswith("\n")
        block = header.rewrite(block.removesuffix("\n"))
        if last:
            block = _without_totals(block, notes)
        held.append(_rows(parser, header, block, number))
        rows += len(held[-1])
        limits.check_values(rows * len(forms))
        if not last and rows - given < limits.PIECE_ROWS:
            continue
        _refuse_words(parser, rows)
        piece, held = Rows.joined(held), []
        if not labels[0].name:
            serial = serial or bool(piece.no_contact.any())
            piece = _without_torn_lines(piece, header, parser, notes, (not given, last), serial, finished)
        given = rows
        if len(piece):
            yield piece
    if not rows:
        raise SternumError(NO_ROWS)
    notes += _remarks(parser)


def _rows(parser: Parser, header: Header, block: str, first_line: int) -> Rows:
    values, no_contact, blanks = parser.parse(block, first_line)
    columns = []
    for column, (index, form) in zip(values, parser.forms.items(), strict=True):
        label = header.labels[index]
        columns.append(
            Column(
                column,
                label.name,
                label.unit,
                label.sensor,
                label.role,
                form.clock,
                label.slower,
                zoned=form.zoned,
                packets=header.packets or header.layout.dialect.arrows,
                tags=parser.tags if form.tag else None,
            )
        )
    return Rows(columns, no_contact, blanks)


def _blocks(text: TextIO, start: int) -> Iterator[tuple[int, str, bool]]:
    """Whole lines from the start of the data, with the number of the first, and whether they end the file."""
    text.seek(0)
    for _ in range(start):
        text.readline()
    number, following = start + 1, text.read(_BLOCK_CHARACTERS)
    while following:
        rest = text.readline(limits.LONGEST_LINE)
        if len(rest) == limits.LONGEST_LINE and rest[-1] != "\0":
            raise SternumError(f"a line after line {number:,} is far too long for a row: save one sample a row")
        block, following = following + rest, text.read(_BLOCK_CHARACTERS)
        yield number, block, not following
        number += int(np.count_nonzero(np.frombuffer(block.encode(errors="replace"), np.uint8) == _LINE_END))


def _without_totals(block: str, notes: list[str]) -> str:
    above, _, last = block.rstrip(" \t\n,;").rpartition("\n")
    if not above or not _TOTALS.match(last):
        return block
    notes.append("the last row holds totals, and was left out")
    return above


def _refuse_words(parser: Parser, rows: int) -> None:
    if parser.words.count > _MOST_TEXT * rows + 1:
        raise SternumError(
            f"{parser.words.count:,} of {rows:,} rows have text in place of a number, first {parser.words.first}: "
            "leave only the samples below the header"
        )


def _remarks(parser: Parser) -> list[str]:
    words, overlong = parser.words, parser.overlong
    notes = []
    if words.count:
        notes.append(f"text in place of a number was read as missing in {words.count:,} row(s), first {words.first}")
    if parser.readouts.count:
        count, line = parser.readouts.count, parser.readouts.line
        notes.append(f"{count:,} row(s) with a heart rate or another readout were left out, first on line {line}")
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


def _without_torn_lines(
    piece: Rows, header: Header, parser: Parser, notes: list[str], ends: tuple[bool, bool], serial: bool, finished: bool
) -> Rows:
    """A serial log may begin or end in the middle of a line. In any other file, an odd first value is a sample."""
    layout = header.layout
    columns = [column.values for column in piece.columns if column.tags is None]
    if len(piece) < 20 or not columns:
        return piece
    opens = ends[0] and not (layout.above and layout.width > 1 and not layout.dialect.arrows)
    lacks_cells = opens and any(np.isnan(column[0]) and np.isfinite(column[1:20]).all() for column in columns)
    odd_first = opens and not lacks_cells and _lacks_digits(columns[min(layout.dialect.arrows, len(columns) - 1)])
    odd_last = ends[1] and _lacks_digits(columns[-1][::-1])
    serial = serial or (odd_first and odd_last)
    if (lacks_cells and len(columns) > 1) or (odd_first and serial):
        piece = piece[1:]
        notes.append("the first line is incomplete, and was left out")
        if (parser.words.count, parser.words.line) == (1, layout.start + 1):
            parser.words.count = 0
    if odd_last and (serial or not finished):
        piece = piece[:-1]
        notes.append("the last line is incomplete, and was left out")
    return piece


def _lacks_digits(column: Floats) -> bool:
    """Whether the first of a column of counts has another length than the next, and is far from all that follow."""
    counts = column[:500][np.abs(column[:500]) < limits.LARGEST]
    if len(counts) < 20 or counts[0] != column[0] or (counts % 1).any() or counts.min() < 0:
        return False
    first, rest = counts[0], counts[1:]
    far = first < rest.min() / 2 or abs(rest[0] - first) > 2 * np.abs(np.diff(rest)).max()
    return len(f"{first:.0f}") != len(f"{rest[0]:.0f}") and bool(far)
