"""Samples that are read or worked out when they are asked for, so that a long recording need not fit in memory."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import fields, replace
from typing import Any, TypeVar, cast

import numpy as np

from sternum.model.arrays import Floats

PIECE_VALUES = 2**17  # samples × channels handled at a time: they stay in the processor's cache

_Instance = TypeVar("_Instance")
_Class = TypeVar("_Class", bound=type)


class OnDemand(ABC):
    @abstractmethod
    def whole(self) -> Floats:
        """The array that it stands for."""


class Signals(OnDemand):
    """Samples × channels. A sample's value never depends on which piece it is asked for in."""

    def __init__(self, samples: int, channels: int, dtype: Any) -> None:
        self.samples, self.channels, self.dtype = samples, channels, np.dtype(dtype)

    @abstractmethod
    def piece(self, start: int, stop: int, channels: Sequence[int]) -> Floats:
        """`0 <= start <= stop <= samples`. The caller does not write to it."""

    def whole(self) -> Floats:
        """Each channel is contiguous."""
        signals = np.empty((self.samples, self.channels), self.dtype, order="F")
        size = piece_samples(self.channels)
        for start in range(0, self.samples, size):
            signals[start : start + size] = self.piece(start, min(start + size, self.samples), range(self.channels))
        return signals


def piece_samples(channels: int) -> int:
    return max(1, PIECE_VALUES // channels)


class InMemory(Signals):
    def __init__(self, array: Floats) -> None:
        super().__init__(len(array), array.shape[1], array.dtype)
        self._array = array

    def piece(self, start: int, stop: int, channels: Sequence[int]) -> Floats:
        first = channels[0]
        adjacent = list(channels) == list(range(first, first + len(channels)))
        return self._array[start:stop, slice(first, first + len(channels)) if adjacent else list(channels)]

    def whole(self) -> Floats:
        return self._array


class Part(Signals):
    """Some channels of other signals, from one sample up to another."""

    def __init__(self, signals: Signals, start: int, stop: int, channels: Sequence[int]) -> None:
        super().__init__(stop - start, len(channels), signals.dtype)
        self._signals, self._start, self._channels = signals, start, list(channels)

    def piece(self, start: int, stop: int, channels: Sequence[int]) -> Floats:
        return self._signals.piece(self._start + start, self._start + stop, [self._channels[i] for i in channels])


class ReadAhead(Signals):
    """Keeps the last piece of other signals, and makes it long enough to hold the next few short ones too."""

    def __init__(self, signals: Signals) -> None:
        super().__init__(signals.samples, signals.channels, signals.dtype)
        self._signals = signals
        self._kept: tuple[int, list[int], Floats] = (0, [], np.empty((0, 0)))  # replaced whole, for threads' sake

    def piece(self, start: int, stop: int, channels: Sequence[int]) -> Floats:
        first, held, kept = self._kept
        if held != list(channels) or not first <= start <= stop <= first + len(kept):
            size = piece_samples(len(channels))
            follows_on = held == list(channels) and first <= start <= first + len(kept) + size // 8
            end = min(max(stop, start + size), self.samples) if follows_on else stop
            first, _, kept = self._kept = (start, list(channels), self._signals.piece(start, end, channels))
        return kept[start - first : stop - first]


def on_demand_fields(*names: str) -> Callable[[_Class], _Class]:
    """Goes above `@dataclass`. These fields also take what is `deferred`, and make the array when first read."""

    def install(cls: _Class) -> _Class:
        for name in names:
            setattr(cls, name, _WholeOnDemand(name))
        return cls

    return install


def deferred(value: OnDemand | Floats | None) -> Floats:
    """Only for one of the `on_demand_fields`, which shows it as an array."""
    return cast(Floats, value)


def held(instance: object, name: str) -> Any:
    """One of the `on_demand_fields` as it is, without making its array."""
    return vars(instance)[name]


def amended(instance: _Instance, **changes: Any) -> _Instance:
    """As `dataclasses.replace`, which would make the array of each of the `on_demand_fields`."""
    dataclass: Any = instance
    return replace(dataclass, **{field.name: held(instance, field.name) for field in fields(dataclass)} | changes)


class _WholeOnDemand:
    def __init__(self, name: str) -> None:
        self._name = name

    def __set__(self, instance: object, value: object) -> None:
        vars(instance)[self._name] = value

    def __get__(self, instance: object, owner: type | None = None) -> Any:
        if instance is None:
            return self
        if isinstance(value := vars(instance)[self._name], OnDemand):
            value = vars(instance)[self._name] = value.whole()
        return value
