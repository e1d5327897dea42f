"""How much a candidate's height and shape say for its being a beat.

Input: heights below 2^12, noise below 2^15 and similarities, all Q8, so no product leaves 30 bits. No delay.
"""

from sternum_dsp.viper import const

MATCH_Q8 = const(166)  # a similarity of 0.65: above what noise reaches
CLOSE_MATCH_Q8 = const(230)  # 0.9: the same shape

_ONE_Q8 = const(256)
_FLOOR_Q8 = const(74)  # the threshold in a clean signal: above P and T waves
_MATCHED_FLOOR_Q8 = const(24)  # the same for a close match
_CEILING_Q8 = const(192)  # noise never raises the threshold past this
_NOISY_Q8 = const(42)  # from this noise to twice as much, a wrong shape or size comes to count against a candidate
_TALL_Q8 = const(384)  # in noise, what is taller than this is more often an artefact
_HEIGHT_WEIGHT_Q8 = const(3328)  # of (height - threshold) / (height + threshold): about 6 ln(height / threshold)
_MATCH_WEIGHT = const(8)  # a perfect match is worth as much as 1.5 times the height,
_MISMATCH_WEIGHT = const(7)  # and in noise a mismatch costs nearly as much


def weigh_evidence(height: int, similarity: int, noise: int) -> int:
    """Roughly the log-odds of a beat, in Q8."""
    size = height
    if height > _ONE_Q8:
        noise = (noise << 8) // height
        size = _ONE_Q8
    noisiness_q8 = 0 if noise <= _NOISY_Q8 else _ONE_Q8 if noise > 2 * _NOISY_Q8 else 6 * (noise - _NOISY_Q8)
    floor = _MATCHED_FLOOR_Q8 if similarity > CLOSE_MATCH_Q8 else _FLOOR_Q8
    raised = (5 * noise) >> 1
    # The larger and 3/8 of the smaller: nearly the root of the sum of their squares.
    threshold = min(floor + ((3 * raised) >> 3) if floor > raised else raised + ((3 * floor) >> 3), _CEILING_Q8)
    evidence = _HEIGHT_WEIGHT_Q8 * (size - threshold) // (size + threshold)
    if height > _TALL_Q8:
        evidence -= 4 * noisiness_q8 * (height - _TALL_Q8) // (height + _TALL_Q8)
    if similarity > MATCH_Q8:
        return evidence + _MATCH_WEIGHT * (similarity - MATCH_Q8)
    return evidence - ((_MISMATCH_WEIGHT * (MATCH_Q8 - similarity) * noisiness_q8) >> 8)
