"""One EMG lead, rid of movement, mains and heartbeat."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from math import ceil
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage, signal

from sternum.emg import heart, mains
from sternum.emg.frames import FRAME_S, all_known, frame_length, frame_means
from sternum.model import stretches
from sternum.model.arrays import Flags, Floats, Ints, median, runs
from sternum.model.on_demand import piece_samples
from sternum.model.recording import Recording, Stretch
from sternum.signal.sections import both_ways

SPECTRUM_S = 0.064  # the window of one spectrum: a filter needs no finer detail

_MOVEMENT_HZ = 80.0  # movement and nearly all of the ECG lie below; the filter is fully open from 125 Hz
_TOP_HZ = 500.0  # nearly all of a surface EMG lies below
_MOTION_BAND_HZ = (35.0, 80.0)
_MOVEMENT_S = 0.25  # movement lasts longer than this, and a QRS complex less than half of it
_LONGEST_FILTER_S = 0.26  # holds the taps that `activity` makes
_LEAST_SHARE = 3e-3  # of the hum: what is left below this is the canceller's own error
_FLAT_S = 1.0  # no live electrode holds one value for this long
_SETTLING_S = 0.02  # next to an end or a hole the filter's output is not to be trusted
_BRIDGED_S = 0.002  # a hole this short is filled in, and forgotten


@dataclass(frozen=True, eq=False)
class Lead:
    signal: Floats  # 0 where it is not known
    known: Flags
    beats: Ints  # rows of the indices around each heartbeat
    motion: Floats  # the power that movement adds just below the band, for each frame
    size: float  # of the raw lead; divided by it, the signal fits single precision, in which FFTs take half the time
    fs: float

    @property
    def _block(self) -> int:
        return 4 * fft.next_fast_len(round(_LONGEST_FILTER_S * self.fs), real=True)

    @cached_property
    def _single(self) -> Floats:
        return (self.signal * (1 / self.size)).astype(np.float32)

    @cached_property
    def _blocks(self) -> Any:
        """The spectra of blocks that overlap by a quarter, the first of them that much before the start."""
        overlap = self._block // 4
        padded = np.pad(self._single, (overlap, self._block + overlap))
        return fft.rfft(sliding_window_view(padded, self._block)[:: self._block - overlap])

    def filtered(self, taps: Floats) -> Floats:
        """By overlap and save, with centred taps. Several filters share the forward transform."""
        response = fft.rfft((taps * self.size).astype(np.float32), self._block)
        output = fft.irfft(self._blocks * response, self._block)[:, self._block // 4 :]
        return output.ravel()[len(taps) // 2 :][: len(self.signal)]

    @cached_property
    def spectra(self) -> tuple[Ints, Floats]:
        """Which windows of `spectrum_length` are known throughout, and their power spectra."""
        length = spectrum_length(self.fs)
        windows = self._single[: len(self.signal) // length * length].reshape(-1, length)
        whole = np.flatnonzero(all_known(self.known, length)[: len(windows)])
        taper = signal.windows.hann(length, sym=False).astype(np.float32)
        powers = np.square(np.abs(fft.rfft(windows[whole] * taper)), dtype=float)
        return whole, powers * (self.size**2 / float(taper @ taper))


def spectrum_length(fs: float) -> int:
    return 2 * round(SPECTRUM_S * fs / 2)


def unusable(recording: Recording) -> list[Stretch]:
    """Where every lead is missing or flat."""
    fs, absent, dead = recording.fs, [], []
    margin, size = ceil(_FLAT_S * fs) + 2, piece_samples(1)
    for start in range(0, recording.samples, size):
        first = max(start - margin, 0)
        wide, own = recording.piece(first, start + size + margin), slice(start - first, start - first + size)
        absent.append(start + stretches.absent_runs(wide[own]))
        dead.append(start + runs(np.all([_flat(raw, fs) | ~np.isfinite(raw) for raw in wide.T], axis=0)[own]))
    flat = [Stretch(start / fs, end / fs, stretches.FLAT) for spans in dead for start, end in spans.tolist()]
    return stretches.merge([*stretches.with_gaps(recording, absent), *flat])


def _flat(raw: Floats, fs: float) -> Flags:
    return _lasting(np.append(raw[1:] == raw[:-1], False)[: len(raw)], _FLAT_S * fs)


def filled(raw: Floats, fs: float) -> tuple[Floats, Flags]:
    """The lead about 0, with a straight line wherever it is missing or flat, and where it can be trusted."""
    present = np.isfinite(raw) & ~_flat(raw, fs)
    if not present.any():
        return np.zeros(len(raw)), present
    values = (raw if present.all() else raw[present]).astype(np.float64)
    values -= values.mean()
    if len(values) < len(raw):
        values = np.interp(np.arange(len(raw)), np.flatnonzero(present), values)
    known, settling, holes = np.ones(len(raw), bool), round(_SETTLING_S * fs), runs(~present)
    for start, end in [(0, 0), *holes[holes[:, 1] - holes[:, 0] > _BRIDGED_S * fs].tolist(), (len(raw), len(raw))]:
        known[max(start - settling, 0) : end + settling] = False
    return values, known


def clean(raw: Floats, fs: float, mains_hz: float | None) -> Lead:
    values, known = filled(raw, fs)
    size = float(max(values.max(), -values.min())) or 1.0
    values /= size
    beats = heart.find_beats(values, fs)
    beats = beats[known[beats].all(axis=1)]
    humming = _both_ways(band_pass(fs), values, fs) * known
    muscle = mains.cancel(humming, fs, mains_hz)
    if np.mean(np.abs(muscle) < _LEAST_SHARE * np.abs(humming).mean()) > 0.9:
        muscle = np.zeros(len(muscle))
    below = _both_ways(_motion_band(fs), values, fs)
    motion = lasting_power(frame_means(below**2, frame_length(fs))) * size**2
    motion = np.maximum(motion - 2 * median(motion), 0)
    return Lead(size * heart.subtract(muscle, fs, beats) * known, known, beats, motion, size, fs)


def lasting_power(frames: Floats) -> Floats:
    """Without what is as brief as a heartbeat."""
    width = round(_MOVEMENT_S / FRAME_S)
    return ndimage.uniform_filter1d(ndimage.median_filter(frames.astype(float), width), width // 2)


@lru_cache(4)
def _motion_band(fs: float) -> Floats:
    return signal.butter(2, _MOTION_BAND_HZ, "bandpass", fs=fs, output="sos")


@lru_cache(4)
def band_pass(fs: float) -> Floats:
    """The filter that `clean` runs forward and back, as second-order sections."""
    high = signal.cheby2(5, 27, _MOVEMENT_HZ, "highpass", fs=fs, output="sos")
    return np.vstack([high, signal.butter(2, _TOP_HZ, fs=fs, output="sos")]) if fs > 2.2 * _TOP_HZ else high


def _both_ways(sections: Floats, values: Floats, fs: float) -> Floats:
    return both_ways(sections, values, min(round(0.1 * fs), len(values) - 1))


def _lasting(flags: Flags, samples: float) -> Flags:
    """Only the runs that are longer than `samples`."""
    spans = runs(flags)
    lasting = np.zeros(len(flags), bool)
    for start, end in spans[spans[:, 1] - spans[:, 0] > samples]:
        lasting[start:end] = True
    return lasting
