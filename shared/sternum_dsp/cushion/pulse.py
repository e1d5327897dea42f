"""The heart rate: the lag at which four features of the signal repeat together.

A seat that rings repeats at every turn of its ringing, and so may any one feature. They are the slope, its part at the
pulse's own frequency, and the envelopes of the heartbeat's band and of what is faster still. All agree only at the
beat's period and its multiples. Each has a ternary autocovariance over 3.2 s. Their sums are added and averaged, and
the tracker locks onto a period once it has led all others for a while. The envelopes are taken at the full rate, where
a fan's tone does not alias. A rate is given if `presence` finds a body, and `alternation` knows how many complexes
make a beat.

Input: 12-bit counts with none missing, and `SEAT` events. Six samples are summed into a step of 25 ms. All features but
the slope are slow, and take two steps at a time, at a quarter of the cost. Features are Q4 of such sums and within
2^23. The resonators see at most 2^21, so their products stay within 2^30. Averages stay within 2^15.
Delay: half the window, once the average has built up over some seconds.

Emits `HEART_RATE` with each `SEAT`: the `age` of the moment that it stands for, the rate in `centi_bpm` or 0 for none,
and the best period's `correlation_q12`, which is the share of pairs that agree less those that do not.
"""

from sternum_dsp.autocovariance import SUMS, clear_ternary, push_ternary, ternary_slots
from sternum_dsp.cushion.alternation import SLOTS, STEP, complexes_per_beat, follow_complexes, forget_complexes
from sternum_dsp.cushion.presence import PRESENCE_SLOTS, follow_presence, judge_presence
from sternum_dsp.cushion.seat import BLOCK, EMPTY, STILL
from sternum_dsp.events import AT, HEART_RATE, OCCUPANCY, SEAT, emit, next_event
from sternum_dsp.median import fill_window, slide_window, window_slots
from sternum_dsp.viper import const, micropython, ptr32, zeros

_STEP_SAMPLES = const(6)
_ONE_STEP_CENTI_BPM = const(240_000)
_WINDOW_STEPS = const(128)  # two of the slowest beats
_FIRST_LAG = const(10)  # too fast for a heart, but ringing shows there
_SHORTEST_STEPS = const(14)  # 171 a minute
_LONGEST_STEPS = const(67)  # 36 a minute
_LAGS = const(_LONGEST_STEPS + 3)  # a peak needs its neighbours, and they need theirs
_TAPER_STEPS = const(160)  # a score falls linearly to 0 at this lag: twice the period repeats nearly as well as once
_SAME_PERIOD_RATIO = const(6)  # lags within one part in this of the period are the same rhythm
_SLOPE_WEIGHT = const(2)  # it alone shows the beat's shape
_MEDIAN_LENGTH = const(15)  # of the slope: longer than a beat's waves; of an envelope, at half the pace: about a beat
_LEVEL_SHIFT = const(5)  # the slope's mean size follows 0.8 s, and a slow feature's twice that
_RIPPLE_SHIFT = const(3)  # an envelope that swings by less than an eighth is that of a steady tone
_AVERAGE_SHIFT = const(5)  # the average follows 16 s
_RESONATORS_Q8 = ((63, 313, 130), (45, 370, 166))  # gain and feedbacks for 2 and 1.6 Hz, over an octave wide
_LONG_MOVEMENT_BLOCKS = const(6)  # after 3 s of movement, the person may be another, or gone

_ONE_Q12 = const(4096)
_LEAST_CORRELATION_Q12 = const(_ONE_Q12 * 105 // 1000)  # noise, even if it rings, does not stay above this
_LEAST_MARGIN_Q12 = const(_ONE_Q12 // 100)  # over the next peak: less is a tie
_LEAST_BURSTS_Q12 = const(_ONE_Q12 * 6 // 100)  # of the slow features together: a fast tone has none
_LOCK_Q12 = const(_ONE_Q12 * 3 // 10)  # a clear pulse gathers this beyond those two in seconds, a faint one in ten

_SLOPE = const(0)  # the features
_FUNDAMENTAL = const(_SLOPE + 1)
_ENVELOPES = const(_FUNDAMENTAL + 1)  # the heartbeat's band's, and the fast band's
_FEATURES = const(_ENVELOPES + 2)
_WEIGHTS = const(_SLOPE_WEIGHT + _FEATURES - 1)

# For each resonator:
_GAIN = const(0)
_FEEDBACKS = const(_GAIN + 1)  # two of each of these three, the latest first
_INPUTS = const(_FEEDBACKS + 2)
_OUTPUTS = const(_INPUTS + 2)
_RESONATOR_SLOTS = const(_OUTPUTS + 2)

_TAKEN = const(0)
_SUM = const(_TAKEN + 1)
_PAST = const(_SUM + 1)  # three sums, the latest first
_FAST_POLES = const(_PAST + 3)
_BEAT_POLES = const(_FAST_POLES + 3)
_BEAT_SIZES = const(_BEAT_POLES + 4)  # for each envelope: the sum under way, and the two before
_FAST_SIZES = const(_BEAT_SIZES + 3)
_LEVELS = const(_FAST_SIZES + 3)
_STILL_FOR = const(_LEVELS + _FEATURES)  # steps, up to a window
_MOVED_FOR = const(_STILL_FOR + 1)  # blocks, up to a long movement
_PERIOD = const(_MOVED_FOR + 1)  # the lag being followed
_EVIDENCE = const(_PERIOD + 1)
_LOCKED = const(_EVIDENCE + 1)
_PRESENCE = const(_LOCKED + 1)  # where that part starts
_RESONATORS = const(_PRESENCE + 1)
_TERNARIES = const(_RESONATORS + 2 * _RESONATOR_SLOTS)  # where each feature's window starts
_MEDIANS = const(_TERNARIES + _FEATURES)  # and the medians of the slope and the two envelopes
_ODD = const(_MEDIANS + 3)  # whether a step awaits its partner
_LATEST = const(_ODD + 1)  # by lag, as are the next two: the sums of all features
_AVERAGE = const(_LATEST + _LAGS + 1)
_SCORES = const(_AVERAGE + _LAGS + 1)
_BURSTS = const(_SCORES + _LAGS + 1)  # by half the lag: the average of the slow features alone
_ALTERNATION = const(_BURSTS + _LAGS // 2 + 1)


def new_state() -> ptr32:
    shapes = [(_WINDOW_STEPS, _LAGS)] + [(_WINDOW_STEPS // 2, _LAGS // 2)] * (_FEATURES - 1)
    base = _ALTERNATION + SLOTS + PRESENCE_SLOTS
    state = zeros(base + sum(ternary_slots(*shape) for shape in shapes) + 3 * window_slots(_MEDIAN_LENGTH))
    state[_PRESENCE] = base - PRESENCE_SLOTS
    for feature, (length, lags) in enumerate(shapes):
        state[_TERNARIES + feature] = base
        clear_ternary(state, base, length, lags)
        base += ternary_slots(length, lags)
    for index in range(3):
        state[_MEDIANS + index] = base
        fill_window(state, base, _MEDIAN_LENGTH, 0)
        base += window_slots(_MEDIAN_LENGTH)
    for index, coefficients in enumerate(_RESONATORS_Q8):
        for place, coefficient in enumerate(coefficients):
            state[_RESONATORS + _RESONATOR_SLOTS * index + place] = coefficient
    return state


@micropython.viper
def _resonate(state: ptr32, value: int) -> int:
    for base in range(_RESONATORS, _TERNARIES, _RESONATOR_SLOTS):
        total = state[base + _GAIN] * (value - state[base + _INPUTS + 1])
        total += state[base + _FEEDBACKS] * state[base + _OUTPUTS]
        total -= state[base + _FEEDBACKS + 1] * state[base + _OUTPUTS + 1]
        state[base + _INPUTS + 1] = state[base + _INPUTS]
        state[base + _INPUTS] = value
        value = (total + 128) >> 8
        state[base + _OUTPUTS + 1] = state[base + _OUTPUTS]
        state[base + _OUTPUTS] = value
    return value


@micropython.viper
def _take_step(state: ptr32) -> int:
    total = state[_SUM] << 4
    state[_ODD] = state[_ODD] ^ 1
    follow_complexes(state, _ALTERNATION, state[_PERIOD] * (_STEP_SAMPLES // 2))
    if state[_ODD] == 0:
        follow_presence(state, state[_PRESENCE], total + state[_PAST], state[_BEAT_SIZES] + (state[_FAST_SIZES] >> 2))
    size = 0
    for feature in range(1 if state[_ODD] else _FEATURES):
        if feature == _SLOPE:
            value = int(slide_window(state, state[_MEDIANS], total - state[_PAST + 1], 1))
        elif feature == _FUNDAMENTAL:
            value = int(_resonate(state, total + state[_PAST] - state[_PAST + 1] - state[_PAST + 2]))
        else:
            slot = _BEAT_SIZES + 3 * (feature - _ENVELOPES)
            size = state[slot] + 2 * state[slot + 1] + state[slot + 2]
            state[slot + 2] = state[slot + 1]
            state[slot + 1] = state[slot]
            state[slot] = 0
            value = int(slide_window(state, state[feature + (_MEDIANS + 1 - _ENVELOPES)], size, 1))
        # A value counts if it exceeds half the feature's mean size. Nothing counts while the person moves.
        level = state[_LEVELS + feature]
        if state[_MOVED_FOR]:
            value = 0
        else:
            level += (value if value > 0 else 0 - value) - (level >> _LEVEL_SHIFT)
            state[_LEVELS + feature] = level
        threshold = level >> (_LEVEL_SHIFT + 1)
        if threshold < size >> _RIPPLE_SHIFT:
            threshold = size >> _RIPPLE_SHIFT
        push_ternary(state, state[_TERNARIES + feature], value, 0 - threshold, threshold)
    state[_PAST + 2] = state[_PAST + 1]
    state[_PAST + 1] = state[_PAST]
    state[_PAST] = total
    state[_SUM] = state[_TAKEN] = 0
    if state[_STILL_FOR] < _WINDOW_STEPS:
        state[_STILL_FOR] = state[_STILL_FOR] + 1
    return 0


@micropython.viper
def _average(state: ptr32) -> int:
    """Each lag takes the best of itself and its neighbours, since no two intervals are quite the same."""
    sums = int(SUMS)
    slope = state[_TERNARIES + _SLOPE] + sums
    low = state[_TERNARIES + _FUNDAMENTAL] + sums
    envelope = state[_TERNARIES + _ENVELOPES] + sums
    fast = state[_TERNARIES + _ENVELOPES + 1] + sums
    before = 0
    for lag in range(_FIRST_LAG - 2, _LAGS + 1):
        half = (lag + 1) >> 1
        slow = state[low + half] + state[envelope + half] + state[fast + half]
        state[_LATEST + lag] = _SLOPE_WEIGHT * state[slope + lag] + slow + (before if lag & 1 else slow)
        before = slow
        if lag & 1 == 0:
            state[_BURSTS + half] = state[_BURSTS + half] + slow - (state[_BURSTS + half] >> _AVERAGE_SHIFT)
    for lag in range(_FIRST_LAG - 1, _LAGS):
        best = state[_LATEST + lag]
        if state[_LATEST + lag - 1] > best:
            best = state[_LATEST + lag - 1]
        if state[_LATEST + lag + 1] > best:
            best = state[_LATEST + lag + 1]
        state[_AVERAGE + lag] = state[_AVERAGE + lag] + best - (state[_AVERAGE + lag] >> _AVERAGE_SHIFT)
    return 0


@micropython.viper
def _score(state: ptr32) -> int:
    """A pulse repeats at twice its period too, where ringing has died away. So a short lag answers for its double."""
    for lag in range(_FIRST_LAG - 1, _LAGS):
        state[_SCORES + lag] = (
            (_ONE_Q12 >> _AVERAGE_SHIFT) * state[_AVERAGE + lag] // (_WEIGHTS * (_WINDOW_STEPS - lag))
        )
    for lag in range(_FIRST_LAG - 1, _LAGS):
        correlation = state[_SCORES + lag]
        if 2 * lag < _LAGS:
            correlation = (correlation + state[_SCORES + 2 * lag]) >> 1
        state[_SCORES + lag] = correlation * (_TAPER_STEPS - lag) // _TAPER_STEPS
    return 0


@micropython.viper
def _highest(state: ptr32, base: int, first: int, last: int) -> int:
    """The lag of the highest positive local maximum, or 0."""
    best = 0
    height = 0
    for lag in range(first, (last if last < _LONGEST_STEPS else _LONGEST_STEPS) + 1):
        value = state[base + lag]
        if value > height and value > state[base + lag - 1] and value >= state[base + lag + 1]:
            best = lag
            height = value
    return best


@micropython.viper
def _margin(state: ptr32, period: int) -> int:
    """How far the period's score stands above that of any peak that is no multiple of it."""
    rival = 0
    for lag in range(_FIRST_LAG, _LONGEST_STEPS + 1):
        value = state[_SCORES + lag]
        if value > rival and value > state[_SCORES + lag - 1] and value >= state[_SCORES + lag + 1]:
            miss = lag - (lag + (period >> 1)) // period * period
            if _SAME_PERIOD_RATIO * (miss if miss > 0 else 0 - miss) > period:
                rival = value
    return state[_SCORES + period] - rival


@micropython.viper
def _weigh(state: ptr32, best: int, correlation: int) -> int:
    """Gathers evidence for the period being followed while it is the best. Returns whether it is so, and locked."""
    margin = int(_margin(state, best)) - _LEAST_MARGIN_Q12
    change = best - state[_PERIOD]
    same = 1 if _SAME_PERIOD_RATIO * (change if change > 0 else 0 - change) <= best else 0
    if same != 0:
        # Long lags have fewer pairs, so chance lifts them higher.
        surplus = correlation - correlation * best // (2 * _TAPER_STEPS) - _LEAST_CORRELATION_Q12
        bursts = state[_BURSTS + (best >> 1)] + state[_BURSTS + ((best + 1) >> 1)]
        bursts = (_ONE_Q12 >> _AVERAGE_SHIFT) * bursts // (2 * (_WINDOW_STEPS - best)) - _LEAST_BURSTS_Q12
        surplus = bursts if bursts < surplus else surplus
        state[_EVIDENCE] += margin if margin < surplus else surplus
        state[_PERIOD] = best
    else:
        state[_EVIDENCE] -= margin + 2 * _LEAST_MARGIN_Q12
    if state[_EVIDENCE] >= _LOCK_Q12:
        state[_EVIDENCE] = _LOCK_Q12
        state[_LOCKED] = 1
    elif state[_EVIDENCE] <= 0:
        state[_EVIDENCE] = 0
        state[_LOCKED] = 0
        state[_PERIOD] = best
        if same == 0:
            forget_complexes(state, _ALTERNATION)
    return same & state[_LOCKED]


@micropython.viper
def _present_rate(state: ptr32, period: int) -> int:
    """From the latest window alone, since the average trails behind. A parabola finds the peak between lags."""
    reach = period >> 3
    lag = int(_highest(state, _LATEST, period - reach, period + reach))
    twice = 2 * state[_LATEST + lag]
    strongest = state[_LATEST + int(_highest(state, _LATEST, _SHORTEST_STEPS, _LONGEST_STEPS))]
    if lag == 0 or twice < strongest or twice << _AVERAGE_SHIFT < state[_AVERAGE + period]:
        return 0  # the pulse has moved on, or gone
    rise = state[_LATEST + lag] - state[_LATEST + lag - 1]
    fall = state[_LATEST + lag] - state[_LATEST + lag + 1]
    return (_ONE_STEP_CENTI_BPM << 6) // ((lag << 6) + 32 * (rise - fall) // (rise + fall))


@micropython.viper
def _conclude(state: ptr32, occupancy: int, at: int, events: ptr32) -> int:
    if occupancy == int(STILL):
        state[_MOVED_FOR] = 0
    else:
        state[_STILL_FOR] = 0
        if occupancy != int(EMPTY) and state[_MOVED_FOR] < _LONG_MOVEMENT_BLOCKS - 1:
            state[_MOVED_FOR] += 1
        elif state[_MOVED_FOR] < _LONG_MOVEMENT_BLOCKS:
            state[_MOVED_FOR] = _LONG_MOVEMENT_BLOCKS
            state[_EVIDENCE] = 0
            state[_LOCKED] = 0
            state[_PERIOD] = 0
            for slot in range(_AVERAGE, state[_TERNARIES]):
                state[slot] = 0

    rate = 0
    correlation = 0
    if state[_STILL_FOR] == _WINDOW_STEPS:
        present = int(judge_presence(state, state[_PRESENCE], state[_PERIOD]))
        _average(state)
        _score(state)
        best = int(_highest(state, _SCORES, _SHORTEST_STEPS, _LONGEST_STEPS))
        if best != 0:
            correlation = state[_SCORES + best] * _TAPER_STEPS // (_TAPER_STEPS - best)
            complexes = int(complexes_per_beat(state, _ALTERNATION)) if int(_weigh(state, best, correlation)) else 0
            if present and complexes:
                rate = int(_present_rate(state, best)) // complexes
    emit(events, HEART_RATE, at, _WINDOW_STEPS * _STEP_SAMPLES // 2 + int(BLOCK) // 4, rate, correlation)
    return 0


@micropython.viper
def track_pulse(state: ptr32, samples: ptr32, count: int, events: ptr32) -> int:
    seat = int(next_event(events, SEAT, 0))
    wave = _ALTERNATION + int(STEP)
    for i in range(count):
        value = samples[i]
        state[_SUM] = state[_SUM] + value
        # One pole at 26 Hz keeps the converter's noise out, and two at 11 Hz the slower waves.
        value = (state[_FAST_POLES] + (value << 4)) >> 1
        state[_FAST_POLES] = value
        # The heartbeat's band: one more pole at 11 Hz, and three at 2.5 Hz against breathing.
        beat = state[_BEAT_POLES] + ((value - state[_BEAT_POLES]) >> 2)
        state[_BEAT_POLES] = beat
        state[_BEAT_POLES + 1] = state[_BEAT_POLES + 1] + ((beat - state[_BEAT_POLES + 1]) >> 4)
        beat -= state[_BEAT_POLES + 1]
        state[_BEAT_POLES + 2] = state[_BEAT_POLES + 2] + ((beat - state[_BEAT_POLES + 2]) >> 4)
        beat -= state[_BEAT_POLES + 2]
        state[_BEAT_POLES + 3] = state[_BEAT_POLES + 3] + ((beat - state[_BEAT_POLES + 3]) >> 4)
        beat -= state[_BEAT_POLES + 3]
        state[state[_TAKEN] + wave] = beat
        state[_BEAT_SIZES] = state[_BEAT_SIZES] + (beat if beat > 0 else 0 - beat)
        value -= state[_FAST_POLES + 1]
        state[_FAST_POLES + 1] = state[_FAST_POLES + 1] + (value >> 2)
        value -= (value >> 2) + state[_FAST_POLES + 2]
        state[_FAST_POLES + 2] = state[_FAST_POLES + 2] + (value >> 2)
        value -= value >> 2
        state[_FAST_SIZES] = state[_FAST_SIZES] + (value if value > 0 else 0 - value)
        state[_TAKEN] = state[_TAKEN] + 1
        if state[_TAKEN] == _STEP_SAMPLES:
            _take_step(state)
            if seat != 0 and events[seat + int(AT)] == i:  # a block is a whole number of steps
                _conclude(state, events[seat + int(OCCUPANCY)], i, events)
                seat = int(next_event(events, SEAT, seat))
    return count
