"""Signals as they were read.

Inside the package, a recording's samples may still be in their file. Reading `signals` then loads them all, and so does
`dataclasses.replace`. No method does, except `loaded`.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from sternum.errors import SternumError
from sternum.model import checks
from sternum.model.arrays import Floats, Ints
from sternum.model.on_demand import InMemory, Part, Signals, amended, held, on_demand_fields, piece_samples

if TYPE_CHECKING:
    from sternum.model.marks import Marks


@dataclass(frozen=True)
class Stretch:
    """A span of time that cannot be trusted.

    Attributes:
        start_s: Its start.
        end_s: Its end.
        reason: Why, such as `gap`, `no contact`, `flat`, `clipped`, `too noisy`, `too fast`, `movement`, `empty` (a
            seat), `missed beat` (among intervals) or `excluded` (by you).
    """

    start_s: float
    end_s: float
    reason: str


@dataclass(frozen=True)
class Annotation:
    """A label that a file gives to a span of time.

    Attributes:
        start_s: Its start.
        end_s: Its end, which for a moment is its start.
        label: Its text.
    """

    start_s: float
    end_s: float
    label: str


_Span = TypeVar("_Span", bound=Any)  # a dataclass with `start_s` and `end_s`


@on_demand_fields("signals")
@dataclass(frozen=True, eq=False, repr=False)
class Recording:
    """Signals with their rate and names. `read` gives one; make one yourself to analyse an array.

    Attributes:
        signals: Samples × channels, in physical units, with NaN where a sample is missing. A 1-D array is taken as one
            channel.
        fs: The sampling rate in Hz.
        channels: A name for each channel. Names such as `ECG`, `II` or `RESP` tell `analyze` the kind.
        units: The unit of each channel, or `""`.
        sensors: The sensor type of each channel, as the file's header has it, or `""`.
        file: The path that it was read from.
        marked: Why samples are missing, where the file says so.
        notes: What was left out, resampled or in doubt when it was read.
        start_time: [The clock at the first sample](docs/file-formats.md#start-time-and-annotations). It has a time zone
            only if the file gives one.
        annotations: The file's own, in the order of their starts.
        marks: For `analyze` only: the content of a file of beat intervals or of a device's results. Every sample is
            then NaN.

    Raises:
        SternumError: The names do not fit the signals' shape, or a value has the wrong type.

    Examples:
        >>> import numpy as np
        >>> belt = np.sin(2 * np.pi * 0.2 * np.arange(3000) / 25)
        >>> recording = sternum.Recording(belt, fs=25, channels=["RESP"])
        >>> recording
        <Recording of 120 s at 25 Hz: RESP>
        >>> round(sternum.analyze(recording).breathing_rate_bpm)
        12
    """

    signals: Floats
    fs: float
    channels: Sequence[str]
    units: Sequence[str] = ()
    sensors: Sequence[str] = ()
    file: str | None = None
    marked: Sequence[Stretch] = ()
    notes: Sequence[str] = ()
    start_time: datetime | None = None
    annotations: Sequence[Annotation] = ()
    marks: "Marks | None" = None

    @classmethod
    def of_marks(cls, marks: "Marks") -> "Recording":
        """It is as long as the marks, with every sample missing, and takes no memory for them."""
        source = marks.source
        channels = source.channels or ["beats"]
        signals = np.broadcast_to(np.float32("nan"), (source.samples, len(channels)))
        return cls(
            signals,
            source.fs,
            channels,
            file=source.file,
            notes=source.notes,
            start_time=source.start_time,
            marks=marks,
        )

    def __post_init__(self) -> None:
        if not isinstance(held(self, "signals"), Signals):
            object.__setattr__(self, "signals", checks.samples("signals", self.signals))
        shape = (self.samples, self.on_demand.channels)
        plain: dict[str, object] = {"fs": checks.rate_hz("fs", self.fs)}
        for name in ("channels", "units", "sensors"):
            labels = checks.list_of(name, getattr(self, name), str, "a list of text, one for each channel")
            plain[name] = labels = labels if labels or name == "channels" else [""] * shape[1]
            if len(labels) != shape[1]:
                raise SternumError(
                    f"signals of shape {shape} do not fit the {len(labels)} of `{name}=`: "
                    "give samples × channels, and one for each channel"
                )
        for name, kind in (("marked", Stretch), ("notes", str), ("annotations", Annotation)):
            plain[name] = checks.list_of(name, getattr(self, name), kind, f"a list of {kind.__name__}")
        plain["file"] = None if self.file is None else checks.path("file", self.file)
        if not isinstance(self.start_time, datetime | None):
            raise checks.refusal("start_time", self.start_time, "a datetime")
        for name, value in plain.items():
            object.__setattr__(self, name, value)

    def __repr__(self) -> str:
        return f"<Recording of {self.seconds:g} s at {self.fs:g} Hz: {', '.join(self.channels)}>"

    @property
    def on_demand(self) -> Signals:
        """The samples, wherever they are."""
        signals = held(self, "signals")
        return signals if isinstance(signals, Signals) else InMemory(signals)

    @property
    def samples(self) -> int:
        """The number of samples in each channel."""
        return self.on_demand.samples

    @property
    def seconds(self) -> float:
        """The length."""
        return self.samples / self.fs

    def indices(self, times_s: Floats) -> Ints:
        """The nearest sample to each time."""
        return np.rint(times_s * self.fs).astype(np.int64)

    def piece(self, start: int, stop: int) -> Floats:
        """Samples × channels, of the samples from `start` up to `stop` that exist. Do not write to it."""
        return self.on_demand.piece(*self._within(start, stop), range(len(self.channels)))

    def pieces(self, multiple: int = 1) -> Iterator[tuple[int, Floats]]:
        """All samples in order, each piece with the index of its first, which is a multiple of `multiple`."""
        size = -(-piece_samples(len(self.channels)) // multiple) * multiple
        return ((start, self.piece(start, start + size)) for start in range(0, self.samples, size))

    def amended(self, **changes: Any) -> "Recording":
        """As `dataclasses.replace`, but the samples stay where they are."""
        return amended(self, **changes)

    def loaded(self) -> "Recording":
        """The recording with its samples in memory."""
        return self.amended(signals=self.on_demand.whole())

    def pick(self, indices: Sequence[int]) -> "Recording":
        """Keep some of the channels.

        Args:
            indices: Their indices from 0, in the order wanted.

        Returns:
            A `Recording` with only these.

        Examples:
            >>> sternum.read("sternum-demo/synthetic-wearable.edf").pick([0])
            <Recording of 120 s at 250 Hz: ECG1>
        """
        if list(indices) == list(range(len(self.channels))):
            return self
        return self.amended(
            signals=Part(self.on_demand, 0, self.samples, [range(len(self.channels))[i] for i in indices]),
            channels=[self.channels[i] for i in indices],
            units=[self.units[i] for i in indices],
            sensors=[self.sensors[i] for i in indices],
        )

    def cut(self, start: int, stop: int) -> "Recording":
        """The samples from `start` up to `stop` as a recording of their own, whose times count from its start."""
        start, stop = self._within(start, stop)
        from_s, to_s = start / self.fs, stop / self.fs
        return self.amended(
            signals=Part(self.on_demand, start, stop, range(len(self.channels))),
            marked=cut_spans(self.marked, from_s, to_s),
            annotations=cut_spans(self.annotations, from_s, to_s),
            start_time=self.start_time and self.start_time + timedelta(seconds=from_s),
        )

    def _within(self, start: int, stop: int) -> tuple[int, int]:
        samples = self.samples
        start = min(max(int(start), 0), samples)
        return start, min(max(int(stop), start), samples)


def cut_spans(spans: Sequence[_Span], from_s: float, to_s: float) -> list[_Span]:
    """What lies between the two times, counted from the first."""
    return [
        replace(span, start_s=max(span.start_s, from_s) - from_s, end_s=min(span.end_s, to_s) - from_s)
        for span in spans
        if span.start_s < to_s and (span.end_s > from_s or span.start_s >= from_s)
    ]
