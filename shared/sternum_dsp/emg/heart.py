"""Takes the QRS complexes out of an EMG lead, with no reference lead.

Input and output: quarter counts at 2000 Hz, the output `DELAY` samples late. A reserved value stays, as late as the
rest. A spike is a brief peak of power with less on both sides. Spikes of one shape are the heart: their average is
aligned with each, fitted in size and by a fraction of a sample, and subtracted. What still stands out after that (a
beat of another shape, a click) is turned down to the level beside it. A QRS that does not stand out stays.

Samples are clipped to 14 bits. Their squares are summed as eighths, and their products with the average at 9 bits
each, so every sum needs at most 30 bits.
"""

from sternum_dsp.counts import GAP, LOWEST
from sternum_dsp.emg.integers import square_root
from sternum_dsp.viper import const, micropython, ptr32, zeros

_STEP_SAMPLES = const(32)  # between looks for a spike: 16 ms, about the width of one
_REACH_STEPS = const(2)  # a QRS complex reaches this far to each side of the spike's step,
_FLANK_STEPS = const(3)  # and the level beside it is that of this many more
_SPIKE_AGE = const(_REACH_STEPS + _FLANK_STEPS)
_WIDTH = const((2 * _REACH_STEPS + 1) * _STEP_SAMPLES)
_BEAT_SAMPLES = const(_WIDTH + 7 * _STEP_SAMPLES)  # the band-pass rings on: that is subtracted a step at a time
_MOST_SHIFT = const(24)  # samples by which a beat may lie off the middle of its step
DELAY = const(9 * _STEP_SAMPLES)  # until all that a fit may touch has been seen

_SPIKE_RATIO = const(4)  # of the power over the louder flank's, which noise seldom reaches
_LIKENESS_Q8 = const(128)  # the share of a beat's excess power that the average must explain
_FEWEST_BEATS = const(2)  # one spike alone may be chance
_MOST_BEATS = const(16)  # the average follows this many
_MOST_FIT_Q8 = const(2048)  # times the average, or its slope
_LIMIT_Q2 = const(8191)
_FIT_LIMIT = const(512)  # of the values in a product

# First a ring of the samples.
_MASK = const(511)
_NEWEST = const(_MASK + 1)
_SUM = const(_NEWEST + 1)  # the power of this step so far
_WHOLE = const(_SUM + 1)  # samples since a reserved value, up to the ring's length
_BEATS = const(_WHOLE + 1)  # in the average, less the spikes unlike it
_FIRST = const(_BEATS + 1)  # where the latest beat starts in the ring,
_DONE = const(_FIRST + 1)  # how many of its samples have been subtracted,
_SIZE = const(_DONE + 1)  # its size over the average's, Q8,
_LEAD = const(_SIZE + 1)  # the samples by which it comes earlier, Q8,
_WEIGHT = const(_LEAD + 1)  # and one over its share of the average
_BEFORE = const(_WEIGHT + 1)  # the average at the last sample done, before it learnt from that
_POWERS = const(_BEFORE + 1)  # of the last steps, the newest first
_AVERAGE = const(_POWERS + 2 * _SPIKE_AGE + 1)  # Q4
_SHAPE = const(_AVERAGE + _BEAT_SAMPLES + 1)  # its first `_WIDTH` at 9 bits,
_SLOPE = const(_SHAPE + _WIDTH)  # its slope,
_SPIKE = const(_SLOPE + _WIDTH)  # and the samples around a spike, also at 9 bits
_SPIKE_WIDTH = const(_WIDTH + 2 * _MOST_SHIFT)


def new_state() -> ptr32:
    state = zeros(_SPIKE + _SPIKE_WIDTH)
    for slot in range(_NEWEST):
        state[slot] = GAP
    state[_DONE] = _BEAT_SAMPLES
    return state


def remove_heart(state: ptr32, samples: ptr32, count: int, events: ptr32) -> int:
    done = 0
    while done < count:
        done = _delay(state, samples, done, count)
        if state[_NEWEST] % _STEP_SAMPLES == 0:
            if state[_DONE] < _BEAT_SAMPLES:
                _subtract_and_learn(state, _STEP_SAMPLES)
            if _end_step(state):
                _remove_spike(state)
    return count


@micropython.viper
def _delay(state: ptr32, samples: ptr32, start: int, count: int) -> int:
    """Passes samples through the ring, up to the end of a step or of the block. Returns where it stopped."""
    lowest = int(LOWEST)
    newest = state[_NEWEST]
    total = state[_SUM]
    end = start + _STEP_SAMPLES - (newest & (_STEP_SAMPLES - 1))
    end = end if end < count else count
    whole = state[_WHOLE] + end - start
    for i in range(start, end):
        value = samples[i]
        if value < lowest:
            whole = end - 1 - i
            state[_DONE] = _BEAT_SAMPLES
        else:
            value = _LIMIT_Q2 if value > _LIMIT_Q2 else value if value > -_LIMIT_Q2 else -_LIMIT_Q2
            total += (value * value) >> 3
        newest = (newest + 1) & _MASK
        state[newest] = value
        samples[i] = state[(newest - DELAY) & _MASK]
    state[_NEWEST] = newest
    state[_SUM] = total
    state[_WHOLE] = whole if whole < _MASK else _MASK
    return end


@micropython.viper
def _end_step(state: ptr32) -> int:
    """Whether the step in the middle of those kept is a spike."""
    most = 0
    power = state[_SUM]
    state[_SUM] = 0
    for slot in range(_POWERS, _AVERAGE):
        older = state[slot]
        state[slot] = power
        if power > most and slot != _POWERS + _SPIKE_AGE:
            most = power
        power = older
    power = state[_POWERS + _SPIKE_AGE]
    return 1 if power > most and state[_WHOLE] == _MASK and power // _SPIKE_RATIO > int(_flank(state)) else 0


@micropython.viper
def _flank(state: ptr32) -> int:
    """The mean power of a step on the louder side of the spike, so that a burst's edge is no spike."""
    after = before = 0
    for step in range(_FLANK_STEPS):
        after += state[_POWERS + step]
        before += state[_AVERAGE - 1 - step]
    return (after if after > before else before) // _FLANK_STEPS


def _remove_spike(state: ptr32) -> None:
    first = state[_NEWEST] + 1 - _FLANK_STEPS * _STEP_SAMPLES - _WIDTH
    flank = _flank(state)
    if not (state[_BEATS] and _fit_beat(state, first, flank)):
        state[_BEATS] = max(state[_BEATS] - 1, 0)
        if state[_BEATS] == 0:
            _begin_beat(state, first, 0, 0)
    for step in range(2 * _REACH_STEPS + 1):
        start = first + step * _STEP_SAMPLES
        power = _power(state, start)
        if power // _SPIKE_RATIO > flank:
            _turn_down(state, start, square_root(flank << 2) * 256 // square_root(power << 2))


def _fit_beat(state: ptr32, first: int, flank: int) -> bool:
    """Whether the spike is like the average. If so, its subtraction has begun."""
    bits = _bits_over(state, first - _MOST_SHIFT, _SPIKE_WIDTH, _MASK)
    lost = _bits_over(state, _AVERAGE, _WIDTH, -1)
    _load_spike(state, first - _MOST_SHIFT, bits, lost)
    shift = _best_shift(state)
    spike = _SPIKE + shift
    match = _dot(state, _SHAPE, spike)
    size_q8 = (match << 4) // ((_dot(state, _SHAPE, _SHAPE) >> 4) + 1)
    excess = _dot(state, spike, spike) - (2 * _REACH_STEPS + 1) * 8 * (flank >> 2 * bits)
    if match <= 0 or (match >> 8) * size_q8 < (excess >> 8) * _LIKENESS_Q8:
        return False
    lead_q8 = (_dot(state, _SLOPE, spike) << 4) // ((_dot(state, _SLOPE, _SLOPE) >> 4) + 1)
    _begin_beat(state, first + shift - _MOST_SHIFT, size_q8 << (bits + 4) >> lost, lead_q8 << (bits + 4) >> lost)
    return True


def _begin_beat(state: ptr32, first: int, size_q8: int, lead_q8: int) -> None:
    trusted = state[_BEATS] >= _FEWEST_BEATS
    state[_SIZE] = min(size_q8, _MOST_FIT_Q8) if trusted else 0
    state[_LEAD] = min(max(lead_q8, -_MOST_FIT_Q8), _MOST_FIT_Q8) if trusted else 0
    state[_BEATS] = state[_WEIGHT] = min(state[_BEATS] + 1, _MOST_BEATS)
    state[_FIRST] = first
    state[_DONE] = 0
    _subtract_and_learn(state, _WIDTH)


@micropython.viper
def _load_spike(state: ptr32, first: int, bits: int, lost: int) -> int:
    """Fills `_SPIKE`, less some `bits`, and `_SHAPE` and `_SLOPE`, less those `lost`."""
    for i in range(_SPIKE_WIDTH):
        state[_SPIKE + i] = state[(first + i) & _MASK] >> bits
    for j in range(_WIDTH):
        state[_SHAPE + j] = state[_AVERAGE + j] >> lost
    for k in range(1, _WIDTH - 1):
        state[_SLOPE + k] = (state[_SHAPE + k + 1] - state[_SHAPE + k - 1]) >> 1
    return 0


@micropython.viper
def _bits_over(state: ptr32, first: int, length: int, mask: int) -> int:
    sizes = bits = 0
    for i in range(first, first + length):
        value = state[i & mask]
        sizes |= value if value > 0 else 0 - value
    while sizes >> bits >= _FIT_LIMIT:
        bits += 1
    return bits


@micropython.viper
def _dot(state: ptr32, one: int, other: int) -> int:
    total = 0
    for i in range(_WIDTH):
        total += state[one + i] * state[other + i]
    return total


@micropython.viper
def _best_shift(state: ptr32) -> int:
    best = most = 0
    for shift in range(2 * _MOST_SHIFT + 1):
        match = int(_dot(state, _SHAPE, _SPIKE + shift))
        if match > most:
            most = match
            best = shift
    return best


@micropython.viper
def _subtract_and_learn(state: ptr32, count: int) -> int:
    """Goes on through the latest beat by `count` samples."""
    start = state[_DONE]
    state[_DONE] = start + count
    before = state[_BEFORE] if start else 0
    for i in range(start, start + count):
        slot = (state[_FIRST] + i) & _MASK
        average = state[_AVERAGE + i]
        fit = state[_SIZE] * average + state[_LEAD] * ((state[_AVERAGE + i + 1] - before) >> 1)
        before = average
        state[_AVERAGE + i] = average + ((state[slot] << 4) - average) // state[_WEIGHT]
        value = state[slot] - ((fit + 2048) >> 12)
        state[slot] = _LIMIT_Q2 if value > _LIMIT_Q2 else value if value > -_LIMIT_Q2 else -_LIMIT_Q2
    state[_BEFORE] = before
    return 0


@micropython.viper
def _power(state: ptr32, first: int) -> int:
    total = 0
    for i in range(first, first + _STEP_SAMPLES):
        total += (state[i & _MASK] * state[i & _MASK]) >> 3
    return total


@micropython.viper
def _turn_down(state: ptr32, first: int, gain_q8: int) -> int:
    for i in range(first, first + _STEP_SAMPLES):
        state[i & _MASK] = (state[i & _MASK] * gain_q8 + 128) >> 8
    return 0
