"""Windows of an ECG, made ready for the network: each lead's slope, and what is left of it without the usual beat.

Each lead is scaled by its own waves and turned so that its QRS points up, so unit and polarity are of no account.
Lengths are in steps of 10 ms.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sternum.model.arrays import Flags, Floats, Ints
from sternum.signal.compiling import jit

RATE_HZ = 100
FRAME = 4  # steps that the network takes at once
WINDOW = 1000
MARGIN = 80  # each window sees this much of its neighbours, so that no wave is cut in two
TIMINGS = 8  # values for each frame

_QRS = 7  # either side of a beat's mark
_BEFORE, _AFTER = 45, 70  # how far a beat's own waves reach from its mark
_BEFORE_SHARE = 0.4  # of a short interval, which goes to the later beat
_NEIGHBOURS = 8  # beats on either side that may stand in for a beat
_UNLIKE = 0.3  # a cosine; complexes that are less alike say nothing about each other
_QUIET = 0.01  # of the QRS's slope; waves below this are not magnified further


@dataclass(frozen=True, eq=False)
class Windows:
    """Windows of one length, with their margins. The first axis counts them."""

    waves: Floats  # × leads × (the slope, its residual) × steps; 0 where missing
    live: Flags  # × leads: which show a QRS
    between: Flags  # × steps: usable, and outside every QRS
    timings: Floats  # × TIMINGS × frames; the first is whether the frame is usable
    beats: Ints  # × the most beats: the step of each usable one, then -1
    intervals: Floats  # before each of those; NaN for the first, across an unusable stretch and after the last


def slopes_of(signals: Floats, fs: float, first_sample: int, start: int, end: int) -> Floats:
    """Leads × the steps from `start` to `end`, NaN where samples lack. `signals` begin at `first_sample`."""
    edges = (np.arange(start - 2, end + 3) - 0.5) * (fs / RATE_HZ) + 0.5
    changes = np.empty((signals.shape[1], len(edges) - 2), np.float32)
    _change_of_means(np.ascontiguousarray(signals.T, np.float64), edges - first_sample, changes)
    # With the means, this nulls 50 Hz, leaves a sixtieth of 60 Hz, and passes up to about 18 Hz.
    pairs = changes[:, 1:] + changes[:, :-1]
    return pairs[:, :-2] + 2 * pairs[:, 1:-1] + pairs[:, 2:]


def cut_windows(slopes: Floats, beats: Ints, length: int, usual: int | None = None) -> Windows:
    """A window of `length` for each `WINDOW` steps of `slopes`, whose first, in a margin, `beats` count from.

    With `usual`, only the beats in that many first steps of a window make its usual beat.
    """
    size = length + 2 * MARGIN
    pieces = sliding_window_view(slopes, size, axis=1)[:, ::WINDOW].swapaxes(0, 1).copy()
    usable: Flags = np.logical_or.reduce(np.isfinite(slopes))
    beats = beats[(np.diff(beats, prepend=-WINDOW) > _QRS) & (beats >= -_QRS) & (beats < len(usable) + _QRS)]
    between = usable.copy()
    between[np.clip(beats[:, None] + np.arange(-_QRS, _QRS + 1), 0, len(usable) - 1)] = False
    beats = beats[(beats >= 0) & (beats < len(usable))]
    beats = beats[usable[beats]]

    starts = WINDOW * np.arange(len(pieces))
    firsts, lasts = beats.searchsorted(starts), beats.searchsorted(starts + size)
    rows = firsts[:, None] + np.arange(max((lasts - firsts).max(), 1) + 1)
    rows = np.where(rows < lasts[:, None], rows, -1)
    places = np.where(rows >= 0, np.append(beats, 0)[rows] - starts[:, None], -1)
    broken = np.diff(np.flatnonzero(~usable).searchsorted(beats), prepend=-1) > 0
    intervals = np.append(np.where(broken, np.nan, np.diff(beats, prepend=0)), np.nan)[rows]
    intervals[:, 0] = np.nan

    between, usable = (sliding_window_view(flags, size)[::WINDOW].copy() for flags in (between, usable))
    waves = np.zeros((*pieces.shape[:2], 2, size), np.float32)
    live = _scale(pieces, between, places, waves[:, :, 0])
    room = np.empty((2, places.shape[1] + 1, _BEFORE + _AFTER), np.float32)
    by_lead = places.repeat(len(slopes), axis=0)
    _subtract_usual_beats(waves.reshape(-1, 2, size), by_lead, int(usual or size), *room, *room[:, -1])
    return Windows(waves, live, between, _timings(usable, places, intervals), places, intervals)


def _scale(slopes: Floats, between: Flags, beats: Ints, scaled: Floats) -> Flags:
    """Fills `scaled`, and returns which leads show a QRS."""
    seen = np.isfinite(slopes)
    if not seen.all():
        slopes[~seen] = 0
    seen &= between[:, None]
    # The mean root is nearly as blind to a few tall waves as the median, at a fraction of its cost.
    roots = np.sqrt(np.abs(slopes))
    roots *= seen
    background = (roots.sum(axis=2) / np.maximum(seen.view(np.uint8).sum(axis=2, dtype=np.uint16), 1)) ** 2
    offsets = np.arange(-_QRS, _QRS + 1)
    steps = np.clip(beats.T + offsets[:, None, None], 0, slopes.shape[2] - 1)
    firsts = np.arange(0, slopes.size, slopes.shape[2]).reshape(slopes.shape[:2])
    cores = slopes.take(steps[..., None] + firsts) * (beats.T >= 0)[..., None]  # offsets × beats × windows × leads
    heights = np.abs(cores).max(axis=0).sum(axis=0, dtype=float) / np.maximum((beats >= 0).sum(axis=1), 1)[:, None]
    levels = cores.sum(axis=1, dtype=float).cumsum(axis=0)
    signs = np.where(levels.max(axis=0) + levels.min(axis=0) < levels[0] + levels[-1], -1, 1)
    live = heights > 0
    gains = signs * live / np.where(live, 1.5 * background + _QUIET * heights, 1)
    np.multiply(slopes, gains[..., None].astype(np.float32), out=scaled)
    return live


def _timings(usable: Flags, beats: Ints, intervals: Floats) -> Floats:
    """For each frame: how near the beats on either side are, how long its interval is, and how that has changed."""
    count, frames = len(usable), usable.shape[1] // FRAME
    logs = np.log(np.pad(intervals, [(0, 0), (2, 1)], constant_values=np.nan) / 80)
    own = logs[:, 2:-1]
    changes = [own, *(np.tanh(4 * (own - other)) for other in (logs[:, 1:-2], logs[:, :-3], logs[:, 3:]))]
    far = 10 * WINDOW
    later = np.where(beats >= 0, beats, far)
    earlier = np.pad(beats[:, :-1], [(0, 0), (1, 0)], constant_values=-far)
    spans = np.diff(np.minimum(later // FRAME, frames), prepend=0).ravel()
    values = np.nan_to_num(np.array([earlier, later, *changes], np.float32)).reshape(6, -1).repeat(spans, axis=1)
    before, after, *changes = values.reshape(6, count, frames)
    steps = np.arange(frames, dtype=np.float32) * FRAME + FRAME
    since, until = steps - before, after - steps + 1
    whole = usable.view(np.uint32) == 0x01010101  # all four flags at once
    return np.stack([whole, 8 / (4 + since), 60 / (30 + since), 30 / (15 + until), *changes], axis=1)


@jit
def _change_of_means(signals: Floats, edges: Floats, changes: Floats) -> None:
    """From the mean between each two edges to the next mean. A missing sample spoils only its own neighbourhood."""
    for lead in range(len(changes)):
        before = np.nan
        for i in range(len(edges) - 1):
            start, end, mean = edges[i], edges[i + 1], np.nan
            if start >= 0 and end <= signals.shape[1]:
                j = int(start)
                first, total = signals[lead, j], 0.0  # summing from here keeps a constant exactly constant
                while j + 1 < end:
                    j += 1
                    total += (signals[lead, j] - first) * (end - j if end - j < 1 else 1.0)
                mean = first + total / (end - start)
            if i:
                changes[lead, i - 1] = mean - before if mean - mean == 0 else np.nan
            before = mean if mean - mean == 0 else np.nan


@jit(fastmath=True, error_model="numpy")
def _subtract_usual_beats(
    waves: Floats, beats: Ints, usual: int, pieces: Floats, owned: Floats, sums: Floats, weights: Floats
) -> None:
    """Each beat's residual: its slope less the mean of the beats around it, weighted by how alike their QRS is.

    Both are then compressed: a P wave keeps its shape, and a QRS comes to a few times its size. The last four
    arrays are room to work in.
    """
    size, length = waves.shape[2], _BEFORE + _AFTER
    for row in range(len(waves)):
        for i in range(size):
            waves[row, 1, i] = waves[row, 0, i]
        count = start = stand_ins = 0
        while beats[row, count] >= 0:
            beat, following = beats[row, count], beats[row, count + 1]
            end = following - min(int(_BEFORE_SHARE * (following - beat)), _BEFORE) if following >= 0 else size
            for i in range(length):
                step = beat - _BEFORE + i
                owned[count, i] = start <= step < end
                pieces[count, i] = waves[row, 0, step] if start <= step < end else 0
            count, start, stand_ins = count + 1, end, stand_ins + (beat < usual)
        for one in range(count):
            for i in range(length):
                sums[i], weights[i] = 0, 0.002  # a beat with no like keeps its slope
            for other in range(max(min(one, stand_ins) - _NEIGHBOURS, 0), min(one + _NEIGHBOURS + 1, stand_ins)):
                product, energy = np.float32(0), np.float32(1e-9)
                for i in range(_BEFORE - _QRS - 1, _BEFORE + _QRS + 1):
                    product += 2 * pieces[one, i] * pieces[other, i]
                    energy += pieces[one, i] * pieces[one, i] + pieces[other, i] * pieces[other, i]
                excess = np.float32(product / energy - _UNLIKE)
                if excess > 0 and other != one:
                    weight = excess * excess * excess * excess
                    for i in range(length):
                        sums[i] += weight * pieces[other, i]
                        weights[i] += weight * owned[other, i]
            for i in range(length):
                sums[i] /= weights[i]
            for i in range(length):
                if owned[one, i]:
                    waves[row, 1, beats[row, one] - _BEFORE + i] -= sums[i]
        for kind in range(2):
            for i in range(size):
                value = waves[row, kind, i]
                waves[row, kind, i] = value / np.sqrt(np.float32(4) + np.float32(2) * abs(value))
