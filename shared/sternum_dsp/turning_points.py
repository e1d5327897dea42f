"""The published R detector: turning points of one baseline-free lead, above an adaptive threshold.

`T[1] = 0.3 P[1]` and `T[n+1] = 3/4 T[n] + 1/4 (3/4 P[n])`, where `P[n]` is the height of the n-th accepted peak.
Choices that the paper leaves open:

- `P[1]` is the largest excursion of the first 2 s, and its sign is the lead's polarity.
- Of turning points within 200 ms of each other, the highest is the peak.
- After 2 s of signal without a peak the threshold is halved; otherwise one artefact would end detection for good.

Input: 17-bit counts. The threshold is in Q4 counts, so no product leaves 25 bits. Delay: 200 ms.
Emits `BEAT` with the `age` of the R wave, and its height in place of a `similarity`.
"""

from sternum_dsp.counts import LOWEST
from sternum_dsp.events import BEAT, emit
from sternum_dsp.viper import const, micropython, ptr32, zeros

_REFRACTORY_MS = const(200)  # no heart beats twice within this
_TIMEOUT_MS = const(2000)  # one beat at 30 a minute

_CHANNELS = const(0)
_INPUT_DELAY = const(_CHANNELS + 1)
_REFRACTORY = const(_INPUT_DELAY + 1)
_TIMEOUT = const(_REFRACTORY + 1)
_POLARITY = const(_TIMEOUT + 1)  # 0 while learning
_THRESHOLD = const(_POLARITY + 1)
_PREVIOUS = const(_THRESHOLD + 1)
_RISING = const(_PREVIOUS + 1)
_PEAK = const(_RISING + 1)  # the candidate's height, 0 for none
_PEAK_AGE = const(_PEAK + 1)
_WAITED = const(_PEAK_AGE + 1)
_SLOTS = const(_WAITED + 1)


def new_state(rate_hz: int, input_delay: int, channels: int = 1) -> ptr32:
    state = zeros(_SLOTS)
    state[_CHANNELS] = channels
    state[_INPUT_DELAY] = input_delay
    state[_REFRACTORY] = rate_hz * _REFRACTORY_MS // 1000
    state[_TIMEOUT] = rate_hz * _TIMEOUT_MS // 1000
    return state


@micropython.viper
def _learn(state: ptr32, value: int) -> int:
    if (value if value > 0 else 0 - value) > (state[_PEAK] if state[_PEAK] > 0 else 0 - state[_PEAK]):
        state[_PEAK] = value
        state[_PEAK_AGE] = 0
    if state[_WAITED] >= state[_TIMEOUT]:
        state[_WAITED] = 0
        if state[_PEAK] != 0:
            state[_POLARITY] = 1 if state[_PEAK] > 0 else -1
            height = state[_PEAK] * state[_POLARITY]
            state[_THRESHOLD] = (height << 4) * 3 // 10
            state[_PEAK] = height
    return 0


@micropython.viper
def detect_turning_points(state: ptr32, samples: ptr32, count: int, events: ptr32) -> int:
    lowest = int(LOWEST)
    for i in range(count):
        value = samples[i * state[_CHANNELS]]
        if value < lowest:
            value = 0
        else:
            state[_WAITED] += 1
        if state[_PEAK] != 0:
            state[_PEAK_AGE] += 1
        if state[_POLARITY] == 0:
            _learn(state, value)
            continue

        value *= state[_POLARITY]
        previous = state[_PREVIOUS]
        if value < previous:
            if state[_RISING] != 0 and previous << 4 > state[_THRESHOLD] and previous > state[_PEAK]:
                state[_PEAK] = previous
                state[_PEAK_AGE] = 1
            state[_RISING] = 0
        elif value > previous:
            state[_RISING] = 1
        state[_PREVIOUS] = value

        if state[_PEAK] != 0 and state[_PEAK_AGE] >= state[_REFRACTORY]:
            emit(events, BEAT, i, state[_PEAK_AGE] + state[_INPUT_DELAY], state[_PEAK], 0)
            state[_THRESHOLD] = (3 * state[_THRESHOLD] + (3 * state[_PEAK] << 4 >> 2)) >> 2
            state[_PEAK] = 0
            state[_WAITED] = 0
        elif state[_WAITED] >= state[_TIMEOUT]:
            state[_THRESHOLD] >>= 1
            state[_WAITED] = 0
    return count
