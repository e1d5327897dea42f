"""The samples inside a report: all of them, or if that is too much, excerpts and an outline."""

import itertools
import json
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from sternum.model.arrays import Floats, runs
from sternum.model.recording import Recording
from sternum.views import series
from sternum.views.close_up import Signal
from sternum.views.panels import Row

LONGEST_SHOWN = 3  # close-ups: of a longer event, only the start is shown and kept

_MOST_BYTES = 6_000_000  # with a day's beats, episodes and stretches, under 10 MB
_MOST_SAMPLES = 8_000_000  # what a browser unpacks in a second: 8 h of one lead at 250 Hz
_FEWEST_SAMPLES = 500_000  # which always fit, in fine steps too
_SLOW_SHARE = 1 / 4  # of the channels' samples, for each smooth wave
_EVENTS_SHARE = 0.9  # the rest is for excerpts at even distances
_OUTLINE_COLUMNS = 300_000  # of all channels together
_NARROWEST_COLUMN = 64  # samples: an outline is to cost far less than they do
_GOLDEN = (math.sqrt(5) - 1) / 2  # its multiples spread evenly, however few of them are taken


def embed(signals: Sequence[Signal], lists: Sequence[Sequence[Row]], close_up_s: float) -> list[dict[str, Any]]:
    """For each channel of each signal. The excerpts hold the lists' events first, as far as they fit."""
    if not signals:
        return []
    around_s = list(_around(lists, close_up_s))
    size = signals[0].recording.samples * len(signals[0].recording.channels)
    levels = series.FINE if size <= _FEWEST_SAMPLES else series.COARSE
    most = min(_MOST_SAMPLES, max(size, _FEWEST_SAMPLES))
    sources = [_Source(_thinned(signal, most), levels, _SLOW_SHARE if signal.slowest_hz else 1) for signal in signals]
    while True:
        packed = [channel for source in sources for channel in source.pack(most, around_s, close_up_s)]
        excess = len(json.dumps(packed)) / _MOST_BYTES
        if excess <= 1 or most <= _FEWEST_SAMPLES:
            return packed
        most = max(_FEWEST_SAMPLES, int(0.85 * most / excess))


def _around(lists: Sequence[Sequence[Row]], close_up_s: float) -> Iterator[tuple[float, float]]:
    """The lists take turns, so that a long one cannot crowd out a short one, and each is spread over the record."""
    spread = ([rows[i] for i in np.argsort(np.arange(len(rows)) * _GOLDEN % 1)] for rows in lists)
    for start_s, end_s, _ in filter(None, itertools.chain(*itertools.zip_longest(*spread))):
        shown_s = end_s if end_s - start_s <= LONGEST_SHOWN * close_up_s else start_s
        yield start_s - close_up_s / 2, shown_s + close_up_s / 2


def _thinned(signal: Signal, most: int) -> Recording:
    """A smooth wave keeps the fewer samples the longer it is."""
    recording = signal.recording
    if not signal.slowest_hz:
        return recording
    widest, narrowest = (max(1, int(recording.fs / hz)) for hz in (signal.slowest_hz, 5 * signal.slowest_hz))
    stride = min(widest, max(narrowest, 1 + int(recording.samples / (_SLOW_SHARE * most))))
    kept = [piece[::stride].copy() for _, piece in recording.pieces(stride)]
    return Recording(np.concatenate(kept), recording.fs / stride, recording.channels)


@dataclass
class _Source:
    recording: Recording
    levels: int
    share: float

    def pack(self, most: int, around_s: Sequence[tuple[float, float]], close_up_s: float) -> list[dict[str, Any]]:
        recording, fs = self.recording, self.recording.fs
        room = self.share * most / len(recording.channels)
        if recording.samples <= room + 1:
            indices, columns = np.arange(recording.samples), recording.piece(0, recording.samples).T
            return [{"samples": series.pack(indices, fs, column, self.levels)} for column in columns]
        excerpts_s = _choose(recording.seconds, room / fs, around_s, close_up_s)
        edges = np.minimum(np.ceil(excerpts_s * fs).astype(np.int64), recording.samples).tolist()
        places = np.cumsum([0, *(stop + 1 - start for start, stop in edges)]).tolist()
        indices = np.empty(places[-1], np.int32 if recording.samples < 2**31 else np.int64)
        dtype = np.result_type(recording.on_demand.dtype, np.float32)
        values = np.full((places[-1], len(recording.channels)), np.nan, dtype)
        for (start, stop), (first, end) in zip(edges, itertools.pairwise(places), strict=True):
            indices[first:end] = np.arange(start, stop + 1)
            values[first : end - 1] = recording.piece(start, stop)  # a missing value keeps a line from joining two
        return [
            {
                "samples": series.pack(indices, fs, column, self.levels),
                "outline": outline,
                "excerpts": excerpts_s.tolist(),
            }
            for column, outline in zip(values.T, self._outlines, strict=True)
        ]

    @cached_property
    def _outlines(self) -> list[list[series.Packed]]:
        """For each channel, the lowest and the highest value of each column."""
        recording = self.recording
        width = max(_NARROWEST_COLUMN, math.ceil(recording.samples * len(recording.channels) / _OUTLINE_COLUMNS))
        parts = [series.extremes(piece, width) for _, piece in recording.pieces(width)]
        lows, highs = (np.concatenate(edges).T for edges in zip(*parts, strict=True))
        middles = width * np.arange(lows.shape[1]) + width // 2
        column = {"column_s": width / recording.fs}
        return [
            [series.pack(middles, recording.fs, edge, series.COARSE) | column for edge in edges]
            for edges in zip(lows, highs, strict=True)
        ]


def _choose(seconds: float, room_s: float, around_s: Sequence[tuple[float, float]], close_up_s: float) -> Floats:
    """Starts and ends, in whole seconds. The first of `around_s` is kept even if there is no room."""
    kept = np.zeros(math.ceil(seconds), bool)
    used_s = 0
    for start_s, end_s in around_s:
        # A close-up stops at the ends of the recording, and so reaches further on its other side.
        start, end = math.floor(min(start_s, seconds - close_up_s)), math.ceil(max(end_s, close_up_s))
        wanted = kept[max(0, start) : end]
        more_s = len(wanted) - int(np.count_nonzero(wanted))
        if not used_s or used_s + more_s <= _EVENTS_SHARE * room_s:
            wanted[:] = True
            used_s += more_s
    period_s = close_up_s * math.ceil((seconds - used_s) / max(room_s - used_s, close_up_s))
    kept |= np.arange(len(kept)) % max(period_s, close_up_s) < close_up_s
    return runs(kept).astype(np.float64)
