"""Lists that people keep by hand, such as beats and events, as any spreadsheet saves them."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from sternum.errors import SternumError
from sternum.files.text.cells import State, clean, form_of, parse, state_of
from sternum.files.text.decoding import open_text
from sternum.files.text.dialect import NONE, SPACES, Dialect
from sternum.files.text.layout import is_comment

_DELIMITERS = ("\t", ";", "|", ",")
_UNITS = re.compile(r"\W*(s|secs?|seconds)(\W+(s|secs?|seconds))*\W*")  # a row under the names
_MOST_LINES_ABOVE = 50
_MOST_BYTES = 2**28  # a month of beats is half of this


@dataclass(frozen=True)
class Listed:
    lines: Sequence[int]  # each row's number in the file
    columns: Mapping[str, Sequence[str]]  # the cells of those that were found

    def texts(self, column: str) -> Sequence[str]:
        return self.columns.get(column) or [""] * len(self.lines)

    def numbers(self, column: str) -> list[float]:
        """NaN for an empty cell."""
        cells = self.texts(column)
        form = form_of(cells)
        values = []
        for line, cell in zip(self.lines, cells, strict=True):
            value, _ = parse(cell, form) if cell else (math.nan, State.BLANK)
            if not math.isfinite(value) and (state_of(cell) not in (State.BLANK, State.MISSING) or "#" in cell):
                raise SternumError(f"line {line} has {cell[:40]!r} for {column}: give a number of seconds")
            values.append(value if math.isfinite(value) else math.nan)
        return values


def read_list(path: Path, names: Mapping[str, str], unnamed: Sequence[str]) -> Listed:
    """`names` has a pattern for each column's name, in lower case with `_` between its words.

    The header is the first row that names the first of them. Without one, the columns are those of `unnamed`.
    """
    lines = _lines(path)
    first = next(iter(names))
    for index, (_, line) in enumerate(lines[:_MOST_LINES_ABOVE]):
        for dialect in map(Dialect, [*(d for d in _DELIMITERS if d in line), NONE, SPACES]):
            heads = dialect.split([line])[0]
            if first in (places := find_columns(heads, names)):
                below = [row for row in lines[index + 1 :] if row[1] != line and not _is_comment(row[1])]
                below = below[bool(below and _UNITS.fullmatch(below[0][1])) :]
                under = "".join(dialect.split([below[0][1]])[0][places[first] :][:1]) if below else "0"
                if (len(places) > 1 and dialect.delimiter != SPACES) or re.match(r"\W*\d", under):  # else a title
                    return _rows(below, dialect, places, len(heads))
    lines = [row for row in lines if not _is_comment(row[1])]
    start = lines[0][1] if lines else ""
    dialect = Dialect(next((d for d in _DELIMITERS if d in start), SPACES))
    if not lines or state_of(dialect.split([start])[0][0]) is not State.NUMBER:
        raise SternumError(f"it has no column {first}: name its columns {', '.join(unnamed)}")
    return _rows(lines, dialect, {name: place for place, name in enumerate(unnamed)}, len(unnamed))


def find_columns(heads: Sequence[str], names: Mapping[str, str]) -> dict[str, int]:
    """The place of each of the names that a header has."""
    plain = [re.sub(r"[\W_]+", "_", clean(head).lower()).strip("_") for head in heads]
    found = {
        name: [n for n, head in enumerate(plain) if re.fullmatch(pattern, head)] for name, pattern in names.items()
    }
    return {name: places[0] for name, places in found.items() if places}


def _is_comment(line: str) -> bool:
    """A spreadsheet's #VALUE! is none."""
    return is_comment(re.split(r"[,;\t|]", line)[0])


def _lines(path: Path) -> list[tuple[int, str]]:
    """Those that hold anything. A quoted cell that goes on over several stays in one."""
    if path.exists() and not path.is_file():
        raise SternumError("it is not a file: give a CSV table")
    if not 0 < path.stat().st_size <= _MOST_BYTES:
        raise SternumError("it is empty or far too long: check that it is the right file, and was saved in full")
    try:
        text = open_text(path)
    except SternumError:
        raise SternumError("it is not text: save it as CSV") from None
    with text:
        lines = text.read().replace("\0", "").rstrip("\x1a").split("\n")
    for index in range(len(lines) - 1):
        if re.search(r'(^|[,;\t|])"[^"]*$', lines[index]) and lines[index].count('"') % 2:
            closing = next((n for n in range(index + 1, min(index + 9, len(lines))) if '"' in lines[n]), index)
            if lines[closing].count('"') % 2:
                lines[index : closing + 1] = [" ".join(lines[index : closing + 1]), *[""] * (closing - index)]
    return [
        (number, line)
        for number, line in enumerate(lines, 1)
        if line.strip(' \t,;|"\xa0') and not re.fullmatch(r'"?sep=."?', line)
    ]


def _rows(lines: Sequence[tuple[int, str]], dialect: Dialect, places: Mapping[str, int], width: int) -> Listed:
    rows = dialect.split([line for _, line in lines])
    for (number, _), row in zip(lines, rows, strict=True):
        if any(cell.strip(' "') for cell in row[width:]):
            raise SternumError(
                f"line {number} has more than {width} cells: name every column, and quote a cell that holds a comma"
            )
    columns = {
        name: [row[place].strip(" \t\xa0") if place < len(row) else "" for row in rows]
        for name, place in places.items()
    }
    return Listed([number for number, _ in lines], columns)
