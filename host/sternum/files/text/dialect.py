"""How a table's lines split into cells."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from sternum.errors import SternumError
from sternum.files.text.cells import State, state_of

SPACES = " "  # any run of spaces and tabs
NONE = "\x1f"  # a delimiter that never occurs, for a table of one column
_ARROW = re.compile(r" {0,8}-> ?")  # between the time and the line, in Arduino's serial monitor
_COLOUR = re.compile(r"\x1b\[[\d;]*m")
_PRINTED_BYTES = re.compile(r"b'([^'\\\n]*)(?:\\r)?\\n'")  # Python's print(port.readline())
_TAG = r"([^\W\d][\w ]{0,30}?) ?[:=] ?(?=[-+]?\.?\d)(?!\d\d:)"  # "ecg:512", as Arduino's serial plotter takes it
_TAGGED = re.compile(rf"(?<![^\s,;>]){_TAG}")
# The time, the name and its mark, and the value of a line such as "14:03:22.417 -> BPM: 72".
KEYED = re.compile(
    r"^([\d:.]{1,16} -> )?(?:>?([^\W\d][\w ]{0,30}?) ?([:=,]) ?)?"
    r"(-?\d{1,12}(?:\.\d{1,20})?|!)(?(2)(?: ?[a-zA-Z%]{1,3})?) ?$",
    re.MULTILINE,
)
_FRACTION = r"\s*+-?\d++(,\d++)?([eE][-+]?\d++)?[\s,]*+"


@dataclass(frozen=True)
class Dialect:
    delimiter: str
    arrows: bool = False
    tags: tuple[str, ...] = ()  # the names that stand before the values
    splitter: str = ""  # a delimiter that stands in place of the decimal comma
    keyed: bool = False  # one value a line, some after the name of their stream, which becomes a cell

    def tidy(self, text: str) -> str:
        """Lines with nothing but cells and delimiters."""
        text = text.replace("\u2212", "-")
        if "\0" in text:  # one character is found far sooner than it is counted, or than several are
            text = text.replace("\0", "")
        if "\\" in text and "\\n'" in text:
            text = _PRINTED_BYTES.sub(r"\1", text)
        if "\x1b" in text:
            text = _COLOUR.sub("", text)
        if self.keyed:
            text = KEYED.sub(rf"\1\2{self.delimiter}\4", text)
        if self.arrows:
            text = _ARROW.sub(self.delimiter, text.replace('"', "").replace(" -> ", self.delimiter))
        if self.splitter:
            text = re.sub(rf'(?<=\d)"?{re.escape(self.splitter)} ?"?(?=\d)', ",", text)
        for tag in sorted(self.tags, key=len, reverse=True):
            text = re.sub(rf">?{re.escape(tag)} ?[:=] ?", "", text)
        return text

    def split(self, lines: Sequence[str]) -> list[list[str]]:
        """One row for each line: a stray quote must not swallow the lines after it."""
        if self.delimiter == SPACES:
            return [re.findall(r'"[^"]*"|[^ \t]+', line) if not line.isascii() else line.split() for line in lines]
        return [self._split_quoted(line) if '"' in line else line.split(self.delimiter) for line in lines]

    def _split_quoted(self, line: str) -> list[str]:
        try:
            return next(csv.reader([line], delimiter=self.delimiter, skipinitialspace=True)) or [""]
        except csv.Error:
            return line.split(self.delimiter)


def find_dialect(lines: Sequence[str]) -> Dialect:
    """From lines that are likely to be data."""
    arrows = _mostly([bool(re.search(r"\d *->", line)) for line in lines])
    values = [_ARROW.split(line.replace('"', ""), 1)[-1] for line in lines] if arrows else lines
    tags = [tuple(tag.strip() for tag in _TAGGED.findall(line)) for line in values]
    usual = max(set(tags), key=tags.count)
    dialect = Dialect(NONE, tags=usual if _mostly([found == usual for found in tags]) else ())
    values = [re.sub(r'"[^"]*"', "0", dialect.tidy(line)) for line in values]
    return replace(dialect, delimiter=_delimiter(values), arrows=arrows)


def _mostly(flags: Sequence[bool]) -> bool:
    return 2 * sum(flags) > len(flags)


def _delimiter(lines: Sequence[str]) -> str:
    for delimiter in (";", "\t", "|"):
        if _mostly([delimiter in (line.strip() if delimiter == "\t" else line) for line in lines]):
            return delimiter
    stripped = [line.strip(" \t") for line in lines]
    found = [delimiter for delimiter in (",", SPACES) if _mostly([delimiter in line for line in stripped])]
    if _has_decimal_commas(stripped):
        return NONE
    best = max(found, key=lambda delimiter: _numeric_share(Dialect(delimiter).split(stripped)), default=NONE)
    if best == SPACES and _mostly(
        [state_of(line) is State.NUMBER and not line.replace(" ", "").isdigit() for line in stripped]
    ):
        return NONE  # "12 mV"
    if best == "," and "." not in "".join(lines) and are_split_fractions(Dialect(",").split(stripped)):
        raise SternumError(
            "commas stand both between its columns and inside its numbers: save it with semicolons or decimal points"
        )
    return best


def _numeric_share(rows: Sequence[Sequence[str]]) -> float:
    states = [state_of(cell) if not cell.endswith(",") else State.TEXT for row in rows for cell in row[:100]]
    return states.count(State.NUMBER) / max(1, len(states) - states.count(State.BLANK))


def _has_decimal_commas(lines: Sequence[str]) -> bool:
    """Whether "57,992" is one number and not two. Only a fraction is written 045, and only its whole part -0."""
    numbers = [line for line in lines if re.fullmatch(_FRACTION, line)]
    pairs = [line.rstrip(",").split(",") for line in numbers if "," in line.rstrip(",")]
    if not pairs or len(numbers) < 0.9 * len(lines):
        return False
    return are_split_fractions(pairs) or len(pairs) < 0.9 * len(numbers)


def are_split_fractions(rows: Sequence[Sequence[str]]) -> bool:
    """Whether a column of whole numbers is followed by one of their decimals. Padding would fill both with zeros."""
    pairs = [pair for row in rows for pair in pairwise(row) if pair[1].isdigit()]
    padded = any(re.fullmatch(r"-?0\d+", row[0]) for row in rows if row)
    signs = sum(
        bool(re.fullmatch(r" ?-?\d+", whole)) and (whole == "-0" or bool(re.match(r"0\d", part)))
        for whole, part in pairs
    )
    return not padded and signs > 0.01 * len(rows)
