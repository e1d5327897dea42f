"""What a table's column is for: time, a counter, a signal, or nothing of use. Its name and its values both count."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum

import numpy as np

from sternum.channels import OTHER, kind_of
from sternum.files.limits import LARGEST
from sternum.model.arrays import Floats

_LOOKED_AT = 200_000  # rows; enough to tell a column's habit
_FEWEST = 8  # with fewer values, a signal may rise throughout by chance

_SECONDS = {
    "ns|nsecs?|nanos(econds?)?": 1e-9,
    "[uµμ]s(ecs?)?|micros(ec(ond)?s?)?": 1e-6,
    "ms|msecs?|millis(ec(ond)?s?)?|мс": 1e-3,
    "s|secs?|seconds?|sek(unden)?|с|秒": 1.0,
    "min|mins|minutes?": 60.0,
    "h|hrs|hours?": 3600.0,
}
_TIME = re.compile(
    r"time(?!d| series)|stamp|elapsed|\b(date|ticks?|clock|epoch|unix|zeit|temps|tiempo|tijd)\b|время|时间|時間|시간"
)
_COUNTER = re.compile(r"n ?seq|seq(uence)?\b.*|(.* )?(index|idx|counter)|sample ?(#|n[or]|num(ber)?|id|interval)")
_DIGITAL = re.compile(r"digital.*|dio?|.*\b(marker|event|trigger|annotation)s?\b.*|not used|other|lo ?[-+]")
_RATE = re.compile(r"(\w+ )?(fs|sfreq|srate|sampl(e|ing) ?(rate|freq\w*))( hz)?")
_PERSONAL = re.compile(r".*\b(dob|birth\w*|born)\b.*|(patient|subject|participant)( ?(id|no|number))?")
_ARRIVAL = re.compile(r"\b(phone|host|pc|computer|receiv\w+|arriv\w+|packet)\b")


class Role(Enum):
    SIGNAL = "signal"
    TIME = "time"
    COUNTER = "counter"
    RATE = "rate"
    NONE = "none"


@dataclass(frozen=True, eq=False)
class Column:
    values: Floats
    name: str = ""
    unit: str = ""
    sensor: str = ""
    role: Role | None = None  # where the file's format settles it
    clock: bool = False  # written as clock time, and held here in seconds
    slower: int = 1  # the table has this many rows for each of its samples, if the header says so
    zoned: bool = False  # its clock times name their zone, so summer time does not move them
    packets: bool = False  # the format is known to stamp its rows as they arrive
    tags: Sequence[str] | None = None  # if it names each row's stream, its values are indices into these

    @property
    def words(self) -> str:
        return words_of(self.name)

    @property
    def on_arrival(self) -> bool:
        return self.packets or bool(_ARRIVAL.search(self.words))

    @property
    def unit_s(self) -> float | None:
        """The length of its unit, if that is one of time: as "ms" under the name, or as its last word."""
        return 1.0 if self.clock else seconds_in(self.unit) or seconds_in(self.words.rpartition(" ")[2])

    @property
    def named_as_time(self) -> bool:
        return bool(self.unit_s) or is_time_name(self.name)


def words_of(name: str) -> str:
    return " ".join(re.sub(r"(?<=[a-z]{2})(?=[A-Z])|[_/.:]", " ", name).casefold().split())


def is_time_name(name: str) -> bool:
    words = words_of(name)
    return bool(_TIME.search(words) or seconds_in(words)) or words in ("t", "ts", "tempo", "x")


def seconds_in(unit: str) -> float | None:
    return next((seconds for names, seconds in _SECONDS.items() if re.fullmatch(names, unit.lower())), None)


def roles_of(columns: Sequence[Column]) -> list[Role]:
    return [_role_of(column, len(columns) == 1) for column in columns]


def _role_of(column: Column, alone: bool) -> Role:
    if column.role:
        return column.role
    if column.clock:
        return Role.TIME
    if column.tags is not None or _PERSONAL.fullmatch(column.words):
        return Role.NONE
    values = _first_values(column)
    if _RATE.fullmatch(column.words) and len(values) and values.min() == values.max() == column.values[0]:
        return Role.RATE
    kind = kind_of(column.name, column.sensor, column.unit)
    if kind not in (None, OTHER):  # but "ECG ms" and "ECG sample" may be its time and its counter
        if len(values) >= _FEWEST and column.unit_s and _rises(values, 0):
            return Role.TIME
        return Role.COUNTER if column.words.endswith(" sample") and counts(values) else Role.SIGNAL
    if _COUNTER.fullmatch(column.words):
        return Role.COUNTER if counts(values) else Role.NONE
    if _TIME.search(column.words) or (column.named_as_time and (_rises(values, 0.5) or len(values) < _FEWEST)):
        return Role.TIME
    if _DIGITAL.fullmatch(column.words) and (column.words != "di" or np.isin(values, (0, 1)).all()):
        return Role.NONE
    if kind is None and len(values) >= _FEWEST:
        if counts(values) and (np.median(np.diff(values)) == 1 or np.count_nonzero(np.diff(values) < 0) > 1):
            return Role.COUNTER
        if _rises(values, 0.05):
            return Role.TIME
        if not alone and np.isin(values, (0, 1)).all() and values.any():
            return Role.NONE
    return Role.SIGNAL


def _first_values(column: Column) -> Floats:
    for start in range(0, len(column.values), _LOOKED_AT):
        values = column.values[start : start + _LOOKED_AT].astype(float)
        if (usable := np.abs(values) < LARGEST).any():
            return values[usable]
    return np.zeros(0)


def counts(values: Floats) -> bool:
    """Whether it nearly always goes up by the same whole number."""
    steps = np.diff(values)
    step = np.median(steps) if len(steps) else 0
    return bool(step >= 1 and step % 1 == 0 and np.mean(steps == step) >= 0.8)


def _rises(values: Floats, falling_share: float) -> bool:
    """Whether it rises all along, and falls in no more than this share of its steps."""
    if len(values) < 2:
        return False
    strides = np.diff(values[:: max(1, len(values) // 10)])
    return bool(np.mean(strides > 0) >= 0.8 and np.mean(np.diff(values) < 0) <= falling_share)
