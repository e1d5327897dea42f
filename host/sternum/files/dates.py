"""When a recording began."""

import re
from datetime import UTC, date, datetime, timedelta, timezone

# What anonymisers and clocks that were never set leave behind.
_NO_DATES = (date(1970, 1, 1), date(1985, 1, 1))
_NO_MOMENT = datetime(2000, 1, 1)
_YEARS = range(1950, 2200)
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)(\d\d)?(\.\d{1,9})? ?(Z|[-+]\d{4})?", re.ASCII)


def moment(
    year: int, month: int, day: int, hour: int = 0, minute: int = 0, second: float = 0, zone: str | None = None
) -> datetime | None:
    """None for a date that cannot be, or that only stands in for one. `zone` is "Z", or like "+0100" or "-05:30"."""
    try:
        found = datetime(year, month, day, hour, minute) + timedelta(seconds=second)
        if year not in _YEARS or found.date() in _NO_DATES or found == _NO_MOMENT or not 0 <= second < 86_400:
            return None
        return found.replace(tzinfo=_zone(zone)) if zone else found
    except (ValueError, OverflowError):
        return None


def _zone(text: str) -> timezone:
    if text[0] not in "+-":
        return UTC
    digits = text[1:].replace(":", "")
    return timezone(int(f"{text[0]}1") * timedelta(hours=int(digits[:2]), minutes=int(digits[2:] or 0)))


def from_compact(text: str) -> datetime | None:
    """As HL7 and DICOM write it: 20240131140322.417+0100. A date with no time of day gives None."""
    if not (match := _COMPACT.fullmatch(text.strip())):
        return None
    year, month, day, hour, minute = map(int, match.groups()[:5])
    return moment(year, month, day, hour, minute, float((match[6] or "0") + (match[7] or "")), match[8])
