"""What one cell means, however it is spelled."""

import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum

from sternum.files.text.clock import has_zone, is_clock

UNIT = r"[mµμun]?(?:v|s|sec)|(?:milli|micro|nano)?(?:volts?|seconds?)|min|minutes|hz|counts?|adu|a\.?u\.?|lsb|%|bpm|m?g"

_LONGEST = 100  # characters; a longer cell is no number, and is not searched for one
READOUT = r"hr|heart ?rate|bpm|rri?|ibi|spo2|batt[a-z]*|temp(?:erature)?|acc(?:el[a-z]*)?"  # that a logger slips in
_MISSING = re.compile(r"-+|\?|\.|[-+]?(nan|inf|infinity|ovf)|n/?a|null|none|#(n/a|nv|[\w/]+[!?])")
_NO_CONTACT = re.compile(r"!+|leads?[ _-]?off\b.*")
_NUMBER = re.compile(
    r"(?P<open>\()?(?P<sign>[-+]?)(?P<digits>\d{1,3}(?:[ '.,]\d{3})+(?:[.,]\d+)?|\d+(?:[.,]\d+|\.)?|[.,]\d+)"
    rf"(?P<exponent>e[-+]?\d+)?(?P<minus>-)?(?(open)\))(?: ?(?:{UNIT}))?"
)
_RESPELL = str.maketrans({"\u2212": "-", "\u2013": "-", "\u066b": ".", "\u2019": "'", "\u200e": None, "\ufeff": None})


class State(IntEnum):
    NUMBER = 0
    BLANK = 1
    MISSING = 2  # said to be missing
    NO_CONTACT = 3
    TEXT = 4


@dataclass(frozen=True)
class Form:
    """How a column writes its values."""

    clock: bool = False
    decimal: str = "."
    grouped: bool = False  # whether the other of "." and "," stands between thousands
    doubtful: bool = False  # every decimal mark could as well stand between thousands
    zoned: bool = False  # its clock times name their zone
    tag: bool = False  # words that name each row's stream


def clean(cell: str) -> str:
    """Without quotes and padding, in plain characters."""
    return unicodedata.normalize("NFKC", cell).translate(_RESPELL).strip(" \t\"'")


def _spelling(cell: str) -> str:
    cell = cell.strip(" \t").rstrip(",; ")
    return clean(cell).lower().rstrip(",; ") if len(cell) <= _LONGEST else "too long"


def state_of(cell: str) -> State:
    """A clock time counts as a number here."""
    text = _spelling(cell)
    if not text:
        return State.BLANK
    if _NUMBER.fullmatch(text) or is_clock(text):
        return State.NUMBER
    if _MISSING.fullmatch(text):
        return State.MISSING
    return State.NO_CONTACT if _NO_CONTACT.fullmatch(text) else State.TEXT


def parse(cell: str, form: Form) -> tuple[float, State]:
    if form.decimal == "." or not form.grouped:
        try:
            return float(cell), State.NUMBER
        except ValueError:
            pass
    if not (match := _NUMBER.fullmatch(_spelling(cell))):
        return math.nan, state_of(cell) or State.TEXT
    digits = re.sub("[ ']", "", match["digits"])
    group = "," if form.decimal == "." else "."
    if form.grouped and re.fullmatch(rf"\d{{1,3}}([{group}]\d{{3}})+([{form.decimal}]\d+)?", digits):
        digits = digits.replace(group, "")
    elif form.decimal == "." and re.fullmatch(r"[1-9]\d{0,2},\d{3}", digits):
        return math.nan, State.TEXT  # a thousand, or one
    try:
        value = float(digits.replace(",", ".") + (match["exponent"] or ""))
    except ValueError:
        return math.nan, State.TEXT
    return -value if match["sign"] == "-" or match["open"] or match["minus"] else value, State.NUMBER


def form_of(cells: Sequence[str]) -> Form:
    """The form that explains a column's cells. Its numbers decide together what "1,234" and "1.234" mean."""
    numbers = [cell for cell in cells[:: max(1, len(cells) // 50)] if state_of(cell) is State.NUMBER]
    if 2 * sum(is_clock(_spelling(cell)) for cell in numbers) > len(numbers):
        return Form(clock=True, zoned=has_zone(_spelling(numbers[-1])))
    text = "\n".join(cell for cell in cells if len(cell) <= _LONGEST)
    for mark, other in ((",", "."), (".", ",")):
        if re.search(rf"\d[{other}]\d{{3}}[{mark}]\d", text):
            return Form(decimal=mark, grouped=True)
    mark, other = (",", ".") if text.count(",") > text.count(".") else (".", ",")
    only_decimal = rf"[{mark}](?!\d{{3}}(?![\deE]))\d|(?<![\d{mark}])(0?|\d{{4,}})[{mark}]\d"  # 1.5, 0.125, 1234.567
    wholes = [] if re.search(only_decimal, text) else re.findall(rf"(\d{{1,3}})[{mark}]\d", text)
    # The mark is one between thousands if it comes twice, or if the numbers without it are those just below 1000.
    if wholes and (
        re.search(rf"[{mark}]\d{{3}}[{mark}]\d", text)
        or ("1" in wholes and re.search(r"^[ \"'-]*\d{3}[ \"']*$", text, re.MULTILINE))
    ):
        return Form(decimal=other, grouped=True)
    return Form(decimal=mark, doubtful=bool(wholes))
