"""Which stretches are bursts, to within a few frames."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from sternum.emg.activity import Activity
from sternum.emg.flow import breath_starts
from sternum.emg.frames import FRAME_S, all_known, frame_length, frame_means, ratio
from sternum.model.arrays import Flags, Floats, Ints, median, quantile, runs
from sternum.signal.compiling import jit

SHORTEST_S = 0.12  # of a burst and of a rest. A QRS complex, a click or a motor unit's spike is over sooner.
SHORTEST_BREATH_S = 0.2  # the widest QRS complex is over sooner, and an average leaves much of a fragmented one

_EVIDENCE = 18.0  # log-likelihood that a burst needs: noise reaches it less than once a day
_EVIDENCE_IN_BREATH = 7.0  # where the flow says that one is due
_SHOWN_SHARE = 0.1  # of the breaths must have a burst without that help, or the lead may show no muscle at all
_FAINTEST = 1.6  # the power ratio that is looked for when the bursts are faint
_SMOOTHING_S = 0.2
_BASELINE_S = 20.0  # holds a rest even at 4 breaths a minute
_QUIET_SHARE = 0.15  # a muscle rests for at least this share of the time
_DEPTH = 0.005  # power this far below the bursts' peaks is tone, not breathing
_SPLIT_SHARE = 0.2  # a rest shorter than this share of the usual one is a dip within a burst
_TWITCH_SHARE = 0.1  # a burst with less than this share of the usual area is no breath


@dataclass(frozen=True, eq=False)
class Detection:
    spans: Ints  # rows of first and last (exclusive) frame
    baseline: Floats  # the quiet power in each frame


def detect(activity: Activity, inspirations: Ints | None = None) -> Detection:
    """`inspirations` are rows of frames, like the result's spans."""
    length = frame_length(activity.fs)
    power, interference = (frame_means(part, length).astype(float) for part in (activity.power, activity.interference))
    known = all_known(activity.known, length)
    if not power[known].any():
        return Detection(np.empty((0, 2), int), np.ones(len(power)))
    independent = activity.independent_hz * length / activity.fs
    baseline = _lower_envelope(power, interference, known, independent)
    smooth = ndimage.median_filter(ndimage.uniform_filter1d(power - interference, 5), round(_SMOOTHING_S / FRAME_S))
    peak = float(quantile((smooth / baseline)[known], 0.9))

    def scores(contrast: float) -> Floats:
        floor = baseline * max(1, _DEPTH * peak)
        return _scores(power, floor + interference, floor * (max(contrast, _FAINTEST) - 1), independent) * known

    for _ in range(3):
        spans = runs(_likeliest_states(scores(np.sqrt(max(peak, 1))), _EVIDENCE / 2))
        if len(spans):
            peak = max(float(median(np.maximum.reduceat(np.append(smooth / baseline, 0), spans.ravel())[::2])), 1)
        faint = scores(max(peak, 1) ** 0.3)
        baseline = _resting_level(power, interference, known & ~covered(_widen(spans, faint), len(power)), baseline)
    spans = _drop_twitches(_join_dips(spans), np.sqrt(power) - np.sqrt(baseline))
    if inspirations is not None:
        spans = _one_per_breath(spans, inspirations, faint)
    return Detection(_widen(spans, faint), baseline)


def covered(spans: Ints, length: int) -> Flags:
    edges = np.bincount(spans[:, 0], minlength=length + 1) - np.bincount(spans[:, 1], minlength=length + 1)
    return np.cumsum(edges)[:length] > 0


def _lower_envelope(power: Floats, interference: Floats, known: Flags, independent: float) -> Floats:
    """A first baseline: a low quantile of the smoothed power, raised by as much as chance lowers it."""
    width = round(_SMOOTHING_S / FRAME_S)
    smooth = _weighted_mean(power[known], interference[known] <= 0.1 * median(power[known]), width, power[known])
    low = ndimage.percentile_filter(smooth, 100 * _QUIET_SHARE, min(round(_BASELINE_S / FRAME_S), len(smooth)))
    low = np.maximum(low * (1 + np.sqrt(2 / (independent * width))), 1e-6 * power[known].mean())
    return np.interp(np.arange(len(power)), np.flatnonzero(known), low)


def _resting_level(power: Floats, interference: Floats, resting: Flags, baseline: Floats) -> Floats:
    """The mean power of the rests nearby, away from the bursts' flanks, the heartbeats and any spikes."""
    clear = ndimage.minimum_filter1d(resting, round(_SMOOTHING_S / FRAME_S / 2)) & (interference < 0.2 * baseline)
    level = _weighted_mean(np.minimum(power, 4 * baseline), clear, round(_BASELINE_S / FRAME_S / 2), baseline)
    return np.maximum(level, 0.25 * baseline)


def _weighted_mean(values: Floats, counted: Flags, width: int, otherwise: Floats) -> Floats:
    total, share = ndimage.uniform_filter1d(np.array([values * counted, counted]), width, axis=1)
    return np.where(share > 0.02, ratio(total, share), otherwise)


def _scores(power: Floats, quiet: Floats, muscle: Floats, independent: float) -> Floats:
    """Each frame's log-likelihood ratio of burst to rest, capped so that nothing brief can decide alone."""
    loud = quiet + muscle
    cap = _EVIDENCE * FRAME_S / SHORTEST_S
    return np.clip(independent / 2 * (power * (1 / quiet - 1 / loud) - np.log(loud / quiet)), -cap, cap)


@jit
def _likeliest_states(scores: Floats, switch_cost: float) -> Flags:
    """Viterbi's path through rest and burst. With two states, the lead of one over the other says everything."""
    leads = np.empty(len(scores))
    lead = -switch_cost
    for i in range(len(scores)):
        lead = leads[i] = min(max(lead, -switch_cost), switch_cost) + scores[i]
    states = np.empty(len(scores), np.bool_)
    state = False
    for i in range(len(scores) - 1, -1, -1):
        state = states[i] = leads[i] > (-switch_cost if state else switch_cost)
    return states


def _widen(spans: Ints, scores: Floats) -> Ints:
    """Takes in each burst's faint flanks, up to a third of the rest beside it."""
    sums = np.append(0, np.cumsum(scores))
    rests = np.append(spans[:, 0], len(scores)) - np.append(0, spans[:, 1])
    thirds = (rests // 3).tolist()
    widened = [
        (start - sums[start - before : start + 1][::-1].argmin(), end + sums[end : end + after + 1].argmax())
        for (start, end), before, after in zip(spans.tolist(), thirds[:-1], thirds[1:], strict=True)
    ]
    return np.array(widened, int).reshape(-1, 2)


def _join(spans: Ints, joined: Flags) -> Ints:
    """`joined` says for each pair of neighbours whether they become one."""
    return np.column_stack([spans[np.append(True, ~joined), 0], spans[np.append(~joined, True), 1]])


def _join_dips(spans: Ints) -> Ints:
    if len(spans) < 3:
        return spans
    rests = spans[1:, 0] - spans[:-1, 1]
    return _join(spans, rests < _SPLIT_SHARE * min(quantile(rests, 0.75), 2 * median(np.diff(spans).ravel())))


def _drop_twitches(spans: Ints, excess: Floats) -> Ints:
    if not len(spans):
        return spans
    areas = np.array([excess[start:end].sum() for start, end in spans])
    return spans[areas >= _TWITCH_SHARE * median(areas)]


def _one_per_breath(spans: Ints, inspirations: Ints, scores: Floats) -> Ints:
    """Joins the bursts of one breath in, and looks again in the breaths that have none.

    Bursts outside any breath stay: they are efforts that moved no air.
    """
    if not len(spans) or not len(inspirations):
        return spans
    owners = breath_starts(spans * 1.0, inspirations * 1.0)
    lasting = np.diff(spans).ravel() * FRAME_S >= SHORTEST_BREATH_S
    shown = np.isin(inspirations[:, 0], owners[lasting]).mean()
    if shown < _SHOWN_SHARE:
        return spans
    spans = _join(spans, owners[1:] == owners[:-1])
    taken = ndimage.maximum_filter1d(covered(spans, len(scores)), 2 * round(SHORTEST_S / FRAME_S) + 1)
    found = []
    for start, end in inspirations[~np.isin(inspirations[:, 0], owners)]:
        first = max(start - (end - start) // 2, 0)
        sums = np.append(0, np.cumsum(np.where(taken[first:end], -_EVIDENCE, scores[first:end])))
        gains = sums - np.minimum.accumulate(sums)
        last = gains.argmax()
        span = first + sums[: last + 1].argmin(), first + last
        if gains[last] > _EVIDENCE_IN_BREATH and (span[1] - span[0]) * FRAME_S >= SHORTEST_S:
            found.append(span)
            taken[span[0] : span[1] + 1] = True
    return np.sort(np.vstack([spans, *found]), axis=0)
