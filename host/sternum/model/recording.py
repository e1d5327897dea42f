"""Signals as they were read."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np

from sternum.errors import SternumError
from sternum.model import checks
from sternum.model.arrays import Floats, Ints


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
        signals = checks.samples("signals", self.signals)
        plain: dict[str, object] = {"signals": signals, "fs": checks.rate_hz("fs", self.fs)}
        for name in ("channels", "units", "sensors"):
            labels = checks.list_of(name, getattr(self, name), str, "a list of text, one for each channel")
            plain[name] = labels = labels if labels or name == "channels" else [""] * signals.shape[1]
            if len(labels) != signals.shape[1]:
                raise SternumError(
                    f"signals of shape {signals.shape} do not fit the {len(labels)} of `{name}=`: "
                    "give samples × channels, and one for each channel"
                )
        for name, kind in (("marked", Stretch), ("notes", str), ("annotations", Annotation)):
            plain[name] = checks.list_of(name, getattr(self, name), kind, f"a list of {kind.__name__}")
        plain["file"] = None if self.file is None else checks.path("file", self.file)
        if not isinstance(self.start_time, datetime | None):
            raise checks.refusal("start_time", self.start_time, "a datetime")
        for name, value in plain.items():
            object.__setattr__(self, name, value)

    @property
    def seconds(self) -> float:
        return len(self.signals) / self.fs

    def indices(self, times_s: Floats) -> Ints:
        """The nearest sample to each time."""
        return np.rint(times_s * self.fs).astype(np.int64)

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
