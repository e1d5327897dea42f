"""What the beat detector gives its network, in floating point, for a lead that lacks no sample."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sternum.model.arrays import Floats

RATE_HZ = 125
FRAME = 4  # steps
TAPS = 24  # steps of a template, and of the network's first filters
WINDOW = TAPS + FRAME  # steps that one frame looks at
_SMOOTH = np.array([5, 13, 13, 5]) / 32
_SCALE_FRAMES = 64


def velocity(lead: Floats, fs: float) -> Floats:
    """At 125 Hz, in the kernel's units."""
    block = round(128 * fs / RATE_HZ) / 128
    edges = np.arange(int(len(lead) / block) + 1) * block
    sums = 4 * np.diff(np.interp(edges, np.arange(len(lead) + 1), np.append(0, np.cumsum(lead, dtype=float))))
    steps = np.diff(sums, prepend=sums[0])
    steps[:3] = 0  # the kernel starts as after a gap
    return np.convolve(steps, _SMOOTH)[: len(steps)]


def curvature(velocities: Floats) -> Floats:
    return np.convolve(velocities, [1, 0, 0, -1])[: len(velocities)]


def level(template: Floats) -> float:
    return float(np.abs(template[TAPS // 4 : -TAPS // 4]).sum())


def frame_inputs(velocities: Floats, template: Floats) -> tuple[Floats, Floats, Floats]:
    """For each frame: the gain that brings the curvature's mean size to 1/4, the similarity, and the height."""
    curved = np.append(np.zeros(WINDOW - FRAME), curvature(velocities))
    sums = np.abs(curved).reshape(-1, FRAME).sum(axis=1)
    count = len(velocities) // FRAME
    totals = np.convolve(sums[-count:], np.ones(_SCALE_FRAMES))[:count]
    gains = _SCALE_FRAMES / (totals + 1e-6 * totals.max() + 1e-20)
    if not template.any():
        return gains, np.zeros(count), np.zeros(count)
    products = np.correlate(curved, template)[:-1].reshape(count, FRAME)
    cuts = sliding_window_view(curved, TAPS)[FRAME * np.arange(count) + products.argmax(axis=1)]
    norms = np.linalg.norm(cuts, axis=1) * np.linalg.norm(template)
    envelopes = np.convolve(sums, np.ones(3))[4 : 4 + count]
    return gains, products.max(axis=1).clip(0) / (norms + 1e-20), envelopes / (envelopes + level(template))
