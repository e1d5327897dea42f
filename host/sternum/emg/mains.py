"""Finds the mains, follows its frequency, and subtracts each harmonic that is there.

The harmonics are fitted to the seconds on both sides of each moment, and quiet moments count most. A canceller that
learns from a burst rings on after it, which is what makes a cessation look late.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage

from sternum.emg.frames import frame_means, per_sample, ratio
from sternum.model.arrays import Floats, Ints

NOMINAL_HZ = (50.0, 60.0)

_OFFSETS_HZ = np.linspace(-1, 1, 101)  # grids stay well within 1 Hz
_HIGHEST_HZ = 1000.0
_WINDOW_S = 2.0  # of one spectrum
_STEADY_S = 8.0  # the frequency is read from this much signal
_FLOOR_HZ = 8.0  # a line is compared with the median of the spectrum this far to each side
_PRESENT = 4.0  # times that median, on average; noise gives 1.4, and the best track through noise 3
_FIT_S = 0.8  # standard deviation of the fit's window: longer lets less noise in, shorter follows the amplitude better
_BLOCK_S = 0.04  # amplitudes and weights are held for this long
_STIFFNESS = 0.05  # keeps the line level where it has little to go by
_REFINEMENTS = 2  # each takes the frequency's error down about tenfold


def detect(signal: Floats, fs: float) -> float:
    """The likelier of 50 and 60 Hz."""
    return _likeliest(*_line_spectra(signal, fs)[1:], fs)


def cancel(signal: Floats, fs: float, nominal_hz: float | None = None) -> Floats:
    """`signal` must be free of drift. Samples that are exactly 0 count as missing, and stay 0."""
    weights = _quietness(signal, signal != 0, fs)
    centres, lines, bin_hz = _line_spectra(signal * weights, fs)
    track_hz, harmonics = _track(lines, bin_hz, nominal_hz or _likeliest(lines, bin_hz, fs), fs)
    if not len(harmonics):
        return signal
    phase = 2 * np.pi / fs * np.cumsum(np.interp(np.arange(len(signal)), centres, track_hz))
    for _ in range(_REFINEMENTS):
        hum, amplitudes = _fit(signal, weights, phase, harmonics, fs)
        phase += _slip(amplitudes, harmonics, len(signal), fs)
        weights = _quietness(signal - hum, signal != 0, fs)
    return np.where(signal != 0, signal - _fit(signal, weights, phase, harmonics, fs)[0], 0)


def _quietness(signal: Floats, known: Floats, fs: float) -> Floats:
    """Each sample's weight: the inverse of the power around it, but no more than in a typical quiet block."""
    length = round(_BLOCK_S * fs)
    power = frame_means(signal**2, length)
    if not (power > 0).any():
        return np.zeros(len(signal))
    quiet = 2 * np.quantile(power[power > 0], 0.2)
    return known * per_sample(quiet / np.maximum(power, quiet), length, len(signal))


def _line_spectra(signal: Floats, fs: float) -> tuple[Floats, Floats, float]:
    """The windows' centres, their power spectra over the local noise floor, and the width of a bin."""
    length = min(round(_WINDOW_S * fs), len(signal))
    size = fft.next_fast_len(round(2 * _WINDOW_S * fs), real=True)
    hop, bin_hz = max(1, length // 2), fs / size
    windows = sliding_window_view(signal, length)[::hop] * np.hanning(length)
    power = np.abs(fft.rfft(windows, size)[:, : round(_HIGHEST_HZ / bin_hz) + 2]) ** 2
    floor = ndimage.median_filter(power.mean(axis=0), 2 * round(_FLOOR_HZ / bin_hz) + 1)
    # A filter's stop band is so empty that anything would stand out of it.
    return length / 2 + hop * np.arange(len(power)), ratio(power, floor + 1e-3 * floor.max()), bin_hz


def _comb(lines: Floats, bin_hz: float, nominal_hz: float, fs: float) -> Floats:
    """Windows × offsets × harmonics: how far each harmonic of each candidate frequency stands out."""
    harmonics = np.arange(1, int(min(_HIGHEST_HZ, fs / 2) / (nominal_hz + _OFFSETS_HZ[-1])) + 1)
    bins = np.outer(nominal_hz + _OFFSETS_HZ, harmonics) / bin_hz
    return lines[:, np.rint(bins).astype(int)]


def _likeliest(lines: Floats, bin_hz: float, fs: float) -> float:
    mean = lines.mean(axis=0, keepdims=True)
    return max(NOMINAL_HZ, key=lambda hz: np.log(np.maximum(_comb(mean, bin_hz, hz, fs), 1)).sum(axis=2).max())


def _track(lines: Floats, bin_hz: float, nominal_hz: float, fs: float) -> tuple[Floats, Ints]:
    """The rough frequency in each window, and the numbers of the harmonics that are present."""
    comb = _comb(lines, bin_hz, nominal_hz, fs)
    best = ndimage.uniform_filter1d(comb.sum(axis=2), round(2 * _STEADY_S / _WINDOW_S), axis=0).argmax(axis=1)
    present = comb[np.arange(len(comb)), best].mean(axis=0) > _PRESENT
    track_hz = ndimage.gaussian_filter1d(nominal_hz + _OFFSETS_HZ[best], _STEADY_S / _WINDOW_S)
    return track_hz, np.flatnonzero(present) + 1


def _fit(signal: Floats, weights: Floats, phase: Floats, harmonics: Ints, fs: float) -> tuple[Floats, Floats]:
    """The hum, and each harmonic's complex amplitude in each block."""
    length = round(_BLOCK_S * fs)
    block_weights = frame_means(weights, length)
    rest, amplitudes = signal.copy(), []
    for harmonic in harmonics:
        # Wrapped first, the angle is exact enough in single precision, where the sine is many times faster.
        turns = harmonic / (2 * np.pi) * phase
        angle = (2 * np.pi * (turns - np.rint(turns))).astype(np.float32)
        cosine, sine = np.cos(angle), np.sin(angle)
        weighted = 2 * weights * rest
        products = frame_means(weighted * cosine, length) - 1j * frame_means(weighted * sine, length)
        amplitude = _local_line(products, block_weights)
        rest -= per_sample(amplitude.real, length, len(rest)) * cosine
        rest += per_sample(amplitude.imag, length, len(rest)) * sine
        amplitudes.append(amplitude)
    return signal - rest, np.array(amplitudes)


def _local_line(weighted: Floats, weights: Floats) -> Floats:
    """At each block, the value of a line fitted around it. Unlike a mean it does not lag at an end or by a burst."""
    offsets = np.arange(-3, 3.001, _BLOCK_S / _FIT_S)
    window = np.exp(-0.5 * offsets**2)
    w0, w1, w2 = (ndimage.correlate1d(weights, window * offsets**n, mode="constant") for n in range(3))
    x0, x1 = (ndimage.correlate1d(weighted, window * offsets**n, mode="constant") for n in range(2))
    w2 += _STIFFNESS * w0
    return ratio(w2 * x0 - w1 * x1, w2 * w0 - w1**2)


def _slip(amplitudes: Floats, harmonics: Ints, samples: int, fs: float) -> Floats:
    """The phase by which the mains has run ahead of the fit's, from how the amplitudes turn."""
    turning = harmonics @ (amplitudes[:, 1:] * amplitudes[:, :-1].conj()).imag
    strength = harmonics**2 @ np.abs(amplitudes[:, 1:]) ** 2
    per_block = ratio(*ndimage.gaussian_filter1d([turning, strength], 2 * _FIT_S / _BLOCK_S, axis=1))
    return np.interp(
        np.arange(samples) / round(_BLOCK_S * fs), np.arange(amplitudes.shape[1]), [0, *per_block.cumsum()]
    )
