"""The published R detector in floating point, with the choices listed in `sternum_dsp.turning_points`."""

import numpy as np

from sternum.model.arrays import Floats, Ints
from sternum_dsp.turning_points import PATIENCE_MS, REFRACTORY_MS


def detect_turning_points(lead: Floats, fs: float) -> Ints:
    """The R waves of a lead whose baseline has been removed."""
    refractory, patience = int(fs * REFRACTORY_MS / 1000), int(fs * PATIENCE_MS / 1000)
    moving = np.flatnonzero(lead)
    if not len(moving):
        return np.empty(0, np.int64)
    learnt = (moving[0] // patience + 1) * patience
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
        while turn > waiting_since + patience:
            threshold /= 2
            waiting_since += patience
        if value > max(threshold, height):
            peak, height = turn, value
    return np.array([*beats, peak] if height else beats, np.int64)
