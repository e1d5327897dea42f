"""The device's kernels on samples from anywhere, as they come."""

from collections.abc import Sequence
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sternum.device.news import EventReader, News
from sternum.errors import SternumError
from sternum.kinds import KIND_OF_PROFILE, KINDS
from sternum.model import checks
from sternum.model.arrays import Ints
from sternum.model.on_demand import PIECE_VALUES
from sternum.signal import kernels
from sternum.stream.conditioning import Conditioner
from sternum_dsp import counts, pipelines
from sternum_fw.profiles import PROFILES

_LOWEST_HZ = {"ecg": 50, "bcg": 25, "emg": 1000}  # as for a recording
_HIGHEST_HZ = 100_000
_BRIDGED_S = 0.02  # a sample that is missing takes its neighbours with it when the rate is changed
_SILENCE_S = 3.2  # lets the beat detector settle every candidate


class Stream:
    """Finds beats, breaths and rates in samples as they arrive, in memory that does not grow.

    A stream filters, resamples and amplifies as a device's front end does, and runs the device's kernels. So its
    results are a device's, not those of `analyze`, and they are the same however the samples are split.

    The first 2 s of an ECG, or 6 s of another kind, set the gain. It is set again when the signal stays 2.5 times too
    large or too small, as after the electrodes are put on.

    Args:
        fs: The sampling rate in Hz: at least 50 for an ECG, 25 for a cushion and 1000 for EMG.
        kind: `"ecg"`, `"bcg"` or `"emg"`.
        channels: Their number or their names: one, or for an ECG up to two. By default, what the first piece has.

    Raises:
        SternumError: An argument is wrong.

    Examples:
        >>> ecg = sternum.read("sternum-demo/synthetic-wearable.edf").signals[:, 0]
        >>> stream, beats_s = sternum.Stream(250), []
        >>> for start in range(0, len(ecg), 250):  # a second at a time
        ...     beats_s.extend(stream.feed(ecg[start : start + 250]).beats_s)
        >>> beats_s.extend(stream.finish().beats_s)
        >>> round(len(beats_s), -1)
        140
    """

    def __init__(self, fs: float, *, kind: str = "ecg", channels: int | Sequence[str] | None = None) -> None:
        self.kind = checks.one_of("kind", kind, list(KIND_OF_PROFILE.values()), "a stream has")
        rates = f"the sampling rate: for {kind}, from {_LOWEST_HZ[kind]} to {_HIGHEST_HZ} Hz"
        self.fs = checks.number("fs", fs, rates, _LOWEST_HZ[kind], _HIGHEST_HZ)
        self._profile = str(KINDS[kind].profile)
        self._rate_hz = PROFILES[self._profile].rate_hz
        self._reader = EventReader(self._profile, self._rate_hz)
        self._parts: tuple[Conditioner, kernels.Stream] | None = None
        self._finished = False
        if channels is not None:
            counted = isinstance(channels, Integral) and not isinstance(channels, bool)
            self._start(channels if counted else len(checks.list_of("channels", channels, str, "a number, or names")))

    def feed(self, samples: ArrayLike) -> News:
        """Take the next samples.

        Args:
            samples: Any number of them, 1-D or samples × channels, in any unit. NaN is a gap.

        Returns:
            The `News` since the last call.

        Raises:
            SternumError: The number of channels has changed, or the stream is finished.

        Examples:
            >>> news = sternum.Stream(250).feed([0.0] * 2500)
            >>> len(news.beats_s), news.heart_rate_bpm, news.unusable
            (0, None, 'flat')
        """
        if self._finished:
            raise SternumError("the stream is finished, and takes no more `samples=`: make another")
        piece = checks.samples("samples", [samples] if isinstance(samples, int | float | np.number) else samples)
        if len(piece):
            conditioner, _ = self._parts or self._start(piece.shape[1])
            if piece.shape[1] != conditioner.channels:
                raise SternumError(
                    f"`samples=` of shape {piece.shape} do not fit this stream: give samples × {conditioner.channels}"
                )
            for start in range(0, len(piece), PIECE_VALUES):
                self._run(conditioner.convert(piece[start : start + PIECE_VALUES]))
        return self._reader.news()

    def finish(self) -> News:
        """End the signal. The stream then takes no more samples.

        Returns:
            The last `News`: the beats and breaths that were still undecided, and the rates as they stood.

        Examples:
            >>> stream = sternum.Stream(250)
            >>> news = stream.feed(sternum.read("sternum-demo/synthetic-wearable.edf").signals[:, 0])
            >>> round(stream.finish().heart_rate_bpm, -1)
            70.0
        """
        if self._finished or not self._parts:
            self._finished = True
            return self._reader.news()
        self._finished = True
        conditioner, _ = self._parts
        self._run(conditioner.rest())
        self._reader.end()
        self._run(np.full((round(_SILENCE_S * self._rate_hz), conditioner.channels), counts.GAP, np.int32))
        return self._reader.news()

    def _start(self, channels: Any) -> tuple[Conditioner, kernels.Stream]:
        most = len(PROFILES[self._profile].channels)
        if not 1 <= channels <= most:
            raise SternumError(
                f"{channels} `channels=` do not fit a stream of {self.kind}: give at most {most}, as samples × channels"
            )
        bridged = round(_BRIDGED_S * self._rate_hz) if self.kind == "ecg" else 0
        stages = pipelines.build(self._profile, int(channels), "default", False, bridged=bridged).stages
        self._parts = Conditioner(self.fs, self._profile, int(channels)), kernels.Stream(stages)
        return self._parts

    def _run(self, samples: Ints) -> None:
        if len(samples) and self._parts:
            _, running = self._parts
            running.forget()
            running.feed(samples)
            self._reader.read(running.events(), samples.max(axis=1) < counts.LOWEST)
