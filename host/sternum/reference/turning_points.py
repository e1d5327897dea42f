"""The R detector of Park, Yi, Kim and Yoon (2004): turning points above `T[n+1] = 3/4 T[n] + 1/4 (3/4 P[n])`."""

import numpy as np

from sternum.model.arrays import Floats, Ints

_REFRACTORY_S = 0.2  # of turning points this close, the highest is the peak
_TIMEOUT_S = 2.0  # the first peak is the largest of this long, and so long without one halves the threshold


def detect_turning_points(lead: Floats, fs: float) -> Ints:
    """The R waves of a lead whose baseline has been removed."""
    refractory, timeout = int(fs * _REFRACTORY_S), int(fs * _TIMEOUT_S)
    moving = np.flatnonzero(lead)
    if not len(moving):
        return np.empty(0, np.int64)
    learnt = (moving[0] // timeout + 1) * timeout
    peak = int(np.argmax(np.abs(lead[:learnt])))
    lead = lead * np.sign(lead[peak])

    steps = np.flatnonzero(np.diff(lead))
    rising = np.diff(lead)[steps] > 0
    turns = steps[1:][rising[:-1] & ~rising[1:]]
    turns = turns[(turns >= learnt) & (lead[turns] > 0)]

    beats = []
    height, threshold, waiting_since = float(lead[peak]), 0.3 * float(lead[peak]), learnt
    for turn, value in zip(turns.tolist(), lead[turns].tolist(), strict=True):
        if height and turn >= peak + refractory:
            beats.append(peak)
            threshold = 3 / 4 * threshold + 1 / 4 * (3 / 4 * height)
            height, waiting_since = 0.0, max(peak + refractory, learnt)
        while turn > waiting_since + timeout:
            threshold /= 2
            waiting_since += timeout
        if value > max(threshold, height):
            peak, height = turn, value
    return np.array([*beats, peak] if height else beats, np.int64)
