"""Delimited text: one reader for every table, told by `sources` what a known device's header means."""

from pathlib import Path
from typing import TextIO

from sternum.files.columns import to_recording
from sternum.files.request import Request
from sternum.files.table import Table
from sternum.files.text.body import read_body
from sternum.files.text.decoding import open_text
from sternum.files.text.labels import Header
from sternum.files.text.layout import find_layout, turn
from sternum.files.text.sources import describe
from sternum.files.text.start_time import find_start_time
from sternum.model.recording import Recording


def read(path: Path, request: Request) -> Recording:
    with open_text(path) as text:
        return to_recording(read_table(text), request)


def read_table(text: TextIO) -> Table:
    """The text must stay open until the table's rows have been read."""
    layout = find_layout(text)
    if layout.sideways:
        text = turn(text, layout)
        layout = find_layout(text)
    return table_under(describe(layout), text)


def table_under(header: Header, text: TextIO) -> Table:
    notes: list[str] = []
    pieces = read_body(text, header, notes)
    return Table(next(pieces), pieces, header.rates, header.start_time or find_start_time(header), notes)
