"""Times as people give them: seconds from the start, a time of day, or a date with a time."""

import re
from datetime import date, datetime, time, timedelta

import numpy as np

from sternum.errors import SternumError
from sternum.files.text.cells import clean
from sternum.files.text.start_time import parse_moment
from sternum.model import checks

Moment = float | time | datetime
Given = Moment | timedelta | str

WANTED = "seconds from the start, a time of day such as 23:30:00, or a date and time such as 2025-01-31T23:30"
_DAY_S = 86_400
_OF_DAY = re.compile(r"(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d+))?)? ?([ap]m)?", re.ASCII)


def check_moment(name: str, value: object) -> Moment:
    if isinstance(value, str) and (found := _parse(value)) is not None:
        value = found
    elif isinstance(value, np.datetime64 | np.timedelta64):
        value = value.astype(f"{value.dtype.kind}8[us]").item()
    if isinstance(value, time | datetime) and value == value:  # pandas' NaT is a datetime
        return value
    return checks.number(name, value.total_seconds() if isinstance(value, timedelta) else value, WANTED, 0)


def _parse(text: str) -> Moment | None:
    try:
        return float(text)
    except ValueError:
        return parse_clock(text)


def parse_clock(text: str) -> time | datetime | None:
    """None also for a date such as 01/02/2025, which may be either of two days."""
    text = clean(text[:100])
    try:
        if match := _OF_DAY.fullmatch(text.lower()):
            hour = int(match[1]) % 12 + 12 * (match[5] == "pm") if match[5] else int(match[1])
            return time(hour, int(match[2]), int(match[3] or 0), int((match[4] or "").ljust(6, "0")[:6]))
        return parse_moment(re.sub(r"([ T]\d\d?:\d\d)(?![:\d])", r"\1:00", text, count=1))
    except ValueError:
        return None


def to_seconds(moment: Moment, start_time: datetime | None, seconds: float, after_s: float = 0.0) -> float:
    """From the start of a recording that lasts `seconds`.

    A time of day is the first from `after_s` on. If the recording has none, it is the nearest, before or after.
    """
    if isinstance(moment, int | float):
        return moment
    if start_time is None:
        raise SternumError(
            f"{moment} is a clock time, but the recording has no start time: give seconds from its start"
        )
    if moment.tzinfo and not start_time.tzinfo:
        raise SternumError(f"{moment} names a time zone, but the recording's clock does not: leave the zone out")
    day: date = moment.date() if isinstance(moment, datetime) else start_time.date()
    of_day = moment.time() if isinstance(moment, datetime) else moment
    found_s = (datetime.combine(day, of_day, moment.tzinfo or start_time.tzinfo) - start_time).total_seconds()
    if isinstance(moment, datetime):
        return found_s
    next_s = after_s + round(found_s - after_s, 6) % _DAY_S
    return next_s if next_s - seconds <= after_s - (next_s - _DAY_S) else next_s - _DAY_S
