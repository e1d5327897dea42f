"""Signals as they were read."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np

from sternum.errors import SternumError
from sternum.model.arrays import Floats


@dataclass(frozen=True)
class Stretch:
    """A span of time that cannot be trusted, and why."""

    start_s: float
    end_s: float
    reason: str


@dataclass(frozen=True)
class Annotation:
    """A label that the file gives to a span of time. A moment ends where it starts."""

    start_s: float
    end_s: float
    label: str


@dataclass(frozen=True, eq=False)
class Recording:
    """`signals` is samples × channels in physical units, with NaN where a sample is missing."""

    signals: Floats
    fs: float
    channels: Sequence[str]
    units: Sequence[str] = ()  # per channel; "" where the file does not say
    sensors: Sequence[str] = ()  # per channel: the header's sensor type, or ""
    file: str | None = None
    marked: Sequence[Stretch] = ()  # why samples are missing, where the file says so
    notes: Sequence[str] = ()  # what the user should know about the reading
    start_time: datetime | None = None  # of the first sample; it has a time zone only if the file gives one
    annotations: Sequence[Annotation] = ()  # the file's own, in order of their starts

    def __post_init__(self) -> None:
        signals = np.asarray(self.signals)
        signals = signals if signals.dtype.kind == "f" else signals.astype(np.float64)
        signals = signals[:, None] if signals.ndim == 1 else signals
        if signals.ndim != 2 or signals.shape[1] != len(self.channels):
            raise SternumError(f"signals of shape {signals.shape} do not fit {len(self.channels)} channel names")
        if not 0 < self.fs < np.inf:
            raise SternumError(f"a sampling rate of {self.fs} Hz is impossible: give the true rate with `fs=`")
        blank = [""] * len(self.channels)
        object.__setattr__(self, "signals", signals)
        object.__setattr__(self, "fs", float(self.fs))
        object.__setattr__(self, "channels", list(self.channels))
        object.__setattr__(self, "units", list(self.units) or blank)
        object.__setattr__(self, "sensors", list(self.sensors) or blank)

    @property
    def seconds(self) -> float:
        return len(self.signals) / self.fs

    def pick(self, indices: Sequence[int]) -> "Recording":
        """The recording with only these channels."""
        if list(indices) == list(range(len(self.channels))):
            return self
        return replace(
            self,
            signals=self.signals[:, list(indices)],
            channels=[self.channels[i] for i in indices],
            units=[self.units[i] for i in indices],
            sensors=[self.sensors[i] for i in indices],
        )
