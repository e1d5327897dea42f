"""Running median, and the baseline removal built on it.

Input: 16-bit counts. Scale: unchanged. Delay: half the window. The only arithmetic is the sum or difference of two
inputs, so nothing leaves 18 bits. An even window gives the mean of its two middle values, rounded down.
"""

from sternum_dsp.counts import LOWEST, check_counts
from sternum_dsp.viper import const, micropython, ptr32, zeros

# A window may sit anywhere in a state, so that other kernels can embed one. Offsets from its base:
_LENGTH = const(0)
_OLDEST = const(_LENGTH + 1)
_VALUES = const(_OLDEST + 1)  # the values in order of arrival, then the same values sorted

_CHANNELS = const(0)
_PRIMED = const(_CHANNELS + 1)
_WINDOW = const(_PRIMED + 1)


def window_slots(length: int) -> int:
    return _VALUES + 2 * length


@micropython.viper
def fill_window(state: ptr32, base: int, length: int, value: int) -> int:
    """Start a window at `base` as if it had seen nothing but `value`."""
    state[base + _LENGTH] = length
    state[base + _OLDEST] = 0
    for i in range(2 * length):
        state[base + _VALUES + i] = value
    return 0


@micropython.viper
def slide_window(state: ptr32, base: int, value: int, residual: int) -> int:
    """Replace the oldest value. Returns the median or, as the `residual`, the value `length // 2` ago less that."""
    length = state[base + _LENGTH]
    oldest = state[base + _OLDEST]
    leaving = state[base + _VALUES + oldest]
    state[base + _VALUES + oldest] = value
    state[base + _OLDEST] = oldest + 1 if oldest + 1 < length else 0

    first = base + _VALUES + length
    last = first + length - 1
    hole = first
    high = last
    while hole < high:
        middle = (hole + high) >> 1
        if state[middle] < leaving:
            hole = middle + 1
        else:
            high = middle
    while hole < last and state[hole + 1] < value:
        state[hole] = state[hole + 1]
        hole += 1
    while hole > first and state[hole - 1] > value:
        state[hole] = state[hole - 1]
        hole -= 1
    state[hole] = value
    median = (state[first + ((length - 1) >> 1)] + state[first + (length >> 1)]) >> 1
    if residual:
        centre = oldest - (length >> 1)
        return state[base + _VALUES + (centre if centre >= 0 else centre + length)] - median
    return median


def new_state(length: int, channels: int = 1) -> ptr32:
    state = zeros(_WINDOW + window_slots(length))
    state[_CHANNELS] = channels
    state[_WINDOW + _LENGTH] = length
    return state


@micropython.viper
def remove_baseline(state: ptr32, samples: ptr32, count: int, events: ptr32) -> int:
    """Replace the first channel by its value `length // 2` samples ago, less the median around that moment.

    Reserved values pass through, and the window starts afresh after them.
    """
    check_counts(samples, count * state[_CHANNELS])
    lowest = int(LOWEST)
    length = state[_WINDOW + _LENGTH]
    for i in range(count):
        slot = i * state[_CHANNELS]
        value = samples[slot]
        if value < lowest:
            state[_PRIMED] = 0
            continue
        if state[_PRIMED] == 0:
            fill_window(state, _WINDOW, length, value)
            state[_PRIMED] = 1
        value = int(slide_window(state, _WINDOW, value, 1))
        samples[slot] = value if value > lowest else lowest
    return count
