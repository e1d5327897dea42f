"""The breaths in of an airflow signal, whatever its unit, offset and polarity."""

import numpy as np
from scipy import ndimage

from sternum.emg.frames import frame_length, frame_means
from sternum.model.arrays import Floats, runs

_SMOOTHING_S = 0.02
_ZERO_S = 60.0  # over this long, as much air goes out as comes in
_BREATH_LEVEL = 0.3  # shares of the usual peak flow: a breath must reach the first,
_MOVING_LEVEL = 0.1  # and lasts while above the second
_SHORTEST_S = 0.15
_LEAST_SMOOTH = 0.5  # share of a flow's variance that outlasts the smoothing; noise keeps less


def find_inspirations(flow: Floats, fs: float, effort: Floats) -> tuple[Floats, bool]:
    """Rows of start and end in seconds, and whether the flow is negative in them.

    `effort` is anything, for each frame, that is high while the muscle works. The breath in is the direction of flow
    that goes with it.
    """
    length = frame_length(fs)
    frame_s = length / fs
    frames = frame_means(np.where(np.isinf(flow), np.nan, flow), length).astype(np.float64)
    known = np.isfinite(frames)
    if known.sum() < 2:
        return np.empty((0, 2)), False
    frames = np.interp(np.arange(len(frames)), np.flatnonzero(known), frames[known] - frames[known][0])
    frames -= ndimage.uniform_filter1d(frames, round(_ZERO_S / frame_s))
    smooth = ndimage.gaussian_filter1d(frames, _SMOOTHING_S / frame_s) * known
    if smooth.var() <= _LEAST_SMOOTH * (frames * known).var():
        return np.empty((0, 2)), False
    inverted = bool(smooth @ (effort - effort.mean()) < 0)
    return (_positive_phases(-smooth if inverted else smooth, _SHORTEST_S / frame_s) + 0.5) * frame_s, inverted


def breath_starts(spans: Floats, inspirations: Floats) -> Floats:
    """For each span (first and last column), the start of the breath in that it overlaps most, or NaN."""
    if not len(inspirations):
        return np.full(len(spans), np.nan)
    first = np.searchsorted(inspirations[:, 1], spans[:, 0])
    starts, ends = inspirations[np.minimum(first + np.arange(2)[:, None], len(inspirations) - 1)].transpose(2, 0, 1)
    shared = np.minimum(ends, spans[:, -1]) - np.maximum(starts, spans[:, 0])
    return np.where(shared.max(axis=0) > 0, np.choose(shared.argmax(axis=0), starts), np.nan)


def _positive_phases(flow: Floats, shortest: float) -> Floats:
    peak = np.quantile(flow[flow > 0], 0.9) if (flow > 0).any() else np.inf
    phases: list[list[float]] = []
    previous_end = 0
    for start, end in runs(flow > _MOVING_LEVEL * peak).tolist():
        if end - start < shortest or flow[start:end].max() < _BREATH_LEVEL * peak:
            continue
        if phases and flow[previous_end:start].min() > -_MOVING_LEVEL * peak and start - previous_end < end - start:
            phases[-1][1] = end  # a catch in the breath: no air went out in between
        else:
            phases.append([_foot(flow, start), end])
        previous_end = end
    return np.array(phases, np.float64).reshape(-1, 2)


def _foot(flow: Floats, start: int) -> float:
    """Where the rise through `start` left zero: its tangent finds that even if the flow dawdles near zero before."""
    if start == 0:
        return 0.0
    return max(start - min(flow[start] / (flow[start] - flow[start - 1]), 20), 0.0)
