"""The rectified signal under a triangular window of 31 samples: two moving averages of 16 in a row.

Input: quarter counts within ±32000. Output: quarter counts, `DELAY` samples late. A reserved value stays, and is
passed over. The window's weights add up to 2^8, so the sum needs 23 bits.
"""

from sternum_dsp.counts import LOWEST
from sternum_dsp.viper import const, micropython, ptr32, zeros

_WIDTH_SAMPLES = const(16)  # of each average. The published window is 1.4 times as wide, and smears the cessation more.
DELAY = const(_WIDTH_SAMPLES - 1)

_OLDEST = const(2 * _WIDTH_SAMPLES)  # the slots before it are a ring of the rectified signal
_SLOPE = const(_OLDEST + 1)  # the sum of the newer width less that of the older, which is how `_SUM` changes
_SUM = const(_SLOPE + 1)
_SLOTS = const(_SUM + 1)


def new_state() -> ptr32:
    return zeros(_SLOTS)


@micropython.viper
def take_envelope(state: ptr32, samples: ptr32, count: int, events: ptr32) -> int:
    lowest = int(LOWEST)
    oldest = state[_OLDEST]
    slope = state[_SLOPE]
    total = state[_SUM]
    for i in range(count):
        value = samples[i]
        if value >= lowest:
            size = value if value > 0 else 0 - value
            slope += size - 2 * state[oldest ^ _WIDTH_SAMPLES] + state[oldest]
            total += slope
            state[oldest] = size
            oldest = (oldest + 1) & (2 * _WIDTH_SAMPLES - 1)
            samples[i] = (total + 128) >> 8
    state[_OLDEST] = oldest
    state[_SLOPE] = slope
    state[_SUM] = total
    return count
