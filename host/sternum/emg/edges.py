"""Times each onset and cessation on the samples themselves, as a change in their variance.

At an onset the amplitude steps to some share of the burst's level, and then follows a line. One burst says little
about that share, so all of them are asked together. Every moment near the edge then has a likelihood, and their
median is the time with the least absolute error. A cessation is an onset with time reversed.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp, softmax

from sternum.emg.activity import Activity
from sternum.emg.frames import frame_means, ratio
from sternum.model.arrays import Floats, Ints

_TICK_S = 0.001
_OUTSIDE_S = 0.5  # how far outside the rough edge the true one may lie
_INSIDE_S = 0.4  # a line describes this much of a burst; in less, a faint step looks like a ramp
_SEEN_S = 0.03  # an edge needs this much known signal on each side, or the burst may have been cut
# The shapes tried: the step over the burst's RMS amplitude, and 1 if the amplitude then curves upward, not straight.
_STEPS, _CURVES = np.array(
    [(step, 0) for step in (0, 0.1, 0.2, 0.3, 0.42, 0.58, 0.8, 1.05, 1.4, 1.9)] + [(0.3, 1), (0.42, 1), (0.58, 1)],
    np.float32,
).T[:, :, None, None]
_SHARPNESS = 2.0  # among faint bursts a small step fits almost anywhere; above 1, that vagueness earns it less
_RISE_S, _FALL_S = 0.004, 0.008  # how long the steps take: about one motor unit's action potential
_STAIRS_S = (0.03, 0.07, 0.12, 0.19, 0.28, 0.4, 0.55, 0.82)  # the line is scored as stairs that end at these times
_RANGE = 1e-3  # the filters smear a burst's power this far down, so anything fainter counts as rest
_SPREADS_S = (0.01, 0.02, 0.04, 0.08, 0.16)  # standard deviations that the lead over the flow may have
_OUTLIER_SHARE = 0.1  # of the onsets need not keep to the usual lead at all
_FEWEST_BREATHS = 8  # to learn the usual lead from


@dataclass(frozen=True, eq=False)
class _Edge:
    first: int  # tick
    chances: Floats  # of the edge lying at each tick from there on; they sum to 1

    def median(self) -> float:
        cumulative = np.append(0, np.cumsum(self.chances))
        return self.first - 0.5 + float(np.interp(0.5, cumulative, np.arange(len(cumulative))))


def refine(rising: Activity, falling: Activity, spans: Ints, baseline: Floats, flow_starts_s: Floats) -> Floats:
    """Rows of onset and cessation in seconds, NaN where one was not seen. `spans` and `baseline` are in samples.

    The filter of `rising` must not ring before a change, nor that of `falling` after one. `flow_starts_s` has the
    start of each burst's breath in, or NaN.
    """
    if not len(spans):
        return np.empty((0, 2))
    tick = max(1, round(_TICK_S * rising.fs))
    tick_s = tick / rising.fs
    forward, backward = _ticks(rising, baseline, tick), _ticks(falling, baseline, tick)[:, ::-1]
    length = forward.shape[1]
    rough = np.minimum(-(-spans // tick), length)
    rises = _with_flow_prior(_rises(forward, rough, _RISE_S, tick_s), flow_starts_s / tick_s, tick_s)
    falls = _rises(backward, length - rough[::-1, ::-1], _FALL_S, tick_s)
    onsets, cessations = _seen(rises, forward[2], tick_s), length - _seen(falls, backward[2], tick_s)[::-1]
    return np.column_stack([onsets, cessations]) * tick_s


def _ticks(activity: Activity, baseline: Floats, tick: int) -> Floats:
    """Rows of power, noise and the number of independent samples, which is 0 where the signal is missing."""
    known = frame_means(activity.known.astype(np.float64), tick) == 1
    counts = activity.independent_hz * tick / activity.fs * known
    return np.array([frame_means(activity.power, tick), frame_means(baseline + activity.interference, tick), counts])


def _rises(ticks: Floats, spans: Ints, step_s: float, tick_s: float) -> list[_Edge]:
    stairs = np.rint(np.array([0, step_s / 2, step_s, *_STAIRS_S]) / tick_s).astype(int)
    starts, ends = spans.T
    rests = starts - np.append(-starts[0], ends[:-1])
    firsts = starts - np.minimum(rests // 2, round(_OUTSIDE_S / tick_s))
    reaches = np.minimum((ends - starts) // 3, round(_INSIDE_S / 2 / tick_s))
    lasts = starts + 2 * reaches

    levels = np.array([_amplitude(ticks[:, start:end]) for start, end in spans])
    anchors = np.array([_amplitude(ticks[:, last - reach : last]) for last, reach in zip(lasts, reaches, strict=True)])
    anchors = (anchors + levels * np.median(anchors / levels)) / 2  # a short stretch is noisy: the others steady it
    tables = [
        _log_likelihoods(ticks[:, first:last], level, anchor, reach, stairs)
        for first, last, level, anchor, reach in zip(firsts, lasts, levels, anchors, reaches, strict=True)
    ]
    shares = softmax(sum(logsumexp(_SHARPNESS * table, axis=1) for table in tables) / _SHARPNESS)
    return [_Edge(first, shares @ softmax(table, axis=1)) for first, table in zip(firsts, tables, strict=True)]


def _amplitude(ticks: Floats) -> float:
    """The RMS amplitude that the muscle adds to the noise."""
    power, noise, counts = ticks
    weights = counts / (noise + power.mean()) ** 2 + 1e-30
    return float(np.sqrt(max(weights @ (power - noise) / weights.sum(), 0.1 * noise.min())))


def _log_likelihoods(ticks: Floats, level: float, anchor: float, reach: int, stairs: Ints) -> Floats:
    """For each shape (rows) at each tick. The line has the height `anchor` in the middle of the last `reach` ticks."""
    power, noise, counts = ticks
    noise = np.maximum(noise, _RANGE * anchor**2)
    onsets = np.arange(len(power))
    corners = np.minimum(onsets + stairs[:, None], len(power))
    sums = np.cumsum([counts, counts * power / noise, counts / noise], axis=1)
    count, total, sensitivity = np.diff(np.insert(sums, 0, 0, axis=1)[:, corners], axis=1).astype(np.float32)

    since = ((corners[:-1] + corners[1:]) / 2 - onsets).astype(np.float32)
    along = since / np.maximum(len(power) - reach / 2 - onsets, reach / 2).astype(np.float32)
    scale = np.minimum(since / int(stairs[2]), 1) * np.sqrt(ratio(sensitivity, count))
    steps = float(level) * _STEPS
    line = steps + (float(anchor) - steps) * (along + _CURVES * (along**2 - along))
    excess = (np.maximum(line, 0) * scale) ** 2
    return 0.5 * (total * excess / (1 + excess) - count * np.log(1 + excess)).sum(axis=1).astype(np.float64)


def _with_flow_prior(rises: list[_Edge], flow_starts: Floats, tick_s: float) -> list[_Edge]:
    """Draws vague onsets towards the usual lead over the flow, as firmly as the bursts are seen to keep to it.

    An onset that the EMG shows clearly stays where it is.
    """
    paired = np.flatnonzero(np.isfinite(flow_starts)).tolist()
    if len(paired) < _FEWEST_BREATHS:
        return rises
    usual = np.median([rises[i].median() - flow_starts[i] for i in paired])
    spreads = np.array(_SPREADS_S)[:, None] / tick_s
    weighted = {}
    for i in paired:
        deviations = (rises[i].first + np.arange(len(rises[i].chances)) - flow_starts[i] - usual) / spreads
        keeping = np.exp(-0.5 * np.minimum(deviations**2, 100)) / (spreads * np.sqrt(2 * np.pi))
        weighted[i] = rises[i].chances * ((1 - _OUTLIER_SHARE) * keeping + _OUTLIER_SHARE * tick_s / _OUTSIDE_S)
    shares = softmax(sum(np.log(each.sum(axis=1)) for each in weighted.values()))
    heeded = {
        i: _Edge(rises[i].first, shares @ (each / each.sum(axis=1, keepdims=True))) for i, each in weighted.items()
    }
    return [heeded.get(i, rise) for i, rise in enumerate(rises)]


def _seen(rises: list[_Edge], counts: Floats, tick_s: float) -> Floats:
    ticks, margin = np.array([rise.median() for rise in rises]), round(_SEEN_S / tick_s)
    return np.where(
        [at >= margin and counts[at - margin : at + margin].all() for at in ticks.astype(int)], ticks, np.nan
    )
