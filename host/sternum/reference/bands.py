"""The beat detector's two bands and their envelopes in floating point, for a lead that lacks no sample."""

import numpy as np
from scipy import signal

from sternum.model.arrays import Floats
from sternum_dsp.beats.bands import RATE_HZ, SPAN

_SMOOTH = np.array([5, 13, 13, 5]) / 32
_BANDS = ([0, 1, 0, -2, 0, 1], [1, 1, 1, 1, -1, -1, -1, -1])


def band_envelopes(lead: Floats, fs: float) -> Floats:
    """The sharp and the broad band's envelope, in rows, at 125 Hz and in the kernel's units."""
    block = round(128 * fs / RATE_HZ) / 128
    edges = np.arange(int(len(lead) / block) + 1) * block
    sums = 4 * np.diff(np.interp(edges, np.arange(len(lead) + 1), np.append(0, np.cumsum(lead, dtype=float))))
    steps = np.diff(sums, prepend=sums[0])
    steps[:3] = 0  # the kernel starts as after a gap
    velocity = signal.lfilter(_SMOOTH, 1, steps)
    return np.array([signal.lfilter(np.ones(SPAN), 1, np.abs(signal.lfilter(band, 1, velocity))) for band in _BANDS])
