"""Where a table starts and what its columns look like, judged from the beginning of the text."""

import io
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import islice, zip_longest
from typing import TextIO

from sternum.errors import SternumError
from sternum.files.limits import check_channels
from sternum.files.text.cells import Form, State, form_of, state_of
from sternum.files.text.dialect import KEYED, NONE, SPACES, Dialect, find_dialect

NO_ROWS = "it holds no rows of numbers: give a table with one sample a row"
_HEAD_CHARACTERS = 2**19
_SAMPLED_LINES = 200
_SPARE = 16  # columns past the usual row's last, which only some rows may fill
_SIDEWAYS_LINES = 16  # at most this many lines, far longer than they are many, hold a channel each
_SIDEWAYS_CHARACTERS = 2**27


@dataclass(frozen=True)
class Layout:
    lines: Sequence[str]  # the first of the file
    dialect: Dialect
    start: int  # the index of the first line of data
    width: int  # cells in a usual row, without empty ones at its end
    forms: Mapping[int, Form]  # of the columns that hold numbers or times, by index
    sideways: bool = False

    @property
    def above(self) -> list[str]:
        """The lines above the data that hold anything."""
        return [line for line in self.lines[: self.start] if line.strip(' \t,;|"')]

    def cells(self, line: str) -> list[str]:
        return self.dialect.split([self.dialect.tidy(line)])[0]


def is_comment(cell: str) -> bool:
    return cell.lstrip(' "').startswith(("#", "%", "//", "```")) and state_of(cell) is State.TEXT


def find_layout(text: TextIO, dialect: Dialect | None = None) -> Layout:
    text.seek(0)
    head = text.read(_HEAD_CHARACTERS)
    lines = head.split("\n")
    if len(head) == _HEAD_CHARACTERS and len(lines[-1]) < _HEAD_CHARACTERS // 64:
        lines.pop()  # cut off
    if dialect:
        return lay_out(lines, dialect)
    sample = _likely_data(lines)
    return _keyed(lines) or lay_out(lines, find_dialect([line[:4000] for line in sample]))


def _keyed(lines: Sequence[str]) -> Layout | None:
    """For a log with one value a line, whose lines belong to several streams: `512`, `BPM: 72`, `resp=300`."""
    later = [line for line in lines[len(lines) // 2 :] if line]
    text = "\n".join(later)
    found = KEYED.findall(text) if re.search(r"[^\W\d] ?[:=,]|^[^\W\d]", text, re.MULTILINE) else []
    names = {name for name, count in Counter(name for _, name, _, _ in found).items() if count > 1}
    commas = any(mark == "," for _, _, mark, _ in found)
    if len(found) < 0.9 * len(later) or len(names) < 2 or (commas and "" not in names):
        return None
    matches = (KEYED.match(line) for line in lines)
    start = next(index for index, match in enumerate(matches) if match and (match[2] or "") in names)
    arrows = 2 * sum(bool(time) for time, _, _, _ in found) > len(found)
    forms = dict(enumerate([Form(clock=True)] * arrows + [Form(tag=True), Form()]))
    return Layout(lines, Dialect(NONE, arrows, keyed=True), start, len(forms), forms)


def _likely_data(lines: Sequence[str]) -> list[str]:
    """Lines with digits from the second half, which is past any header."""
    found = [line for line in lines if re.search(r"\d", line) and not is_comment(line)]
    if not found:
        found = [line for line in lines if state_of(line) in (State.NO_CONTACT, State.MISSING)]
    if not found:
        raise SternumError(NO_ROWS)
    found = found[len(found) // 2 :]
    return found[:: max(1, len(found) // _SAMPLED_LINES)]


def lay_out(lines: Sequence[str], dialect: Dialect, start: int | None = None) -> Layout:
    """The layout in this dialect, from the given line if the start is known."""
    sample = [_trimmed(row) for row in dialect.split([dialect.tidy(line) for line in _likely_data(lines)])]
    widths = Counter(map(len, sample))
    width = max(widths, key=lambda count: (widths[count], count))
    rows = dialect.split(dialect.tidy("\n".join(lines)).split("\n"))
    long = (
        [index for index, row in enumerate(rows) if 2 * len(row) > width and _mostly_numbers(row)] if width > 4 else []
    )
    if 0 < len(long) <= _SIDEWAYS_LINES and (width > 8 * len(long) + 32 or len(rows) - rows.count([""]) == 1):
        return Layout(lines, dialect, long[0], width, {}, sideways=True)
    check_channels(width)
    states = [
        Counter(map(state_of, column))
        for column in zip_longest(*(row[: width + _SPARE] for row in sample), fillvalue="")
    ]
    numeric = [index for index, seen in enumerate(states) if 2 * seen[State.TEXT] <= seen.total() - seen[State.BLANK]]
    telling = [index for index in numeric if index < width and states[index][State.BLANK] < len(sample)]
    start = _find_start(rows, telling) if start is None else start
    filled = (row[: width + _SPARE] for row in rows[start:] if row and row != [""] and not is_comment(row[0]))
    columns = list(zip_longest(*islice(filled, _HEAD_CHARACTERS // max(1, width)), fillvalue=""))
    wordy = set(range(len(states))) - set(numeric)
    if wordy and sum(map(bool, lines[start:])) < 4:
        raise SternumError(NO_ROWS)  # the `key,value` lines of a header with nothing below it
    forms = {index: form_of(column) for index, column in enumerate(columns) if index not in wordy}
    return Layout(lines, dialect, start, width, forms)


def _trimmed(row: list[str]) -> list[str]:
    while row and not row[-1].strip(' \t"'):
        row.pop()
    return row


def _mostly_numbers(row: Sequence[str]) -> bool:
    return [state_of(cell) for cell in row[1:6]].count(State.NUMBER) >= 3


def _find_start(rows: Sequence[Sequence[str]], numeric: Sequence[int]) -> int:
    """The first row that has values where the table has them, unless a row of names follows closely."""

    def states(index: int) -> list[State]:
        row = rows[index] if index < len(rows) and rows[index] and not is_comment(rows[index][0]) else []
        return [state_of(row[column]) if column < len(row) else State.BLANK for column in numeric]

    def is_data(index: int) -> bool:
        found = states(index)
        words = [rows[index][column] for column, state in zip(numeric, found, strict=True) if state is State.TEXT]
        if State.NUMBER not in found:  # a lone row of dashes is one of units
            dashes = set("".join(rows[index])) <= set('- "') and State.NUMBER in states(index + 1)
            return not words and any(state is not State.BLANK for state in found) and not dashes
        # "0.000, about 3" is a row with a bad cell; "fs, 250" is not.
        return 2 * len(words) <= len(found) and (found[0] is not State.TEXT or bool(re.search(r"\b\d", words[0])))

    def is_names(index: int) -> bool:
        return len(numeric) > 1 and states(index).count(State.TEXT) == len(numeric)

    for index in range(len(rows)):
        if is_data(index) and not any(map(is_names, range(index + 1, index + 3))):
            counted = [cell.strip() for cell in rows[index]]  # as pandas names the columns of a bare array
            return index + (len(counted) > 1 and counted == ["", *map(str, range(len(counted) - 1))])
    raise SternumError(NO_ROWS)


def turn(text: TextIO, layout: Layout) -> TextIO:
    """A table with a channel a line, as one with a channel a column."""
    text.seek(0)
    whole = text.read(_SIDEWAYS_CHARACTERS + 1)
    if len(whole) > _SIDEWAYS_CHARACTERS or whole.count("\n") > layout.start + 4 * _SIDEWAYS_LINES:
        raise SternumError("its lines are too long for so large a file: save it with one sample a row")
    lines = [line.strip(" []") for line in layout.dialect.tidy(whole).split("\n")[layout.start :] if line.strip()]
    delimiter = layout.dialect.delimiter
    if len(lines) == 1 and '"' not in lines[0] and delimiter != SPACES:
        turned = lines[0].replace(delimiter, ";\n")
    else:
        turned = "\n".join(";".join(row) + ";" for row in zip_longest(*layout.dialect.split(lines), fillvalue=""))
    return io.StringIO("\n".join([*layout.lines[: layout.start], turned]))
