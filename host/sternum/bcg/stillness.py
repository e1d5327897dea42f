"""Brings a recording to a working rate, and finds where the sensor is flat and where the body moves."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil

import numpy as np
from scipy import ndimage, signal

from sternum.model import stretches
from sternum.model.arrays import Flags, Floats, runs
from sternum.model.on_demand import Signals, piece_samples
from sternum.model.recording import Recording, Stretch
from sternum.signal.sections import both_ways
from sternum.signal.survey import Survey

_WORKING_HZ = 100  # at least; twice what a beat holds
_SLOW_HZ = 8  # at least; for levels and for breathing
BEAT_BAND_HZ = (2.0, 20.0)
_PADDING = 15  # samples at each end, as SciPy takes for such a filter
_LEVEL_S = 1.5  # one of the slowest beats, so that the level does not follow the pulse
_USUAL_S = 60.0  # a movement lasts less than half of this
_MOVING = 3.0  # times the usual level; breathing alone can double a beat
_SETTLED = 1.6  # a movement lasts for as long as the level stays above this
FLAT_S = 2.0
_HIDING_S = 0.2  # a beat's main waves
_FAINTEST_STEPS = 0.35  # a drifting input rounded to steps has a sawtooth of 0.29 steps RMS, and that is no pulse
_SURVEYED = 100_000  # samples that show the size of a step
_FAINTEST_SHARE = 1e-6  # of the signal's size: float32 holds no more


@dataclass(frozen=True, eq=False)
class Trace:
    """The channels that vary, with missing samples filled in. Slow sample `i` is the mean of `step` fast ones."""

    fast: Floats
    fast_hz: float
    slow: Floats
    levels: Floats  # RMS in the heartbeat's band, for each slow sample
    step: int
    flat: Flags  # for each slow sample

    @property
    def slow_hz(self) -> float:
        return self.fast_hz / self.step

    def varying(self, start_s: float, end_s: float) -> Floats:
        """The fast samples of a stretch, of the channels that vary in it."""
        values = self.fast[int(np.ceil(start_s * self.fast_hz)) : int(end_s * self.fast_hz)].astype(np.float64)
        return values[:, np.ptp(values, axis=0) > 0]


def prepare(survey: Survey) -> Trace | None:
    """None if no channel varies, or the recording is too short to filter."""
    recording = survey.recording
    factor = max(1, int(recording.fs / _WORKING_HZ))
    fast_hz = recording.fs / factor
    step = int(fast_hz / _SLOW_HZ)
    if recording.seconds < FLAT_S:
        return None
    channels = [
        _channel(_Scaled(recording.pick([index]), low, high), factor, fast_hz, step)
        for index, (low, high) in enumerate(survey.extremes.T.tolist())
        if high > low
    ]
    if not channels:
        return None
    fast, levels, flat = (np.column_stack(parts) for parts in zip(*channels, strict=True))
    slow = np.column_stack([_block_means(column, step) for column, _, _ in channels])
    return Trace(fast, fast_hz, slow, levels, step, np.logical_and.reduce(flat, axis=1))


def movement(trace: Trace) -> list[Stretch]:
    """Where the heartbeat's band is far louder than in the minute around."""
    ratios = np.zeros(trace.levels.shape)
    for ratio, level in zip(ratios.T, trace.levels.T, strict=True):
        usual = ndimage.median_filter(level, min(int(_USUAL_S * trace.slow_hz), len(level)), mode="reflect")
        np.divide(level, usual, out=ratio, where=usual > 0)
    ratio = np.median(ratios, axis=1)
    spans = [span for span in runs(ratio > _SETTLED).tolist() if ratio[span[0] : span[1]].max() > _MOVING]
    return [Stretch(start / trace.slow_hz, end / trace.slow_hz, stretches.MOVEMENT) for start, end in spans]


def clipping(survey: Survey) -> list[Stretch]:
    """Where every channel sticks at its highest or lowest value for long enough to hide a beat, yet is not flat."""
    recording = survey.recording
    railed = np.ones(recording.samples, bool)
    for start, piece in recording.pieces():
        for column, (low, high) in zip(piece.T, survey.extremes.T, strict=True):
            railed[start : start + len(piece)] &= ~np.isfinite(column) | (column == low) | (column == high)
    found = stretches.from_flags(railed, recording.fs, stretches.CLIPPED)
    return [stretch for stretch in found if _HIDING_S < stretch.end_s - stretch.start_s < FLAT_S]


def beat_band(values: Floats, rate_hz: float) -> Floats:
    """Of one channel."""
    band = signal.butter(2, np.minimum(BEAT_BAND_HZ, 0.45 * rate_hz), "bandpass", fs=rate_hz, output="sos")
    return both_ways(band, values, min(_PADDING, len(values) - 1))


class _Scaled(Signals):
    """One channel within ±1, with lines across missing samples."""

    def __init__(self, channel: Recording, low: float, high: float) -> None:
        super().__init__(channel.samples, 1, np.float32)
        self._channel, self._middle, self._reach = channel, low / 2 + high / 2, high / 2 - low / 2
        places, values = [], []
        for start, piece in channel.pieces():
            ends = (runs(np.isfinite(piece[:, 0])) - (0, 1)).ravel()
            places.append(start + ends)
            values.append(piece[ends, 0])
        self._ends = np.concatenate(places, dtype=float), np.concatenate(values, dtype=float)  # of what is known

    def piece(self, start: int, stop: int, channels: Sequence[int]) -> Floats:
        piece = self._channel.piece(start, stop).astype(np.result_type(self._channel.on_demand.dtype, np.float32))
        missing = np.flatnonzero(~np.isfinite(piece))
        piece[missing, 0] = np.interp(start + missing, *self._ends)
        return ((piece - self._middle) / self._reach).astype(np.float32)


def _read(scaled: _Scaled, factor: int, step: int, flat_samples: float) -> tuple[Floats, Flags, float]:
    """The fast samples; which slow ones lie where a value is held; and the least step between two values."""
    fast = np.empty(-(-scaled.samples // factor), np.float32)
    held, surveyed = np.zeros(-(-len(fast) // step), bool), []
    stride, size = 1 + scaled.samples // _SURVEYED, ceil(piece_samples(1) / factor) * factor
    margin = ceil((flat_samples + 2) / factor) * factor  # far more than the filter reaches, too
    for start in range(0, scaled.samples, size):
        first, stop = max(start - margin, 0), min(start + size, scaled.samples)
        values = scaled.piece(first, min(stop + margin, scaled.samples), [0])[:, 0]
        surveyed.append(values[start - first + -start % stride : stop - first : stride].copy())
        own = fast[start // factor : -(-stop // factor)]
        slower = signal.resample_poly(values, 1, factor, padtype="edge") if factor > 1 else values
        own[:] = slower[(start - first) // factor :][: len(own)]
        spans = first + runs(values[1:] == values[:-1])
        for since, until in spans[spans[:, 1] - spans[:, 0] > flat_samples]:
            held[since // (factor * step) : -(-until // (factor * step))] = True
    return fast, held, np.diff(np.unique(np.concatenate(surveyed))).min(initial=2)


def _channel(scaled: _Scaled, factor: int, fast_hz: float, step: int) -> tuple[Floats, Floats, Flags]:
    fast, held, least_step = _read(scaled, factor, step, FLAT_S * fast_hz * factor)
    faintest = max(_FAINTEST_STEPS * least_step, _FAINTEST_SHARE)
    powers = _block_means(beat_band(fast, fast_hz) ** 2, step)
    width = int(_LEVEL_S * fast_hz / step)
    levels = np.sqrt(ndimage.correlate1d(powers, np.full(width, 1 / width)))
    return fast, levels, held | ndimage.binary_opening(levels < faintest, np.ones(width, bool))


def _block_means(values: Floats, step: int) -> Floats:
    starts = np.arange(0, len(values), step)
    return np.add.reduceat(values, starts, dtype=np.float64) / np.diff(starts, append=len(values))
