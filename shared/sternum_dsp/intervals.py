"""The R-R count: the number of samples from one beat to the next.

Input: `BEAT` events. No delay. The count stops at `_LONGEST_SAMPLES`, so it cannot overflow.
Emits `INTERVAL` with the `age` of the closing beat, and the count as its `length`. An interval during which every
channel was missing is left out, since a beat may hide there.
"""

from sternum_dsp.counts import LOWEST
from sternum_dsp.events import AGE, AT, BEAT, INTERVAL, emit, next_event
from sternum_dsp.viper import const, micropython, ptr32, zeros

_LONGEST_SAMPLES = const(1 << 20)

_CHANNELS = const(0)
_BEAT_AGE = const(_CHANNELS + 1)
_GAP_AGE = const(_BEAT_AGE + 1)
_SLOTS = const(_GAP_AGE + 1)


def new_state(channels: int = 1) -> ptr32:
    state = zeros(_SLOTS)
    state[_CHANNELS] = channels
    state[_BEAT_AGE] = state[_GAP_AGE] = _LONGEST_SAMPLES
    return state


def count_intervals(state: ptr32, samples: ptr32, count: int, events: ptr32) -> int:
    start = 0
    beat = next_event(events, BEAT, 0)
    while beat:
        at = events[beat + AT]
        age = events[beat + AGE]
        start = _grow_ages(state, samples, start, at + 1)
        if state[_BEAT_AGE] < state[_GAP_AGE]:
            emit(events, INTERVAL, at, age, state[_BEAT_AGE] - age, 0)
        state[_BEAT_AGE] = age
        beat = next_event(events, BEAT, beat)
    return _grow_ages(state, samples, start, count)


@micropython.viper
def _grow_ages(state: ptr32, samples: ptr32, start: int, end: int) -> int:
    """Returns `end`."""
    lowest = int(LOWEST)
    channels = state[_CHANNELS]
    beat_age = state[_BEAT_AGE] + end - start
    gap_age = state[_GAP_AGE] + end - start
    for i in range(start, end):
        slot = i * channels
        while samples[slot] < lowest:
            slot += 1
            if slot == (i + 1) * channels:
                gap_age = end - 1 - i
                break
    state[_BEAT_AGE] = beat_age if beat_age < _LONGEST_SAMPLES else _LONGEST_SAMPLES
    state[_GAP_AGE] = gap_age if gap_age < _LONGEST_SAMPLES else _LONGEST_SAMPLES
    return end
