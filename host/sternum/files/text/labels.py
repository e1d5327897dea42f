"""Column names and units, from the rows above a table."""

import re
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime

from sternum.channels import kind_of
from sternum.files.limits import MAX_CHANNELS
from sternum.files.rates import Stated
from sternum.files.roles import Role, is_time_name
from sternum.files.text.cells import UNIT, State, clean, state_of
from sternum.files.text.dialect import SPACES
from sternum.files.text.layout import Layout, is_comment

_ROWS = 3  # above the data: names, units, and one more
_TITLE_WORDS = 4  # a lone "name" of this many words is a title
_UNITS_CELL = re.compile(rf"[(\[].*[)\]]|{UNIT}|-*|(h+:)?m+:s+.*|[\d.e-]+ ?sec|mmhg|nu|nd|ohm|degc", re.IGNORECASE)
_PERSONAL = re.compile(r"\W*(\w+ )?(name|patient|subject|participant|dob|birth|date of birth)\b", re.IGNORECASE)
_DATE = re.compile(r"\d{1,4}([-/. ])(\d\d?|[a-z]{3,9})\1\d{2,4}", re.IGNORECASE)
# With one of these, capitalised words above a lone column are its name, and not a person's.
_SIGNAL_WORDS = re.compile(
    r"\b(value|raw|signal|data|channel|volt|sensor|analog|input|output|sampl|amplitude|filter|lead|wave|read|heart)",
    re.IGNORECASE,
)
_LISTING = re.compile(
    r"\W{0,4}(?P<key>labels?|(?:channel|column|signal)s?(?: names?)?|sensors?|units?)"
    r"[\"']? ?(?P<mark>:=|[:=,;\t])(.*)",
    re.IGNORECASE,
)
_LONGEST_NAME = 120


@dataclass(frozen=True)
class Label:
    name: str = ""
    unit: str = ""
    sensor: str = ""
    role: Role | None = None  # where the file's format settles it
    slower: int = 1  # the table has this many rows for each of its samples


@dataclass(frozen=True)
class Header:
    layout: Layout
    labels: Mapping[int, Label]  # by column; an empty label for any other
    rates: Sequence[Stated] = ()
    start_time: datetime | None = None
    packets: bool = False  # whether its timestamps are known to be times of arrival
    rewrite: Callable[[str], str] = str  # of each block of rows, line for line
    name_stream: Callable[[str, int], str] = lambda tag, _: tag


def header_of(layout: Layout, labels: Sequence[Label], rates: Sequence[Stated]) -> Header:
    return Header(layout, defaultdict(Label, enumerate(labels)), rates)


def listed_labels(layout: Layout) -> list[Label]:
    """From a line such as BioSPPy's `# Labels:= ECG`, which may leave out a first column of times."""
    names: list[str] = []
    units: list[str] = []
    for match in filter(None, (_LISTING.fullmatch(line[:4000]) for line in layout.above)):
        cells = [clean(cell)[:_LONGEST_NAME] for cell in re.split(r"[\t,;]", match[3].strip(" \t,;[]"))]
        cells = cells[0].split() if len(cells) == 1 and len(cells[0].split()) == layout.width > 1 else cells
        if not layout.width - 1 <= len(cells) <= layout.width or not all(cells):
            continue
        if match["key"].lower().startswith("unit"):
            units = cells
        elif match["mark"] == ":=" or _known(cells):
            names = cells
    units = units if len(units) == len(names) else [""] * len(names)
    return [Label()] * (layout.width - len(names)) + list(map(_label, names, units)) if names else []


def find_labels(layout: Layout) -> list[Label]:
    """A label for each named column; none if the table has no row of names."""
    if layout.dialect.tags:
        return [Label()] * layout.dialect.arrows + [Label(tag) for tag in layout.dialect.tags]
    rows = [_row(layout, line) for line in layout.above[-_ROWS:]]
    fitting = [index for index, row in enumerate(rows) if _could_name(row, layout)]
    if not fitting:
        return []
    under = {index + 1 for index in fitting if index + 1 < len(rows) and _are_units(rows[index + 1])}
    best = max((index for index in fitting if index not in under), key=lambda i: (_known(rows[i]), i))
    if not _known(rows[best]) and best + (best + 1 in under) < len(rows) - 1:
        return []
    units = rows[best + 1] if best + 1 in under else []
    return [_label(name, units[index] if index < len(units) else "") for index, name in enumerate(rows[best])]


def _row(layout: Layout, line: str) -> list[str]:
    line = re.sub(r"^\s*[#%] *(?=[^\s,;])", "", line)  # numpy.savetxt writes the names as a comment
    cells = layout.cells(line)
    if layout.dialect.delimiter == SPACES and len(cells) != layout.width:
        spellings = (
            re.split(r"\t| {2,}", line.strip()),
            re.findall(r"\S+(?: [(\[].{0,40}?[)\]])?", line),
            line.split(","),
        )
        cells = next((cells for cells in spellings if len(cells) == layout.width), cells)
    cells = [clean(cell.strip()[:_LONGEST_NAME]) for cell in cells]
    if layout.dialect.arrows and cells and state_of(cells[0]) is State.NUMBER:
        cells[0] = "time"
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _could_name(row: Sequence[str], layout: Layout) -> bool:
    """Titles and `key: value` lines are no names, and may hold a person's."""
    if not max(1, layout.width) <= len(row) <= MAX_CHANNELS or any(map(_DATE.fullmatch, row)) or ":=" in row[0]:
        return False
    if _PERSONAL.match(row[0]) and (len(row) <= 2 or (0 in layout.forms and not _known(row) and ":" in row[0])):
        return False
    if layout.width - layout.dialect.arrows > 1:
        return 2 * sum(map(bool, row)) >= len(row) and (len(row) == layout.width or layout.dialect.delimiter != SPACES)
    name = re.sub(r"[(\[][^)\]]*.?", "", row[layout.width - 1])
    if len(name.split()) >= _TITLE_WORDS or re.search("[:=,;\ufffd`]", name) or is_comment(name):
        return False
    if (
        len(name.split()) > 1
        and name.istitle()
        and len(name.split()[-1]) > 1
        and not (kind_of(name) or re.search(r"\d", name))
    ):
        return bool(_SIGNAL_WORDS.search(name))
    apart = not layout.lines[layout.start - 1].strip(' ,;"\t') or layout.above[-1].lstrip().startswith("#")
    return len(name.split()) <= 1 or kind_of(name) is not None or not apart


def _are_units(row: Sequence[str]) -> bool:
    if row and is_time_name(row[0]) and not _UNITS_CELL.fullmatch(row[0]):
        return False
    return 2 * sum(bool(_UNITS_CELL.fullmatch(cell)) for cell in row) > len(row) - (len(row) > 1)


def _known(row: Sequence[str]) -> int:
    return sum(kind_of(cell) is not None for cell in row)


def _label(name: str, unit: str) -> Label:
    """A unit in brackets leaves the name."""
    match = re.fullmatch(r"(.+?) *[(\[]([^()\[\]]*)[)\]]", name)
    if match and (name.endswith("]") or re.fullmatch(UNIT, match[2], re.IGNORECASE) or len(match[2]) <= 2):
        name, unit = match[1], match[2]
    return Label(name, unit.strip("()[]- ").replace("μ", "µ"))
