"""Fills short gaps with the sample before them, so that one late tick does not cost a beat or an interval.

Input: any counts. No delay, so it cannot know how long a gap will last: a longer one keeps all but its first `longest`
samples. Nothing is bridged at the start, or after an electrode was off. It only copies and counts to `longest`.
"""

from sternum_dsp.counts import GAP, LOWEST
from sternum_dsp.viper import const, micropython, ptr32, zeros

_CHANNELS = const(0)
_LONGEST = const(1)
_EACH = const(2)  # from here, for each channel:
_HELD = const(0)
_LEFT = const(1)  # how many more samples may be filled with it
_SLOTS_EACH = const(2)


def new_state(longest: int, channels: int = 1) -> ptr32:
    state = zeros(_EACH + _SLOTS_EACH * channels)
    state[_CHANNELS] = channels
    state[_LONGEST] = longest
    return state


@micropython.viper
def bridge_gaps(state: ptr32, samples: ptr32, count: int, events: ptr32) -> int:
    gap = int(GAP)
    lowest = int(LOWEST)
    end = _EACH + _SLOTS_EACH * state[_CHANNELS]
    own = _EACH
    for i in range(count * state[_CHANNELS]):
        value = samples[i]
        if value >= lowest:
            state[own + _HELD] = value
            state[own + _LEFT] = state[_LONGEST]
        elif value == gap and state[own + _LEFT] > 0:
            samples[i] = state[own + _HELD]
            state[own + _LEFT] -= 1
        else:
            state[own + _LEFT] = 0
        own += _SLOTS_EACH
        if own == end:
            own = _EACH
    return count
