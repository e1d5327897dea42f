"""Marks the onset, peak and cessation of each burst in an envelope. `activity` does better on the signal itself.

Input: an envelope of 0 to 32000 at 2000 Hz, left as it is. Every fourth value is a tick. Evidence, a cumulative sum,
grows while the ticks are above a threshold and shrinks below it, by a capped amount, so that neither a QRS complex nor
a lull can fill or empty it. When it is full a burst has begun, and when it is empty again the burst is over. Each edge
is then sought in the last second of ticks, where the envelope changes from the resting level to that inside the burst.

Emits `BURST` about 0.15 s after a cessation, with its `onset_age`, `peak_age` and `cessation_age`.
A burst that touches the start or a gap is not reported. Levels are Q8, 23 bits in all; the area of the
longest burst needs 27.
"""

from sternum_dsp.counts import LOWEST
from sternum_dsp.events import BURST, emit
from sternum_dsp.viper import const, micropython, ptr32, zeros

_TICK_SAMPLES = const(4)  # 2 ms
_RING_TICKS = const(512)  # a second
_DECISION_TICKS = const(60)  # the shortest burst and the shortest rest: a QRS complex or a click is over sooner
_MARGIN_Q8 = const(96)  # of the resting level: the threshold lies this far above it
_DEPTH_SHIFT = const(4)  # less than this share of the usual peak is tone, not breathing
_TAIL_SHIFT = const(3)  # a burst is over below this share of its own peak
_LEAST_REST_Q2 = const(4)  # one count: below it there is only rounding
_REST_AGE_TICKS = const(100)  # the resting level is learnt from ticks this old, which no burst has claimed
_REST_SHIFT = const(10)  # its time constant, 2 s
_SMOOTH_TICKS = const(64)  # the peak is that of the mean of this many ticks
_INSIDE_TICKS = const(32)  # the level inside an edge is the mean of this many
_EDGE_SHARE_Q3 = const(3)  # of the way from the rest to that level: likeliest for a step of 2 to 3 times
_PASSES = const(2)  # of an edge's search; the second has a truer level
_LONGEST_TICKS = const(4000)  # what lasts 8 s is no breath, but a new resting level
_TWITCH_SHIFT = const(3)  # a burst with less than this share of the usual area is no breath
_USUAL_SHIFT = const(2)  # the usual peak and area follow the last few bursts,
_FADE_SHIFT = const(12)  # and fade in 8 s of rest, so that weaker bursts are soon seen again
_BRIDGED_SAMPLES = const(4)  # a hole this short is filled with the last value
_LEAD_IN_TICKS = const(120)  # an onset needs this much signal before it, or the rest may have been part of the burst

_DELAY = const(0)  # samples, of the kernels before this one
_PHASE = const(_DELAY + 1)  # samples since the last tick
_HELD = const(_PHASE + 1)
_MISSING = const(_HELD + 1)
_KNOWN = const(_MISSING + 1)  # ticks since the start or a gap, up to twice `_LONGEST_TICKS`
_SMOOTH_SUM = const(_KNOWN + 1)
_REST = const(_SMOOTH_SUM + 1)  # Q8; 0 while unknown
_EVIDENCE = const(_REST + 1)  # Q8: 1 a tick at most
_CHANGE_AGE = const(_EVIDENCE + 1)  # since the evidence was last empty, or in a burst full
_ONSET_AGE = const(_CHANGE_AGE + 1)  # 0 at rest
_RESTED_FOR = const(_ONSET_AGE + 1)
_PEAK_AGE = const(_RESTED_FOR + 1)
_PEAK = const(_PEAK_AGE + 1)  # Q8, above the resting level
_AREA = const(_PEAK + 1)
_USUAL_PEAK = const(_AREA + 1)
_USUAL_AREA = const(_USUAL_PEAK + 1)
_NEWEST = const(_USUAL_AREA + 1)
_TICKS = const(_NEWEST + 1)  # a ring
_SLOTS = const(_TICKS + _RING_TICKS)

_MASK = const(_RING_TICKS - 1)
_FULL_Q8 = const(256 * _DECISION_TICKS)


def new_state(delay: int) -> ptr32:
    state = zeros(_SLOTS)
    state[_DELAY] = delay
    return state


@micropython.viper
def _level(state: ptr32, age: int, direction: int) -> int:
    """The mean of `_INSIDE_TICKS` ticks, from this age on to older (1) or newer (-1) ones."""
    total = 0
    for step in range(_INSIDE_TICKS):
        total += state[_TICKS + ((state[_NEWEST] - age - direction * step) & _MASK)]
    return total // _INSIDE_TICKS


@micropython.viper
def _find_edge(state: ptr32, edge: int, inward: int, outermost: int) -> int:
    """The age of the burst's outermost tick near age `edge`. Ages change by `inward`, 1 or -1, into the burst."""
    newest = state[_NEWEST]
    rest = state[_REST] >> 8
    innermost = edge + inward * (_DECISION_TICKS - _INSIDE_TICKS)
    for _ in range(_PASSES):
        threshold = rest + ((int(_level(state, edge, inward)) - rest) * _EDGE_SHARE_Q3 >> 3)
        edge = innermost
        gain = 0
        for step in range(1, inward * (innermost - outermost) + 1):
            gain += state[_TICKS + ((newest - innermost + inward * step) & _MASK)] - threshold
            if gain > 0:
                gain = 0
                edge = innermost - inward * step
    return edge


@micropython.viper
def _learn_rest(state: ptr32) -> int:
    rest = state[_REST]
    smooth = state[_SMOOTH_SUM] * (256 // _SMOOTH_TICKS)
    if state[_KNOWN] >= _SMOOTH_TICKS and (rest == 0 or 2 * smooth < rest):
        # It was learnt in a burst, or before the hum was cancelled.
        rest = smooth + (smooth >> 3) + 1
    elif state[_RESTED_FOR] >= _REST_AGE_TICKS and rest != 0:
        change = (state[_TICKS + ((state[_NEWEST] - _REST_AGE_TICKS) & _MASK)] << 8) - rest
        if change > rest >> 1:
            change = rest >> 1
        rest += (change + (1 << (_REST_SHIFT - 1))) >> _REST_SHIFT
    state[_REST] = rest if rest == 0 or rest > _LEAST_REST_Q2 << 8 else _LEAST_REST_Q2 << 8
    return 0


@micropython.viper
def _weigh(state: ptr32, value: int) -> int:
    margin = (state[_REST] >> 8) * _MARGIN_Q8
    if margin < state[_USUAL_PEAK] >> _DEPTH_SHIFT:
        margin = state[_USUAL_PEAK] >> _DEPTH_SHIFT
    if state[_ONSET_AGE] != 0 and margin < state[_PEAK] >> _TAIL_SHIFT:
        margin = state[_PEAK] >> _TAIL_SHIFT
    score = ((value << 8) - state[_REST] - margin) // (margin >> 8)
    evidence = state[_EVIDENCE] + (256 if score > 256 else -256 if score < -256 else score)
    state[_EVIDENCE] = _FULL_Q8 if evidence > _FULL_Q8 else evidence if evidence > 0 else 0
    return 0


@micropython.viper
def _rest(state: ptr32) -> int:
    if state[_RESTED_FOR] < _RING_TICKS:
        state[_RESTED_FOR] = state[_RESTED_FOR] + 1
    state[_USUAL_PEAK] = state[_USUAL_PEAK] - ((state[_USUAL_PEAK] + (1 << _FADE_SHIFT) - 1) >> _FADE_SHIFT)
    state[_USUAL_AREA] = state[_USUAL_AREA] - ((state[_USUAL_AREA] + (1 << _FADE_SHIFT) - 1) >> _FADE_SHIFT)
    if state[_EVIDENCE] == 0:
        state[_CHANGE_AGE] = 0
    elif state[_EVIDENCE] == _FULL_Q8:
        outermost = state[_RESTED_FOR] + _DECISION_TICKS // 2
        if outermost > _MASK:
            outermost = _MASK
        rough = state[_CHANGE_AGE] if state[_CHANGE_AGE] < outermost else outermost
        state[_ONSET_AGE] = int(_find_edge(state, rough, -1, outermost))
        state[_CHANGE_AGE] = 0
        state[_RESTED_FOR] = 0
        state[_PEAK] = 0
        state[_AREA] = 0
    return 0


@micropython.viper
def _burst(state: ptr32, value: int, at: int, events: ptr32) -> int:
    rest = state[_REST] >> 8
    state[_ONSET_AGE] = state[_ONSET_AGE] + 1
    state[_PEAK_AGE] = state[_PEAK_AGE] + 1
    state[_AREA] = state[_AREA] + (value - rest if value > rest else 0)
    height = state[_SMOOTH_SUM] * (256 // _SMOOTH_TICKS) - state[_REST]
    if height >= state[_PEAK]:
        state[_PEAK] = height
        state[_PEAK_AGE] = _SMOOTH_TICKS // 2
    if state[_ONSET_AGE] >= _LONGEST_TICKS:
        state[_REST] = 0
        state[_ONSET_AGE] = 0
        state[_EVIDENCE] = 0
    elif state[_EVIDENCE] == _FULL_Q8:
        state[_CHANGE_AGE] = 0
    elif state[_EVIDENCE] == 0:
        onset = state[_ONSET_AGE]
        state[_ONSET_AGE] = 0
        cessation = int(_find_edge(state, state[_CHANGE_AGE], 1, 0))
        state[_CHANGE_AGE] = 0
        if onset - cessation < _DECISION_TICKS or state[_AREA] < state[_USUAL_AREA] >> _TWITCH_SHIFT:
            return 0
        if state[_PEAK] < state[_REST]:  # noise of a narrow band waxes and wanes, but not to twice its level
            return 0
        state[_USUAL_AREA] = state[_USUAL_AREA] + ((state[_AREA] - state[_USUAL_AREA]) >> _USUAL_SHIFT)
        state[_USUAL_PEAK] = state[_USUAL_PEAK] + ((state[_PEAK] - state[_USUAL_PEAK]) >> _USUAL_SHIFT)
        # If it is now much quieter than before the onset, the burst was already under way then.
        if onset + _LEAD_IN_TICKS <= state[_KNOWN] and 2 * int(_level(state, 0, 1)) + _LEAST_REST_Q2 >= rest:
            peak = state[_PEAK_AGE]
            peak = cessation if peak < cessation else onset if peak > onset else peak
            onset = _TICK_SAMPLES * onset + _TICK_SAMPLES // 2 + state[_DELAY]
            cessation = _TICK_SAMPLES * cessation - _TICK_SAMPLES // 2 + state[_DELAY]
            emit(events, BURST, at, onset, _TICK_SAMPLES * peak + state[_DELAY], cessation)
    return 0


@micropython.viper
def mark_bursts(state: ptr32, samples: ptr32, count: int, events: ptr32) -> int:
    lowest = int(LOWEST)
    for i in range(count):
        if samples[i] >= lowest:
            state[_HELD] = samples[i]
            state[_MISSING] = 0
        elif state[_MISSING] < _BRIDGED_SAMPLES:
            state[_MISSING] = state[_MISSING] + 1
        else:
            state[_KNOWN] = 0
            state[_EVIDENCE] = 0
            state[_CHANGE_AGE] = 0
            state[_ONSET_AGE] = 0
            state[_RESTED_FOR] = 0
            continue
        state[_PHASE] = (state[_PHASE] + 1) & (_TICK_SAMPLES - 1)
        if state[_PHASE] != 0:
            continue

        value = state[_HELD]
        newest = (state[_NEWEST] + 1) & _MASK
        state[_NEWEST] = newest
        state[_TICKS + newest] = value
        state[_SMOOTH_SUM] = state[_SMOOTH_SUM] + value - state[_TICKS + ((newest - _SMOOTH_TICKS) & _MASK)]
        if state[_KNOWN] < 2 * _LONGEST_TICKS:
            state[_KNOWN] = state[_KNOWN] + 1
        if state[_ONSET_AGE] == 0:
            _learn_rest(state)
        if state[_REST] == 0:
            continue
        _weigh(state, value)
        if state[_CHANGE_AGE] < _RING_TICKS - _DECISION_TICKS - _INSIDE_TICKS:
            state[_CHANGE_AGE] = state[_CHANGE_AGE] + 1
        if state[_ONSET_AGE] == 0:
            _rest(state)
        else:
            _burst(state, value, i, events)
    return count
