"""Measures how a beat differs from a running template of the QRS.

Many samples share in each measurement, so conversion errors average out, as they cannot in the height of an R wave.

Input: 12-bit counts. The deviation from the template is in Q2 counts, and the template and the components in Q8. A
shape has no mean, so its RMS is at most 2^11 counts and a deviation's 2^12: a sum of their products over 40 points
stays below 2^31.
"""

from sternum_dsp.counts import LOWEST
from sternum_dsp.viper import const, micropython, ptr32

OUTLIER = const(-1024)  # in place of a shift, for a beat that is left out

_RING_SAMPLES = const(256)  # a beat that the detector reports later than this was a doubtful one
_REACH_SAMPLES = const(26)  # either side of a beat may be read
_FIELD_BITS = const(14)  # both leads share a slot of the ring: each as 0 if missing, or else plus `_BIAS`
_BIAS = const(1 << (_FIELD_BITS - 1))
_POINTS = const(20)  # for each lead, 8 ms apart: they cover a bundle branch block
_ALIGNMENTS = const(3)  # each moves the window
_LONGEST_MOVE_Q10 = const(2048)  # by up to 2 samples, over which a slope holds
_COMPONENTS = const(3)  # the heart turns in three dimensions
_TEMPLATE_BEATS = const(32)  # several breaths, so that the template does not follow them
_COMPONENT_BEATS = const(96)  # the way a chest moves changes only with posture
_DISTANCE_BEATS = const(16)  # noise comes and goes more quickly
_OUTLIER_RATIO = const(3)  # to the usual distance from the template; a sine wave peaks at 1.6 times its mean size
_OUTLIER_FLOOR_Q2 = const(10)  # for each point: so small a distance is never an outlier
_FIRST_DISTANCE_Q2 = const(60)  # for each point: an eighth of a typical shape
_LARGEST_Q2 = const(2047)  # of a deviation that the components learn from
_MUTING_RATIO = const(9)  # of a lead's distance to its template's length: a mean deviation of half its RMS
_MOST_OUTLIERS = const(6)  # so many more outliers than usual beats mean that the shape itself has changed

_BEATS = const(0)  # since the template was started
_USUAL_DISTANCE = const(_BEATS + 1)
_OUTLIERS = const(_USUAL_DISTANCE + 1)
_LEVEL = const(_OUTLIERS + 1)
_PRODUCT = const(_LEVEL + 1)  # these two come from `_compare`
_ENERGY = const(_PRODUCT + 1)
_DEVIATION = const(_ENERGY + 1)
_STRIDE = const(2 * _POINTS)  # from a point of the deviation to the same point of the template, and of each component
SLOTS = const(_DEVIATION + (2 + _COMPONENTS) * _STRIDE)


@micropython.viper
def keep_samples(state: ptr32, samples: ptr32, leads: int, start: int, end: int, head: int) -> int:
    """Append samples to the ring, which starts at slot 0. Returns its new head."""
    lowest = int(LOWEST)
    for i in range(start, end):
        both = 0
        for slot in range(i * leads, (i + 1) * leads):
            value = samples[slot]
            both <<= _FIELD_BITS
            if value >= lowest:
                both += 1 if value <= -_BIAS else value + _BIAS if value < _BIAS else 2 * _BIAS - 1
        head = (head + 1) & (_RING_SAMPLES - 1)
        state[head] = both
    return head


def measure_shape(state: ptr32, base: int, leads: int, head: int, age: int, values: int) -> int:
    """Measure the beat of this age. Returns how much later it really lies, in Q6 samples, or `OUTLIER`.

    The slots from `values` on get the QRS's shrinkage in Q12, its level in 1/10 counts, and the components.
    """
    if not _REACH_SAMPLES <= age < _RING_SAMPLES - _REACH_SAMPLES:
        return OUTLIER
    first = base + _DEVIATION
    end = first + leads * _POINTS
    beats = state[base + _BEATS]
    if beats == 0:
        for slot in range(first + _STRIDE, base + SLOTS):
            state[slot] = 0
    shift = 0
    for _ in range(_ALIGNMENTS):
        whole = 0
        for field in range(leads):  # the first lead last, since its level is the one that counts
            whole += _cut(state, end - (field + 1) * _POINTS, base, field * _FIELD_BITS, ((head - age) << 6) + shift)
        if whole == 0:
            return OUTLIER
        shift += _straighten(state, first, end)

    # Of two leads, one that is nothing like its template is muted, so that it cannot drown the other.
    distance = product = energy = muted = 0
    for start in range(first, end, _POINTS):
        own = _compare(state, start, base)
        if leads > 1 and not muted and own > _MUTING_RATIO * square_root(state[base + _ENERGY]):
            muted = start
        else:
            distance += own
            product += state[base + _PRODUCT]
            energy += state[base + _ENERGY]
    if _is_outlier(state, base, distance, end - first):
        return OUTLIER
    state[base + _BEATS] = min(beats + 1, _COMPONENT_BEATS)
    for start in range(first, end, _POINTS):
        _learn(state, start, 64 // min(beats + 1, _TEMPLATE_BEATS), 0 if start == muted else _LARGEST_Q2)
    if beats == 0:
        return OUTLIER
    state[values] = -(product // ((energy >> 11) + 64))
    state[values + 1] = state[base + _LEVEL]
    for component in range(2, 2 + _COMPONENTS):
        state[values + component] = _project(state, first, end, component * _STRIDE, beats)
    return shift


def _is_outlier(state: ptr32, base: int, distance: int, points: int) -> bool:
    """Also learns the usual distance, and gives the template up after a run of outliers."""
    beats = state[base + _BEATS]
    usual = state[base + _USUAL_DISTANCE]
    if beats == 0:
        state[base + _USUAL_DISTANCE] = _FIRST_DISTANCE_Q2 * points
        state[base + _OUTLIERS] = 0
    elif distance > _OUTLIER_RATIO * usual + _OUTLIER_FLOOR_Q2 * points:
        state[base + _USUAL_DISTANCE] += usual >> 6
        state[base + _OUTLIERS] += 1
        if state[base + _OUTLIERS] > _MOST_OUTLIERS:
            state[base + _BEATS] = 0
        return True
    else:
        state[base + _USUAL_DISTANCE] += (distance - usual) // min(beats + 1, _DISTANCE_BEATS)
        state[base + _OUTLIERS] = max(state[base + _OUTLIERS] - 1, 0)
    return False


@micropython.viper
def square_root(value: int) -> int:
    """Rounded down, and at least 1. `value` must be below 2^30."""
    root = 1 << 15
    while root > 1 and root * root > value:
        root = (root + value // root) >> 1
    return root


@micropython.viper
def _cut(state: ptr32, first: int, base: int, field_shift: int, position_q6: int) -> int:
    """Set a lead's deviation around a position in the ring. Returns 0, and no deviation, if a sample is missing.

    A quadratic B-spline blurs alike wherever the beat falls between two samples, unlike a straight line.
    """
    late = position_q6 & 63
    early = (64 - late) * (64 - late)
    late *= late
    index = (position_q6 >> 6) - _POINTS
    whole = 1
    total = a = b = 0
    for slot in range(first - 1, first + _POINTS):
        c = (state[index & (_RING_SAMPLES - 1)] >> field_shift) & (2 * _BIAS - 1)
        d = (state[(index + 1) & (_RING_SAMPLES - 1)] >> field_shift) & (2 * _BIAS - 1)
        if c == 0 or d == 0:
            whole = 0
        if slot >= first:
            state[slot] = ((early * (a - c) + late * (d - b)) >> 12) + 2 * (b + c - 2 * _BIAS)
            total += state[slot]
        a = c
        b = d
        index += 2
    if whole:
        state[base + _LEVEL] = total >> 3
    total //= _POINTS
    for slot in range(first, first + _POINTS):
        state[slot] = (state[slot] - total - (state[slot + _STRIDE] >> 6)) * whole
    return whole


@micropython.viper
def _straighten(state: ptr32, first: int, end: int) -> int:
    """Take out of the deviation what looks like the template's slope. Returns the move that this stands for, in Q6."""
    product = energy = move = 0
    for removing in range(2):
        for slot in range(first + 1, end - 1):
            if (slot - first + 1) >> 1 != _POINTS >> 1:  # not the two points where the leads meet
                slope = (state[slot + (_STRIDE + 1)] - state[slot + (_STRIDE - 1)]) >> 9
                if removing:
                    state[slot] = state[slot] - ((move * slope) >> 9)
                else:
                    product += state[slot] * slope
                    energy += slope * slope
        move = (product >> 2) // ((energy >> 11) + 1)
        move = move if move < _LONGEST_MOVE_Q10 else _LONGEST_MOVE_Q10
        move = move if move > -_LONGEST_MOVE_Q10 else -_LONGEST_MOVE_Q10
    return (8 - move) >> 4


def _compare(state: ptr32, first: int, base: int) -> int:
    """A lead's distance from its template. Also sets their product, and the template's energy."""
    distance = product = energy = 0
    for slot in range(first, first + _POINTS):
        deviation = state[slot]
        usual = state[slot + _STRIDE] >> 8
        distance += abs(deviation)
        product += (deviation >> 1) * usual
        energy += usual * usual
    state[base + _PRODUCT] = product
    state[base + _ENERGY] = energy
    return distance


def _learn(state: ptr32, first: int, gain_q6: int, limit: int) -> None:
    """Move a lead's template towards the beat, and then clip its deviation."""
    for slot in range(first, first + _POINTS):
        deviation = state[slot]
        state[slot + _STRIDE] += gain_q6 * deviation
        state[slot] = limit if deviation > limit else deviation if deviation > -limit else -limit


@micropython.viper
def _project(state: ptr32, first: int, end: int, offset: int, beats: int) -> int:
    """The deviation along one component, which then learns from it and is taken out of it.

    A component is the mean of the deviations, each turned to its side: a principal one that an artefact cannot seize.
    """
    product = energy = 0
    for slot in range(first, end):
        part = state[slot + offset] >> 6
        product += state[slot] * part
        energy += part * part
    length = int(square_root(energy))
    product //= length
    share = (product << 8) // length
    side = 64 if product >= 0 else -64
    for slot in range(first, end):
        part = state[slot + offset]
        state[slot + offset] = part + (side * state[slot] - part) // beats
        state[slot] = state[slot] - ((share * (part >> 6)) >> 8)
    return product
