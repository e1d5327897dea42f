"""LabChart's text export. Each block of rows has `key=` lines above it, and its time column has no name."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, timedelta

from sternum.errors import SternumError
from sternum.files.dates import moment
from sternum.files.roles import Role
from sternum.files.text.cells import UNIT, Form, clean, parse
from sternum.files.text.dialect import Dialect
from sternum.files.text.labels import Header, Label, header_of
from sternum.files.text.layout import Layout, lay_out
from sternum.files.text.stated_rates import stated_rates

_KEYS = "interval|exceldatetime|timeformat|dateformat|channeltitle|range|unitname|topvalue|bottomvalue"
_SETTING = re.compile(rf'^"?({_KEYS})="?(.*)$', re.IGNORECASE | re.MULTILINE)
_HEADER_LINES = 32
_DAY_ZERO = datetime(1899, 12, 30)  # of a spreadsheet's dates


def labchart(layout: Layout) -> Header | None:
    found: dict[str, tuple[int, str]] = {}
    for number, line in enumerate(layout.lines[:_HEADER_LINES]):
        if match := _SETTING.match(line):
            found.setdefault(match[1].lower(), (number, match[2]))
    if "channeltitle" not in found:
        return None
    mark = found["channeltitle"][1][:1]
    dialect = Dialect(mark if mark in ("\t", ",", ";", "|") else " ")
    settings = {key: _values(dialect, text) for key, (_, text) in found.items()}
    lines = [_SETTING.sub("#", line) for line in layout.lines]
    start = 1 + max(number for number, _ in found.values())
    layout = replace(lay_out(lines, dialect, start), lines=layout.lines)
    names = settings["channeltitle"]
    numeric = [index for index in layout.forms if index < layout.width]
    if not 0 < len(names) <= len(numeric):
        raise SternumError(f"its rows do not fit the {len(names)} channels that its header lists: export it again")
    before = numeric[-len(names)]
    labels = [Label("time", role=Role.TIME) if index == 0 else Label(role=Role.NONE) for index in range(before)]
    labels += [Label(name, _unit(settings, index), role=Role.SIGNAL) for index, name in enumerate(names)]

    def between_blocks(match: re.Match[str]) -> str:
        key = match[1].lower()
        if key in ("interval", "channeltitle") and _values(dialect, match[2]) != settings.get(key):
            raise SternumError("its blocks differ in their rate or their channels: export one block at a time")
        return dialect.delimiter.join(["NaN"] * layout.width) if key == "channeltitle" and not before else "#"

    header = header_of(layout, labels, list(stated_rates(layout.above)))
    return replace(
        header,
        start_time=_start_time(settings, layout),
        rewrite=lambda block: _SETTING.sub(between_blocks, block) if "=" in block else block,
    )


def _values(dialect: Dialect, text: str) -> list[str]:
    values = [clean(cell[:200]) for cell in dialect.split([text])[0]]
    return [value for value in values if value]


def _unit(settings: dict[str, list[str]], index: int) -> str:
    """The name of the unit that it was converted to, or else the unit of its range."""
    named, span = ("".join(settings.get(key, [])[index : index + 1]) for key in ("unitname", "range"))
    unit = span.rpartition(" ")[2]
    return named if named not in ("", "*") else unit if re.fullmatch(UNIT, unit, re.IGNORECASE) else ""


def _start_time(settings: dict[str, list[str]], layout: Layout) -> datetime | None:
    """The block's start, and the time in the first row if only a selection was exported."""
    days = _number(settings.get("exceldatetime", []))
    first_s = _number(layout.cells(layout.lines[layout.start])) if layout.width > len(settings["channeltitle"]) else 0.0
    if (
        not 0 < days < 1e5
        or not 0 <= first_s < 1e7
        or "".join(settings.get("timeformat", [])).lower() != "startofblock"
    ):
        return None
    start = _DAY_ZERO + timedelta(seconds=round(days * 86_400 + first_s, 4))
    return moment(*start.timetuple()[:5], start.second + start.microsecond / 1e6)


def _number(cells: Sequence[str]) -> float:
    return parse("".join(cells[:1]).replace(",", "."), Form())[0]
