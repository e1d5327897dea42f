"""Tables whose rows belong to several streams, such as `time,sensor,value`, as tables with a column for each."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from sternum.channels import OTHER, kind_of
from sternum.errors import SternumError
from sternum.files import limits, timing
from sternum.files.request import Request
from sternum.files.roles import Column, Role, roles_of
from sternum.files.table import Rows, Table
from sternum.model.arrays import Flags, Floats

MOST_STREAMS = 64
NAMES_A_STREAM = re.compile(
    r"(sensor|source|stream|channel|chan|signal|lead|metric|measurement|variable|topic|modality)"
    r"( (id|name|type|no|number))?|data ?type|device"
)
_NUMBERS_A_STREAM = re.compile(r"(sensor|stream|channel|chan|lead)( (id|no|number|index))?")
_MAY_NUMBER_A_STREAM = re.compile(r"id|type|source|device|node")
_GAP_STEPS = 4  # a stream that is silent for longer is missing there


@dataclass(frozen=True, eq=False)
class _Stream:
    rows: Flags
    channels: Sequence[Column]  # with the values of all the table's rows


def check_streams(count: int) -> None:
    if count > MOST_STREAMS:
        raise SternumError(f"its rows belong to more than {MOST_STREAMS} streams: export only those needed")


def split(table: Table, request: Request) -> Table:
    """The rows of the stream to be analysed stay as they are, and the other streams are read off at their times."""
    key = _key(table.first)
    if key is None and len(_by_filled_cells(table.first)) < 2:
        return table
    rows = Rows.joined([table.first, *table.rest])
    streams = _by_filled_cells(rows) if key is None else _by_key(rows, key, request)
    if not streams:
        return table.holding(rows)
    channels = [channel for stream in streams for channel in stream.channels]
    used = request.analysed([(channel.name, channel.sensor, channel.unit) for channel in channels])
    wanted = [stream for stream in streams if any(channels[index] in stream.channels for index in used)]
    main = max(wanted, key=lambda stream: np.count_nonzero(stream.rows))
    roles = roles_of(rows[main.rows].columns)
    timers = [index for index, role in enumerate(roles) if role in (Role.TIME, Role.COUNTER) and index != key]
    clock = next((rows.columns[index] for index in timers if roles[index] is Role.TIME), None)
    in_turn = [stream for stream in wanted if stream is main or _one_after_another(stream.rows, main.rows, clock)]
    chosen = np.any([rows.no_contact, *(stream.rows for stream in in_turn)], axis=0)
    kept = rows[chosen]
    limits.check_signals(len(kept), len(channels), len(rows))
    # A counter of all the rows would show the other streams' rows as lost samples.
    timers = [index for index in timers if roles[index] is Role.TIME or not _counts_all_rows(rows.columns[index])]
    columns = [kept.columns[index] for index in timers]
    for stream in streams:
        columns += _beside(stream, chosen, clock, stream in in_turn)
    if len(streams) > 1:
        table.notes.append(f"its rows belong to {len(streams)} streams, which were split into channels")
    return table.holding(replace(kept, columns=columns))


def _key(rows: Rows) -> int | None:
    """The column that says whose a row is: in words, or as a few numbers under a name such as "channel"."""
    for index, column in enumerate(rows.columns):
        if column.tags is not None:
            return index
        if len(rows.columns) > 1 and not column.role and _numbers_streams(column) and _signals(rows, index):
            return index
    return None


def _numbers_streams(column: Column) -> bool:
    """Under a vaguer name, such as "id", the numbers must be very few and take turns."""
    named = _NUMBERS_A_STREAM.fullmatch(column.words)
    if not named and not _MAY_NUMBER_A_STREAM.fullmatch(column.words):
        return False
    numbers = np.unique(column.values)
    few = 1 < len(numbers) <= min(16 if named else 4, len(column.values) / 16)
    if not few or not 0 <= numbers[0] < numbers[-1] < 256 or (numbers % 1).any():
        return False
    return bool(named or np.mean(np.diff(column.values) != 0) > 0.1)


def _signals(rows: Rows, key: int | None = None) -> list[int]:
    return [index for index, role in enumerate(roles_of(rows.columns)) if role is Role.SIGNAL and index != key]


def _by_key(rows: Rows, key: int, request: Request) -> list[_Stream]:
    codes, tags = rows.columns[key].values, rows.columns[key].tags
    found, firsts, sizes = np.unique(codes[np.isfinite(codes)], return_index=True, return_counts=True)
    check_streams(len(found))
    signals = _signals(rows[codes == found[sizes.argmax()]], key) if len(found) else []
    limits.check_signals(len(rows), max(1, len(found) * len(signals)), len(rows) * len(signals))
    # Bare values with a readout now and then are a lone channel: an ECG, unless the caller says otherwise.
    readouts = tags and all(kind_of(tag) == OTHER for tag in tags if tag)
    streams = []
    order = np.argsort(firsts)
    for code in found[order][sizes[order] > 1].tolist():  # a tag that comes once was garbled
        tag = f"{rows.columns[key].name} {code:g}" if tags is None else tags[int(code)]
        own = codes == code
        columns = [replace(rows.columns[n], values=np.where(own, rows.columns[n].values, np.nan)) for n in signals]
        columns = [column for column in columns if np.isfinite(column.values).any()]
        channels = [_named(column, tag, len(columns) == 1) for column in columns]
        if readouts and not tag and len(channels) == 1 and not kind_of(channels[0].name):
            channels = [replace(channels[0], sensor=(request.kind or "ecg").upper())]
        streams.append(_Stream(own, channels))
    return [stream for stream in streams if stream.channels]


def _named(column: Column, tag: str, alone: bool) -> Column:
    name = (tag or column.name) if alone else f"{tag} {column.name}".strip()
    sensor = column.name if kind_of(column.name) not in (None, OTHER) else ""
    return replace(column, name=name, sensor=sensor, role=Role.SIGNAL)


def _by_filled_cells(rows: Rows) -> list[_Stream]:
    """Streams with columns of their own, which are empty in each other's rows."""
    if sum(np.isnan(column.values).any() for column in rows.columns) < 2:
        return []
    streams: list[_Stream] = []
    signals = [rows.columns[index] for index in _signals(rows)]
    for column in signals[:MOST_STREAMS]:
        filled = np.isfinite(column.values)
        shared = next((n for n, stream in enumerate(streams) if (stream.rows & filled).any()), None)
        channel = replace(column, role=Role.SIGNAL)
        if shared is not None:
            streams[shared] = _Stream(streams[shared].rows | filled, [*streams[shared].channels, channel])
        elif filled.any():
            streams.append(_Stream(filled, [channel]))
    apart = len(streams) > 1 and np.sum([stream.rows for stream in streams], axis=0).max() == 1
    if not apart or len(signals) > MOST_STREAMS:
        return []
    empty = ~np.any([stream.rows for stream in streams], axis=0)  # a missing sample of the fastest
    fastest = max(streams, key=lambda stream: np.count_nonzero(stream.rows))
    return [replace(stream, rows=stream.rows | empty) if stream is fastest else stream for stream in streams]


def _one_after_another(one: Flags, other: Flags, clock: Column | None) -> bool:
    """As when a lead was changed. Both then keep their rows, and each is missing during the other."""
    first, second = _positions(one, other, clock)
    return bool(first[-1] < second[0] or second[-1] < first[0])


def _counts_all_rows(counter: Column) -> bool:
    return bool(np.mean(np.diff(counter.values) == 1) > 0.999) if len(counter.values) > 1 else True


def _beside(stream: _Stream, main: Flags, clock: Column | None, is_main: bool) -> Iterator[Column]:
    """A stream's channels, with a value for each row of the main stream."""
    own, wanted = _positions(stream.rows, main, clock)
    for channel in stream.channels:
        values = channel.values[main if is_main else stream.rows]
        paired = len(own) == len(wanted) and np.abs(own - wanted).max() <= np.diff(wanted, prepend=wanted[0]).max()
        if not is_main and not paired:
            longest = (
                _GAP_STEPS * max(timing.rough_step(own), timing.longest_ordinary(np.diff(own))) if len(own) > 1 else 0
            )
            steps = np.concatenate([[longest / _GAP_STEPS], np.diff(own), [longest / _GAP_STEPS]])
            outside = (wanted < own[0] - steps[0]) | (wanted > own[-1] + steps[-1])
            silent = (steps[np.searchsorted(own, wanted)] > longest) | outside
            values = np.where(silent, np.nan, np.interp(wanted, own, values))
        yield replace(channel, values=values)


def _positions(own: Flags, main: Flags, clock: Column | None) -> tuple[Floats, Floats]:
    """The times of two streams' rows, with a packet's rows spread out. Their numbers, if the times cannot serve."""
    if clock:
        times = [clock.values[rows].astype(float) for rows in (own, main)]
        if all((np.abs(part) < limits.LARGEST).all() for part in times):
            wraps = timing.CLOCK_WRAPS if clock.clock else timing.TICK_WRAPS
            times = [timing.unwrap(part, wraps) for part in times]
            rising = [np.maximum.accumulate(part) for part in times]
            if all(np.mean(part < high) < 0.2 for part, high in zip(times, rising, strict=True)):
                return _untied(rising[0]), _untied(rising[1])
    return np.flatnonzero(own).astype(float), np.flatnonzero(main).astype(float)


def _untied(times: Floats) -> Floats:
    lasts = np.flatnonzero(np.diff(times, append=np.inf) > 0)
    return np.interp(np.arange(len(times)), lasts, times[lasts])
