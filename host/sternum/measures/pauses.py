"""The one rule for a pause in breathing. Each signal gives a wave, or its breaths, and this says where it rests."""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage

from sternum.measures.rates import touches
from sternum.model.arrays import Flags, Floats, Ints, bridge_gaps, median, runs
from sternum.model.marks import Breaths
from sternum.model.results import Span

PAUSE_S = 10.0  # the clinical definition of an apnea
LONGEST_PAUSE_S = 150.0  # a longer silence is a lost signal

_TIMES_THE_USUAL_REST = 2  # the slowest breathing rests for nearly as long as an apnea after every breath
_ROUNDING_S = 1e-6

_BLUR_S = 0.4  # takes the heartbeat out of the flow, and leaves the fastest breathing in
_LEVEL_S = 8.0  # the flow's RMS is taken over this long: it fits inside the shortest pause
_AROUND_S = 20.0  # of breathing on each side, however far other pauses push it away
# As shares of the flow in those breaths:
_CEASED = 0.1  # the clinical limit: less is a pause, whatever it holds
_SOUGHT = 0.42  # what is searched: noise makes the level in a pause uneven
_QUIET = 0.31  # up to here it is one if it holds only noise, and shallow breathing if it has a rhythm
_BREATH_BEGINS = 0.8
_SHOULDER_RADIANS = 0.42  # a breath has been under way for this long when it reaches that share
_TIGHTER = 0.7  # the step by which the search closes in on a pause that lies within shallow breathing
_RHYTHM_S = 10.0  # a window in which uneven breaths still keep to one rate
_RHYTHM_HZ = (0.16, 0.75)  # blood pressure has slower rhythms of its own
# The purity that makes a rhythm, at three shares of the flow: the more flow is left, the less benefit of the doubt.
_RHYTHMIC = ((_CEASED, 0.22, _QUIET), (0.82, 0.75, 0.6))

_OUT_SHARE = 0.6  # of a breath: breathing out takes longer than breathing in
_NEIGHBOURS = 9  # intervals that say how long a breath is
_UNEVEN = 0.18  # RMS of the log of the others over the usual one
_USUAL_PERCENTILE = 35  # of them, so that every other one may hold a pause


def find_pauses(breaths: Breaths) -> list[Span]:
    """The rests that are long enough, and throughout which a breath would have been seen."""
    if breaths.rests_s is None or not len(breaths.rests_s):
        return []
    starts_s, ends_s = breaths.rests_s.T
    without_rest = max(0, len(breaths.times_s) - 1 - len(starts_s))
    usual_rest_s = float(np.percentile(np.pad(ends_s - starts_s, (0, without_rest)), _USUAL_PERCENTILE))
    # A usual rest that is longer than a pause is no slow breathing: it is apnea after apnea.
    shortest_s = max(PAUSE_S, _TIMES_THE_USUAL_REST * min(usual_rest_s, PAUSE_S)) - _ROUNDING_S
    seen = ~touches(starts_s + _ROUNDING_S, ends_s - _ROUNDING_S, breaths.unusable)
    return [Span(*span_s) for span_s in breaths.rests_s[seen & (ends_s - starts_s >= shortest_s)].tolist()]


def rests_between(breaths_s: Floats) -> Floats:
    """Where there is no wave: from the end of each breath to the start of the next, if they are of the usual length."""
    if len(breaths_s) < 2:
        return np.empty((0, 2))
    intervals_s = np.diff(breaths_s)
    usual_s = ndimage.percentile_filter(intervals_s, _USUAL_PERCENTILE, _NEIGHBOURS, mode="mirror")
    # Among uneven breaths, as in speech, a long interval more often holds breaths that were missed.
    logs = np.log(np.maximum(intervals_s, _ROUNDING_S) / np.maximum(usual_s, _ROUNDING_S))
    plain = intervals_s < usual_s + PAUSE_S / 2
    squares, counts = (ndimage.uniform_filter1d(part, _NEIGHBOURS) for part in (plain * logs**2, 1.0 * plain))
    usual_s = np.where(squares <= _UNEVEN**2 * counts, np.minimum(usual_s, intervals_s), intervals_s)
    return np.column_stack([breaths_s[:-1] + _OUT_SHARE * usual_s, breaths_s[1:] - (1 - _OUT_SHARE) * usual_s])


def find_stillness(wave: Floats, rate_hz: float) -> Flags:
    """Where a breathing wave, with NaN for what is unknown, rests for long enough to be a pause.

    It is judged by its slope, the flow: quick shallow breaths move as much air as slow deep ones, and drift moves none.
    The measure is the breathing next to it on the weaker side, so it does not matter how much of the time pauses fill.
    """
    still = np.zeros(len(wave), bool)
    if len(wave) > PAUSE_S * rate_hz:
        for start, end in _Flow(wave, rate_hz).rests():
            still[start:end] = True
    return still


class _Flow:
    def __init__(self, wave: Floats, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._known = np.isfinite(wave)
        wave = bridge_gaps(wave.astype(np.float64))
        self._flow = ndimage.gaussian_filter1d(wave - wave.mean(), _BLUR_S * rate_hz, order=1, mode="nearest")
        self._level = np.sqrt(np.abs(ndimage.uniform_filter1d(self._flow**2, round(_LEVEL_S * rate_hz))))
        self._reach = round(LONGEST_PAUSE_S * rate_hz)

    def rests(self) -> Iterator[tuple[int, int]]:
        padded = np.pad(self._level, self._reach)
        rims = ndimage.grey_closing(padded, self._reach)[self._reach : -self._reach]
        pending = runs(self._level < _SOUGHT * rims).tolist()
        while pending:
            first, last = pending.pop()
            levels = self._level[first:last]
            if rest := self._judge(first, last):
                yield rest
            elif levels.max() > 1e-3 * rims[first]:
                pending += (first + runs(levels < _TIGHTER * levels.max())).tolist()

    def _judge(self, first: int, last: int) -> tuple[int, int] | None:
        """The rest around a valley in the level, if it is one."""
        highest = self._level[first:last].max()
        sides = [self._breathing(np.arange(first - 1, max(first - self._reach, -1), -1), highest)]
        sides.append(self._breathing(np.arange(last, min(last + self._reach, len(self._level))), highest))
        if not all(map(len, sides)):
            return None
        usual = min(float(median(self._level[side])) for side in sides)
        around, low = np.concatenate(sides), max(0, first - self._reach)
        moving = low + np.flatnonzero(np.abs(self._flow[low : last + self._reach]) > _BREATH_BEGINS * usual)
        inset = min((last - first) // 2, round(_LEVEL_S / 4 * self._rate_hz))
        before, after = moving[moving < first + inset], moving[moving >= last - inset]
        if not len(before) or not len(after):
            return None
        turning = np.linalg.norm(self._flow[around] - self._flow[around - 1]) / np.linalg.norm(self._flow[around])
        shoulder = round(_SHOULDER_RADIANS / max(float(turning), 1e-3) - _BLUR_S * self._rate_hz / 2)
        start, end = int(before[-1]) + max(shoulder, 0), int(after[0]) - max(shoulder, 0)
        if not PAUSE_S <= (end - start + 1) / self._rate_hz <= LONGEST_PAUSE_S or not self._known[start:end].all():
            return None
        margin = round(2 * _BLUR_S * self._rate_hz)
        inside = self._flow[start + margin : end - margin]
        share = float(inside.std()) / usual
        loudest = ndimage.uniform_filter1d(inside**2, round(_LEVEL_S * self._rate_hz)).max()  # of a breath inside
        if share > _QUIET or loudest > (2 * _QUIET * usual) ** 2:
            return None
        return (start, end) if share < _CEASED or self._purity(inside) < np.interp(share, *_RHYTHMIC) else None

    def _breathing(self, outwards: Ints, above: float) -> Ints:
        return outwards[self._known[outwards] & (self._level[outwards] > above)][: round(_AROUND_S * self._rate_hz)]

    def _purity(self, flow: Floats) -> float:
        """The share of the power that one sine wave in each window explains."""
        length = min(len(flow), round(_RHYTHM_S * self._rate_hz))
        pieces = sliding_window_view(flow, length)[:: max(1, round(self._rate_hz))]
        pieces = pieces - pieces.mean(axis=1, keepdims=True)
        hertz = fft.rfftfreq(4 * length, 1 / self._rate_hz)
        powers = np.abs(fft.rfft(pieces, 4 * length)[:, (hertz >= _RHYTHM_HZ[0]) & (hertz <= _RHYTHM_HZ[1])]) ** 2
        return float(2 * powers.max(axis=1).sum() / length / np.sum(pieces**2))
