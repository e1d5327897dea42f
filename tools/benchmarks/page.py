"""Fills the tables of docs/figures.md from what the benchmarks print.

A table there follows a line `<!-- TOPIC: the start of a printed title -->`. It takes from that printed table only the
columns and rows that it has already, so the page alone decides what it shows.
"""

import re

Table = list[list[str]]  # the head, then the rows

_SHOWN = re.compile(r"^<!-- (?P<topic>\w+): (?P<title>.+) -->\n\n(?P<table>(?:\|.*\n)+)", re.MULTILINE)
_PRINTED = re.compile(r"^### (?P<title>.+)\n\n(?P<table>(?:\|.*\n)+)", re.MULTILINE)


def fill(page: str, topic: str, printed: str) -> str:
    """Raises `LookupError` if the page shows a table, column or row of this topic that was not printed."""
    measured = {found["title"]: _parse(found["table"]) for found in _PRINTED.finditer(printed)}

    def renewed(shown: re.Match[str]) -> str:
        if shown["topic"] != topic:
            return shown[0]
        tables = [table for title, table in measured.items() if title.startswith(shown["title"])]
        if len(tables) != 1:
            raise LookupError(f"{topic} printed {len(tables)} tables whose title starts with {shown['title']!r}")
        head, *rows = _select(_parse(shown["table"]), tables[0])
        lines = ("| " + " | ".join(row) + " |\n" for row in (head, ["---"] * len(head), *rows))
        return shown[0].replace(shown["table"], "".join(lines))

    return _SHOWN.sub(renewed, page)


def _parse(markdown: str) -> Table:
    head, _, *rows = ([cell.strip() for cell in line.strip("|").split("|")] for line in markdown.splitlines())
    return [head, *rows]


def _select(shown: Table, measured: Table) -> Table:
    """A row is named by as many of its first cells as tell the printed rows apart."""
    if lacking := [name for name in shown[0] if name not in measured[0]]:
        raise LookupError(f"no column {lacking[0]!r} among {measured[0]}")
    columns = [measured[0].index(name) for name in shown[0]]
    rows = [[row[column] for column in columns] for row in measured[1:]]
    width = next(n for n in range(1, len(columns) + 1) if len({tuple(row[:n]) for row in rows}) == len(rows))
    named = {tuple(row[:width]): row for row in rows}
    if lacking := [" | ".join(row[:width]) for row in shown[1:] if tuple(row[:width]) not in named]:
        raise LookupError(f"no row {lacking[0]!r} under {measured[0]}")
    return [shown[0], *(named[tuple(row[:width])] for row in shown[1:])]
