"""Rates for the still minutes in which beats or breaths cannot be placed one by one."""

from collections.abc import Iterator

import numpy as np

from sternum.bcg import breaths
from sternum.bcg.beats import Pulse
from sternum.bcg.creep import creeping_rate_bpm
from sternum.bcg.harmonics import track_harmonics
from sternum.bcg.stillness import Trace
from sternum.bcg.whitening import whiten
from sternum.model.arrays import Flags, Floats
from sternum.model.marks import Estimates

STEP_S = 2.0  # between estimates
_WINDOW_S = 60.0
_CONTEXT_S = 30.0  # either side of a window, for breathing
_SHORTEST_S = 30.0
_COVERED = 2 / 3  # of a window, by intervals
_SAME_RATE = 0.1

_Spans = list[tuple[float, float]]


def estimate_pulse(trace: Trace, spans: _Spans, pulse: Pulse) -> Estimates | None:
    """From harmonics, where intervals are too few. It must agree with those that there are."""
    found: list[tuple[Floats, Floats]] = []
    for start_s, end_s, times_s in _windows(spans):
        intervals_s = pulse.between(start_s, end_s).intervals_s
        if intervals_s.sum() > _COVERED * (end_s - start_s):
            continue
        values = trace.varying(start_s, end_s)
        track = track_harmonics(whiten(values, trace.fast_hz)) if values.size else None
        if not track or (track.machine_like and not breaths.breathes(trace, start_s, end_s)):
            continue
        if not len(intervals_s) or abs(track.rates_bpm.mean() * np.median(intervals_s) / 60 - 1) < _SAME_RATE:
            found.append((times_s, np.interp(times_s, start_s + track.times_s, track.rates_bpm)))
    return _estimates(found)


def estimate_breathing(trace: Trace, spans: _Spans, pulse: Pulse, unknown: Flags) -> Estimates | None:
    """From the slow wave's spectrum, where breaths are `unknown` by slow sample, and a pulse shows someone is there."""
    found: list[tuple[Floats, Floats]] = []
    for span in spans:
        for start_s, end_s, times_s in _windows([span]):
            from_s = max(span[0], min(start_s - _CONTEXT_S, span[1] - _WINDOW_S - 2 * _CONTEXT_S))
            to_s = min(span[1], from_s + end_s - start_s + 2 * _CONTEXT_S)
            first, start, end, last = (int(time_s * trace.slow_hz) for time_s in (from_s, start_s, end_s, to_s))
            around = pulse.between(from_s, to_s)
            if unknown[start:end].mean() < 1 - _COVERED or around.intervals_s.sum() < _COVERED * _WINDOW_S:
                continue
            clock_s = (np.arange(first, last) + 0.5) / trace.slow_hz
            if rate_bpm := creeping_rate_bpm(
                trace.slow[first:last], clock_s, around, slice(start - first, end - first)
            ):
                found.append((times_s, np.full(len(times_s), rate_bpm)))
    return _estimates(found)


def _windows(spans: _Spans) -> Iterator[tuple[float, float, Floats]]:
    """The start and end of each, and the times of its estimates."""
    for start_s, end_s in spans:
        if end_s - start_s >= _SHORTEST_S:
            steps_s = start_s + STEP_S * np.arange((end_s - start_s) // STEP_S)
            for times_s in np.array_split(steps_s, max(1, round((end_s - start_s) / _WINDOW_S))):
                yield times_s[0], times_s[-1] + STEP_S, times_s


def _estimates(found: list[tuple[Floats, Floats]]) -> Estimates | None:
    if not found:
        return None
    times_s, rates_bpm = np.hstack(found)
    return Estimates(times_s, rates_bpm, STEP_S)
