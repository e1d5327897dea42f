"""The muscle's band: a sixth-order elliptic high-pass at 100 Hz, then a second-order Butterworth low-pass at 600 Hz.

Input: counts at 2000 Hz, clipped here to ±2048; a reserved value stays, and is passed over. Output: quarter counts,
about `DELAY` samples late, with everything up to 80 Hz lowered by 49 dB. No input takes a section beyond 4 times
full scale, or 15 bits, and a section's coefficients add up to under 2^15, so sums need 30 bits.
"""

from array import array

from sternum_dsp.counts import LOWEST, check_counts
from sternum_dsp.viper import const, micropython, ptr32

DELAY = const(2)  # samples
SCALE = const(4)  # output units a count
# b0, b1, b2, a1 and a2 of each section, in Q12.
SECTIONS = (
    (2143, -4269, 2143, -4674, 1822),
    (4096, -8010, 4096, -7215, 3644),
    (4096, -7921, 4096, -7711, 4013),
    (1603, 3206, 1603, 1514, 802),
)

_LIMIT_COUNTS = const(2048)

# For each section, in transposed direct form II. Its zeros lie on the unit circle, so b2 is b0.
_B0 = const(0)
_B1 = const(_B0 + 1)
_A1 = const(_B1 + 1)
_A2 = const(_A1 + 1)
_NEXT = const(_A2 + 1)  # what is already known of the next sum,
_AFTER_NEXT = const(_NEXT + 1)  # and of the one after it
_SECOND = const(_AFTER_NEXT + 1)  # where those sections start
_THIRD = const(2 * _SECOND)
_FOURTH = const(3 * _SECOND)


def new_state() -> ptr32:
    return array("i", [value for b0, b1, _, a1, a2 in SECTIONS for value in (b0, b1, a1, a2, 0, 0)])


@micropython.viper
def pass_band(state: ptr32, samples: ptr32, count: int, events: ptr32) -> int:
    check_counts(samples, count)
    lowest = int(LOWEST)
    for i in range(count):
        value = samples[i]
        if value >= lowest:
            value = _LIMIT_COUNTS if value > _LIMIT_COUNTS else value if value > -_LIMIT_COUNTS else -_LIMIT_COUNTS
            value *= SCALE
            # The sections are written out: with fixed slots they take a third less time than a loop.
            outer = state[_B0] * value
            first = (state[_NEXT] + outer + 2048) >> 12
            state[_NEXT] = state[_B1] * value - state[_A1] * first + state[_AFTER_NEXT]
            state[_AFTER_NEXT] = outer - state[_A2] * first
            outer = state[_SECOND + _B0] * first
            second = (state[_SECOND + _NEXT] + outer + 2048) >> 12
            state[_SECOND + _NEXT] = (
                state[_SECOND + _B1] * first - state[_SECOND + _A1] * second + state[_SECOND + _AFTER_NEXT]
            )
            state[_SECOND + _AFTER_NEXT] = outer - state[_SECOND + _A2] * second
            outer = state[_THIRD + _B0] * second
            third = (state[_THIRD + _NEXT] + outer + 2048) >> 12
            state[_THIRD + _NEXT] = (
                state[_THIRD + _B1] * second - state[_THIRD + _A1] * third + state[_THIRD + _AFTER_NEXT]
            )
            state[_THIRD + _AFTER_NEXT] = outer - state[_THIRD + _A2] * third
            outer = state[_FOURTH + _B0] * third
            fourth = (state[_FOURTH + _NEXT] + outer + 2048) >> 12
            state[_FOURTH + _NEXT] = (
                state[_FOURTH + _B1] * third - state[_FOURTH + _A1] * fourth + state[_FOURTH + _AFTER_NEXT]
            )
            state[_FOURTH + _AFTER_NEXT] = outer - state[_FOURTH + _A2] * fourth
            samples[i] = fourth
    return count
