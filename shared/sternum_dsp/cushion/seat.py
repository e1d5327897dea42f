"""Whether the seat is empty, or the person on it moves or is still, from the level in the heartbeat's band.

Input: counts, cut off at 12 bits, with the gain set for a breathing wave of about 1,000. A missing sample repeats the
one before. The filters run in Q6 counts and at most double a value three times, so a level stays within 2^29.
Delay: a movement shows at the end of the block in which it starts, and for up to a second after it ends.

Emits `SEAT` with the last sample of each block of half a second: its `occupancy`, and as `level_q6` the mean size of
the heartbeat's band over the last three blocks.
"""

from sternum_dsp.counts import LOWEST, check_counts
from sternum_dsp.events import SEAT, emit
from sternum_dsp.median import fill_window, slide_window, window_slots
from sternum_dsp.viper import const, micropython, ptr32, zeros

STILL = const(0)
MOVING = const(1)
EMPTY = const(2)
MISSING = const(3)

BLOCK = const(120)  # samples
_FRACTION_BITS = const(6)
_RAIL_COUNTS = const(2047)
_LOW_PASS_SHIFT = const(2)  # twice, at 11 Hz
_HIGH_PASS_SHIFT = const(4)  # three times, at 2.5 Hz
_USUAL_BLOCKS = const(41)  # a movement lasts less than half of this
_MOVEMENT_RATIO = const(3)  # to the usual level; breathing alone can double a beat
_CLIPPED_COUNTS = const(1950)  # the converter's own error pulls a sample at the rail in by up to 3%
_FAINTEST_Q6 = const(4 << _FRACTION_BITS)  # twice the converter's noise; a beat of 5% of the breathing lies above
_SHALLOWEST_Q6 = const(60 << _FRACTION_BITS)  # the slowest breathing swings further in any three blocks
_SETTLING_BLOCKS = const(4)  # nobody sits down faster

_HELD = const(0)
_TAKEN = const(_HELD + 1)
_LOST = const(_TAKEN + 1)
_RAILED = const(_LOST + 1)
_UNSETTLED = const(_RAILED + 1)
_SEATED = const(_UNSETTLED + 1)
_LOWS = const(_SEATED + 1)  # two
_HIGHS = const(_LOWS + 2)  # three
_SIZES = const(_HIGHS + 3)  # this and the next two: three blocks each, the latest first
_TOPS = const(_SIZES + 3)
_BOTTOMS = const(_TOPS + 3)
_USUAL = const(_BOTTOMS + 3)


def new_state() -> ptr32:
    return zeros(_USUAL + window_slots(_USUAL_BLOCKS))


@micropython.viper
def _verdict(state: ptr32, level: int) -> int:
    if 2 * state[_LOST] > BLOCK:
        return MISSING
    if 4 * state[_RAILED] > BLOCK:
        return MOVING
    top = state[_TOPS]
    bottom = state[_BOTTOMS]
    for age in range(1, 3):
        if state[_TOPS + age] > top:
            top = state[_TOPS + age]
        if state[_BOTTOMS + age] < bottom:
            bottom = state[_BOTTOMS + age]
    if level < _FAINTEST_Q6 and top - bottom < _SHALLOWEST_Q6:
        state[_SEATED] = 0
        state[_UNSETTLED] = _SETTLING_BLOCKS
        return EMPTY
    if state[_UNSETTLED] > 0:
        state[_UNSETTLED] -= 1
        return MOVING
    if state[_SEATED] < 3:  # until the level spans three whole blocks
        state[_SEATED] += 1
        fill_window(state, _USUAL, _USUAL_BLOCKS, level)
    return MOVING if level > _MOVEMENT_RATIO * int(slide_window(state, _USUAL, level, 0)) else STILL


@micropython.viper
def _conclude(state: ptr32, at: int, events: ptr32) -> int:
    level = (state[_SIZES] + state[_SIZES + 1] + state[_SIZES + 2]) // (3 * BLOCK)
    emit(events, SEAT, at, int(_verdict(state, level)), level, 0)
    for slot in range(_USUAL - 1, _SIZES, -1):
        state[slot] = state[slot - 1]
    state[_SIZES] = 0
    state[_TOPS] = state[_LOWS + 1]
    state[_BOTTOMS] = state[_LOWS + 1]
    state[_TAKEN] = 0
    state[_LOST] = 0
    state[_RAILED] = 0
    return 0


@micropython.viper
def judge_seat(state: ptr32, samples: ptr32, count: int, events: ptr32) -> int:
    """Also leaves the samples whole and within 12 bits, for the kernels that follow."""
    check_counts(samples, count)
    lowest = int(LOWEST)
    for i in range(count):
        value = samples[i]
        if value < lowest:
            value = state[_HELD]
            state[_LOST] = state[_LOST] + 1
        elif value > _CLIPPED_COUNTS or value < 0 - _CLIPPED_COUNTS:
            state[_RAILED] = state[_RAILED] + 1
            if value > _RAIL_COUNTS:
                value = _RAIL_COUNTS
            elif value < 0 - _RAIL_COUNTS:
                value = 0 - _RAIL_COUNTS
        state[_HELD] = value
        samples[i] = value

        value = state[_LOWS] + (((value << _FRACTION_BITS) - state[_LOWS]) >> _LOW_PASS_SHIFT)
        state[_LOWS] = value
        value = state[_LOWS + 1] + ((value - state[_LOWS + 1]) >> _LOW_PASS_SHIFT)
        state[_LOWS + 1] = value
        if value > state[_TOPS]:
            state[_TOPS] = value
        elif value < state[_BOTTOMS]:
            state[_BOTTOMS] = value
        # Written out, since a loop would cost as much again.
        state[_HIGHS] = state[_HIGHS] + ((value - state[_HIGHS]) >> _HIGH_PASS_SHIFT)
        value -= state[_HIGHS]
        state[_HIGHS + 1] = state[_HIGHS + 1] + ((value - state[_HIGHS + 1]) >> _HIGH_PASS_SHIFT)
        value -= state[_HIGHS + 1]
        state[_HIGHS + 2] = state[_HIGHS + 2] + ((value - state[_HIGHS + 2]) >> _HIGH_PASS_SHIFT)
        value -= state[_HIGHS + 2]
        state[_SIZES] = state[_SIZES] + (value if value > 0 else 0 - value)

        state[_TAKEN] = state[_TAKEN] + 1
        if state[_TAKEN] == BLOCK:
            _conclude(state, i, events)
    return count
