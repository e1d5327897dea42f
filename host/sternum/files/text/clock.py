"""Clock times as seconds: `0:01.250`, `14:03:22.417`, `2024-01-31T14:03:22.417+01:00`, `[14:03:22.417 31/01/2024]`.

A date counts only if its year comes first, since 01/02 may be either of two days. Without it, passing midnight is
seen later, as a step back of one day.
"""

import re
from collections.abc import Sequence

import numpy as np

from sternum.model.arrays import Floats, Ints

LONGEST = 48  # characters
_OTHER_DATE = r"\d\d?[-/. ](?:\d\d?|[a-z]{3,9})[-/. ]\d{2,4}"
_CLOCK = re.compile(
    rf"[\s\"'\[]*(?:(?P<year>\d{{4}})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)[t _]+|(?:{_OTHER_DATE}|\d+ days?),? +)?"
    r"(?:(?P<hours>\d{1,3}):)?(?P<minutes>\d{1,4}):(?P<seconds>\d\d?)(?:[.,:](?P<fraction>\d+))?"
    r" ?(?P<half>[ap]m)? ?(?P<zone>z|utc|(?P<sign>[-+])(?P<zone_hours>\d\d):?(?P<zone_minutes>\d\d)?)?"
    rf"(?: {_OTHER_DATE})?[\s\"'\]]*",
    re.IGNORECASE | re.ASCII,
)


def is_clock(cell: str) -> bool:
    return len(cell) < LONGEST and bool(_CLOCK.fullmatch(cell))


def has_zone(cell: str) -> bool:
    return bool((match := _CLOCK.fullmatch(cell)) and match["zone"])


def to_seconds(cells: Sequence[str] | Ints) -> Floats:
    """NaN where a cell is no clock time. Cells that differ only in their digits are converted together."""
    letters = np.array(cells, f"U{LONGEST}").view(np.uint32).reshape(-1, LONGEST)
    codes = np.minimum(letters[:, : max(1, np.count_nonzero(letters.any(axis=0)))], 127).astype(np.uint8)
    digits = codes - np.uint8(ord("0"))
    shapes = np.where(digits < 10, np.uint8(ord("0")), codes).view(f"S{codes.shape[1]}").ravel()
    seconds = np.full(len(shapes), np.nan)
    for shape in np.unique(shapes[np.concatenate([[True], shapes[1:] != shapes[:-1]])]):
        if match := _CLOCK.fullmatch(shape.decode()):
            rows = shapes == shape
            seconds[rows] = _convert(digits[rows], match)
    return seconds


def _convert(digits: Ints, shape: re.Match[str]) -> Floats:
    def field(name: str) -> Floats:
        start, end = shape.span(name)
        return digits[:, start:end] @ 10.0 ** np.arange(end - start)[::-1]

    hours = field("hours")
    if shape["half"]:
        hours = hours % 12 + (12 if shape["half"].lower() == "pm" else 0)
    zone_minutes = (60 * field("zone_hours") + field("zone_minutes")) * (-1 if shape["sign"] == "-" else 1)
    seconds = 3600 * hours + 60 * (field("minutes") - zone_minutes) + field("seconds")
    if shape["year"]:
        months = (12 * (field("year") - 1970) + field("month") - 1).astype(np.int64).astype("datetime64[M]")
        seconds += 86_400 * (months.astype("datetime64[D]").astype(np.int64) + field("day") - 1)
    return seconds + field("fraction") / 10.0 ** len(shape["fraction"] or "")
