"""Checks of the arguments of public functions. Each gives the value in its plain form, or raises `SternumError`."""

import math
import os
import reprlib
import sys
from collections.abc import Collection
from numbers import Integral
from typing import Any, TypeVar

import numpy as np

from sternum.errors import SternumError
from sternum.model.arrays import Floats

_Item = TypeVar("_Item")
_NO_NUMBERS = (str, bytes, bool, np.datetime64, np.timedelta64)  # though `float` takes them, the last as nanoseconds
MOST_DAYS = 31  # later times are more likely dates, or in another unit


def refusal(name: str, value: object, wanted: str) -> SternumError:
    return SternumError(f"{' '.join(reprlib.repr(value).split())} is impossible for `{name}=`: give {wanted}")


def number(
    name: str, value: Any, wanted: str, lowest: float = math.ulp(0), highest: float = sys.float_info.max
) -> float:
    """By default, any finite number above 0."""
    try:
        found = math.nan if isinstance(value, _NO_NUMBERS) or np.iscomplexobj(value) else float(value)
    except (TypeError, ValueError, OverflowError):
        found = math.nan
    if not lowest <= found <= highest:
        raise refusal(name, value, wanted)
    return found


def rate_hz(name: str, value: object) -> float:
    return number(name, value, "the true sampling rate, a number of Hz above 0")


def path(name: str, value: Any) -> str:
    try:
        return os.fsdecode(value)
    except TypeError:
        raise refusal(name, value, "a file's path") from None


def one_of(name: str, value: object, choices: Collection[str], owner: str = "there is") -> str:
    if not isinstance(value, str) or value not in choices:
        raise SternumError(f"{owner} no {name} {reprlib.repr(value)}: choose from {', '.join(choices)}")
    return value


def list_of(name: str, value: object, kind: type[_Item] | tuple[type[Any], ...], wanted: str) -> list[_Item]:
    """A single item stands for a list of one, and None for an empty one."""
    try:
        items = [] if value is None else [value] if isinstance(value, kind) else list(value)  # type: ignore[call-overload]
    except TypeError:
        raise refusal(name, value, wanted) from None
    if isinstance(value, bytes) or not all(isinstance(item, kind) and not isinstance(item, bool) for item in items):
        raise refusal(name, value, wanted)
    return items


def channels(value: object) -> list[str | int]:
    return list_of("channels", value, (str, Integral), "names, or indices from 0")


def samples(name: str, value: Any) -> Floats:
    """Samples × channels, as floats. What is masked is missing."""
    wanted = "real numbers, 1-D or samples × channels"
    try:
        array = np.asanyarray(value)
        if array.dtype.kind not in "iufbOUS":
            raise TypeError
        array = np.ma.filled(array if array.dtype.kind == "f" else array.astype(np.float64), np.nan)
    except (TypeError, ValueError, OverflowError):
        raise refusal(name, value, wanted) from None
    if array.ndim not in (1, 2) or array.shape[1:] == (0,):
        raise SternumError(f"`{name}=` cannot have the shape {array.shape}: give {wanted}")
    return np.asarray(array[:, None] if array.ndim == 1 else array)


def times_s(name: str, value: Any) -> Floats:
    wanted = f"rising times in seconds from the start, within {MOST_DAYS} days of it (of intervals, their running sum)"
    try:
        columns = samples(name, value)
    except SternumError:
        raise refusal(name, value, wanted) from None
    times = columns[:, 0].astype(np.float64)
    if columns.shape[1] > 1 or not (np.all((times >= 0) & (times <= MOST_DAYS * 86400)) and np.all(np.diff(times) > 0)):
        raise refusal(name, value, wanted)
    return times
