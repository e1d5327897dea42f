"""Takes the drift out of each beat-by-beat series, and divides it by its usual swing.

Input: one value of each series, within 2^24. The unit of each is such that `_LEAST_SWING` is the least that means
anything. Output: Q6 of the usual swing, up to `_CLIP_Q6`. Deviations are cut to 17 bits, and means and swings are Q4,
so nothing leaves 30 bits.
"""

from sternum_dsp.viper import const, ptr32

COUNT = const(6)  # the R-R count, the QRS's size, its level, and three components of its shape
RR = const(0)
LEVEL = const(2)
UNKNOWN = const(1 << 28)  # in place of a value

_LEAST_SWING = const(16)  # 2 ms of R-R, or 0.4% of the QRS: sampling alone can do that much
_CLIP_Q6 = const(160)  # a sine wave stays within 100
_LARGEST_Q4 = const(1 << 21)
_DRIFT_SAMPLES = const(875)  # the longest time constant that still holds back a wandering heart rate
_SWING_BEATS = const(32)  # several breaths
_WARM_UP_BEATS = const(4)  # until then the swing is too little known to clip by
_MAYER_PERMILLE = const(13)  # blood pressure's own slow rhythm seldom swings the interval by more, on average

# For each series:
_BEATS = const(0)
_MEAN = const(_BEATS + 1)
_SWING = const(_MEAN + 1)
_SERIES_SLOTS = const(_SWING + 1)
SLOTS = const(COUNT * _SERIES_SLOTS)


def clamp(value: int, limit: int) -> int:
    return limit if value > limit else value if value > -limit else -limit


def level_series(state: ptr32, base: int, values: int, elapsed: int, interval: int) -> int:
    """Replace the values, `elapsed` samples after the last ones. The usual beat takes `interval` samples.

    Returns, in Q8, how far a slow rhythm of the R-R count can be trusted to be breathing.
    """
    gain_q8 = (elapsed << 8) // (_DRIFT_SAMPLES + elapsed)
    for series in range(COUNT):
        own = base + series * _SERIES_SLOTS
        value = state[values + series]
        state[values + series] = 0
        beats = state[own + _BEATS]
        if value == UNKNOWN:
            continue
        if beats < _SWING_BEATS:
            state[own + _BEATS] = beats + 1
        if beats == 0:
            state[own + _MEAN] = value << 4
            continue
        swing = state[own + _SWING]
        limit = (_CLIP_Q6 * (swing + (_LEAST_SWING << 4))) >> 6
        limit = limit if beats >= _WARM_UP_BEATS and limit < _LARGEST_Q4 else _LARGEST_Q4
        value = clamp((value << 4) - state[own + _MEAN], limit)
        state[own + _MEAN] += value // (beats + 1) if gain_q8 * (beats + 1) < 256 else (value * gain_q8) >> 8
        swing += (abs(value) - swing) // beats
        state[own + _SWING] = swing
        state[values + series] = clamp((value << 6) // (swing + (_LEAST_SWING << 4)), _CLIP_Q6)
    # The count's swing is Q9 of a sample.
    ratio_q8 = clamp(state[base + _SWING] * (1000 >> 1) // (interval * _MAYER_PERMILLE), 256)
    return (ratio_q8 * ratio_q8) >> 8
