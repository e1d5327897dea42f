"""The EMG profile's burst marker in floating point, for an envelope that lacks no sample."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import signal

from sternum.model.arrays import Floats
from sternum_dsp.emg import bursts
from sternum_dsp.emg.band import SCALE
from sternum_dsp.emg.bursts import _DECISION_TICKS, _INSIDE_TICKS, _SMOOTH_TICKS, _TICK_SAMPLES

_LEAST_REST = bursts._LEAST_REST_Q2 / SCALE


@dataclass
class _Burst:
    onset: int
    peak: int
    height: float = 0.0
    area: float = 0.0


def mark_bursts(envelope: Floats) -> Floats:
    """Rows of onset, peak and cessation, in samples of the envelope, which is in counts."""
    ticks = np.array(list(_mark(envelope[_TICK_SAMPLES - 1 :: _TICK_SAMPLES]))).reshape(-1, 3)
    return _TICK_SAMPLES * ticks + _TICK_SAMPLES - 1 + np.array([-_TICK_SAMPLES / 2, 0, _TICK_SAMPLES / 2])


def _mark(ticks: Floats) -> Iterator[tuple[int, int, int]]:
    """`rested` is the tick at which the last burst was over, and `changed` the last with the evidence at its end."""
    smooth = signal.lfilter(np.ones(_SMOOTH_TICKS) / _SMOOTH_TICKS, 1, ticks)
    rest, evidence, usual_height, usual_area = np.inf, 0.0, 0.0, 0.0
    rested = changed = _SMOOTH_TICKS - 2
    burst = None
    for now in range(_SMOOTH_TICKS - 1, len(ticks)):
        if burst is None and smooth[now] < rest / 2:
            rest = max(9 / 8 * smooth[now], _LEAST_REST)
        elif burst is None and now - rested > bursts._REST_AGE_TICKS:
            rest = max(
                rest + min(ticks[now - bursts._REST_AGE_TICKS] - rest, rest / 2) / 2**bursts._REST_SHIFT, _LEAST_REST
            )
        tail = burst.height / 2**bursts._TAIL_SHIFT if burst else 0
        margin = max(rest * bursts._MARGIN_Q8 / 256, usual_height / 2**bursts._DEPTH_SHIFT, tail)
        evidence = min(max(evidence + min(max((ticks[now] - rest) / margin - 1, -1), 1), 0), _DECISION_TICKS)
        changed = now if evidence == (_DECISION_TICKS if burst else 0) else changed
        changed = max(changed, now - (bursts._RING_TICKS - _DECISION_TICKS - _INSIDE_TICKS))

        if burst is None:
            usual_height, usual_area = (usual * (1 - 2**-bursts._FADE_SHIFT) for usual in (usual_height, usual_area))
            if evidence == _DECISION_TICKS:
                first = max(rested - _DECISION_TICKS // 2, now - bursts._RING_TICKS + 1)
                burst = _Burst(first + _find_rise(ticks[first : now + 1], max(changed - first, 0), rest), now)
                changed = now
            continue
        burst.area += max(ticks[now] - rest, 0)
        if smooth[now] - rest >= burst.height:
            burst.height, burst.peak = smooth[now] - rest, now - _SMOOTH_TICKS // 2
        if now - burst.onset >= bursts._LONGEST_TICKS:
            burst, rest, evidence, rested = None, np.inf, 0.0, now
        elif evidence == 0:
            cessation = now - _find_rise(ticks[now::-1], now - changed, rest)
            large = burst.height >= rest and burst.area >= usual_area / 2**bursts._TWITCH_SHIFT
            if large and cessation - burst.onset >= _DECISION_TICKS:
                usual_area += (burst.area - usual_area) / 2**bursts._USUAL_SHIFT
                usual_height += (burst.height - usual_height) / 2**bursts._USUAL_SHIFT
                if (
                    burst.onset + 1 >= bursts._LEAD_IN_TICKS
                    and 2 * ticks[now - _INSIDE_TICKS + 1 : now + 1].mean() + _LEAST_REST >= rest
                ):
                    yield burst.onset, min(max(burst.peak, burst.onset), cessation), cessation
            burst, rested, changed = None, now, now


def _find_rise(ticks: Floats, edge: int, rest: float) -> int:
    """The first tick of the burst that begins near `edge`."""
    innermost = edge + _DECISION_TICKS - _INSIDE_TICKS
    for _ in range(bursts._PASSES):
        threshold = rest + (ticks[edge : edge + _INSIDE_TICKS].mean() - rest) * bursts._EDGE_SHARE_Q3 / 8
        edge = int(np.append(0, np.cumsum(ticks[:innermost] - threshold)).argmin())
    return edge
