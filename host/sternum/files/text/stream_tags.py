"""Whether a column of words says which stream each row belongs to, or only labels the rows of one."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from sternum.channels import OTHER, kind_of
from sternum.files.roles import words_of
from sternum.files.streams import MOST_STREAMS, NAMES_A_STREAM
from sternum.files.text.cells import READOUT, Form, clean
from sternum.files.text.labels import Header
from sternum.files.text.layout import is_comment

_ROWS = 5000  # looked at: seconds of signal, with some rows of a slow stream among them


def with_stream_tags(header: Header) -> Header:
    layout, named_columns = header.layout, len(header.labels)
    if layout.dialect.keyed:
        return replace(header, name_stream=_if_known)
    wordy = [index for index in range(layout.width) if index not in layout.forms]
    wordy += range(layout.width, named_columns)  # empty in most rows
    if not wordy:
        return header
    lines = layout.dialect.tidy("\n".join(layout.lines[layout.start :][:_ROWS])).split("\n")
    rows = [row for row in layout.dialect.split(lines) if any(row) and not is_comment(row[0])]
    of_known_kind = any(kind_of(header.labels[index].name) not in (None, OTHER) for index in layout.forms)
    for index in wordy:
        cells = ["".join(row[index : index + 1])[:40] for row in rows]
        if not 0 < len(set(cells)) <= MOST_STREAMS:
            continue
        spelled = {cell: clean(cell).rstrip(":=") for cell in set(cells)}
        named = bool(NAMES_A_STREAM.fullmatch(words_of(header.labels[index].name)))
        if _are_streams([spelled[cell] for cell in cells], named, of_known_kind):
            forms = dict(sorted({**layout.forms, index: Form(tag=True)}.items()))
            header = replace(header, layout=replace(layout, forms=forms))
            return header if named else replace(header, name_stream=_if_known)
    return header


def _are_streams(tags: Sequence[str], named: bool, values_of_known_kind: bool) -> bool:
    seen = Counter(tags)
    signals = sum(count for tag, count in seen.items() if kind_of(tag) not in (None, OTHER))
    if signals >= 0.1 * len(tags) or any(re.fullmatch(READOUT, words_of(tag)) for tag in seen):
        return True
    changes = sum(before != after for before, after in pairwise(tags))
    if named:  # one device, or one after another, is one stream
        return changes >= 2 * len(seen) or (all(map(kind_of, seen)) and not values_of_known_kind)
    return changes >= 0.9 * len(tags) and "" not in seen and not values_of_known_kind


def _if_known(tag: str, number: int) -> str:
    """Words under any other heading may be the names of people."""
    return tag if len(tag) <= 3 or kind_of(tag) else f"stream {number}"
