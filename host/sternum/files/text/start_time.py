"""When a table began: by the date and time in its first row, or by a line of its header."""

import re
from datetime import datetime

from sternum.files.dates import moment
from sternum.files.text.cells import clean
from sternum.files.text.labels import Header

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_DATE = re.compile(
    r"(?<![\d.:/-])(?:(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)"
    r"|(?P<first>\d\d?)(?P<mark>[-/. ])(?P<second>\d\d?|[a-z]{3,9})(?P=mark)(?P<last>\d{4}))(?![\d:])"
)
_TIME = re.compile(
    r"(?<![\d:+-])(\d\d?):(\d\d):(\d\d)(?:[.,:](\d+))? ?([ap]m)? ?(z\b|utc|[-+]\d\d(?::?\d\d)?(?![\d.]))?"
)
_START = re.compile(r"\W*(record(ed|ing)|start|acquisition|measurement|date|time)[a-z _/]{0,16}[\"']?[:=,;\t]")
_BIRTH = re.compile(r"birth|born|dob")
_LONGEST = 200


def find_start_time(header: Header) -> datetime | None:
    layout = header.layout
    clocks = [index for index, form in layout.forms.items() if form.clock]
    births = [index for index, label in header.labels.items() if _BIRTH.search(label.name.lower())]
    for line in layout.lines[layout.start :][: 2 * bool(clocks)]:  # the first may be torn
        cells = [cell for index, cell in enumerate(layout.cells(line)) if index not in births]
        dates = [cell for cell in cells if _DATE.fullmatch(clean(cell[:_LONGEST]).lower())]
        for index in clocks:
            stamp = "".join(layout.cells(line)[index : index + 1])
            if found := parse_moment(stamp) or (len(dates) == 1 and parse_moment(f"{dates[0]} {stamp}")):
                return found
    lines = [line[:_LONGEST].lower() for line in layout.above]
    lines = [line for line in lines if _START.match(line) and not _BIRTH.search(line)]
    return next(filter(None, map(parse_moment, [*lines, " ".join(lines[:2])])), None)


def parse_moment(text: str) -> datetime | None:
    """None without both a date and a time, and for a date such as 01/02/2024, which may be either of two days."""
    text = clean(text[: 2 * _LONGEST]).lower()
    date, time = _DATE.search(text), _TIME.search(text)
    if not date or not time or not (day := _day(date)):
        return None
    hour = int(time[1]) % 12 + 12 * (time[5] == "pm") if time[5] else int(time[1])
    return moment(*day, hour, int(time[2]), float(f"{time[3]}.{time[4] or 0}"), time[6])


def _day(date: re.Match[str]) -> tuple[int, int, int] | None:
    if date["year"]:
        return int(date["year"]), int(date["month"]), int(date["day"])
    year, first = int(date["last"]), int(date["first"])
    if not date["second"].isdigit():
        return (year, _MONTHS.index(date["second"][:3]) + 1, first) if date["second"][:3] in _MONTHS else None
    second = int(date["second"])
    if date["mark"] == "." or first > 12 or first == second:
        return year, second, first
    return (year, first, second) if second > 12 else None
