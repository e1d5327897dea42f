"""Times each onset and cessation on the samples themselves, as a change in their variance.

At an onset the amplitude steps to some share of the burst's level, and then follows a line. One burst says little
about that share, so all of them are asked together. Every moment near the edge then has a likelihood, and their
median is the time with the least absolute error. A cessation is an onset with time reversed.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

from sternum.emg.activity import Activity
from sternum.emg.frames import all_known, frame_means
from sternum.model.arrays import Floats, Ints
from sternum.signal.compiling import jit

_TICK_S = 0.001
_OUTSIDE_S = 0.5  # how far outside the rough edge the true one may lie
_INSIDE_S = 0.4  # a line describes this much of a burst; in less, a faint step looks like a ramp
_SEEN_S = 0.03  # an edge needs this much known signal on each side, or the burst may have been cut
# The shapes tried: the step over the burst's RMS amplitude, and 1 if the amplitude then curves upward, not straight.
_STEPS, _CURVES = np.array(
    [(step, 0) for step in (0, 0.1, 0.2, 0.3, 0.42, 0.58, 0.8, 1.05, 1.4, 1.9)] + [(0.3, 1), (0.42, 1), (0.58, 1)],
    np.float32,
).T.copy()
_SHARPNESS = 2.0  # among faint bursts a small step fits almost anywhere; above 1, that vagueness earns it less
_RISE_S, _FALL_S = 0.004, 0.008  # how long the steps take: about one motor unit's action potential
_STAIRS_S = (0.03, 0.07, 0.12, 0.19, 0.28, 0.4, 0.55, 0.82)  # the line is scored as stairs that end at these times
_RANGE = 1e-3  # the filters smear a burst's power this far down, so anything fainter counts as rest
_SPREADS_S = (0.01, 0.02, 0.04, 0.08, 0.16)  # standard deviations that the lead over the flow may have
_NEGLIGIBLE = -30.0  # in the log of a likelihood, beside the best: far smaller numbers would slow the processor
_ROOT_HALF_BITS = int(np.float32(0.5**0.5).view(np.int32))
_OUTLIER_SHARE = 0.1  # of the onsets need not keep to the usual lead at all
_FEWEST_BREATHS = 8  # to learn the usual lead from


@dataclass(frozen=True, eq=False)
class _Edge:
    first: int  # tick
    chances: Floats  # of the edge lying at each tick from there on; they sum to 1

    def median(self) -> float:
        cumulative = self.chances.cumsum()
        tick = int(cumulative.searchsorted(0.5))
        return self.first + tick + 0.5 - float((cumulative[tick] - 0.5) / self.chances[tick])


def refine(rising: Activity, falling: Activity, spans: Ints, baseline: Floats, flow_starts_s: Floats) -> Floats:
    """Rows of onset and cessation in seconds, NaN where one was not seen. `spans` and `baseline` are in samples.

    The filter of `rising` must not ring before a change, nor that of `falling` after one. `flow_starts_s` has the
    start of each burst's breath in, or NaN.
    """
    if not len(spans):
        return np.empty((0, 2))
    tick = max(1, round(_TICK_S * rising.fs))
    tick_s = tick / rising.fs
    baseline = frame_means(baseline, tick)
    forward, backward = _ticks(rising, baseline, tick), _ticks(falling, baseline, tick)[:, ::-1].copy()
    length = forward.shape[1]
    rough = np.minimum(-(-spans // tick), length)
    rises = _with_flow_prior(_rises(forward, rough, _RISE_S, tick_s), flow_starts_s / tick_s, tick_s)
    falls = _rises(backward, length - rough[::-1, ::-1], _FALL_S, tick_s)
    onsets, cessations = _seen(rises, forward[2], tick_s), length - _seen(falls, backward[2], tick_s)[::-1]
    return np.column_stack([onsets, cessations]) * tick_s


def _ticks(activity: Activity, baseline: Floats, tick: int) -> Floats:
    """Rows of power, noise and the number of independent samples, which is 0 where the signal is missing."""
    known = all_known(activity.known, tick)
    counts = activity.independent_hz * tick / activity.fs * known
    noise = baseline + frame_means(activity.interference, tick)
    return np.array([frame_means(activity.power, tick), noise, counts])


def _rises(ticks: Floats, spans: Ints, step_s: float, tick_s: float) -> list[_Edge]:
    stairs = np.rint(np.array([0, step_s / 2, step_s, *_STAIRS_S]) / tick_s).astype(int)
    starts, ends = spans.T
    rests = starts - np.append(-starts[0], ends[:-1])
    firsts = starts - np.minimum(rests // 2, round(_OUTSIDE_S / tick_s))
    reaches = np.minimum((ends - starts) // 3, round(_INSIDE_S / 2 / tick_s))
    lasts = starts + 2 * reaches

    levels, anchors = np.empty((2, len(spans)))
    _measure_amplitudes(ticks, starts.copy(), ends.copy(), levels)
    _measure_amplitudes(ticks, lasts - reaches, lasts, anchors)
    anchors = (anchors + levels * np.median(anchors / levels)) / 2  # a short stretch is noisy: the others steady it
    tables = [
        _likelihoods(ticks[:, first:last], level, anchor, reach, stairs)
        for first, last, level, anchor, reach in zip(firsts, lasts, levels, anchors, reaches, strict=True)
    ]
    shares = softmax(sum(best + np.log((table**_SHARPNESS).sum(axis=1)) / _SHARPNESS for best, table in tables))
    chances = ((shares / table.sum(axis=1)) @ table for _, table in tables)
    return [_Edge(*edge) for edge in zip(firsts.tolist(), chances, strict=True)]


@jit(fastmath={"reassoc"}, error_model="numpy")
def _measure_amplitudes(ticks: Floats, starts: Ints, ends: Ints, amplitudes: Floats) -> None:
    """From each start to its end: the RMS amplitude that the muscle adds to the noise."""
    for span in range(len(starts)):
        own = slice(starts[span], ends[span])
        power, noise, counts = ticks[0, own], ticks[1, own], ticks[2, own]
        mean, least, excess, mass = 0.0, np.inf, 0.0, 0.0
        for i in range(len(power)):
            mean, least = mean + power[i], min(least, noise[i])
        mean /= len(power)
        for i in range(len(power)):
            weight = counts[i] / (noise[i] + mean) ** 2 + 1e-30
            excess, mass = excess + weight * (power[i] - noise[i]), mass + weight
        amplitudes[span] = np.sqrt(max(excess / mass, 0.1 * least))


def _likelihoods(ticks: Floats, level: float, anchor: float, reach: int, stairs: Ints) -> tuple[Floats, Floats]:
    """For each shape, the log of its best likelihood, and a row of its likelihood at each tick as a share of that."""
    count = ticks.shape[1]
    table, terms = np.zeros((len(_STEPS), count), np.float32), np.empty((4, count), np.float32)
    shapes = np.array([_STEPS * (level / anchor), _CURVES], np.float32)
    _score(np.ascontiguousarray(ticks), anchor, reach, stairs, shapes, np.zeros((3, count + 1)), terms, table)
    best = table.max(axis=1)
    table -= best[:, None]
    return best.astype(np.float64), np.exp(np.maximum(table, _NEGLIGIBLE, out=table), out=table)


@jit(fastmath=True, error_model="numpy")
def _score(
    ticks: Floats, anchor: float, reach: int, stairs: Ints, shapes: Floats, sums: Floats, terms: Floats, table: Floats
) -> None:
    """Adds the log-likelihoods to `table`. The line is as high as `anchor` in the middle of the last `reach` ticks.

    The shapes' steps are shares of `anchor`. `sums` and `terms` are room to work in.
    """
    length, zero, one = ticks.shape[1], np.float32(0), np.float32(1)
    for i in range(length):
        weight = ticks[2, i] / max(ticks[1, i], _RANGE * anchor**2)
        sums[0, i + 1] = sums[0, i] + ticks[2, i]
        sums[1, i + 1] = sums[1, i] + weight * ticks[0, i]
        sums[2, i + 1] = sums[2, i] + weight * anchor**2
    counts, totals, alongs, gains = terms[0], terms[1], terms[2], terms[3]
    for stair in range(len(stairs) - 1):
        onsets = length - stairs[stair]  # from any later one, the stair lies beyond the end
        for i in range(onsets):
            first, end = np.uint64(i + stairs[stair]), np.uint64(min(i + stairs[stair + 1], length))
            count, since = sums[0, end] - sums[0, first], (first + end) / 2 - i
            counts[i], totals[i] = count / 2, (sums[1, end] - sums[1, first]) / 2
            alongs[i] = since / max(length - reach / 2 - i, reach / 2)
            sensitivity = (sums[2, end] - sums[2, first]) / count if count > 0 else 0.0
            gains[i] = min(since / stairs[2], 1.0) ** 2 * sensitivity
        for shape in range(len(table)):
            step, curve, row = shapes[0, shape], shapes[1, shape], table[shape]
            for i in range(onsets):
                line = max(step + (one - step) * alongs[i] * (one + curve * (alongs[i] - one)), zero)
                excess = line * line * gains[i]
                row[i] += totals[i] * excess / (one + excess) - counts[i] * _log(one + excess)


@jit(inline="always")
def _log(value: np.float32) -> np.float32:
    """To single precision, in a form that the compiler can vectorise: its exponent, and a series for the rest."""
    bits = np.float32(value).view(np.int32)
    exponent = np.int32(bits - _ROOT_HALF_BITS) >> np.int32(23)
    rest = np.int32(bits - (exponent << 23)).view(np.float32)
    z = (rest - np.float32(1)) / (rest + np.float32(1))
    series = np.float32(2) + z * z * (np.float32(2 / 3) + z * z * (np.float32(2 / 5) + z * z * np.float32(2 / 7)))
    return np.float32(np.int32(exponent)) * np.float32(np.log(2)) + z * series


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
