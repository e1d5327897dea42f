"""The two published beat detectors, in floating point.

Choices that the spatial-velocity paper leaves open: maxima compete within 95 ms, the minimum R-R is 250 ms, the
threshold is 40% of the mean of the last eight accepted peaks (at first, of the largest in two seconds), and a beat
needs half of the lead groups. The groups are the leads in threes, in the order given: for a standard 12-lead record
those are I-III, aVR-aVF, V1-V3 and V4-V6. A mark is the maximum of the velocity, so it lies on a flank of the R wave.
"""

from collections import deque

import numpy as np
from scipy import ndimage

from sternum.ecg.methods import BeatMethod
from sternum.model.arrays import Floats, Ints, bridge_gaps
from sternum.reference.median import remove_baseline
from sternum.reference.turning_points import detect_turning_points
from sternum_dsp.pipelines.wearable import BASELINE_MS

VELOCITY_HZ = 100
_COMPETING_S = 0.095
_SHORTEST_INTERVAL_S = 0.25
_THRESHOLD_SHARE = 0.4
_REMEMBERED_PEAKS = 8
_GROUP = 3


def detect_published(signals: Floats, fs: float, method: BeatMethod) -> Ints:
    """`published` takes the turning points of the first lead, or with three leads or more the spatial velocity."""
    if method != "published" or signals.shape[1] >= _GROUP:
        return _by_spatial_velocity(signals, fs, euclidean=method == "euclidean")
    known = np.flatnonzero(np.isfinite(signals[:, 0]))  # the threshold must not decay through a gap
    lead = remove_baseline(bridge_gaps(signals[:, 0]), round(fs * BASELINE_MS / 1000))
    return known[detect_turning_points(lead[known], fs)]


def _by_spatial_velocity(signals: Floats, fs: float, euclidean: bool) -> Ints:
    leads = np.column_stack([_block_average(bridge_gaps(lead), fs) for lead in signals.T])
    slopes = np.zeros_like(leads)
    slopes[1:-1] = leads[2:] - leads[:-2]
    groups = [slopes[:, first : first + _GROUP] for first in range(0, slopes.shape[1], _GROUP)]
    velocities = [np.linalg.norm(group, 2 if euclidean else 1, axis=1) for group in groups]
    steps = _agree([_accept_peaks(velocity) for velocity in velocities])
    return np.minimum(np.floor((steps + 0.5) * fs / VELOCITY_HZ), len(signals) - 1).astype(np.int64)


def _block_average(lead: Floats, fs: float) -> Floats:
    edges = np.arange(int(len(lead) * VELOCITY_HZ / fs) + 1) * fs / VELOCITY_HZ
    areas = np.interp(edges, np.arange(len(lead) + 1), np.concatenate([[0], np.cumsum(lead - lead[0], dtype=float)]))
    return np.diff(areas) * VELOCITY_HZ / fs


def _accept_peaks(velocity: Floats) -> list[int]:
    if not velocity.any():
        return []
    largest = ndimage.maximum_filter1d(velocity, 2 * int(_COMPETING_S * VELOCITY_HZ) + 1)
    first = int(np.argmax(velocity > 0))
    heights = deque([float(velocity[first : first + 2 * VELOCITY_HZ].max())], _REMEMBERED_PEAKS)
    peaks: list[int] = []
    for step in np.flatnonzero((velocity == largest) & (velocity > 0)).tolist():
        if peaks and step - peaks[-1] < _SHORTEST_INTERVAL_S * VELOCITY_HZ:
            if velocity[step] > heights[-1]:
                peaks[-1], heights[-1] = step, velocity[step]
        elif velocity[step] > _THRESHOLD_SHARE * sum(heights) / len(heights):
            peaks.append(step)
            heights.append(velocity[step])
    return peaks


def _agree(groups: list[list[int]]) -> Floats:
    """The median time of each cluster of peaks that at least half of the groups have."""
    steps = np.sort(np.concatenate(groups))
    clusters = np.split(steps, np.flatnonzero(np.diff(steps) > _COMPETING_S * VELOCITY_HZ) + 1)
    return np.array([cluster[len(cluster) // 2] for cluster in clusters if 2 * len(cluster) >= len(groups)])
