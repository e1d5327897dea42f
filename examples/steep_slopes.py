"""A kernel of your own: it reports each steep rise of the first channel, such as a QRS complex's.

sternum simulate --stage steep_slopes.py
sternum flash --board pico-w --profile wearable --stage steep_slopes.py
"""

from sternum_dsp.counts import LOWEST
from sternum_dsp.events import emit
from sternum_dsp.viper import Kernel, const, micropython, ptr32, zeros

_STEEP_SLOPE = const(128)  # with the rise in counts
EVENTS = {_STEEP_SLOPE: "steep slope"}

_STEEP_COUNTS = const(80)  # from one sample to the next: more than a T wave, less than an R wave

# The state's slots.
_CHANNELS = const(0)
_REFRACTORY = const(_CHANNELS + 1)  # in samples
_WAIT = const(_REFRACTORY + 1)
_PREVIOUS = const(_WAIT + 1)


def stages(rate_hz: int, channels: int) -> "list[tuple[Kernel, ptr32]]":
    state = zeros(_PREVIOUS + 1)
    state[_CHANNELS] = channels
    state[_REFRACTORY] = rate_hz // 4
    state[_WAIT] = 1
    return [(find_steep_slopes, state)]


@micropython.viper
def find_steep_slopes(state: ptr32, samples: ptr32, count: int, events: ptr32) -> int:
    for at in range(count):
        sample = samples[at * state[_CHANNELS]]
        rise = sample - state[_PREVIOUS]
        state[_PREVIOUS] = sample
        if sample < int(LOWEST):  # missed, or an electrode is off: the next sample has nothing to rise from
            state[_WAIT] = 1
        elif state[_WAIT]:
            state[_WAIT] -= 1
        elif rise >= _STEEP_COUNTS:
            emit(events, _STEEP_SLOPE, at, rise, 0, 0)
            state[_WAIT] = state[_REFRACTORY]
    return count
