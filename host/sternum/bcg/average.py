"""The ensemble average: the shape of a beat."""

import numpy as np
from scipy import signal

from sternum.model.arrays import Floats, bridge_gaps
from sternum.model.results import Curve
from sternum.signal.alignment import cut

REACH_S = 100 / 240  # the published 100 samples either side
_ABOVE_BREATHING_HZ = 1.5
_FINE_HZ = 1000


def average_beat(values: Floats, rate_hz: float, beats_s: Floats, reach_s: float = REACH_S) -> Curve:
    """Over seconds from the beat, with breathing filtered out. Of several channels, the one that repeats best."""
    high_pass = signal.butter(2, _ABOVE_BREATHING_HZ, "highpass", fs=rate_hz, output="sos")
    values = np.array([signal.sosfiltfilt(high_pass, bridge_gaps(column).astype(float)) for column in values.T])
    reach = int(reach_s * rate_hz)
    around = cut(values, np.rint(beats_s * rate_hz), -reach, reach + 1, None)
    means = around.mean(axis=0)
    best = np.argmax(means.var(axis=1) / (around.var(axis=(0, 2)) + np.finfo(float).tiny))
    factor = int(np.ceil(_FINE_HZ / rate_hz))
    shape = signal.resample_poly(means[best], factor, 1, padtype="line")[: 2 * reach * factor + 1]
    return Curve((np.arange(len(shape)) / factor - reach) / rate_hz, shape)
