"""Takes the ECG out of an EMG lead, with no reference lead.

Only the QRS complex reaches into the muscle's band. Its average shape is fitted to each beat and subtracted, and
what the fit leaves behind is allowed for as extra noise at those moments.
"""

import numpy as np
from scipy import ndimage
from scipy.signal import windows

from sternum.ecg.beats import detect_beats
from sternum.emg.frames import frame_means, ratio
from sternum.model.arrays import Flags, Floats, Ints, quantile
from sternum.signal.alignment import align

_REACH_S = 0.08  # half the widest QRS complex
_SHIFT_S = 0.004  # how far a beat may lie from where the detector put it: under half a cycle of what is left of it
_ENOUGH_HZ = 500.0  # for the detector
_RESTING = 2.5  # times the power of the quietest fifth of the signal
_FEWEST_BEATS = 5  # an average of fewer would add more noise than it takes out
_DISTINCT = 5.0  # the average counts as heartbeat where it has this many times the power that chance would give it
_SMOOTHING_S = 0.01
_SLOWEST_HZ = 0.5  # of a heart
_WARM_UP_S = 3.0  # for the published detector's threshold
_STEADY = 0.2  # how far most of its intervals lie from their median


def find_beats(lead: Floats, fs: float) -> Ints:
    """Rows of the sample indices around each beat. A lead with no ECG may give some too, which does no harm."""
    reach, margin = round(_REACH_S * fs), round((_REACH_S + _SHIFT_S) * fs) + 2
    factor = max(1, int(fs / _ENOUGH_HZ))
    beats = detect_beats(frame_means(lead, factor), fs / factor) * factor + factor // 2
    if len(beats) < _SLOWEST_HZ * len(lead) / fs:  # a high-pass can leave of a QRS only a spike, which is no beat to it
        warm_up = lead[: round(_WARM_UP_S * fs)]
        spikes = detect_beats(np.append(warm_up, lead), fs, method="published") - len(warm_up)
        spikes = spikes[spikes >= 0]
        if len(spikes) >= _SLOWEST_HZ * len(lead) / fs + _FEWEST_BEATS and _are_steady(np.diff(spikes)):
            beats = spikes
    beats = beats[(beats >= margin) & (beats < len(lead) - margin)]
    return beats[:, None] + np.arange(-reach, reach + 1)


def _are_steady(intervals: Ints) -> bool:
    return bool(np.mean(np.abs(intervals / np.median(intervals) - 1) < _STEADY) > 3 / 4)


def subtract(signal: Floats, fs: float, around: Ints) -> Floats:
    resting = _at_rest(signal**2, around)
    for _ in range(2):
        shape = _shape(signal[around[resting]], fs)
        if not shape.any():
            return signal
        around = _align(signal, around, shape, round(_SHIFT_S * fs))
    shape = _shape(signal[around[resting]], fs)
    # The slope lets the fit move the shape by a fraction of a sample.
    basis = np.array([shape, np.gradient(shape)])
    fits = signal[around] @ np.linalg.pinv(basis) @ basis
    return signal - np.bincount(around.ravel(), fits.ravel(), len(signal))


def leftover(power: Floats, fs: float, around: Ints) -> Floats:
    """For each sample, the power that the heartbeat still adds."""
    resting = around[_at_rest(power, around)]
    if len(resting) < _FEWEST_BEATS:
        return np.zeros_like(power)
    profile = ndimage.uniform_filter1d(power[resting].mean(axis=0), round(_SMOOTHING_S * fs))
    excess = np.maximum(profile - 1.5 * quantile(profile, 0.25), 0)
    added = np.zeros_like(power)
    for first in around[:, 0].tolist():
        added[first : first + len(excess)] += excess
    return added


def _at_rest(power: Floats, around: Ints) -> Flags:
    """The beats that have quiet on both sides. A true heart has many; a burst's spikes, taken for beats, have none."""
    flank = around.shape[1] // 4
    levels = frame_means(power, 2 * flank)
    if not levels.any():
        return np.zeros(len(around), bool)
    before, after = power[around[:, :flank]].mean(axis=1), power[around[:, -flank:]].mean(axis=1)
    return before + after < 2 * _RESTING * quantile(levels[levels > 0], 0.2)


def _shape(beats: Floats, fs: float) -> Floats:
    """The average beat, faded to 0 wherever it does not stand out of the noise that the averaging left."""
    if len(beats) < _FEWEST_BEATS:
        return np.zeros(beats.shape[1])
    average = beats.mean(axis=0)
    power, spread = ndimage.uniform_filter1d([average**2, beats.var(axis=0)], round(_SMOOTHING_S * fs), axis=1)
    distinct = ratio(np.maximum(power - _DISTINCT * spread / len(beats), 0), power)
    return average * distinct * windows.tukey(len(average), 0.3)


def _align(signal: Floats, around: Ints, shape: Floats, most: int) -> Ints:
    """Moves each beat by whole samples to where it best matches the shape, and keeps it inside the signal."""
    half = len(shape) // 2
    beats = np.rint(align(signal[None], around[:, half], shape[None], most + 1)).astype(int)
    return np.clip(beats, half, len(signal) - half - 1)[:, None] + np.arange(-half, half + 1)
