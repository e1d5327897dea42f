"""What a device's front end does, for samples in any unit and at any rate: band-pass, sample and amplify them.

It looks only back, and each count is worked out from the same values in the same order wherever a piece ends.
"""

from collections import deque
from math import ceil, pi, sqrt

import numpy as np
from scipy import signal

from sternum.model.arrays import Floats, Ints
from sternum_dsp.counts import ADC_MID, GAP
from sternum_fw.profiles import PROFILES
from sternum_sim.front_end import CHAINS

_HIGHEST_SHARE = 0.45  # of the sampling rate: a slower signal has had its low-pass
_LARGEST = 1e100  # beyond this a value is a marker, and would overflow the filters
_OFF = 2.5  # the gain is set anew when the peaks are so many times too large or too small
_WINDOWS_TO_LOWER = 5  # the median of so many is no artefact
_PATIENCE_S = {"wearable": 10, "cushion": 90, "emg": 90}  # before it is raised: longer than a pause in the signal
_ROUNDING_COUNTS = 1e-4  # what a filter leaves of a constant


class Conditioner:
    def __init__(self, fs: float, profile: str, channels: int) -> None:
        chain, rate_hz = CHAINS[profile], PROFILES[profile].rate_hz
        low_hz, high_hz = chain.band_hz
        sections, delay_s = [signal.butter(1, low_hz, "highpass", fs=fs, output="sos")], 0.0
        if high_hz < _HIGHEST_SHARE * fs:
            sections.append(signal.butter(2, high_hz, "lowpass", fs=fs, output="sos"))
            delay_s = sqrt(2) / (2 * fs * np.tan(pi * high_hz / fs))
        self.channels = channels
        self._sections = np.vstack(sections)
        self._states = np.zeros((channels, len(sections), 2))
        self._zeros = np.full(channels, np.nan)  # the first values, on which the filters are settled
        self._step, self._delay = fs / rate_hz, delay_s * fs  # in samples of the input
        self._kept: Floats = np.zeros((1, channels))  # the filtered samples that later ticks need
        self._first, self._ticks = -1, 0  # the index of the first of them, and of the next tick
        self._window = round(chain.window_s * rate_hz)
        self._held = np.empty((0, channels))  # the window under way
        self._ranged = False
        self._gains = [_Gain(chain.peak_counts, ceil(_PATIENCE_S[profile] / chain.window_s)) for _ in range(channels)]

    def convert(self, piece: Floats) -> Ints:
        """The counts that are ready. The first window's wait until it has set the gain."""
        values = self._resample(self._filter(piece))
        ready = [self._counts(values[:0])]
        for part in np.split(values, range(self._window - len(self._held), len(values), self._window)):
            self._held = np.concatenate([self._held, part])
            if self._ranged:
                ready.append(self._counts(part))
            if len(self._held) == self._window:
                ready.append(self.rest())
        return np.concatenate(ready)

    def rest(self) -> Ints:
        """Ends the window under way, and gives its counts if they had to wait."""
        held, self._held = self._held, self._held[:0]
        for gain, values in zip(self._gains, held.T, strict=True):
            gain.follow(values[np.isfinite(values)])
        waited, self._ranged = not self._ranged, True
        return self._counts(held if waited else held[:0])

    def _filter(self, piece: Floats) -> Floats:
        """A filter holds while its samples are missing."""
        filtered = np.full(piece.shape, np.nan)
        for channel, values in enumerate(piece.astype(np.float64).T):
            if (known := np.abs(values) < _LARGEST).any():
                if np.isnan(self._zeros[channel]):
                    self._zeros[channel] = values[known][0]
                filtered[known, channel], self._states[channel] = signal.sosfilt(
                    self._sections, values[known] - self._zeros[channel], zi=self._states[channel]
                )
        return filtered

    def _resample(self, filtered: Floats) -> Floats:
        """At the device's ticks, by a cubic through four samples, and less the low-pass filter's delay."""
        kept = np.concatenate([self._kept, filtered])
        end = self._first + len(kept)
        places = np.arange(self._ticks, ceil(end / self._step) + 1) * self._step + self._delay
        places = places[places < end - 2]
        below = places.astype(np.int64)
        part = (places - below)[:, None]
        a, b, c, d = (kept[below - self._first + offset] for offset in (-1, 0, 1, 2))
        self._ticks += len(places)
        needed = min(int(self._ticks * self._step + self._delay) - 1, end)
        self._kept, self._first = kept[needed - self._first :].copy(), needed
        return b + part / 2 * (c - a + part * (2 * a - 5 * b + 4 * c - d + part * (3 * (b - c) + d - a)))

    def _counts(self, values: Floats) -> Ints:
        scaled = np.rint(values * [gain.counts_per_unit for gain in self._gains]).clip(-ADC_MID, ADC_MID - 1)
        return np.where(np.isnan(scaled), GAP, scaled).astype(np.int32)


class _Gain:
    """Set by the first window that holds a signal, and again if that turns out to have been something else."""

    def __init__(self, peak_counts: float, windows_to_raise: int) -> None:
        self.counts_per_unit = 0.0
        self._peak_counts = peak_counts
        self._peaks: deque[float] = deque(maxlen=windows_to_raise)

    def follow(self, window: Floats) -> None:
        """A window that does not cross zero is flat, or the filter's tail."""
        if not len(window) or not window.min() < 0 < window.max():
            return
        peak = float(np.abs(window).max())
        if 0 < peak * self.counts_per_unit < _ROUNDING_COUNTS:
            return
        self._peaks.append(peak)
        recent = list(self._peaks)[-_WINDOWS_TO_LOWER:]
        usual = sorted(recent)[(len(recent) - 1) // 2]
        too_large = usual * self.counts_per_unit > _OFF * self._peak_counts
        if too_large or _OFF * max(self._peaks) * self.counts_per_unit < self._peak_counts:
            self.counts_per_unit = self._peak_counts / usual
