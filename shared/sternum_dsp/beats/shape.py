"""The usual beat's shape in every band, and how much a candidate resembles it.

Similarity is the weighted correlation at the best of five alignments, in Q8. It ignores size,
so it knows a beat that has shrunk, and tells it from a P or T wave of the same height.

Input: waves below 2^22. They are scaled to the candidate's height and clamped to 11 bits, and the template has 4 more,
so a sum over 24 taps stays below 2^31. Delay: 13 steps beyond the beat's centre.
"""

from sternum_dsp.beats.levels import band_share, band_signal
from sternum_dsp.viper import const, micropython, ptr32

_RING_STEPS = const(256)  # as in `bands`
_WAVE_LEAD_STEPS = const(5)  # by which a wave is ahead of its envelope
_TEMPLATE_STEPS = const(24)  # 192 ms: a wide complex
_SLACK_STEPS = const(2)  # the envelope's peak wanders this far in noise
_CUT_STEPS = const(_TEMPLATE_STEPS + 2 * _SLACK_STEPS)
_ALIGNMENTS = const(2 * _SLACK_STEPS + 1)
_LARGEST = const(2047)  # of a scaled wave
_LEAST_HEIGHT_Q8 = const(16)  # bounds the gain

_BANDS = const(0)
_WAVES = const(_BANDS + 1)
_LEVELS = const(_WAVES + 1)
_ALIGNMENT = const(_LEVELS + 1)  # where the template fitted the last cut best
_PRODUCTS = const(_ALIGNMENT + 1)
_FIRST_BAND = const(_PRODUCTS + _ALIGNMENTS)
# For each band, the cut and then:
_TEMPLATE = const(_CUT_STEPS)  # Q4
_BAND_SLOTS = const(_TEMPLATE + _TEMPLATE_STEPS)


def region(bands: int, waves: int, levels: int) -> "list[int]":
    return [bands, waves, levels] + [0] * (_FIRST_BAND - _ALIGNMENT + bands * _BAND_SLOTS)


@micropython.viper
def compare_shape(state: ptr32, base: int, position: int, height: int) -> int:
    """Cut out the waves of the envelope peak at a ring position, and return their similarity to the template."""
    levels = state[base + _LEVELS]
    products = base + _PRODUCTS
    start = position - (_WAVE_LEAD_STEPS + _CUT_STEPS // 2)
    for alignment in range(_ALIGNMENTS):
        state[products + alignment] = 0
    cut_energy = 0
    template_energy = 0
    for band in range(state[base + _BANDS]):
        ring = state[base + _WAVES] + band * _RING_STEPS
        cut = base + _FIRST_BAND + band * _BAND_SLOTS
        signal = int(band_signal(state, levels, band))
        drop = 0
        while signal >> drop > 255:
            drop += 1
        gain = (1 << 22) // ((signal >> drop) * (height if height > _LEAST_HEIGHT_Q8 else _LEAST_HEIGHT_Q8))
        limit = (_LARGEST << 7) // gain
        for tap in range(_CUT_STEPS):
            state[cut + tap] = state[ring + ((start + tap) & (_RING_STEPS - 1))]
        energy = 0
        for tap in range(_CUT_STEPS):
            value = (state[cut + tap] << 3) >> (drop & 31)
            value = value if value < limit else limit
            value = ((value if value > 0 - limit else 0 - limit) * gain) >> 7
            state[cut + tap] = value
            energy += state[cut + tap] * state[cut + tap]
        share = int(band_share(state, levels, band))
        cut_energy += (energy >> 8) * share

        # All five alignments share one pass, which a processor with vector units does four taps at a time.
        energy = first = second = third = fourth = fifth = 0
        for tap in range(_TEMPLATE_STEPS):
            value = state[cut + _TEMPLATE + tap]
            energy += (value >> 4) * (value >> 4)
            first += state[cut + tap] * value
            second += state[cut + tap + 1] * value
            third += state[cut + tap + 2] * value
            fourth += state[cut + tap + 3] * value
            fifth += state[cut + tap + 4] * value
        template_energy += (energy >> 8) * share
        state[products] = state[products] + (first >> 12) * share
        state[products + 1] = state[products + 1] + (second >> 12) * share
        state[products + 2] = state[products + 2] + (third >> 12) * share
        state[products + 3] = state[products + 3] + (fourth >> 12) * share
        state[products + 4] = state[products + 4] + (fifth >> 12) * share

    best = 0
    for alignment in range(_ALIGNMENTS):
        if state[products + alignment] > state[products + best]:
            best = alignment
    state[base + _ALIGNMENT] = best
    product = state[products + best]
    if product <= 0:
        return 0
    # The root of product² / (cut energy × template energy), a bit at a time.
    square = (product // ((cut_energy >> 8) + 1)) * (product // ((template_energy >> 8) + 1))
    root = 0
    for place in range(9):
        trial = root + (256 >> place)
        root = trial if trial * trial <= square else root
    return root


@micropython.viper
def learn_shape(state: ptr32, base: int, shift: int) -> int:
    """Move the template towards the last cut, by 2^-shift of the way.

    A cut that fitted only at the edge of the slack is taken as it lies, which draws the template back to the centre.
    """
    alignment = state[base + _ALIGNMENT]
    if shift == 0 or alignment == 0 or alignment == 2 * _SLACK_STEPS:
        alignment = _SLACK_STEPS
    for band in range(state[base + _BANDS]):
        cut = base + _FIRST_BAND + band * _BAND_SLOTS
        for tap in range(_TEMPLATE_STEPS):
            state[cut + _TEMPLATE + tap] += ((state[cut + alignment + tap] << 4) - state[cut + _TEMPLATE + tap]) >> (
                shift & 31
            )
    return 0
