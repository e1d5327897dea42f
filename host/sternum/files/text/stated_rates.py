"""Every rate that the lines above a table state, each with the words that say what it is the rate of."""

import re
from collections.abc import Iterator, Sequence

from sternum.files.rates import PERIOD, SAMPLING, Stated, of_interval
from sternum.files.roles import seconds_in
from sternum.files.text.cells import clean

_LONGEST = 2000  # characters of a line that are searched
_WHOLE = r"\d{1,3}(?:[ ']\d{3}(?!\d))+|\d{1,3},\d{3}(?=\.\d)|\d{1,3}\.\d{3}(?=,\d)|\d{1,9}"
_NUMBER = f"(?:{_WHOLE})" r"(?:[.,]\d{1,20})?(?:e[-+]?\d\d?)?"
_STATEMENT = re.compile(
    rf"(?:(?P<sampling>{SAMPLING}|{PERIOD}|(?:re|down|up)sampled to|sampled at"
    r"|^\W{0,9}(?:interval|delta x|sampling(?= ?[:=])))"
    r"|^\W{0,9}(?:rate|freq[a-z]*))"
    r"(?P<after>(?: [^\W\d]{1,16}){0,2}?(?: ?[(\[][^\d()\[\]]{1,16}[)\]]){0,2})[\s\"':=,;|]{0,12}"
    rf"(?P<number>{_NUMBER})(?P<others>(?:[\t;]{_NUMBER}){{0,16}})"
    r"[ \t,;]?(?P<unit>k?hz|k?sps|k?s/s|[mμu]?s(?:ec[a-z]*)?\b|/min|bpm)?(?P<aside> ?\([^\d()]{1,16}\))?"
)
_SECTION = re.compile(r"\W*\[([^\d\[\]]{1,30})\]\W*")
_FILTER = re.compile(r"notch|filter|mains|pass\b|cut.?off|stimul|power ?line")


def stated_rates(lines: Sequence[str]) -> Iterator[Stated]:
    section, before = "", ""
    for line in lines:
        line = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z]{3})(?=[A-Z][a-z])|_", " ", clean(line[:_LONGEST])).lower()
        if match := _SECTION.fullmatch(line):
            section = match[1]
        end = 0
        for match in _STATEMENT.finditer(line):
            lead = re.split(r"[,;|\t]", line[end : match.start()])[-1]
            key, end = f"{section} {lead} {match['after']} {match['aside'] or ''}", match.end()
            if match["sampling"] or not _FILTER.search(f"{section} {before} {line}"):
                for number in re.split(r"[\t;]", match["number"] + match["others"]):
                    if hz := _hertz(number, match):
                        yield Stated(hz, f"{key} {match['sampling'] or ''}", bool(match["sampling"]))
        before = "" if re.search(r"\d", line) else line  # a heading


def _hertz(number: str, match: re.Match[str]) -> float | None:
    unit = match["unit"] or "".join(re.findall(r"\b(k?hz|[mμu]?s|sec[a-z]*)\b", match["after"])[:1])
    word = match["sampling"] or ""
    if "delta" in word:  # LabVIEW's, in seconds
        return of_interval(_value(number), "s")
    if seconds_in(unit) or re.search("interval|period", word):
        return of_interval(_value(number), unit)
    if unit in ("/min", "bpm"):
        return None
    thousands = unit.startswith("k") or re.fullmatch(r"[1-9][.,]\d{3}|\d\d,000", number)
    return round(_value(number) * (1000 if thousands else 1), 9)


def _value(number: str) -> float:
    """Of two marks in a number, the first stands between thousands."""
    return float(re.sub(r"[ ']|[.,](?=\d{3}[.,])", "", number).replace(",", "."))
