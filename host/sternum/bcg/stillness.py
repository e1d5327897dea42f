"""Brings a recording to a working rate, and finds where the sensor is flat and where the body moves."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, signal

from sternum.model import stretches
from sternum.model.arrays import Flags, Floats, bridge_gaps, runs
from sternum.model.recording import Recording, Stretch

_WORKING_HZ = 100  # at least; twice what a beat holds
_SLOW_HZ = 8  # at least; for levels and for breathing
BEAT_BAND_HZ = (2.0, 20.0)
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


def prepare(recording: Recording) -> Trace | None:
    """None if no channel varies, or the recording is too short to filter."""
    factor = max(1, int(recording.fs / _WORKING_HZ))
    fast_hz = recording.fs / factor
    step = int(fast_hz / _SLOW_HZ)
    if recording.seconds < FLAT_S:
        return None
    channels = [found for column in recording.signals.T if (found := _channel(column, factor, fast_hz, step))]
    if not channels:
        return None
    fast, levels, flat = (np.column_stack(parts) for parts in zip(*channels, strict=True))
    return Trace(fast, fast_hz, _block_means(fast, step), levels, step, np.logical_and.reduce(flat, axis=1))


def movement(trace: Trace) -> list[Stretch]:
    """Where the heartbeat's band is far louder than in the minute around."""
    ratios = np.zeros(trace.levels.shape)
    for ratio, level in zip(ratios.T, trace.levels.T, strict=True):
        usual = ndimage.median_filter(level, min(int(_USUAL_S * trace.slow_hz), len(level)), mode="reflect")
        np.divide(level, usual, out=ratio, where=usual > 0)
    ratio = np.median(ratios, axis=1)
    spans = [span for span in runs(ratio > _SETTLED).tolist() if ratio[span[0] : span[1]].max() > _MOVING]
    return [Stretch(start / trace.slow_hz, end / trace.slow_hz, stretches.MOVEMENT) for start, end in spans]


def clipping(recording: Recording) -> list[Stretch]:
    """Where every channel sticks at its highest or lowest value for long enough to hide a beat, yet is not flat."""
    railed = np.ones(len(recording.signals), bool)
    for column in recording.signals.T:
        known = np.isfinite(column)
        low, high = column.min(where=known, initial=np.inf), column.max(where=known, initial=-np.inf)
        railed &= ~known | (column == low) | (column == high)
    found = stretches.from_flags(railed, recording.fs, stretches.CLIPPED)
    return [stretch for stretch in found if _HIDING_S < stretch.end_s - stretch.start_s < FLAT_S]


def beat_band(values: Floats, rate_hz: float) -> Floats:
    band = signal.butter(2, np.minimum(BEAT_BAND_HZ, 0.45 * rate_hz), "bandpass", fs=rate_hz, output="sos")
    return signal.sosfiltfilt(band, values, axis=0)


def _scaled(column: Floats) -> Floats | None:
    """Within ±1, with lines across missing samples. None if the column does not vary."""
    missing = ~np.isfinite(column)
    low, high = column.min(where=~missing, initial=np.inf), column.max(where=~missing, initial=-np.inf)
    if not high > low:
        return None
    return ((bridge_gaps(column) - (low / 2 + high / 2)) / (high / 2 - low / 2)).astype(np.float32, copy=False)


def _channel(column: Floats, factor: int, fast_hz: float, step: int) -> tuple[Floats, Floats, Flags] | None:
    values = _scaled(column)
    if values is None:
        return None
    steps = np.diff(np.unique(values[:: 1 + len(values) // _SURVEYED]))
    faintest = max(_FAINTEST_STEPS * steps.min(initial=2), _FAINTEST_SHARE)
    fast = signal.resample_poly(values, 1, factor, padtype="edge") if factor > 1 else values
    powers = _block_means(beat_band(fast, fast_hz) ** 2, step)
    width = int(_LEVEL_S * fast_hz / step)
    levels = np.sqrt(ndimage.correlate1d(powers, np.full(width, 1 / width)))
    flat = ndimage.binary_opening(levels < faintest, np.ones(width, bool))
    held = runs(values[1:] == values[:-1])
    for start, end in held[held[:, 1] - held[:, 0] > FLAT_S * fast_hz * factor]:
        flat[start // (factor * step) : -(-end // (factor * step))] = True
    return fast, levels, flat


def _block_means(values: Floats, step: int) -> Floats:
    starts = np.arange(0, len(values), step)
    return (np.add.reduceat(values, starts, dtype=np.float64).T / np.diff(starts, append=len(values))).T
