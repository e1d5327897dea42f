"""Filters that run a block at a time, and what some ECGs need of them: less hum, or more samples. Gaps stay gaps.

`scipy.signal` takes a second to import, so only the recordings that need it wait for it.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np

from sternum.model.arrays import Floats, bridge_gaps, runs
from sternum.model.on_demand import Signals
from sternum.signal.sections import both_ways

_BLOCK = 1 << 15  # samples
_KEPT_BLOCKS = 8  # enough for pieces that overlap, whatever their size
_NOTCH_HZ = 4.0  # leaves 1% of a hum that is 0.2 Hz off
_NOTCH_MARGIN_S = 2.0  # 25 times its time constant
_SINC_REACH = 6  # samples


class Filtered(Signals):
    """Other signals through `process(values, channel)`, which gives `up` samples for each, and looks `margin` around.

    It is always given the same blocks, so even its rounding does not depend on the pieces that are asked for.
    """

    def __init__(self, signals: Signals, process: Callable[[Floats, int], Floats], margin: int, up: int = 1) -> None:
        super().__init__(signals.samples * up, signals.channels, signals.dtype)
        self._size = _BLOCK * up

        @lru_cache(_KEPT_BLOCKS)
        def block(index: int) -> Floats:
            start, stop = index * _BLOCK, min((index + 1) * _BLOCK, signals.samples)
            first = max(start - margin, 0)
            wide = signals.piece(first, min(stop + margin, signals.samples), range(signals.channels))
            channels = np.array([process(values, channel) for channel, values in enumerate(wide.T)], signals.dtype)
            return channels[:, (start - first) * up : (stop - first) * up].T

        self._block = block

    def piece(self, start: int, stop: int, channels: Sequence[int]) -> Floats:
        piece = np.empty((stop - start, len(channels)), self.dtype, order="F")
        for first in range(start - start % self._size, stop, self._size) if stop > start else ():
            part = self._block(first // self._size)[max(start - first, 0) : stop - first]
            piece[max(first - start, 0) :][: len(part)] = part[:, list(channels)]
        return piece


def remove_hum(signals: Signals, fs: float, mains_hz: int, extremes: Floats) -> Signals:
    """A second-order notch, run both ways. `extremes` are as a `Survey` has them."""
    gain, middle = 1 / (1 + np.tan(np.pi * _NOTCH_HZ / fs)), -2 * np.cos(2 * np.pi * mains_hz / fs)
    notch = np.array([[gain, gain * middle, gain, 1, gain * middle, 2 * gain - 1]])

    def process(lead: Floats, channel: int) -> Floats:
        cleaned = _through_gaps(lead, 1, lambda whole: both_ways(notch, whole))
        for rail in extremes[:, channel]:
            spans = runs(lead == rail)
            for start, end in spans[spans[:, 1] - spans[:, 0] > fs / mains_hz].tolist():
                cleaned[start:end] = rail  # saturation has no hum, and must stay at its rail
        return cleaned

    return Filtered(signals, process, round(_NOTCH_MARGIN_S * fs))


def upsample(signals: Signals, up: int) -> Signals:
    if up == 1:
        return signals
    from scipy import signal

    # Each phase of the filter passes a constant unchanged, so that a flat line stays flat.
    taps = signal.firwin(2 * _SINC_REACH * up + 1, 1 / up, window=("kaiser", 6.0))
    for phase in range(up):
        taps[phase::up] /= up * taps[phase::up].sum()

    def process(lead: Floats, channel: int) -> Floats:
        return _through_gaps(lead, up, lambda whole: signal.resample_poly(whole, up, 1, window=taps, padtype="edge"))

    return Filtered(signals, process, 2 * _SINC_REACH, up)


def _through_gaps(lead: Floats, up: int, process: Callable[[Floats], Floats]) -> Floats:
    """Apply a filter to a lead with its gaps bridged, and open them again."""
    whole = bridge_gaps(lead)
    result = process(whole - whole[0]) + whole[0]
    if whole is not lead:
        result[np.repeat(~np.isfinite(lead), up)] = np.nan
    return result
