"""Says why a still stretch has no beats: the seat is empty, or the person's pulse is lost in noise."""

from itertools import pairwise

import numpy as np
from scipy import signal

from sternum.bcg.beats import Pulse
from sternum.bcg.chain import INTERVALS_S
from sternum.bcg.stillness import BEAT_BAND_HZ, Trace
from sternum.model import stretches
from sternum.model.arrays import Floats
from sternum.model.recording import Stretch

_SHORTEST_S = 3.0  # a shorter time without beats says nothing about the seat
_PIECE_S = 60.0
_CLEARANCE_S = 0.05  # keeps such a time clear of the beats on either side, whose other intervals count
_BREATHING_HZ = (0.15, 0.7)
_RESOLUTION_S = 16.0
_BODY = 60.0  # a body puts this many times more power per hertz into the breathing band than into the heartbeat's
_QUIET = 0.25  # of the recording's level where it is loud


def explain(trace: Trace, start_s: float, end_s: float, pulse: Pulse, loud: Floats) -> list[Stretch]:
    """The parts of a still stretch that no chain of beats covers. `loud` is from `loud_levels`."""
    opens, closes = ~pulse.linked, np.append(~pulse.linked[1:], True)[: len(pulse.linked)]
    beatless = zip([start_s, *pulse.times_s[closes]], [*pulse.times_s[opens], end_s], strict=True)
    found = []
    for from_s, to_s in beatless:
        at_edge = (from_s == start_s) != (to_s == end_s)
        if at_edge and to_s - from_s < INTERVALS_S[1]:
            continue
        edges_s = np.linspace(
            from_s + _CLEARANCE_S * (from_s > start_s),
            to_s - _CLEARANCE_S * (to_s < end_s),
            2 + int((to_s - from_s) / _PIECE_S),
        )
        for a, b in pairwise(edges_s.tolist()):
            found.append(
                Stretch(a, b, stretches.EMPTY if _empty(trace, a, b, loud, len(opens) > 0) else stretches.NOISY)
            )
    return found


def loud_levels(trace: Trace) -> Floats:
    return np.percentile(trace.levels, 70, axis=0)


def _empty(trace: Trace, start_s: float, end_s: float, loud: Floats, seen: bool) -> bool:
    """`seen` says that the same still stretch has beats: nobody gets up without moving."""
    if end_s - start_s < _SHORTEST_S:
        return False
    part = slice(int(start_s * trace.slow_hz), int(end_s * trace.slow_hz))
    levels = np.median(trace.levels[part], axis=0)
    if (levels < _QUIET * loud).all():
        return True
    length = min(len(trace.slow[part]), int(_RESOLUTION_S * trace.slow_hz))
    hertz, power = signal.welch(trace.slow[part], trace.slow_hz, nperseg=length, detrend="linear", axis=0)
    breathing = power[(hertz >= _BREATHING_HZ[0]) & (hertz <= _BREATHING_HZ[1])].mean(axis=0)
    return not seen and bool((breathing <= _BODY * levels**2 / np.ptp(BEAT_BAND_HZ)).all())
