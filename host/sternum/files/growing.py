"""Signals whose length is not known until the last row has been read."""

import numpy as np

from sternum.model.arrays import Floats, Ints

_NEGLIGIBLE = 1e-2  # of the usual step from one sample to the next: far below the signal's own noise
_STEPS = 10_000  # enough to tell the usual one


class GrowingSignals:
    """Each channel grows in place, and none is ever held twice. A channel takes no memory until it has a value."""

    def __init__(self, channels: int, double_values: int) -> None:
        """Up to `double_values` values are held in double precision in any case."""
        self._double_values = double_values
        self.samples = 0
        self._channels: list[Floats | None] = [None] * channels
        self._single_is_enough = True
        self._dtype: type[np.floating] = np.float64

    def append(self, index: int, samples: int, where: Ints, values: Floats) -> None:
        """The next piece of one channel, missing except `where`. Call `advance` once each has had its own."""
        channel = self._channels[index]
        if channel is None and np.isnan(values).all():
            return
        self._single_is_enough = self._single_is_enough and _fits_single(values)
        large = (self.samples + samples) * len(self._channels) > self._double_values
        self._dtype = np.float32 if large and self._single_is_enough else np.float64
        channel = np.full(self.samples, np.nan, self._dtype) if channel is None else channel
        channel = self._channels[index] = channel.astype(self._dtype, copy=False)
        channel.resize(self.samples + samples, refcheck=False)
        channel[self.samples :] = np.nan
        channel[self.samples + where] = values

    def advance(self, samples: int) -> None:
        self.samples += samples

    def has_values(self, index: int) -> bool:
        return self._channels[index] is not None

    def take(self, indices: list[int]) -> Floats:
        """Samples × these channels, each contiguous. The first grows to hold the others, which are freed in turn."""
        signals = np.zeros(0, self._dtype)
        for place, index in enumerate(indices):
            channel, self._channels[index] = self._channels[index], None
            if not place and channel is not None:
                signals = channel.astype(self._dtype, copy=False)
                continue
            signals.resize((place + 1) * self.samples, refcheck=False)
            signals[place * self.samples :] = np.nan if channel is None else channel
        return signals.reshape(len(indices), -1).T


def _fits_single(values: Floats) -> bool:
    """False where an offset leaves float32 too few digits for the signal on top of it."""
    values = values[np.isfinite(values)]
    if len(values) < 2:
        return True
    steps = np.abs(np.diff(values[:_STEPS]))
    error = np.abs(values.astype(np.float32) - values).max()
    return bool(not error or not steps.any() or error <= _NEGLIGIBLE * np.median(steps[steps > 0]))
