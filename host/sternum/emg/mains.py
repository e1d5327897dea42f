"""Finds the mains, follows its frequency, and subtracts each harmonic that is there.

The harmonics are fitted to the seconds on both sides of each moment, and quiet moments count most. A canceller that
learns from a burst rings on after it, which is what makes a cessation look late.
"""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage

from sternum.emg.frames import ratio
from sternum.model.arrays import Floats, Ints, quantile
from sternum.signal.compiling import jit

NOMINAL_HZ = (50.0, 60.0)

_OFFSETS_HZ = np.linspace(-1, 1, 101)  # grids stay well within 1 Hz
_HIGHEST_HZ = 1000.0
_WINDOW_S = 2.0  # of one spectrum
_STEADY_S = 8.0  # the frequency is read from this much signal
_FLOOR_HZ = 8.0  # a line is compared with the median of the spectrum this far to each side
_PRESENT = 4.0  # times that median, on average; noise gives 1.4, and the best track through noise 3
_FIT_S = 0.8  # standard deviation of the fit's window: longer lets less noise in, shorter follows the amplitude better
_SLIP_S = 2 * _FIT_S  # that of the window over which a slip of the phase is measured
_BLOCK_S = 0.04  # amplitudes and weights are held for this long
_STIFFNESS = 0.05  # keeps the line level where it has little to go by
_REFINEMENTS = 2  # each takes the frequency's error down about tenfold


def detect(signal: Floats, fs: float) -> float:
    """The likelier of 50 and 60 Hz."""
    return _likeliest(*_line_spectra(signal, fs)[1:], fs)


def cancel(signal: Floats, fs: float, nominal_hz: float | None = None) -> Floats:
    """`signal` must be free of drift. Samples that are exactly 0 count as missing, and stay 0."""
    length, size = round(_BLOCK_S * fs), float(max(signal.max(), -signal.min())) or 1.0
    blocks = np.zeros((-(-len(signal) // length), length), np.float32)
    blocks.ravel()[: len(signal)] = signal / size
    shares = np.count_nonzero(blocks, axis=1) / length
    weights = _quietness(blocks, len(signal))
    centres, lines, bin_hz = _line_spectra((blocks * weights[:, None].astype(np.float32)).ravel()[: len(signal)], fs)
    track_hz, harmonics = _track(lines, bin_hz, nominal_hz or _likeliest(lines, bin_hz, fs), fs)
    if not len(harmonics):
        return signal
    # The mains' phase in turns, at the start of each block and at the end of the last.
    turns = np.append(0, np.cumsum(np.interp((np.arange(len(blocks)) + 0.5) * length, centres, track_hz))) * length / fs
    for _ in range(_REFINEMENTS):
        rest, amplitudes = _fit(blocks, weights, shares, turns, harmonics)
        turns += _slip(amplitudes, harmonics) / (2 * np.pi)
        weights = _quietness(rest, len(signal))  # where a sample is missing the hum is left, so its block counts little
    rest = _fit(blocks, weights, shares, turns, harmonics)[0] * (blocks != 0)
    return np.multiply(rest.ravel()[: len(signal)], size, dtype=np.float64)


def _quietness(blocks: Floats, samples: int) -> Floats:
    """Each block's weight: the inverse of its power, but no more than in a typical quiet block."""
    power = np.einsum("bs,bs->b", blocks, blocks).astype(np.float64)
    last = blocks.ravel()[blocks[:-1].size : samples]
    power[-1] = last @ last * blocks.shape[1] / len(last)
    if not (power > 0).any():
        return power
    quiet = 2 * quantile(power[power > 0], 0.2)
    return quiet / np.maximum(power, quiet)


def _line_spectra(signal: Floats, fs: float) -> tuple[Floats, Floats, float]:
    """The windows' centres, their power spectra over the local noise floor, and the width of a bin."""
    length = min(round(_WINDOW_S * fs), len(signal))
    size = fft.next_fast_len(round(2 * _WINDOW_S * fs), real=True)
    hop, bin_hz = max(1, length // 2), fs / size
    windows = sliding_window_view(signal, length)[::hop] * np.hanning(length).astype(signal.dtype)
    power = np.square(np.abs(fft.rfft(windows, size)[:, : round(_HIGHEST_HZ / bin_hz) + 2]), dtype=np.float64)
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


def _fit(blocks: Floats, weights: Floats, shares: Floats, turns: Floats, harmonics: Ints) -> tuple[Floats, Floats]:
    """The blocks without the hum, and each harmonic's complex amplitude in each. `shares` of each are known."""
    # Wrapped first, the angle is exact enough in single precision, where the sine is many times faster.
    angles = np.outer((2 * np.pi * np.diff(turns)).astype(np.float32), _places(blocks.shape[1]))
    angles += (2 * np.pi * (turns[:-1, None] % 1)).astype(np.float32)
    fundamental = np.empty((2, *angles.shape), np.float32)
    np.cos(angles, out=fundamental[0])
    np.sin(angles, out=fundamental[1])
    waves, rest, lines = fundamental.copy(), blocks.copy(), _LocalLines(weights * shares)
    products, amplitudes = np.empty((len(blocks), 2)), []
    for steps in np.diff(harmonics, prepend=1).tolist():
        _correlate(rest, waves, fundamental, steps, products)
        amplitudes.append(lines(products.view(complex)[:, 0] * (2 * weights / blocks.shape[1])))
        _subtract(rest, waves, amplitudes[-1].astype(np.complex64))
    return rest, np.array(amplitudes)


def _places(length: int) -> Floats:
    return np.arange(length, dtype=np.float32) / length


@jit(fastmath=True)
def _correlate(blocks: Floats, waves: Floats, fundamental: Floats, steps: int, products: Floats) -> None:
    """Raises the cosine and sine in `waves` by `steps` harmonics. `products` gets each block's sums with them."""
    for block in range(len(blocks)):
        cosines, sines, values = waves[0, block], waves[1, block], blocks[block]
        for _ in range(steps):
            for i in range(len(values)):
                cosine, sine = fundamental[0, block, i], fundamental[1, block, i]
                cosines[i], sines[i] = cosines[i] * cosine - sines[i] * sine, sines[i] * cosine + cosines[i] * sine
        real = imaginary = np.float32(0)
        for i in range(len(values)):
            real += values[i] * cosines[i]
            imaginary -= values[i] * sines[i]
        products[block, 0], products[block, 1] = real, imaginary


@jit(fastmath=True)
def _subtract(blocks: Floats, waves: Floats, amplitudes: Any) -> None:
    for block in range(blocks.shape[0]):
        real, imaginary = amplitudes[block].real, amplitudes[block].imag
        for i in range(blocks.shape[1]):
            blocks[block, i] -= real * waves[0, block, i] - imaginary * waves[1, block, i]


class _LocalLines:
    """At each block, the value of a line fitted around it. Unlike a mean it does not lag at an end or by a burst."""

    def __init__(self, weights: Floats) -> None:
        offsets = np.arange(-3, 3.001, _BLOCK_S / _FIT_S)
        windows = np.exp(-0.5 * offsets**2) * (-offsets) ** np.arange(3)[:, None]
        self._inside = slice(len(offsets) // 2, len(offsets) // 2 + len(weights))
        w0, w1, w2 = (np.convolve(weights, window)[self._inside] for window in windows)
        w2 += _STIFFNESS * w0
        self._factors = ratio(np.array([w2, -w1]), w2 * w0 - w1**2)
        self._responses = fft.fft(windows[:2], fft.next_fast_len(len(weights) + len(offsets)))

    def __call__(self, weighted: Any) -> Any:
        sums = fft.ifft(fft.fft(weighted, self._responses.shape[1]) * self._responses)[:, self._inside]
        return self._factors[0] * sums[0] + self._factors[1] * sums[1]


def _slip(amplitudes: Floats, harmonics: Ints) -> Floats:
    """The phase by which the mains has run ahead of the fit's at each edge of a block, from how the amplitudes turn."""
    turning = harmonics @ (amplitudes[:, 1:] * amplitudes[:, :-1].conj()).imag
    strength = harmonics**2 @ np.abs(amplitudes[:, 1:]) ** 2
    reach = round(4 * _SLIP_S / _BLOCK_S)
    window = np.exp(-0.5 * (np.arange(-reach, reach + 1) * (_BLOCK_S / _SLIP_S)) ** 2)
    per_block = ratio(*(np.convolve(np.pad(row, reach, "symmetric"), window, "valid") for row in (turning, strength)))
    return np.cumsum(np.pad(per_block, 1))
