"""Names for the array types that the host passes around, and what every analysis does with them."""

from collections.abc import Iterator
from itertools import chain
from math import ceil, floor
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]
Classes = NDArray[np.str_]  # one letter for each beat

_ITEMS = 4096


def nothing() -> Floats:
    return np.empty(0)


def runs(flags: Flags) -> Ints:
    """Rows of start and end (exclusive) for each run of true values."""
    padded = np.zeros(len(flags) + 2, bool)
    padded[1:-1] = flags
    return (padded[1:] != padded[:-1]).nonzero()[0].reshape(-1, 2)


def items(values: NDArray[Any]) -> Iterator[Any]:
    """Those of `values.tolist()`, made a few at a time: a list takes four times the room of its array."""
    return chain.from_iterable(values[start : start + _ITEMS].tolist() for start in range(0, len(values), _ITEMS))


def median(values: Floats) -> Any:
    """Along the first axis, of at least one value and no NaN. On short arrays it is far quicker than NumPy's."""
    ordered = np.sort(values, axis=0)
    return (ordered[(len(ordered) - 1) // 2] + ordered[len(ordered) // 2]) / 2


def quantile(values: Floats | Ints, share: float) -> float:
    """Of at least one value and no NaN, between the two nearest. Sorting is far quicker than NumPy's selection."""
    ordered, place = np.sort(values), share * (len(values) - 1)
    below, above = float(ordered[floor(place)]), float(ordered[ceil(place)])
    return below + (above - below) * (place % 1)


def variance(values: Floats) -> Any:
    """Along the first axis. On short arrays it is far quicker than NumPy's."""
    shares = np.full(len(values), 1 / len(values))
    return shares @ np.square(values - shares @ values)


def bridge_gaps(values: Floats) -> Floats:
    """A 1-D signal with straight lines across its missing samples; zeros if all are missing."""
    known = np.isfinite(values)
    if known.all():
        return values
    if not known.any():
        return np.zeros_like(values)
    bridged = values.copy()
    bridged[~known] = np.interp(np.flatnonzero(~known), np.flatnonzero(known), values[known])
    return bridged
