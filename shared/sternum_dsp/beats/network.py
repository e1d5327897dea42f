"""A small convolutional network that says, frame by frame, whether a lead shows a beat and whether it can be read.

| Layer | Takes | Gives |
|---|---|---|
| Filters | 24 velocities | 30 absolute values, so polarity does not matter, compressed above 1 |
| Mixing | those, the similarity to the usual beat, and the height beside it | 16 channels |
| Seven residual layers | three frames, 1, 2, 4, 8, 16, 4 and 1 apart | 16 channels |
| Head | 16 channels | the log-odds of a beat, and of good quality |

Values are Q8. A weight has 7 bits and an offset of 64, and four outputs' weights share a word. After them comes a word
for each of the four: its bias, above the multiplier of its sum in Q13. `tools/beat_network` trains and packs them.

Input: values within 14 bits, which each layer clamps to. A sum of 48 products stays below 2^27, and loses 5 bits
before it meets its 8-bit multiplier. Delay: 12 frames, the sum of the centred layers' spacings. It looks
1.9 s further back.
"""

from array import array
from binascii import a2b_base64

from sternum_dsp.viper import const, micropython, ptr32

_TAPS = const(24)
_FILTERS = const(30)
_FEATURES = const(_FILTERS + 2)
_CHANNELS = const(16)
_LAYERS = const(7)
_SPACINGS = const(0x0243210)  # a digit for each layer from the right: the base 2 logarithm of its frames' distance
_WIDEST_CENTRED = const(4)  # wider layers look only back
_LARGEST = const((1 << 14) - 1)
_BIAS_OFFSET = const(1 << 15)

# The region starts with a layer's outputs.
_INPUTS = const(_FEATURES)
_MIDDLE = const(_INPUTS + _CHANNELS)
_NEWEST = const(_MIDDLE + _CHANNELS)
_ZEROS = const(_NEWEST + _CHANNELS)
_SPARE = const(_ZEROS + _FEATURES)  # stands in for the memory that the head does not have
_WEIGHTS = const(_SPARE + (_CHANNELS >> 1))
SLOTS = const(_WEIGHTS + 8 * (_TAPS + 4) + 4 * (_FEATURES + 4) + 4 * _LAYERS * (3 * _CHANNELS + 4) + _CHANNELS + 4)

# A lead's memory holds each layer's past inputs, two to a word.
_FRAME_SLOTS = const(_CHANNELS >> 1)
_FRAMES = const(2 * (1 + 2 + 4 + 8 + 16 + 4 + 1))
MEMORY_SLOTS = const(_FRAMES * _FRAME_SLOTS)


def new_weights(state: ptr32, base: int) -> None:
    """Fill the region, a line at a time: a board has no room for a second copy."""
    import sys

    from sternum_dsp.beats.weights import PACKED  # here, so that nothing keeps a board from unloading it

    slot = base + _WEIGHTS
    for line in PACKED:
        words = array("i", a2b_base64(line))
        state[slot : slot + len(words)] = words
        slot += len(words)
    assert slot == base + SLOTS
    if sys.implementation.name == "micropython":  # 15 kB of text, which the kernels that load next can use
        del sys.modules["sternum_dsp.beats.weights"]
        delattr(sys.modules["sternum_dsp.beats"], "weights")


@micropython.viper
def _layer(state: ptr32, value: int, word: int, inputs: int, count: int, outputs: int, groups: int) -> int:
    """Four outputs at a time. Takes the slot of its weights as `word`, and returns that of the next layer's.

    Viper keeps only the first three variables in registers, so the second and third arguments are used again: `value`
    brings the slot of the values that are added to the outputs.
    """
    weights = word
    kept = value - outputs
    end = inputs + count
    offset = 0
    slot = inputs
    while slot - end:  # a comparison takes viper longer
        offset -= state[slot] << 6
        slot += 1
    for _ in range(groups):
        first = second = third = fourth = offset
        to_weight = weights - inputs
        slot = inputs
        while slot - end:
            value = state[slot]
            if value:  # nearly half are 0
                word = state[slot + to_weight]
                first += value * (word & 127)
                word >>= 7
                second += value * (word & 127)
                word >>= 7
                third += value * (word & 127)
                fourth += value * (word >> 7)
            slot += 1
        state[outputs] = first
        state[outputs + 1] = second
        state[outputs + 2] = third
        state[outputs + 3] = fourth
        weights += count
        for _ in range(4):
            word = state[weights]
            value = ((state[outputs] >> 5) * (word & 255) + 128) >> 8
            state[outputs] = value + (word >> 8) - _BIAS_OFFSET + state[outputs + kept]
            weights += 1
            outputs += 1
    return weights


@micropython.viper
def _rectify(state: ptr32, base: int, oldest: int, middle: int) -> int:
    """Make the outputs the newest third of the inputs, and two frames from memory the rest. They replace the oldest."""
    for i in range(_CHANNELS):
        value = state[base + i]
        state[base + i + _NEWEST] = 0 if value < 0 else value if value < _LARGEST else _LARGEST
    for i in range(_FRAME_SLOTS):
        slot = base + i
        value = state[oldest + i]
        state[slot + _INPUTS] = value & _LARGEST
        state[slot + (_INPUTS + _FRAME_SLOTS)] = value >> 14
        value = state[middle + i]
        state[slot + _MIDDLE] = value & _LARGEST
        state[slot + (_MIDDLE + _FRAME_SLOTS)] = value >> 14
        state[oldest + i] = state[slot + _NEWEST] + (state[slot + (_NEWEST + _FRAME_SLOTS)] << 14)
    return 0


@micropython.viper
def _compress(state: ptr32, base: int) -> int:
    for i in range(_FILTERS):
        value = state[base + i]
        value = value if value > 0 else 0 - value
        value = value if value < 256 else (value >> 2) + 192
        state[base + i + _INPUTS] = value if value < _LARGEST else _LARGEST
    return 0


def forget(state: ptr32, memory: int) -> None:
    for slot in range(memory, memory + MEMORY_SLOTS):
        state[slot] = 0


def infer(state: ptr32, base: int, memory: int, frame: int, velocities: int, similarity: int, height: int) -> None:
    """Take a lead's next frame, which has the number `frame`. The two log-odds come to the start of the region."""
    weights = _layer(state, base + _ZEROS, base + _WEIGHTS, velocities, _TAPS, base, _FEATURES >> 2)
    _compress(state, base)
    state[base + (_INPUTS + _FILTERS)] = similarity << 2
    state[base + (_INPUTS + _FILTERS + 1)] = height << 2
    weights = _layer(state, base + _ZEROS, weights, base + _INPUTS, _FEATURES, base, _CHANNELS >> 2)
    for layer in range(_LAYERS):
        spacing = 1 << ((_SPACINGS >> (layer << 2)) & 15)
        oldest = frame & (2 * spacing - 1)
        _rectify(state, base, memory + oldest * _FRAME_SLOTS, memory + (oldest ^ spacing) * _FRAME_SLOTS)
        memory += 2 * _FRAME_SLOTS * spacing
        kept = base + (_MIDDLE if spacing <= _WIDEST_CENTRED else _NEWEST)
        weights = _layer(state, kept, weights, base + _INPUTS, 3 * _CHANNELS, base, _CHANNELS >> 2)
    _rectify(state, base, base + _SPARE, base + _SPARE)
    _layer(state, base + _ZEROS, weights, base + _NEWEST, _CHANNELS, base, 1)
