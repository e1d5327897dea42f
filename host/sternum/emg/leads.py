"""One EMG lead, rid of movement, mains and heartbeat."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, signal

from sternum.emg import heart, mains
from sternum.emg.frames import frame_length, frame_means
from sternum.model import stretches
from sternum.model.arrays import Flags, Floats, Ints, runs
from sternum.model.recording import Recording, Stretch

_MOVEMENT_HZ = 80.0  # movement and nearly all of the ECG lie below; the filter is fully open from 125 Hz
_TOP_HZ = 500.0  # nearly all of a surface EMG lies below
_MOTION_BAND_HZ = (35.0, 80.0)
_LEAST_SHARE = 3e-3  # of the hum: what is left below this is the canceller's own error
_FLAT_S = 1.0  # no live electrode holds one value for this long
_SETTLING_S = 0.02  # next to an end or a hole the filter's output is not to be trusted
_BRIDGED_S = 0.002  # a hole this short is filled in, and forgotten


@dataclass(frozen=True, eq=False)
class Lead:
    signal: Floats  # 0 where it is not known
    known: Flags
    beats: Ints  # rows of the indices around each heartbeat
    motion: Floats  # the power just below the band, for each frame


def unusable(recording: Recording) -> list[Stretch]:
    """Where every lead is missing or flat."""
    dead = np.ones(len(recording.signals), bool)
    for column in recording.signals.T:
        dead &= _flat(column, recording.fs) | ~np.isfinite(column)
    return stretches.merge([*stretches.missing(recording), *stretches.from_flags(dead, recording.fs, stretches.FLAT)])


def _flat(raw: Floats, fs: float) -> Flags:
    return _lasting(np.append(raw[1:] == raw[:-1], False)[: len(raw)], _FLAT_S * fs)


def filled(raw: Floats, fs: float) -> tuple[Floats, Flags]:
    """The lead about 0, with a straight line wherever it is missing or flat, and where it can be trusted."""
    present = np.isfinite(raw) & ~_flat(raw, fs)
    if not present.any():
        return np.zeros(len(raw)), present
    values = raw[present].astype(np.float64)
    values -= values.mean()
    if not present.all():
        values = np.interp(np.arange(len(raw)), np.flatnonzero(present), values)
    holes = _lasting(~present, _BRIDGED_S * fs)
    return values, ~ndimage.maximum_filter1d(holes, 2 * round(_SETTLING_S * fs) + 1, mode="constant", cval=True)


def clean(raw: Floats, fs: float, mains_hz: float | None) -> Lead:
    values, known = filled(raw, fs)
    scale = np.abs(values).max() or 1.0
    beats = heart.find_beats(values / scale, fs)
    beats = beats[known[beats].all(axis=1)]
    humming = _both_ways(band_pass(fs), values / scale, fs) * known
    muscle = mains.cancel(humming, fs, mains_hz)
    if np.quantile(np.abs(muscle), 0.9) < _LEAST_SHARE * np.abs(humming).mean():
        muscle = np.zeros(len(muscle))
    below = _both_ways(signal.butter(2, _MOTION_BAND_HZ, "bandpass", fs=fs, output="sos"), values, fs)
    motion = frame_means(below**2, frame_length(fs))
    return Lead(scale * heart.subtract(muscle, fs, beats) * known, known, beats, motion)


def band_pass(fs: float) -> Floats:
    """The filter that `clean` runs forward and back, as second-order sections."""
    high = signal.cheby2(5, 27, _MOVEMENT_HZ, "highpass", fs=fs, output="sos")
    return np.vstack([high, signal.butter(2, _TOP_HZ, fs=fs, output="sos")]) if fs > 2.2 * _TOP_HZ else high


def _both_ways(sections: Floats, values: Floats, fs: float) -> Floats:
    return signal.sosfiltfilt(sections, values, padlen=min(round(0.1 * fs), len(values) - 1))


def _lasting(flags: Flags, samples: float) -> Flags:
    """Only the runs that are longer than `samples`."""
    spans = runs(flags)
    lasting = np.zeros(len(flags), bool)
    for start, end in spans[spans[:, 1] - spans[:, 0] > samples]:
        lasting[start:end] = True
    return lasting
