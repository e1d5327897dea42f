"""Builds a recording from frames, as WFDB and EDF store it: in each frame, a channel has a fixed number of samples."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from sternum.errors import SternumError
from sternum.files.limits import BLOCK_VALUES, LARGEST, blank_signals, check_channels
from sternum.files.request import Request
from sternum.model.arrays import Floats, Ints
from sternum.model.recording import Recording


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
    decode: Callable[[int, int], Mapping[int, Floats]]  # from one of its frames up to another: samples by channel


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


def signed_24(triples: Ints) -> Ints:
    """Bytes, three to a little-endian sample."""
    low, middle, high = triples.reshape(-1, 3).T
    return high.astype(np.int8).astype(np.int32) << 16 | middle.astype(np.int32) << 8 | low


def assemble(channels: Sequence[Channel], runs: Sequence[Run], frame_hz: float | None, request: Request) -> Recording:
    """All channels at one rate, with NaN between the runs."""
    check_channels(len(channels))
    used = request.analysed([(channel.name, channel.sensor, channel.unit) for channel in channels])
    per_frame = max(channels[index].per_frame for index in used)
    fs, notes = request.settle_rate(frame_hz and round(frame_hz * per_frame, 9))
    end = max((round(run.onset_frames * per_frame) + run.frames * per_frame for run in runs), default=0)
    if not end:
        raise SternumError("it holds no samples: export or copy the file again")
    signals = blank_signals(end, len(channels), sum(run.frames * run.values_per_frame for run in runs))
    for run in runs:
        _fill(signals[round(run.onset_frames * per_frame) :], run, per_frame)
    changed = [
        f"{channel.name} ({fs * channel.per_frame / per_frame:g} Hz)"
        for index, channel in enumerate(channels)
        if channel.per_frame > per_frame or (channel.per_frame < per_frame and index in used)
    ]
    if changed:
        notes.append(f"resampled to {fs:g} Hz: {', '.join(changed)}")
    names, units = [channel.name for channel in channels], [channel.unit for channel in channels]
    return Recording(signals, fs, names, units, [channel.sensor for channel in channels], notes=notes)


def assemble_series(series: Sequence[Series], request: Request) -> Recording:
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

    def decode(start: int, stop: int) -> dict[int, Floats]:
        decoded = {}
        for index, (one, channel) in enumerate(zip(series, channels, strict=True)):
            decoded[index] = np.full((stop - start) * channel.per_frame, np.nan)
            with np.errstate(invalid="ignore"):
                held = one.values[start * channel.per_frame : stop * channel.per_frame].astype(float)
            decoded[index][: len(held)] = np.where(np.abs(held) < LARGEST, held, np.nan)
        return decoded

    frames = math.ceil(max(lengths))
    run = Run(0, frames, -(-sum(len(one.values) for one in series) // max(1, frames)), decode)
    recording = assemble(channels, [run], fastest_hz / longest, request)
    return replace(
        recording, signals=recording.signals[: math.ceil(max(lengths) / frames * len(recording.signals) - 1e-6)]
    )


def _fill(signals: Floats, run: Run, per_frame: int) -> None:
    if not run.values_per_frame:
        return
    block = max(1, BLOCK_VALUES // max(run.values_per_frame, per_frame))
    for start in range(0, run.frames, block):
        stop = min(start + block, run.frames)
        first, last = max(start - 1, 0), min(stop + 1, run.frames)  # resampling looks into the frames on either side
        for index, samples in run.decode(first, last).items():
            resampled = _resample(samples, (last - first) * per_frame)[(start - first) * per_frame :]
            signals[start * per_frame : stop * per_frame, index] = resampled[: (stop - start) * per_frame]


def _resample(samples: Floats, count: int) -> Floats:
    """Linear interpolation; on the way down, after a moving average against aliasing."""
    if len(samples) == count:
        return samples
    step = len(samples) / count
    if step > 1:
        reach = max(1, int(step / 2))
        window = np.ones(2 * reach + 1)
        samples = np.convolve(np.pad(samples, reach, "edge"), window / len(window), "valid")
    return np.interp(np.arange(count) * step, np.arange(len(samples)), samples)
