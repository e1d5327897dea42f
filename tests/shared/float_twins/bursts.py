"""The EMG profile's burst marker in floating point, for an envelope that lacks no sample."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import signal

from sternum.model.arrays import Floats
from sternum_dsp.emg import bursts
from sternum_dsp.emg.band import SCALE
from sternum_dsp.emg.bursts import DECISION, INSIDE, SMOOTH, TICK

_LEAST_REST = bursts.LEAST_REST / SCALE


@dataclass
class _Burst:
    onset: int
    peak: int
    height: float = 0.0
    area: float = 0.0


def mark_bursts(envelope: Floats) -> Floats:
    """Rows of onset, peak and cessation, in samples of the envelope, which is in counts."""
    ticks = np.array(list(_mark(envelope[TICK - 1 :: TICK]))).reshape(-1, 3)
    return TICK * ticks + TICK - 1 + np.array([-TICK / 2, 0, TICK / 2])


def _mark(ticks: Floats) -> Iterator[tuple[int, int, int]]:
    """`rested` is the tick at which the last burst was over, and `changed` the last with the evidence at its end."""
    smooth = signal.lfilter(np.ones(SMOOTH) / SMOOTH, 1, ticks)
    rest, evidence, usual_height, usual_area = np.inf, 0.0, 0.0, 0.0
    rested = changed = SMOOTH - 2
    burst = None
    for now in range(SMOOTH - 1, len(ticks)):
        if burst is None and smooth[now] < rest / 2:
            rest = max(9 / 8 * smooth[now], _LEAST_REST)
        elif burst is None and now - rested > bursts.REST_AGE:
            rest = max(rest + min(ticks[now - bursts.REST_AGE] - rest, rest / 2) / 2**bursts.REST_SHIFT, _LEAST_REST)
        tail = burst.height / 2**bursts.TAIL_SHIFT if burst else 0
        margin = max(rest * bursts.MARGIN / 256, usual_height / 2**bursts.DEPTH_SHIFT, tail)
        evidence = min(max(evidence + min(max((ticks[now] - rest) / margin - 1, -1), 1), 0), DECISION)
        changed = now if evidence == (DECISION if burst else 0) else changed
        changed = max(changed, now - (bursts.KEPT - DECISION - INSIDE))

        if burst is None:
            usual_height, usual_area = (usual * (1 - 2**-bursts.FADE_SHIFT) for usual in (usual_height, usual_area))
            if evidence == DECISION:
                first = max(rested - DECISION // 2, now - bursts.KEPT + 1)
                burst = _Burst(first + _find_rise(ticks[first : now + 1], max(changed - first, 0), rest), now)
                changed = now
            continue
        burst.area += max(ticks[now] - rest, 0)
        if smooth[now] - rest >= burst.height:
            burst.height, burst.peak = smooth[now] - rest, now - SMOOTH // 2
        if now - burst.onset >= bursts.LONGEST:
            burst, rest, evidence, rested = None, np.inf, 0.0, now
        elif evidence == 0:
            cessation = now - _find_rise(ticks[now::-1], now - changed, rest)
            large = burst.height >= rest and burst.area >= usual_area / 2**bursts.TWITCH_SHIFT
            if large and cessation - burst.onset >= DECISION:
                usual_area += (burst.area - usual_area) / 2**bursts.USUAL_SHIFT
                usual_height += (burst.height - usual_height) / 2**bursts.USUAL_SHIFT
                if (
                    burst.onset + 1 >= bursts.SEEN
                    and 2 * ticks[now - INSIDE + 1 : now + 1].mean() + _LEAST_REST >= rest
                ):
                    yield burst.onset, min(max(burst.peak, burst.onset), cessation), cessation
            burst, rested, changed = None, now, now


def _find_rise(ticks: Floats, edge: int, rest: float) -> int:
    """The first tick of the burst that begins near `edge`."""
    innermost = edge + DECISION - INSIDE
    for _ in range(bursts.PASSES):
        threshold = rest + (ticks[edge : edge + INSIDE].mean() - rest) * bursts.EDGE_SHARE / 8
        edge = int(np.append(0, np.cumsum(ticks[:innermost] - threshold)).argmin())
    return edge
