"""The flutter test on the first lead: the ternary autocovariance of its slope between the QRS complexes.

Input: 16-bit counts at a multiple of 62.5 Hz, and `BEAT` and `QUALITY` events. The lead is summed into steps of 16 ms.
Delay: 0.67 s, so that a beat is known before its samples are used. At 250 Hz a slope stays within 2^20 and its level
within 2^27; the sums stay within 625, and their product with a count and 100 within 2^26.

Emits `FLUTTER` with the last sample of each 10 s: the `verdict`, one of the three below; `period_ms` if found; and
`correlation_percent`, the lowest of the normalised autocovariance at one, two and three periods.
"""

from sternum_dsp.autocovariance import SUMS, clear_ternary, push_ternary, ternary_slots
from sternum_dsp.counts import LOWEST
from sternum_dsp.events import AGE, AT, BEAT, FLUTTER, QUALITY, REASON, emit, next_event
from sternum_dsp.viper import Kernel, const, micropython, ptr32, zeros

UNKNOWN = const(-1)
NOT_FOUND = const(0)
FOUND = const(1)

STEP_MS = const(16)
WINDOW = const(625)  # steps

_DELAY_STEPS = const(40)  # longer than the detector takes, unless it searches back
_SLOPE_STEPS = const(5)  # the sums that a slope spans
_QRS_BEFORE_STEPS = const(3)  # a QRS complex is blanked from 48 ms before its peak
_QRS_AFTER_STEPS = const(4)  # to 64 ms after it
_LEVEL_SHIFT = const(7)  # the mean slope follows about 2 s
_FIRST_LAG_STEPS = const(8)  # below flutter, so that fibrillation finds its own period and not twice that
_SHORTEST_STEPS = const(11)  # flutter runs from 340 a minute
_LONGEST_STEPS = const(20)  # down to 190
_LAGS = const(3 * _LONGEST_STEPS + 1)
_LEAST_CORRELATION_PERCENT = const(40)  # the T and P waves of a sinus rhythm seldom line up this well
_FEWEST_BEATS = const(4)  # 24 a minute: with fewer, beats were missed and not blanked
_MOST_LOST_STEPS = const(200)  # a third of the window

_QRS = const(1 << 28)  # marks in the delay line, beyond any slope
_LOST = const(1 << 29)

_CHANNELS = const(0)
_STEP = const(_CHANNELS + 1)  # samples
_LEFT = const(_STEP + 1)  # of this step's samples
_UNTIL_VERDICT = const(_LEFT + 1)  # samples
_SUM = const(_UNTIL_VERDICT + 1)
_SPOILT = const(_SUM + 1)  # steps until the slope holds no missing sample
_UNUSABLE = const(_SPOILT + 1)
_LEVEL = const(_UNUSABLE + 1)
_SEEN = const(_LEVEL + 1)  # these three count within the window
_LOSSES = const(_SEEN + 1)
_BEATS = const(_LOSSES + 1)
_OLDEST = const(_BEATS + 1)
_PAST = const(_OLDEST + 1)  # sums, the latest first
_DELAY_LINE = const(_PAST + _SLOPE_STEPS - 1)
_TERNARY = const(_DELAY_LINE + _DELAY_STEPS)


def new_state(rate_hz: int, channels: int) -> ptr32:
    state = zeros(_TERNARY + ternary_slots(_LAGS + 1, _LAGS))
    state[_CHANNELS] = channels
    state[_STEP] = state[_LEFT] = rate_hz * STEP_MS // 1000
    state[_SPOILT] = _SLOPE_STEPS - 1
    _blank(state, 0, _DELAY_STEPS, _LOST)
    _start_window(state)
    return state


def stages(rate_hz: int, channels: int) -> "list[tuple[Kernel, ptr32]]":
    return [(find_flutter, new_state(rate_hz, channels))]


def find_flutter(state: ptr32, samples: ptr32, count: int, events: ptr32) -> int:
    beat = next_event(events, BEAT, 0)
    quality = next_event(events, QUALITY, 0)
    start = 0
    while start < count:
        while beat and events[beat + AT] <= start:
            # The youngest slope is centred on the third step back.
            age = (events[beat + AGE] + state[_LEFT] - 1) // state[_STEP] - 3
            _blank(state, age - _QRS_AFTER_STEPS, age + _QRS_BEFORE_STEPS, _QRS)
            state[_BEATS] += 1
            beat = next_event(events, BEAT, beat)
        while quality and events[quality + AT] <= start:
            state[_UNUSABLE] = events[quality + REASON]
            if state[_UNUSABLE]:
                _blank(state, 0, events[quality + AGE] // state[_STEP], _LOST)
            quality = next_event(events, QUALITY, quality)
        end = events[beat + AT] if beat else count
        end = min(end, start + state[_UNTIL_VERDICT], events[quality + AT] if quality else count)
        if _take_samples(state, samples, start, end) == 0:
            _conclude(state, end - 1, events)
        start = end
    return count


def _blank(state: ptr32, youngest: int, oldest: int, mark: int) -> None:
    """Overwrite the delay line between two ages."""
    for age in range(max(youngest, 0), min(oldest + 1, _DELAY_STEPS)):
        state[_DELAY_LINE + (state[_OLDEST] - 1 - age) % _DELAY_STEPS] = mark


@micropython.viper
def _take_samples(state: ptr32, samples: ptr32, start: int, end: int) -> int:
    """Returns how many samples the window still lacks."""
    lowest = int(LOWEST)
    for i in range(start, end):
        value = samples[i * state[_CHANNELS]]
        if value < lowest:
            state[_SPOILT] = _SLOPE_STEPS
        else:
            state[_SUM] = state[_SUM] + value
        state[_LEFT] = state[_LEFT] - 1
        if state[_LEFT] == 0:
            _take_step(state)
    state[_UNTIL_VERDICT] = state[_UNTIL_VERDICT] + start - end
    return state[_UNTIL_VERDICT]


@micropython.viper
def _take_step(state: ptr32) -> int:
    slope = state[_SUM] + 2 * (state[_PAST] - state[_PAST + 2]) - state[_PAST + 3]
    state[_PAST + 3] = state[_PAST + 2]
    state[_PAST + 2] = state[_PAST + 1]
    state[_PAST + 1] = state[_PAST]
    state[_PAST] = state[_SUM]
    state[_SUM] = 0
    state[_LEFT] = state[_STEP]
    if state[_SPOILT]:
        state[_SPOILT] = state[_SPOILT] - 1
        slope = _LOST

    oldest = state[_OLDEST]
    value = state[_DELAY_LINE + oldest]
    state[_DELAY_LINE + oldest] = _LOST if state[_UNUSABLE] else slope
    state[_OLDEST] = oldest + 1 if oldest < _DELAY_STEPS - 1 else 0
    if value >= _QRS:
        if value == _LOST:
            state[_LOSSES] = state[_LOSSES] + 1
        value = 0
    else:
        state[_SEEN] = state[_SEEN] + 1
        state[_LEVEL] = (value if value > 0 else 0 - value) + state[_LEVEL] - (state[_LEVEL] >> _LEVEL_SHIFT)
    threshold = state[_LEVEL] >> (_LEVEL_SHIFT + 1)  # half the mean slope
    push_ternary(state, _TERNARY, value, 0 - threshold, threshold)
    return 0


def _highest_near(state: ptr32, slot: int) -> int:
    best = slot - 1 if state[slot - 1] > state[slot] else slot
    return slot + 1 if state[slot + 1] > state[best] else best


def _conclude(state: ptr32, at: int, events: ptr32) -> None:
    sums = _TERNARY + SUMS
    period = thrice = best = 0
    for lag in range(_FIRST_LAG_STEPS, _LONGEST_STEPS + 1):
        third = _highest_near(state, sums + 3 * lag)
        lowest = min(state[sums + lag], state[_highest_near(state, sums + 2 * lag)], state[third])
        if lowest > best:
            best = lowest
            period = lag
            thrice = third - sums
    # Each QRS takes pairs away twice over at a lag, but only once at lag 0.
    seen = state[_SEEN]
    pairs = max(2 * seen + state[_LOSSES] - WINDOW, seen >> 2)
    correlation = 100 * best * seen // (state[sums] * pairs + 1)

    if state[_BEATS] < _FEWEST_BEATS or state[_LOSSES] > _MOST_LOST_STEPS:
        emit(events, FLUTTER, at, UNKNOWN, 0, 0)
    elif correlation >= _LEAST_CORRELATION_PERCENT and period >= _SHORTEST_STEPS:
        emit(events, FLUTTER, at, FOUND, thrice * STEP_MS // 3, correlation)
    else:
        emit(events, FLUTTER, at, NOT_FOUND, 0, correlation)
    _start_window(state)


def _start_window(state: ptr32) -> None:
    state[_UNTIL_VERDICT] = WINDOW * state[_STEP]
    state[_SEEN] = state[_LOSSES] = state[_BEATS] = 0
    clear_ternary(state, _TERNARY, _LAGS + 1, _LAGS, 0)
