"""Column names and units, from the rows above a table."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from sternum.channels import kind_of
from sternum.files.roles import Role
from sternum.files.text.cells import UNIT, State, clean, state_of
from sternum.files.text.dialect import SPACES
from sternum.files.text.layout import Layout, is_comment

_ROWS = 3  # above the data: names, units, and one more
_TITLE_WORDS = 4  # a lone "name" of this many words is a title
_UNITS_CELL = re.compile(rf"[(\[].*[)\]]|{UNIT}|-*|(h+:)?m+:s+.*|[\d.e-]+ ?sec|mmhg|nu|nd|ohm|degc", re.IGNORECASE)
_PERSONAL = re.compile(r"\W*(\w+ )?(name|patient|subject|participant|dob|birth|date of birth)\b", re.IGNORECASE)


@dataclass(frozen=True)
class Label:
    name: str = ""
    unit: str = ""
    sensor: str = ""
    role: Role | None = None  # where the file's format settles it
    slower: int = 1  # the table has this many rows for each of its samples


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
        spellings = (re.split(r"\t| {2,}", line.strip()), re.findall(r"\S+(?: [(\[].*?[)\]])?", line), line.split(","))
        cells = next((cells for cells in spellings if len(cells) == layout.width), cells)
    cells = [clean(cell) for cell in cells]
    if layout.dialect.arrows and cells and state_of(cells[0]) is State.NUMBER:
        cells[0] = "time"
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _could_name(row: Sequence[str], layout: Layout) -> bool:
    """Titles and `key: value` lines are no names, and may hold a person's."""
    if len(row) < layout.width or (_PERSONAL.match(row[0]) and len(row) <= 2):
        return False
    if layout.width - layout.dialect.arrows > 1:
        return 2 * sum(map(bool, row)) >= len(row) and (len(row) == layout.width or layout.dialect.delimiter != SPACES)
    name = re.sub(r"[(\[][^)\]]*.?", "", row[layout.width - 1])
    if len(name.split()) >= _TITLE_WORDS or re.search("[:=,;\ufffd`]", name) or is_comment(name):
        return False
    apart = not layout.lines[layout.start - 1].strip(' ,;"\t') or layout.above[-1].lstrip().startswith("#")
    return len(name.split()) <= 1 or kind_of(name) is not None or not apart


def _are_units(row: Sequence[str]) -> bool:
    return 2 * sum(bool(_UNITS_CELL.fullmatch(cell)) for cell in row) > len(row) - (len(row) > 1)


def _known(row: Sequence[str]) -> int:
    return sum(kind_of(cell) is not None for cell in row)


def _label(name: str, unit: str) -> Label:
    """A unit in brackets leaves the name."""
    match = re.fullmatch(r"(.+?) *[(\[]([^()\[\]]*)[)\]]", name)
    if match and (name.endswith("]") or re.fullmatch(UNIT, match[2], re.IGNORECASE) or len(match[2]) <= 2):
        name, unit = match[1], match[2]
    return Label(name, unit.strip("()[]- ").replace("μ", "µ"))
