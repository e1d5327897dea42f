"""What the header above a table says. Each known source has a recogniser, which returns None for another's file.

Only the rate, the start, and the columns' names, units and sensor types, are taken: nothing about a person.
"""

import json
import math
import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain, repeat

from sternum.channels import kind_of
from sternum.errors import SternumError
from sternum.files import rates
from sternum.files.limits import MAX_CHANNELS
from sternum.files.roles import Role, is_time_name
from sternum.files.text.cells import Form, State, clean, parse
from sternum.files.text.dialect import NONE, Dialect, are_split_fractions
from sternum.files.text.labchart import labchart
from sternum.files.text.labels import Header, Label, find_labels, header_of, listed_labels
from sternum.files.text.layout import Layout, lay_out
from sternum.files.text.start_time import parse_moment
from sternum.files.text.stated_rates import stated_rates
from sternum.files.text.stream_tags import with_stream_tags

_NUMBER = r"(\d{1,9}(?:[.,]\d{1,20})?(?:e[-+]?\d\d?)?)"
_LONGEST = 400  # characters of a header's line that a recogniser looks at


def describe(layout: Layout) -> Header:
    for recognise in (_opensignals, _openbci, _biopac, labchart, _apple_watch):
        if header := recognise(layout):
            return header
    return _any_table(layout)


def _rate_of(interval: str, unit: str) -> list[rates.Stated]:
    return rates.plain(rates.of_interval(float(interval.replace(",", ".")), unit))


def _any_table(layout: Layout) -> Header:
    """Spreadsheets, Polar Sensor Logger, Arduino logs and PhysioNet's exports need no more than this."""
    labels = [] if layout.dialect.keyed else find_labels(layout) or listed_labels(layout)
    stated = list(stated_rates(layout.above))
    for label in labels:  # rdsamp: "sample interval" above "0.004 sec"
        if match := re.fullmatch(rf"{_NUMBER} ?(sec)", label.unit.lower()):
            stated = _rate_of(match[1], match[2])
    return with_stream_tags(header_of(layout, labels, stated))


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
            labels += [
                Label(str(name)[:_LONGEST], unit, str(sensor)[:_LONGEST], Role.SIGNAL) for name, sensor in sensors
            ]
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
    start_time = parse_moment(f"{devices[0].get('date')} {devices[0].get('time')}")
    return replace(header_of(layout, labels, rates.plain(rate_hz)), start_time=start_time)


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
    return replace(header_of(layout, labels, list(stated_rates(layout.above))), packets=True)


def _biopac(layout: Layout) -> Header | None:
    """The interval, the number of channels, two lines for each, "CH1 CH2", and a row with each channel's length."""
    lines = [clean(line.rstrip(',;"\t ')[: 16 * MAX_CHANNELS]) for line in layout.lines[: 2 * MAX_CHANNELS + 32]]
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
        Label(name[:_LONGEST], unit[:_LONGEST], role=Role.SIGNAL, slower=_divider(length, max(lengths)))
        for name, unit, length in zip(described[::2], described[1::2], lengths, strict=True)
    ]
    return header_of(layout, [Label(role=Role.NONE)] * timed + labels, _rate_of(interval[1], interval[2]))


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
    pairs = [re.split(r"[,;\t]", clean(line.rstrip(",;\t ")[:_LONGEST]), maxsplit=1) for line in layout.above]
    keys, values = [clean(pair[0]) for pair in pairs], [clean(pair[-1]).lower() for pair in pairs]
    unit = next((n for n in (-1, -2) if len(pairs) >= 3 and values[n] in ("μv", "uv", "мкв")), None)
    if unit is None or len(pairs[unit]) < 2 or layout.width > 2:
        return None
    if is_time_name(keys[unit]) or keys[unit] in ("", "-") or kind_of(values[unit - 1]) not in (None, "ecg"):
        return None
    if layout.width == 2 and 1 in layout.forms:  # each value is split at its decimal comma
        delimiter = layout.dialect.delimiter
        rows = [list(map(clean, row)) for row in layout.dialect.split(layout.lines[layout.start :][:1000])]
        if delimiter != "," and not are_split_fractions(rows):
            raise SternumError("a spreadsheet has split its values at the decimal comma: use the original export")
        layout = lay_out(layout.lines, Dialect(NONE, splitter=delimiter), layout.start)
    found = (re.fullmatch(r"\W*(\d{3})(?:\W{1,3}(\d+))? ?[^\W\d]\D*", value) for value in reversed(values))
    rate_hz = next((float(f"{match[1]}.{match[2] or 0}") for match in found if match), None)
    stated = rates.plain(rate_hz) or list(stated_rates(layout.above))
    # The recording's date is the one with a time and a zone: a birth date has neither.
    start_time = next((start for start in map(parse_moment, values) if start and start.tzinfo), None)
    return replace(header_of(layout, [Label("Lead I", "µV", "ECG", Role.SIGNAL)], stated), start_time=start_time)
