"""An LMS canceller for the second to the ninth harmonic of the mains, which finds 50 or 60 Hz and follows it.

Input and output: quarter counts at 2000 Hz, within ±32000, with no delay. A reserved value stays; the references run
on through it. There is a bank of weights for each of the two frequencies, and the output is the error of the one that
has lately left less. Weights that turn show that a bank's frequency is off, and correct it. The error is clipped near
the resting level before it moves the weights, or a burst would leave them ringing.

References and weights are Q12. Weights are held within 2^25 after each frame, and a frame moves them by at most 2^24,
so the 16 products of 14 and 12 bits need 30. Phases are Q26 of a turn, and 18 times a phase needs 31 bits.
"""

from sternum_dsp.counts import LOWEST
from sternum_dsp.viper import const, micropython, ptr32, zeros

NOMINAL_HZ = (50, 60)
FIRST_HARMONIC = const(2)
HARMONICS = const(8)

_RATE_HZ = const(2000)
_FRAME_SAMPLES = const(64)  # between corrections of the frequency and the clip
_FIRST_SHIFT = const(6)  # the step is 2^-shift: at first a time constant of 64 ms, to lock quickly,
_LAST_SHIFT = const(8)  # and in the end 0.26 s: longer lets less noise in, but lags a drifting grid
_WARM_UP_SAMPLES = const(1024)  # at the first step size; the time since the start doubles with each further one
_SETTLED_SAMPLES = const(_WARM_UP_SAMPLES << (_LAST_SHIFT - _FIRST_SHIFT - 1))
_FORGOTTEN_SAMPLES = const(8)  # a missing sample undoes this many: after a lead was off, the hum is a new one
_CLIP_RATIO = const(2)  # to the resting mean error: nearly all of the resting error passes
_LEAST_CLIP_Q2 = const(16)  # the weights still learn in silence,
_MOST_CLIP_Q2 = const(4096)  # and stay within their bound
_FALL_SHIFT = const(2)  # the resting level falls to the error within a few frames,
_RISE_SHIFT = const(7)  # and rises by a quarter in a second, so that it outlasts a burst
_CHOICE_SHIFT = const(5)  # the banks are compared over a second
_TURN_Q26 = const(1 << 26)
_LOOP_GAIN_Q26 = const(8192)  # a sample, for each radian that the mains gains on the weights: damps the loop to 0.8
_MOST_OFFSET_Q26 = const(_TURN_Q26 // _RATE_HZ)  # 1 Hz: grids stay well within it
_LIMIT_Q2 = const(32000)  # keeps the output clear of the reserved values
_WEIGHT_LIMIT = const(1 << 25)

# First the sines, 256 to a turn, and a quarter turn more for the cosines.
_COSINES = const(64)
_AGE = const(_COSINES + 256)  # samples, up to `_SETTLED_SAMPLES`
_SHIFT = const(_AGE + 1)
_FILLED = const(_SHIFT + 1)  # samples of this frame
_RESTING = const(_FILLED + 1)  # a frame's `_SUM` at rest
_CLIP = const(_RESTING + 1)
_ADVANTAGE = const(_CLIP + 1)  # how much less the second bank has left than the first
_FIRST_BANK = const(_ADVANTAGE + 1)
# For each bank, the weights of the sine and the cosine of each harmonic, and then:
_BEFORE = const(2 * HARMONICS)  # the same, a frame ago
_PHASE = const(_BEFORE + 2 * HARMONICS)
_NOMINAL = const(_PHASE + 1)  # phase a sample
_OFFSET = const(_NOMINAL + 1)
_SUM = const(_OFFSET + 1)  # of the error's size in this frame
_BANK_SLOTS = const(_SUM + 1)
_SECOND_BANK = const(_FIRST_BANK + _BANK_SLOTS)


def new_state() -> ptr32:
    state = zeros(_SECOND_BANK + _BANK_SLOTS)
    for bank, hz in zip((_FIRST_BANK, _SECOND_BANK), NOMINAL_HZ):
        state[bank + _NOMINAL] = (hz * _TURN_Q26 + _RATE_HZ // 2) // _RATE_HZ
    state[_SHIFT] = _FIRST_SHIFT
    state[_CLIP] = _MOST_CLIP_Q2
    for i in range(_AGE):
        # Bhaskara's fraction is within 0.2% of the sine and, unlike a board's floats, the same everywhere.
        arch = i % 128 * (128 - i % 128)
        size = 4 * 4096 * arch // (5 * 4096 - arch)
        state[i] = -size if i & 128 else size
    return state


@micropython.viper
def cancel_mains(state: ptr32, samples: ptr32, count: int, events: ptr32) -> int:
    lowest = int(LOWEST)
    end = 0
    while end < count:
        start = end
        filled = state[_FILLED]
        age = state[_AGE]
        while end < count and filled < _FRAME_SAMPLES:
            if samples[end] < lowest:
                age = age - _FORGOTTEN_SAMPLES if age > _FORGOTTEN_SAMPLES else 0
            else:
                filled += 1
                if age < _SETTLED_SAMPLES:
                    age += 1
            end += 1
        state[_FILLED] = filled
        state[_AGE] = age
        chosen = _SECOND_BANK if state[_ADVANTAGE] > 0 else _FIRST_BANK
        _adapt(state, _FIRST_BANK + _SECOND_BANK - chosen, samples, start, end, 0)
        _adapt(state, chosen, samples, start, end, 1)
        if filled == _FRAME_SAMPLES:
            _end_frame(state)
    return count


@micropython.viper
def _adapt(state: ptr32, index: int, samples: ptr32, start: int, end: int, replace: int) -> int:
    """Run the bank at `index` over some samples of one frame, and `replace` them by its errors if asked.

    One pass over the weights both learns from the last sample and predicts this one. Most of the EMG's time goes here.
    Viper keeps the second argument in a register, so `index` goes on to count that pass: it is twice the harmonic.
    """
    lowest = int(LOWEST)
    bank = index
    sines = bank - 2 * FIRST_HARMONIC
    cosines = sines + 1
    shift = state[_SHIFT]
    clip = state[_CLIP]
    step = state[bank + _NOMINAL] + state[bank + _OFFSET]
    phase = state[bank + _PHASE]
    total = error = 0
    for i in range(start, end + 1):
        before = phase
        phase = (phase + step) & (_TURN_Q26 - 1)
        hum = 2048
        index = 2 * FIRST_HARMONIC
        while index - 2 * (FIRST_HARMONIC + HARMONICS):
            old = ((index * before) >> 19) & 255
            new = ((index * phase) >> 19) & 255
            sine = ((state[old] * error) >> shift) + state[index + sines]
            state[index + sines] = sine
            cosine = ((state[old + _COSINES] * error) >> shift) + state[index + cosines]
            state[index + cosines] = cosine
            hum = state[new] * (sine >> 12) + hum + state[new + _COSINES] * (cosine >> 12)
            index += 2
        error = 0
        if i < end and samples[i] >= lowest:
            error = samples[i] - (hum >> 12)
            size = error if error > 0 else 0 - error
            total += size
            if replace:
                samples[i] = error if size < _LIMIT_Q2 else _LIMIT_Q2 if error > 0 else -_LIMIT_Q2
            if size > clip:
                error = clip if error > 0 else 0 - clip
    state[bank + _PHASE] = (phase - step) & (_TURN_Q26 - 1)
    state[bank + _SUM] = state[bank + _SUM] + total
    return 0


@micropython.viper
def _end_frame(state: ptr32) -> int:
    _follow_frequency(state, _FIRST_BANK)
    _follow_frequency(state, _SECOND_BANK)
    first = state[_FIRST_BANK + _SUM]
    second = state[_SECOND_BANK + _SUM]
    state[_FIRST_BANK + _SUM] = state[_SECOND_BANK + _SUM] = state[_FILLED] = 0
    state[_ADVANTAGE] += first - second - (state[_ADVANTAGE] >> _CHOICE_SHIFT)

    least = first if first < second else second
    if state[_AGE] < _WARM_UP_SAMPLES:
        state[_RESTING] = least
    elif least < state[_RESTING]:
        state[_RESTING] += (least - state[_RESTING]) >> _FALL_SHIFT
    else:
        state[_RESTING] += (state[_RESTING] >> _RISE_SHIFT) + 1
    clip = _CLIP_RATIO * state[_RESTING] // _FRAME_SAMPLES + _LEAST_CLIP_Q2
    state[_CLIP] = clip if clip < _MOST_CLIP_Q2 else _MOST_CLIP_Q2

    shift = _FIRST_SHIFT
    while state[_AGE] >= _WARM_UP_SAMPLES << (shift - _FIRST_SHIFT):
        shift += 1
    state[_SHIFT] = shift
    return 0


@micropython.viper
def _follow_frequency(state: ptr32, bank: int) -> int:
    """Corrects a bank's frequency by how far its weights have turned in a frame, strong harmonics counting most."""
    sizes = 0
    for slot in range(bank, bank + _PHASE):
        size = state[slot] if state[slot] > 0 else 0 - state[slot]
        if size > _WEIGHT_LIMIT:
            size = _WEIGHT_LIMIT
            state[slot] = size if state[slot] > 0 else 0 - size
        sizes |= size
    shift = 6
    while sizes >> shift >= 512:  # with weights of 9 bits, `turning` needs 25 and `strength` 28
        shift += 1
    turning = strength = 0
    slot = bank
    for harmonic in range(FIRST_HARMONIC, FIRST_HARMONIC + HARMONICS):
        sine = state[slot] >> shift
        cosine = state[slot + 1] >> shift
        turning += harmonic * (cosine * (state[slot + _BEFORE] >> shift) - sine * (state[slot + _BEFORE + 1] >> shift))
        strength += harmonic * harmonic * (sine * sine + cosine * cosine)
        state[slot + _BEFORE] = state[slot]
        state[slot + _BEFORE + 1] = state[slot + 1]
        slot += 2
    divisor = (strength >> 8) + 64  # with next to no hum, the frequency stays
    offset = state[bank + _OFFSET]
    offset += ((turning * (_LOOP_GAIN_Q26 >> 8) + (divisor >> 1)) // divisor) << (_LAST_SHIFT - state[_SHIFT])
    offset = offset if offset < _MOST_OFFSET_Q26 else _MOST_OFFSET_Q26
    state[bank + _OFFSET] = offset if offset > -_MOST_OFFSET_Q26 else -_MOST_OFFSET_Q26
    return 0
