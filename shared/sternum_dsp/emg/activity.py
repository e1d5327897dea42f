"""Finds the bursts in a cleaned lead, in the frequencies where the muscle stands out best.

Input: quarter counts at 2000 Hz, left as they are. Four resonators split them into bands. Each band's power is divided
by its own at rest, and weighted by how much the last bursts raised it, which makes the sum a likelihood ratio.
Evidence, its cumulative sum over frames of 32 ms, grows and shrinks by a capped amount, so that neither a click nor a
lull decides. A burst begins when there is enough of it, and is over when as much has been lost. `edges` then times it.

Emits `BURST` with its `onset_age`, `peak_age` and `cessation_age`. A burst that touches the start or a gap is not
reported. Samples are clipped to 14 bits, a band's power to 21, and a weight has 8.
"""

from sternum_dsp.counts import LOWEST
from sternum_dsp.emg.edges import (
    INDEPENDENT,
    NEWEST,
    RING_TICKS,
    SLOTS,
    find_cessation,
    find_onset,
    mean_power,
    new_steps,
)
from sternum_dsp.emg.integers import square_root
from sternum_dsp.events import BURST, emit
from sternum_dsp.viper import const, micropython, ptr32, zeros

# Resonators 120 Hz wide, at 130, 250, 370 and 490 Hz. They share b0, which is -b2, and a2. All are Q12.
FEEDBACKS = (6314, 4865, 2732, 216)  # -a1
GAIN = const(656)
DAMPING = const(2784)
_FIRST_CONTRASTS_Q8 = (256, 192, 128, 64)  # until bursts have shown theirs: a surface EMG is strongest at the bottom
_BANDS = const(4)
_RESONATOR_SAMPLES = const(2)  # their delay

_ONE = const(256)  # powers over the resting one, and log-likelihoods, are Q8
_TICK_SAMPLES = const(8)
_FRAME_TICKS = const(8)
_FRAME_SAMPLES = const(_TICK_SAMPLES * _FRAME_TICKS)
_SHORTEST_FRAMES = const(4)  # of a burst and of a rest: a QRS complex or a click is over sooner
_LONGEST_FRAMES = const(250)  # what lasts 8 s is no breath, but a new resting level
_EVIDENCE = const(9 * _ONE)  # that begins or ends a burst, and is enough for one that follows another
_EVIDENCE_ALONE = const(18 * _ONE)  # for any other: noise reaches it less than once a day
_LEAST_LENGTH = const(8)  # frames above the threshold: the widest QRS complex has fewer
_LEAST_LENGTH_ALONE = const(12)
_RINGING_FRAMES = const(2)  # by which the filters lengthen whatever is loud
_LEAST_SAMPLES = const(440)  # from edge to edge, for the same reason
_FOLLOWING_FRAMES = const(220)  # 7 s
_SUSPECT = const(5 * _ONE // 2)  # with this much evidence, a frame is not taken for rest: it may be a faint burst's
_SUSPECT_ALONE = const(4 * _ONE)  # in mere noise the first would choose the quiet frames, and set the rest too low
_LEAST_THRESHOLD = const(320)  # halfway to the faintest burst that is looked for
_TONE_SHIFT = const(8)  # less than this share of the usual peak power is tone, not breathing
_TAIL_SHIFT = const(6)  # a burst is over below this share of its own peak power
_TWITCH_SHIFT = const(3)  # a burst with less than this share of the usual area is no breath
_USUAL_SHIFT = const(2)  # the usual peak, area and contrasts follow the last few bursts
_FADE_SHIFT = const(8)  # their amplitude fades in 8 s of rest, so that weaker bursts are soon seen again
_ONSET_SHIFT = const(2)  # the weights suit this share of a burst's mean power, since its onset is the hard part
_REST_AGE_FRAMES = const(7)  # the rest is learnt from frames this old, which no burst has claimed,
_REST_FRAMES = const(256)  # and is the mean of this many
_SURE_FRAMES = const(16)  # against the mean of fewer, only a burst with
_CLEAR_PEAK = const(8 * _ONE)  # this peak power is reported
_FIRST_VARIANCE = const(_ONE * _ONE // 6)  # of a frame at rest, until it is known: that of a narrow band
_LEAST_VARIANCE = const(_ONE * _ONE // 16)  # that of noise which fills all the bands
_LEAD_IN_FRAMES = const(7)  # an onset needs this much signal before it, or the rest may have been part of the burst
_BRIDGED_SAMPLES = const(4)  # a hole this short is passed over
_FALL_SAMPLES = const(4)  # a cessation takes about one action potential, and shows before its end
_LIMIT_Q2 = const(8191)
_LEAST_POWER = const(4)  # of a band in a tick. It is one count: below it there is only rounding.
_MOST_BAND_POWER = const(1 << 21)
_MOST_POWER = const((1 << 22) - 1)
_KEPT_FRAMES = const(8)

# `edges` has the first slots. Viper needs their number as a constant of this module.
_DELAY = const(4599)  # samples, of the kernels before this one
_FILLED = const(_DELAY + 1)  # samples of this frame
_MISSING = const(_FILLED + 1)  # samples in a row
_KNOWN = const(_MISSING + 1)  # frames since the start or a gap, up to twice `_LONGEST_FRAMES`
_LEARNT = const(_KNOWN + 1)  # frames in the resting level
_VARIANCE = const(_LEARNT + 1)  # Q16
_VARIANCE_FRAMES = const(_VARIANCE + 1)
_SUM = const(_VARIANCE_FRAMES + 1)  # the evidence, since the frame of
_ROUGH_ONSET = const(_SUM + 1)  # this age
_BEST = const(_ROUGH_ONSET + 1)  # in a burst, the most evidence so far, which was
_ROUGH_END = const(_BEST + 1)  # at this age
_CLEAR = const(_ROUGH_END + 1)  # frames since one that was not rest
_RESTED = const(_CLEAR + 1)  # frames since the last cessation, up to `_KNOWN`
_FOLLOWING = const(_RESTED + 1)  # frames in which a burst still follows the last
_PEAK = const(_FOLLOWING + 1)
_PEAK_AGE = const(_PEAK + 1)
_AREA = const(_PEAK_AGE + 1)
_LENGTH = const(_AREA + 1)  # frames above the threshold
_USUAL_PEAK = const(_LENGTH + 1)
_USUAL_AREA = const(_USUAL_PEAK + 1)
_FRAME = const(_USUAL_AREA + 1)  # which of a band's `_FRAMES` is being filled
_INPUTS = const(_FRAME + 1)  # the last two
_DIFFERENCES = const(_INPUTS + 2)  # this tick's samples, through the resonators' zeros
_FIRST_BAND = const(_DIFFERENCES + _TICK_SAMPLES)
# For each band:
_FEEDBACK = const(0)
_OUTPUTS = const(_FEEDBACK + 1)  # the last two
_REST = const(_OUTPUTS + 2)  # a tick's power, Q8
_WEIGHT = const(_REST + 1)  # they add up to `_ONE`
_CONTRAST = const(_WEIGHT + 1)  # the power that bursts add, over the resting one
_ADDED = const(_CONTRAST + 1)  # the same, summed over the frames of this burst
_FRAMES = const(_ADDED + 1)  # a ring of the last frames' powers
_BAND_SLOTS = const(_FRAMES + _KEPT_FRAMES)
_END = const(_FIRST_BAND + _BANDS * _BAND_SLOTS)


def new_state(delay: int) -> ptr32:
    assert SLOTS == _DELAY
    state = zeros(_END)
    state[_DELAY] = delay + _RESONATOR_SAMPLES
    state[_VARIANCE] = _FIRST_VARIANCE
    new_steps(state)
    for band, feedback, contrast in zip(range(_FIRST_BAND, _END, _BAND_SLOTS), FEEDBACKS, _FIRST_CONTRASTS_Q8):
        state[band + _FEEDBACK] = feedback
        state[band + _CONTRAST] = contrast
        state[band + _REST] = _LEAST_POWER << 8
    _weigh_bands(state)
    return state


def find_bursts(state: ptr32, samples: ptr32, count: int, events: ptr32) -> int:
    done = 0
    while done < count:
        done = _fill_frame(state, samples, done, count)
        if state[_FILLED] == _FRAME_SAMPLES:
            _end_frame(state, done - 1, events)
    return count


@micropython.viper
def _fill_frame(state: ptr32, samples: ptr32, start: int, count: int) -> int:
    """Takes samples up to the end of a frame or of the block. Returns where it stopped."""
    lowest = int(LOWEST)
    filled = state[_FILLED]
    end = start + _FRAME_SAMPLES - filled
    end = end if end < count else count
    for i in range(start, end):
        value = samples[i]
        if value >= lowest:
            state[_MISSING] = 0
            value = _LIMIT_Q2 if value > _LIMIT_Q2 else value if value > -_LIMIT_Q2 else -_LIMIT_Q2
        else:
            value = state[_INPUTS]
            if state[_MISSING] < _BRIDGED_SAMPLES:
                state[_MISSING] = state[_MISSING] + 1
            else:
                state[_KNOWN] = -1
        state[_DIFFERENCES + (filled & (_TICK_SAMPLES - 1))] = GAIN * (value - state[_INPUTS + 1]) + 2048
        state[_INPUTS + 1] = state[_INPUTS]
        state[_INPUTS] = value
        filled += 1
        if filled & (_TICK_SAMPLES - 1) == 0:
            _end_tick(state)
    state[_FILLED] = filled
    return end


@micropython.viper
def _end_tick(state: ptr32) -> int:
    total = power = 0
    for band in range(_FIRST_BAND, _END, _BAND_SLOTS):
        feedback = state[band + _FEEDBACK]
        last = state[band + _OUTPUTS]
        before = state[band + _OUTPUTS + 1]
        power = 0
        for i in range(_DIFFERENCES, _FIRST_BAND):
            output = (state[i] + feedback * last - DAMPING * before) >> 12
            before = last
            last = output
            power += output * output
        state[band + _OUTPUTS] = last
        state[band + _OUTPUTS + 1] = before
        power >>= 5
        power = _MOST_BAND_POWER if power > _MOST_BAND_POWER else power if power > _LEAST_POWER else _LEAST_POWER
        slot = band + _FRAMES + state[_FRAME]
        state[slot] = state[slot] + power
        total += power * state[band + _WEIGHT] // ((state[band + _REST] + 128) >> 8)
    slot = int(NEWEST)
    newest = state[slot] + 1 if state[slot] + 1 < int(RING_TICKS) else 0
    state[slot] = newest
    state[newest] = total if total < _MOST_POWER else _MOST_POWER
    return 0


def _end_frame(state: ptr32, at: int, events: ptr32) -> None:
    state[_FILLED] = 0
    state[_KNOWN] = min(state[_KNOWN] + 1, 2 * _LONGEST_FRAMES)
    state[_RESTED] = min(state[_RESTED] + 1, state[_KNOWN])
    if state[_KNOWN] <= 1:  # the frame has a hole, or the filters still ring from one
        _forget_burst(state, 0)
    elif state[_LEARNT] < _SHORTEST_FRAMES:
        _learn_rest(state, 0)
    else:
        _weigh_frame(state)
        if state[_BEST] == 0:
            _rest(state)
        elif state[_SUM] <= state[_BEST] - _EVIDENCE:
            _end_burst(state, at, events)
        elif state[_ROUGH_ONSET] >= _LONGEST_FRAMES:
            _forget_burst(state, 0)
            state[_LEARNT] = state[_KNOWN] = 0
    _next_frame(state)


@micropython.viper
def _next_frame(state: ptr32) -> int:
    state[_FRAME] = (state[_FRAME] + 1) & (_KEPT_FRAMES - 1)
    for band in range(_FIRST_BAND, _END, _BAND_SLOTS):
        state[band + _FRAMES + state[_FRAME]] = 0
    return 0


def _forget_burst(state: ptr32, clear: int) -> None:
    state[_SUM] = state[_BEST] = state[_ROUGH_ONSET] = 0
    state[_CLEAR] = clear


def _weigh_frame(state: ptr32) -> None:
    """Adds the frame's log-likelihood ratio to the evidence, and to what is known of a burst that may be under way."""
    peak = state[_PEAK] if state[_BEST] else 0
    threshold = square_root(square_root(max(peak, state[_USUAL_PEAK]) << 8) << 8)
    threshold = max(threshold, _LEAST_THRESHOLD, state[_USUAL_PEAK] >> _TONE_SHIFT, peak >> _TAIL_SHIFT)
    # While the resting level is the mean of few frames, its own error counts too.
    threshold += threshold * 2 // state[_LEARNT]
    power = mean_power(state, 0, _FRAME_TICKS)
    slope = _ONE - (1 << 24) // min(threshold, 4096) ** 2
    score = min(max(power - threshold, -4096), 4096) * slope * _ONE // state[_VARIANCE]
    cap = _EVIDENCE // _SHORTEST_FRAMES
    total = state[_SUM] + min(max(score, -cap), cap)
    if total <= 0 and state[_BEST] == 0:
        state[_SUM] = state[_ROUGH_ONSET] = 0
        return
    if state[_ROUGH_ONSET] == 0:
        state[_PEAK] = state[_AREA] = state[_LENGTH] = state[_ROUGH_END] = state[_PEAK_AGE] = 0
    _add_bands(state)
    state[_SUM] = total
    state[_ROUGH_ONSET] += 1
    state[_ROUGH_END] += 1
    state[_PEAK_AGE] += 1
    state[_AREA] += square_root(power) - 16
    if power > threshold:
        state[_LENGTH] += 1
    smooth = mean_power(state, 0, _SHORTEST_FRAMES * _FRAME_TICKS)
    if smooth >= state[_PEAK]:
        state[_PEAK] = smooth
        state[_PEAK_AGE] = _SHORTEST_FRAMES // 2
    if total >= max(state[_BEST], _EVIDENCE):
        state[_BEST] = total
        state[_ROUGH_END] = 0


@micropython.viper
def _add_bands(state: ptr32) -> int:
    for band in range(_FIRST_BAND, _END, _BAND_SLOTS):
        power = (state[band + _FRAMES + state[_FRAME]] << 5) // ((state[band + _REST] + 128) >> 8)
        added = state[band + _ADDED] if state[_ROUGH_ONSET] else 0
        state[band + _ADDED] = added + (power if power < 1 << 21 else 1 << 21) - _ONE
    return 0


def _rest(state: ptr32) -> None:
    state[_FOLLOWING] = max(state[_FOLLOWING] - 1, 0)
    state[_USUAL_PEAK] -= (state[_USUAL_PEAK] >> (_FADE_SHIFT - 1)) + (state[_USUAL_PEAK] > 0)
    state[_USUAL_AREA] -= (state[_USUAL_AREA] >> _FADE_SHIFT) + (state[_USUAL_AREA] > 0)
    suspect = _SUSPECT if state[_FOLLOWING] else _SUSPECT_ALONE
    state[_CLEAR] = min(state[_CLEAR] + 1, _LONGEST_FRAMES) if state[_SUM] < suspect else 0
    if 5 * mean_power(state, 0, _KEPT_FRAMES * _FRAME_TICKS) < 2 * _ONE and state[_LEARNT] >= _KEPT_FRAMES:
        state[_LEARNT] = 0  # it was learnt in a burst, or before the hum was cancelled
    elif state[_CLEAR] > _REST_AGE_FRAMES + 2:
        _learn_rest(state, _REST_AGE_FRAMES)
        _learn_variance(state)


@micropython.viper
def _learn_rest(state: ptr32, age: int) -> int:
    frames = state[_LEARNT] + 1 if state[_LEARNT] < _REST_FRAMES else _REST_FRAMES
    state[_LEARNT] = frames
    for band in range(_FIRST_BAND, _END, _BAND_SLOTS):
        rest = state[band + _REST]
        change = (state[band + _FRAMES + ((state[_FRAME] - age) & (_KEPT_FRAMES - 1))] << 5) - rest
        if age and change >> 1 > rest:  # a spike
            change = rest << 1
        state[band + _REST] = rest + change // frames
    return 0


def _learn_variance(state: ptr32) -> None:
    """How much a frame varies at rest says how much each is worth: noise of a narrow band waxes and wanes."""
    age = _REST_AGE_FRAMES * _FRAME_TICKS
    change = mean_power(state, age, _FRAME_TICKS) - mean_power(state, age + 2 * _FRAME_TICKS, _FRAME_TICKS)
    change = min(abs(change), 2 * _ONE)
    frames = state[_VARIANCE_FRAMES] = min(state[_VARIANCE_FRAMES] + 1, _REST_FRAMES)
    variance = state[_VARIANCE] + (change * change // 2 - state[_VARIANCE]) // (frames + _KEPT_FRAMES)
    state[_VARIANCE] = max(variance, _LEAST_VARIANCE)


def _end_burst(state: ptr32, at: int, events: ptr32) -> None:
    least = _LEAST_LENGTH + (_RINGING_FRAMES if state[_PEAK] >= _CLEAR_PEAK else 0)
    least = max(least, (state[_ROUGH_ONSET] - state[_ROUGH_END]) // 2)  # two beats with a rest between are no burst
    if state[_LENGTH] >= least and state[_AREA] >= state[_USUAL_AREA] >> _TWITCH_SHIFT:
        ended = _report(state, at, events) if _is_certain(state) else state[_ROUGH_END]
        _learn_burst(state)
        state[_RESTED] = ended
        state[_FOLLOWING] = _FOLLOWING_FRAMES
    _forget_burst(state, state[_ROUGH_END])


def _is_certain(state: ptr32) -> bool:
    """Whether it is a burst, and was seen from its start."""
    if state[_ROUGH_ONSET] + _LEAD_IN_FRAMES > state[_KNOWN]:
        return False
    if 4 * mean_power(state, 0, 2 * _FRAME_TICKS) < _ONE:  # so what seemed the rest before it was part of it
        return False
    if state[_LEARNT] < _SURE_FRAMES and state[_PEAK] < _CLEAR_PEAK:
        return False
    return state[_FOLLOWING] > 0 or (state[_BEST] >= _EVIDENCE_ALONE and state[_LENGTH] >= _LEAST_LENGTH_ALONE)


def _report(state: ptr32, at: int, events: ptr32) -> int:
    """Returns the cessation's age in frames."""
    state[INDEPENDENT] = (2 << 24) // _FRAME_TICKS // state[_VARIANCE]
    rough = state[_ROUGH_ONSET] * _FRAME_TICKS
    peak = state[_PEAK_AGE] * _FRAME_TICKS
    cessation = find_cessation(state, state[_ROUGH_END] * _FRAME_TICKS, rough)
    onset = find_onset(state, rough, peak, max((state[_RESTED] - 2) * _FRAME_TICKS, rough))
    if onset - cessation >= _LEAST_SAMPLES:
        peak = min(max(peak * _TICK_SAMPLES, cessation), onset) + state[_DELAY]
        emit(events, BURST, at, onset + state[_DELAY], peak, cessation + state[_DELAY] - _FALL_SAMPLES)
    return cessation // _FRAME_SAMPLES


def _learn_burst(state: ptr32) -> None:
    state[_USUAL_AREA] += (state[_AREA] - state[_USUAL_AREA]) >> _USUAL_SHIFT
    state[_USUAL_PEAK] += (state[_PEAK] - state[_USUAL_PEAK]) >> _USUAL_SHIFT
    for band in range(_FIRST_BAND, _END, _BAND_SLOTS):
        contrast = max(state[band + _ADDED], 0) // (state[_ROUGH_ONSET] - state[_ROUGH_END])
        state[band + _CONTRAST] += (contrast - state[band + _CONTRAST]) >> _USUAL_SHIFT
    _weigh_bands(state)


def _weigh_bands(state: ptr32) -> None:
    """A band whose power rises by c counts as c / (1 + c)."""
    total = 0
    for band in range(_FIRST_BAND, _END, _BAND_SLOTS):
        contrast = min(state[band + _CONTRAST], 1 << 16) + 8
        state[band + _WEIGHT] = (contrast << 12) // (contrast + (_ONE << _ONSET_SHIFT))
        total += state[band + _WEIGHT]
    for band in range(_FIRST_BAND, _END, _BAND_SLOTS):
        state[band + _WEIGHT] = (state[band + _WEIGHT] * _ONE + total // 2) // total
