"""Templates of beats, and how much a piece of a lead resembles one.

Similarity is the correlation of their curvatures at the best of several alignments, in Q8. It ignores size, so it knows
a beat that has shrunk, and tells it from a P or T wave of the same height.

Input: a cut of 35 velocities within 13 bits, so that a sum of 24 products of their differences stays below 2^31.
Delay: 16 steps beyond the beat's centre.
"""

from sternum_dsp.viper import const, micropython, ptr32

_TAPS = const(24)  # 192 ms: a wide complex
_ALIGNMENTS = const(9)
_CURVED_STEPS = const(_TAPS + _ALIGNMENTS - 1)

# A cut:
_CURVATURES = const(_CURVED_STEPS + 3)  # after the velocities
ALIGNMENT = const(_CURVATURES + _CURVED_STEPS)  # where the last template fitted best; the middle is 4
CUT_SLOTS = const(ALIGNMENT + 1)

# A template:
_LEVEL = const(0)  # the envelope of its beats; 0 while it is empty
_NORM = const(_LEVEL + 1)
_SHAPE = const(_NORM + 1)  # Q4
TEMPLATE_SLOTS = const(_SHAPE + _TAPS)


@micropython.viper
def _root(square: int) -> int:
    """Of a number below 2^30, a bit at a time."""
    root = 0
    bit = 1 << 14 if square >> 18 else 1 << 8
    while bit:
        trial = root + bit
        root = trial if trial * trial <= square else root
        bit >>= 1
    return root


@micropython.viper
def compare(state: ptr32, cut: int, template: int, first: int, end: int) -> int:
    """The cut's similarity to the template, at the best alignment from `first` to before `end`."""
    for i in range(_CURVED_STEPS):
        state[cut + _CURVATURES + i] = state[cut + i + 3] - state[cut + i]
    best = 0
    chosen = (first + end) >> 1
    for alignment in range(first, end):
        start = cut + _CURVATURES + alignment
        product = 0
        for tap in range(_TAPS):
            product += state[start + tap] * (state[template + _SHAPE + tap] >> 4)
        chosen = alignment if product > best else chosen
        best = product if product > best else best
    state[cut + ALIGNMENT] = chosen
    start = cut + _CURVATURES + chosen
    energy = 1
    for tap in range(_TAPS):
        energy += state[start + tap] * state[start + tap]
    square = best // (state[template + _NORM] + 1)
    square *= square
    while energy >> 14:
        energy >>= 2
        square >>= 2
    return int(_root((square << 16) // energy)) if square < energy else 256


def learn(state: ptr32, cut: int, template: int, level: int, slowness: int) -> None:
    """Move the template 2^-slowness of the way to the cut as it was last aligned, or all the way to its middle."""
    start = cut + _CURVATURES + (state[cut + ALIGNMENT] if slowness else _ALIGNMENTS >> 1)
    energy = 0
    for tap in range(_TAPS):
        value = state[template + _SHAPE + tap]
        value += ((state[start + tap] << 4) - value) >> slowness
        state[template + _SHAPE + tap] = value
        energy += (value >> 4) * (value >> 4)
    state[template + _NORM] = _root(min(energy, (1 << 30) - 1))
    state[template + _LEVEL] += (level - state[template + _LEVEL]) >> (slowness >> 1)
