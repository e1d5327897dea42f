"""Beats cut out of a stretch of the record, at one rate and bandwidth whatever the recording's."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from sternum.model.arrays import Floats, Ints
from sternum.model.on_demand import piece_samples
from sternum.model.recording import Recording
from sternum.signal.compiling import jit

STEP_S = 0.008  # between the values of a cut. Each is the mean over two steps, which keeps up to 28 Hz
_MARGIN_S = 1.0  # of signal around the beats
_WORKING_HZ = 250  # a signal at twice this or more is averaged down as it is read
_MOST_BEATS = 976  # in a stretch: enough to show a person's shapes, and few enough to follow their posture
_LONGEST_S = 1200.0
_SHARED_BEATS = 24  # with each neighbouring stretch, for the rhythm around the first and last beat
_FARTHEST_SHARED_S = 60.0


def stretches(beats_s: Floats) -> Iterator[tuple[slice, slice]]:
    """The beats of each stretch, and which of them are its own. All are of about one size, so that none is a scrap."""
    first = 0
    while first < len(beats_s):
        left = len(beats_s) - first
        end = min(first + left // -(-left // _MOST_BEATS), int(beats_s.searchsorted(beats_s[first] + _LONGEST_S)))
        lowest, highest = beats_s.searchsorted(beats_s[[first, end - 1]] + (-_FARTHEST_SHARED_S, _FARTHEST_SHARED_S))
        start = max(first - _SHARED_BEATS, int(lowest))
        yield slice(start, min(end + _SHARED_BEATS, int(highest))), slice(first - start, end - start)
        first = end


@dataclass(frozen=True, eq=False)
class Leads:
    """A stretch of signal as running sums, from which the mean over any span follows. A gap holds the last value."""

    signals: Floats  # samples × all leads
    sums: Floats  # leads × samples + 1
    start_s: float  # the time of the first sum
    fs: float

    @classmethod
    def read(cls, recording: Recording, first_s: float, last_s: float) -> "Leads":
        start, stop = recording.indices(np.array([max(first_s - _MARGIN_S, 0), last_s + _MARGIN_S])).tolist()
        factor = max(1, int(recording.fs // _WORKING_HZ))
        signals, fs = _averaged(recording, start, min(stop, recording.samples), factor), recording.fs / factor
        sums = np.empty((signals.shape[1], len(signals) + 2))
        _add_up(np.ascontiguousarray(signals.T), sums)
        return cls(signals, sums, (start - 0.5) / recording.fs, fs)

    def pick(self, leads: Ints) -> "Leads":
        return replace(self, sums=self.sums[leads])

    def samples(self, times_s: Floats, offsets: Ints) -> Floats:
        """Times × offsets × all leads, as they were read. NaN beyond the stretch."""
        places = np.floor((times_s - self.start_s) * self.fs).astype(np.int64)[:, None] + offsets
        values = np.stack([lead.take(places, mode="clip") for lead in self.signals.T], axis=-1)
        values[(places < 0) | (places >= len(self.signals))] = np.nan
        return values

    def cut(self, times_s: Floats, first: int, end: int, step_s: float = STEP_S) -> Floats:
        """Leads × times × the steps from `first` to before `end`, less the first value of each cut."""
        step = step_s * self.fs
        means, edges = np.empty((len(self.sums), len(times_s), end - first), np.float32), np.empty(end - first + 2)
        _take_means(self.sums, (times_s - self.start_s) * self.fs + (first - 1) * step, step, edges, means)
        return means


def _averaged(recording: Recording, start: int, stop: int, factor: int) -> Floats:
    if factor == 1:
        return recording.piece(start, stop)
    stop -= (stop - start) % factor
    size = factor * max(1, piece_samples(len(recording.channels)) // factor)
    pieces = (recording.piece(first, min(first + size, stop)) for first in range(start, max(stop, start + 1), size))
    return np.concatenate([sum(piece[i::factor] for i in range(factor)) / np.float32(factor) for piece in pieces])


@jit
def _add_up(signals: Floats, sums: Floats) -> None:
    for lead in range(len(signals)):
        level, total, value = np.nan, 0.0, 0.0
        sums[lead, 0] = 0
        for i in range(signals.shape[1]):
            sample = np.float64(signals[np.uint64(lead), np.uint64(i)])
            if abs(sample - level) < np.inf:
                value = sample - level
            elif abs(sample) < np.inf:  # the first that is known
                level = sample
            total += value
            sums[np.uint64(lead), np.uint64(i + 1)] = total
        sums[lead, -1] = total + value  # one more, so that the last value holds beyond the end


@jit(fastmath=True)
def _take_means(sums: Floats, starts: Floats, step: float, edges: Floats, means: Floats) -> None:
    """Beyond either end the sums go on in a straight line. `edges` is room to work in."""
    count, last, scale = means.shape[2], sums.shape[1] - 2, 0.5 / step
    for lead in range(len(sums)):
        for row in range(len(starts)):
            for i in range(count + 2):
                place = starts[row] + i * step
                whole = np.uint64(min(max(int(place), 0), last))
                below = sums[lead, whole]
                edges[i] = below + (place - whole) * (sums[lead, whole + np.uint64(1)] - below)
            level = edges[2] - edges[0]
            for i in range(count):
                means[lead, row, i] = (edges[i + 2] - edges[i] - level) * scale
