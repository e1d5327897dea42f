"""What the header above a table says. Each known source has a recogniser, which returns None for another's file.

Only the rate, and the columns' names, units and sensor types, are taken from a header: nothing about a person.
"""

import json
import math
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain, repeat

from sternum.channels import kind_of
from sternum.errors import SternumError
from sternum.files.limits import MAX_CHANNELS
from sternum.files.roles import Role, seconds_in
from sternum.files.text.cells import Form, State, clean, parse
from sternum.files.text.dialect import NONE, Dialect, are_split_fractions
from sternum.files.text.labels import Label, find_labels
from sternum.files.text.layout import Layout, lay_out

_NUMBER = r"(\d+(?:[.,]\d+)?(?:e[-+]?\d\d?)?)"
_BETWEEN = r"[\s\"':=,;|]*"
_RATE = re.compile(
    r"(?:sampl\w*[ _-]?(?:rate|freq\w*)|\b(?:fs|sfreq|srate)|abtast\w+|messrate|[ée]chantillonnage|muestreo"
    rf"|^\W*(?:rate|freq\w*))[ _]?[(\[]?(k?)(?:hz)?[)\]]?{_BETWEEN}{_NUMBER} ?(k(?=hz))?"
)
_INTERVAL = re.compile(rf"(?:sampl\w*[ _](?:interval|period)|^\W*interval){_BETWEEN}{_NUMBER} ?(\w+)")


@dataclass(frozen=True)
class Header:
    layout: Layout
    labels: Mapping[int, Label]  # by column; an empty label for any other
    rate_hz: float | None = None
    notes: Sequence[str] = ()


def describe(layout: Layout) -> Header:
    for recognise in (_opensignals, _openbci, _biopac, _apple_watch):
        if header := recognise(layout):
            return header
    return _any_table(layout)


def _header(layout: Layout, labels: Sequence[Label], rate_hz: float | None) -> Header:
    return Header(layout, defaultdict(Label, enumerate(labels)), rate_hz)


def _decimal(text: str) -> float:
    return float(text.replace(",", "."))


def _rate_of(interval: str, unit: str) -> float | None:
    """An interval is written with few digits, so a whole rate that it could stand for is taken."""
    seconds = _decimal(interval) * (seconds_in(unit) or 0)
    if not seconds > 0:
        return None
    return float(round(1 / seconds)) if abs(round(1 / seconds) * seconds - 1) < 1e-4 else 1 / seconds


def _stated_rate(layout: Layout) -> float | None:
    for line in (clean(line).lower() for line in layout.above):
        if match := _RATE.search(line):
            thousands = match[1] or match[3] or re.fullmatch(r"[1-9][.,]\d00", match[2])
            return _decimal(match[2]) * (1000 if thousands else 1)
        if match := _INTERVAL.search(line):
            return _rate_of(match[1], match[2])
    return None


def _any_table(layout: Layout) -> Header:
    """Spreadsheets, Polar Sensor Logger, Arduino logs and PhysioNet's exports need no more than this."""
    labels = find_labels(layout)
    rate_hz = _stated_rate(layout)
    for label in labels:  # rdsamp: "sample interval" above "0.004 sec"
        if match := re.fullmatch(rf"{_NUMBER} ?(sec)", label.unit.lower()):
            rate_hz = _rate_of(match[1], match[2])
    return _header(layout, labels, rate_hz)


def _opensignals(layout: Layout) -> Header | None:
    """A line of JSON describes each device. Its columns are a counter, digital inputs, then one for each sensor."""
    line = next((line for line in layout.above if "{" in line and "sampling rate" in line.lower()), None)
    if line is None or not re.search(r"opensignals|column", " ".join(layout.above), re.IGNORECASE):
        return None
    line = line[line.index("{") : line.rfind("}") + 1]
    labels = []
    try:
        found = json.loads(line.replace('""', '"') if line.startswith('{""') else line).values()
        devices = [{key.lower(): value for key, value in device.items()} for device in found]
        (rate_hz,) = {float(device["sampling rate"]) for device in devices}
        for device in sorted(devices, key=lambda device: int(device.get("position", 0))):
            names = device.get("label") or device["column"][-len(device["sensor"]) :]
            others = len(device["column"]) - len(names)
            labels += [Label(role=Role.NONE if index else Role.COUNTER) for index in range(others)]
            unit = "" if device.get("convertedvalues") else "counts"
            sensors = zip(names, chain(device.get("sensor", ()), repeat("")), strict=False)
            labels += [Label(str(name), unit, str(sensor), Role.SIGNAL) for name, sensor in sensors]
    except (ValueError, KeyError, TypeError, AttributeError, OverflowError, RecursionError):
        raise SternumError("its OpenSignals header is damaged: use the file as OpenSignals saved it") from None
    if len(labels) > layout.width or (len(labels) < layout.width and layout.width - 1 in layout.forms):
        raise SternumError(
            f"its OpenSignals header lists {len(labels)} columns, but its rows have {layout.width}: "
            "use the file as OpenSignals saved it"
        )
    if not any(device.get("convertedvalues") for device in devices):  # raw counts are whole numbers
        grouped = {",": Form(decimal=".", grouped=True), ".": Form(decimal=",", grouped=True)}
        forms = {index: grouped[form.decimal] if form.doubtful else form for index, form in layout.forms.items()}
        layout = replace(layout, forms=forms)
    return _header(layout, labels, rate_hz)


def _openbci(layout: Layout) -> Header | None:
    """Its header says EEG whatever was recorded, so the EXG channels are of no known kind."""
    above = "\n".join(layout.above).lower()
    if not re.search(r"%\s*openbci", above):
        return None
    labels = [] if layout.above[-1].lstrip(' "').startswith("%") else find_labels(layout)
    if not labels:  # the older layout: index, EXG, three of acceleration, perhaps times
        stated = re.search(r"number of channels\W*(\d{1,3})", above)
        count = int(stated[1]) if stated else next((n for n in (16, 8, 4) if n < layout.width), layout.width - 1)
        names = ["Sample Index", *(f"EXG Channel {n}" for n in range(count)), *(f"Accel Channel {n}" for n in range(3))]
        labels = [Label(name) for name in names]
        labels = [
            label for index, label in enumerate(labels) if index in layout.forms and not layout.forms[index].clock
        ]
    exg = re.compile(r"e[xe]g channel", re.IGNORECASE)
    labels = [replace(label, unit="µV", role=Role.SIGNAL) if exg.match(label.name) else label for label in labels]
    return _header(layout, labels, _stated_rate(layout))


def _biopac(layout: Layout) -> Header | None:
    """The interval, the number of channels, two lines for each, "CH1 CH2", and a row with each channel's length."""
    lines = [clean(line.rstrip(',;"\t ')) for line in layout.lines[: 2 * MAX_CHANNELS + 32]]
    top = "\n".join(lines[:32]).lower()
    interval = re.search(rf"^{_NUMBER} ?(\w+)/sample\b", top, re.MULTILINE)
    stated = re.search(r"^(\d{1,4}) channels?\b", top, re.MULTILINE)
    if not interval or not stated:
        return None
    count, first = int(stated[1]), top.count("\n", 0, stated.start()) + 1
    after = range(first + 2 * count, len(lines))
    heading = next((n for n in after if len(re.findall(r"\bch\d+\b", lines[n].lower())) == count), None)
    if heading and (delimiter := re.search(r"[\t,;]", lines[heading])):  # most rows may hold only the fastest channel
        layout = replace(layout, dialect=Dialect(delimiter[0]))
    described = [line for line in lines[first : heading or after.start] if not line.startswith("# ")]
    described = described if len(described) == 2 * count else list(filter(None, described))
    rest = [n for n in after if lines[n] and n > (heading or 0)]
    counted = [(i, row) for i, n in enumerate(rest[:2]) if (row := _lengths(layout.cells(layout.lines[n])))]
    rest, lengths = (rest[counted[0][0] + 1 :], counted[0][1]) if counted else (rest, [])
    if len(described) != 2 * count or not rest:
        raise SternumError("its AcqKnowledge header is incomplete, or has no rows below it: export it again")
    layout = lay_out(layout.lines, layout.dialect, rest[0])
    timed = not re.match(r"\W*ch\d", lines[heading].lower()) if heading else layout.width > count
    lengths = lengths[-count:] if len(lengths) >= count else [1] * count
    in_every_row = 1 + max(index for index, length in enumerate(lengths) if length == max(lengths))
    if layout.width < in_every_row + timed or count + timed in layout.forms.keys() & range(layout.width):
        raise SternumError(f"its rows do not fit the {count} channels that its header lists: export it again")
    labels = [
        Label(name, unit, role=Role.SIGNAL, slower=_divider(length, max(lengths)))
        for name, unit, length in zip(described[::2], described[1::2], lengths, strict=True)
    ]
    return _header(layout, [Label(role=Role.NONE)] * timed + labels, _rate_of(interval[1], interval[2]))


def _lengths(row: Sequence[str]) -> list[float]:
    """Empty unless the row's numbers could all be counts of samples."""
    cells = (parse(cell.lower().replace("samples", ""), Form(grouped=True)) for cell in row)
    numbers = [value for value, state in cells if state is State.NUMBER and math.isfinite(value)]
    return numbers if all(value >= 1 and value % 1 == 0 for value in numbers) else []


def _divider(length: float, longest: float) -> int:
    """A slower channel has the fastest one's rate divided by a power of two. Any other is merely shorter."""
    divider = 2 ** round(math.log2(longest / length))
    return divider if abs(longest / divider - length) <= 1 else 1


def _apple_watch(layout: Layout) -> Header | None:
    """`key,value` lines in any language: the rate is the value in hertz, and near the end come the lead and µV."""
    pairs = [re.split(r"[,;\t]", clean(line.rstrip(",;\t ")), maxsplit=1) for line in layout.above]
    keys, values = [clean(pair[0]) for pair in pairs], [clean(pair[-1]).lower() for pair in pairs]
    unit = next((n for n in (-1, -2) if len(pairs) >= 3 and values[n] in ("μv", "uv", "мкв")), None)
    if unit is None or len(pairs[unit]) < 2 or layout.width > 2:
        return None
    if seconds_in(keys[unit]) or keys[unit] in ("", "-") or kind_of(values[unit - 1]) not in (None, "ecg"):
        return None
    if layout.width == 2 and 1 in layout.forms:  # each value is split at its decimal comma
        delimiter = layout.dialect.delimiter
        rows = [list(map(clean, row)) for row in layout.dialect.split(layout.lines[layout.start :][:1000])]
        if delimiter != "," and not are_split_fractions(rows):
            raise SternumError("a spreadsheet has split its values at the decimal comma: use the original export")
        layout = lay_out(layout.lines, Dialect(NONE, splitter=delimiter), layout.start)
    rates = (re.fullmatch(r"\W*(\d{3})(?:\W{1,3}(\d+))? ?[^\W\d]\D*", value) for value in reversed(values))
    rate_hz = next((float(f"{match[1]}.{match[2] or 0}") for match in rates if match), None) or _stated_rate(layout)
    return _header(layout, [Label("Lead I", "µV", "ECG", Role.SIGNAL)], rate_hz)
