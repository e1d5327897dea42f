"""Builds a recording from frames, as WFDB and EDF store it: in each frame, a channel has a fixed number of samples."""

import math
from bisect import bisect_right
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from fractions import Fraction
from pathlib import Path

import numpy as np

from sternum.errors import SternumError
from sternum.files.limits import BLOCK_VALUES, LARGEST, check_channels, check_signals, precision
from sternum.files.request import Request
from sternum.model.arrays import Floats, Ints
from sternum.model.on_demand import ReadAhead, Signals, deferred, piece_samples
from sternum.model.recording import Recording

RESAMPLED = "resampled to "  # opens the note on channels that had another rate


@dataclass(frozen=True)
class Channel:
    name: str
    unit: str
    sensor: str
    per_frame: int


@dataclass(frozen=True)
class Run:
    """Frames with no gap between them."""

    onset_frames: float
    frames: int
    values_per_frame: int  # of all its channels together
    # From one of its frames up to another: samples by channel, of at least those wanted that it holds.
    decode: Callable[[int, int, Sequence[int]], Mapping[int, Floats]]


@dataclass(frozen=True, eq=False)
class Series:
    """A channel that is already in memory."""

    name: str
    unit: str
    sensor: str
    rate_hz: float  # 0 if the file does not say
    values: Floats

    @property
    def labels(self) -> tuple[str, str, str]:
        return self.name, self.sensor, self.unit


def read_bytes(path: Path, offset: int, count: int) -> Ints:
    """Bytes that the file held when it was opened."""
    data = np.empty(count, np.uint8)
    with path.open("rb") as file:
        file.seek(offset)
        held = file.readinto(data.data)
    if held < count:
        raise SternumError("it was cut short while it was being read: wait until it is written, and try again")
    return data


def signed_24(triples: Ints) -> Ints:
    """Bytes, three to a little-endian sample."""
    low, middle, high = triples.reshape(-1, 3).T
    return high.astype(np.int8).astype(np.int32) << 16 | middle.astype(np.int32) << 8 | low


def assemble(channels: Sequence[Channel], runs: Sequence[Run], frame_hz: float | None, request: Request) -> Recording:
    """All channels at one rate, with NaN between the runs. Frames are decoded when their samples are asked for."""
    check_channels(len(channels))
    used = request.analysed([(channel.name, channel.sensor, channel.unit) for channel in channels])
    per_frame = max(channels[index].per_frame for index in used)
    fs, notes = request.settle_rate(frame_hz and round(frame_hz * per_frame, 9))
    end = max((round(run.onset_frames * per_frame) + run.frames * per_frame for run in runs), default=0)
    if not end:
        raise SternumError("it holds no samples: export or copy the file again")
    check_signals(end, len(channels), sum(run.frames * run.values_per_frame for run in runs))
    signals = deferred(ReadAhead(_Frames(end, channels, runs, per_frame)))
    changed = [
        f"{channel.name} ({fs * channel.per_frame / per_frame:g} Hz)"
        for index, channel in enumerate(channels)
        if channel.per_frame > per_frame or (channel.per_frame < per_frame and index in used)
    ]
    if changed:
        notes.append(f"{RESAMPLED}{fs:g} Hz: {', '.join(changed)}")
    names, units = [channel.name for channel in channels], [channel.unit for channel in channels]
    return Recording(signals, fs, names, units, [channel.sensor for channel in channels], notes=notes)


def assemble_series(series: Sequence[Series], request: Request, start_time: datetime | None = None) -> Recording:
    """Channels that begin together, each with its own rate and length."""
    check_channels(len(series))
    fastest_hz = max(one.rate_hz for one in series)
    if not all(one.rate_hz == 0 == fastest_hz or 1e-3 < one.rate_hz < 1e9 for one in series):
        raise SternumError("a channel has an impossible sampling rate: export the file again")
    shares = [Fraction(one.rate_hz / fastest_hz if fastest_hz else 1).limit_denominator(BLOCK_VALUES) for one in series]
    longest = math.lcm(*(share.denominator for share in shares))
    if longest > BLOCK_VALUES or not all(shares):
        raise SternumError("its channels' rates have no common measure: export only those needed")
    channels = [
        Channel(one.name, one.unit, one.sensor, int(share * longest)) for one, share in zip(series, shares, strict=True)
    ]
    lengths = [len(one.values) / channel.per_frame for one, channel in zip(series, channels, strict=True)]

    def decode(start: int, stop: int, wanted: Sequence[int]) -> dict[int, Floats]:
        decoded = {}
        for index in wanted:
            one, channel = series[index], channels[index]
            decoded[index] = np.full((stop - start) * channel.per_frame, np.nan)
            with np.errstate(invalid="ignore"):
                held = one.values[start * channel.per_frame : stop * channel.per_frame].astype(float)
            decoded[index][: len(held)] = np.where(np.abs(held) < LARGEST, held, np.nan)
        return decoded

    frames = math.ceil(max(lengths))
    run = Run(0, frames, -(-sum(len(one.values) for one in series) // max(1, frames)), decode)
    recording = assemble(channels, [run], fastest_hz / longest, request)
    held = recording.cut(0, math.ceil(max(lengths) / frames * recording.samples - 1e-6))
    return held.amended(start_time=start_time).loaded()


class _Frames(Signals):
    def __init__(self, samples: int, channels: Sequence[Channel], runs: Sequence[Run], per_frame: int) -> None:
        super().__init__(samples, len(channels), precision(samples * len(channels)))
        self._per_frame, self._own_per_frame = per_frame, [channel.per_frame for channel in channels]
        self._runs = sorted((run for run in runs if run.values_per_frame), key=lambda run: run.onset_frames)
        self._onsets = [round(run.onset_frames * per_frame) for run in self._runs]

    def piece(self, start: int, stop: int, channels: Sequence[int]) -> Floats:
        piece = np.full((stop - start, len(channels)), np.nan, self.dtype, order="F")
        for index in range(max(bisect_right(self._onsets, start) - 1, 0), bisect_right(self._onsets, stop - 1)):
            run, onset = self._runs[index], self._onsets[index]
            end = min(stop, onset + run.frames * self._per_frame, *self._onsets[index + 1 : index + 2])
            frames = min(BLOCK_VALUES // run.values_per_frame, piece_samples(len(channels)) // self._per_frame + 2)
            block = max(1, frames) * self._per_frame
            for first in range(max(start, onset), end, block):
                self._fill(piece[first - start : min(first + block, end) - start], run, first - onset, channels)
        return piece

    def _fill(self, part: Floats, run: Run, start: int, channels: Sequence[int]) -> None:
        """`start` counts samples from the run's onset."""
        per_frame = self._per_frame
        margin = any(self._own_per_frame[index] != per_frame for index in channels)  # resampling looks to both sides
        first = max(start // per_frame - margin, 0)
        last = min(-(-(start + len(part)) // per_frame) + margin, run.frames)
        decoded = run.decode(first, last, channels)
        for column, index in zip(part.T, channels, strict=True):
            if index in decoded:
                resampled = _resample(decoded[index], (last - first) * per_frame)
                column[:] = resampled[start - first * per_frame :][: len(part)]


def _resample(samples: Floats, count: int) -> Floats:
    """Linear interpolation; on the way down, after a moving average against aliasing."""
    if len(samples) == count:
        return samples
    if len(samples) > count:
        reach = max(1, len(samples) // count // 2)
        window = np.ones(2 * reach + 1)
        samples = np.convolve(np.pad(samples, reach, "edge"), window / len(window), "valid")
    before, rest = np.divmod(np.arange(count) * len(samples), count)  # in integers, to round alike in every piece
    rise = samples[np.minimum(before + 1, len(samples) - 1)] - samples[before]
    return samples[before] + np.where(rest, rise * (rest / count), 0)
