"""Whether a body shakes the seat. A machine repeats as a pulse does, but it neither breathes nor comes in bursts.

A part of the pulse kernel, with a state of its own inside that kernel's. It takes 20 values a second.
Input: Q4 sums of 12 samples, within 2^21. Their averages stay within 2^27.
"""

from sternum_dsp.viper import const, micropython, ptr32

_POLE_SHIFT = const(2)  # four times, at 0.9 Hz
_AVERAGE_SHIFT = const(6)  # 3.2 s
_BREATHING_RATIO = const(10)  # the slow wave moves, in this many values, by more than the heartbeat's band's size
_SLOW_PERCENT = const(50)  # what two of the poles leave of 50 cycles a minute
_SLOWER_PERCENT = const(8)  # of a wave at the pulse's period they leave less than this plus the period in steps
_BURST_QUARTERS = const(12)  # of the mean size; two tones that beat against each other reach 1.57 times it
_BURSTS_Q8 = const(256 * 5 // 100)  # the share of the time in bursts, which noise does not reach
_SEEN_BLOCKS = const(20)  # a sign of life counts two of these, and its lack takes one away
_HELD_BLOCKS = const(140)  # so that a breath can be held for a minute

_POLES = const(0)
_SLOPES = const(_POLES + 4)  # averages, as are the next two: after two poles and after four
_SIZE = const(_SLOPES + 2)
_BURSTS = const(_SIZE + 1)
_LIFE = const(_BURSTS + 1)
PRESENCE_SLOTS = const(_LIFE + 1)


@micropython.viper
def follow_presence(state: ptr32, base: int, value: int, size: int) -> int:
    """`value` is the signal's sum, and `size` that of the heartbeat's band's magnitude."""
    for pole in range(4):
        change = (value - state[base + _POLES + pole]) >> _POLE_SHIFT
        value = state[base + _POLES + pole] + change
        state[base + _POLES + pole] = value
        if pole & 1:
            slot = base + _SLOPES + (pole >> 1)
            state[slot] = state[slot] + (change if change > 0 else 0 - change) - (state[slot] >> _AVERAGE_SHIFT)
    if state[base + _SIZE] == 0:
        state[base + _SIZE] = size << _AVERAGE_SHIFT
    usual = state[base + _SIZE] >> _AVERAGE_SHIFT
    state[base + _SIZE] = state[base + _SIZE] + size - usual
    burst = 256 if 4 * size > _BURST_QUARTERS * usual else 0
    state[base + _BURSTS] = state[base + _BURSTS] + burst - (state[base + _BURSTS] >> _AVERAGE_SHIFT)
    return 0


@micropython.viper
def judge_presence(state: ptr32, base: int, period: int) -> int:
    """Call this once a block, while the seat is still. Returns 1 if a body is there. `period` is in steps."""
    slow = state[base + _SLOPES + 1] >> _AVERAGE_SHIFT
    least = period + _SLOWER_PERCENT if period + _SLOWER_PERCENT > _SLOW_PERCENT else _SLOW_PERCENT
    life = state[base + _LIFE] - 1
    if state[base + _BURSTS] >> _AVERAGE_SHIFT > _BURSTS_Q8 or (
        _BREATHING_RATIO * slow > state[base + _SIZE] >> _AVERAGE_SHIFT
        and 100 * slow > least * (state[base + _SLOPES] >> _AVERAGE_SHIFT)
    ):
        life += 3
    state[base + _LIFE] = 0 if life < 0 else life if life < _HELD_BLOCKS else _HELD_BLOCKS
    return 1 if life >= _SEEN_BLOCKS else 0
