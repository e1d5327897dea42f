"""The ternary autocovariance of a sliding window, by additions alone.

Input: any integers, each reduced to -1, 0 or +1 by two thresholds. Scale: the sum at a lag is the number of pairs in
the window that agree in sign less the number that disagree, so the sum at lag 0 counts the values that are not 0.
No delay. No sum exceeds the window's length. No mean is taken off: feed a signal that swings about its thresholds.

These are parts for kernels, and a window may sit anywhere in a state. The sums are always up to date.
"""

from sternum_dsp.viper import const, micropython, ptr32

# Offsets from a window's base:
_LENGTH = const(0)
_LAGS = const(_LENGTH + 1)
_SLIDING = const(_LAGS + 1)
_OLDEST = const(_SLIDING + 1)
SUMS = const(_OLDEST + 1)  # `state[base + SUMS + lag]` for lags 0 to `lags`; the ring of values follows


def ternary_slots(length: int, lags: int) -> int:
    return SUMS + lags + 1 + length


def clear_ternary(state: ptr32, base: int, length: int, lags: int, sliding: int = 1) -> None:
    """Start a window of `length` zeros at `base`. `lags`, the longest lag, must be less than `length`.

    Unless it is `sliding`, no pair leaves the sums. They then cover all values from now on, and `lags + 1` is enough.
    """
    for slot in range(base, base + ternary_slots(length, lags)):
        state[slot] = 0
    state[base + _LENGTH] = length
    state[base + _LAGS] = lags
    state[base + _SLIDING] = sliding


@micropython.viper
def push_ternary(state: ptr32, slot: int, value: int, low: int, high: int) -> int:
    """Give the window at `slot` -1 if `value` is below `low`, +1 if above `high`, else 0. Returns that.

    Viper keeps the second argument in a register, so `slot` goes on to count the inner loop: it is the base plus a lag.
    """
    base = slot
    end = state[slot + _LAGS] + slot + 1
    ring = end + SUMS
    last = state[slot + _LENGTH] + ring - 1
    here = state[slot + _OLDEST] + ring
    state[slot + _OLDEST] = here + 1 - ring if here < last else 0
    sign = 0 - state[here] * state[slot + _SLIDING]
    # The oldest value leaves with its pairs ahead, and the new one enters with its pairs behind. Both lie in two runs,
    # either side of the ring's end.
    for stride in range(1, -2, -2):
        slot = base if sign else end
        other = here
        while slot < end:
            stop = slot + 1 + (last - other if stride > 0 else other - ring)
            stop = stop if stop < end else end
            other -= slot * stride
            while slot - stop:
                state[slot + SUMS] = state[slot * stride + other] * sign + state[slot + SUMS]
                slot += 1
            other = ring if stride > 0 else last
        sign = 1 if value > high else -1 if value < low else 0
        state[here] = sign
    return sign
