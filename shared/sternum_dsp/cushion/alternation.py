"""Whether the complexes at a period are all alike, or of two kinds that take turns, so that a beat holds two of them.

A part of the pulse kernel, with a state of its own inside that kernel's. A template finds each complex near where it is
due. The complex then votes, for each of four traits, on whether it keeps the turns of those before it.

Input: the heartbeat's band in Q4 counts. It is kept at 120 Hz in Q2, cut off at 2^11, so that a template's sum of
products stays within 2^30. Votes are Q8, within 2^14.
"""

from sternum_dsp.viper import const, micropython, ptr32

_RING_MASK = const(255)  # holds the slowest period and a template
_RAIL = const(2047)
_WIDTH = const(40)  # of the template: a third of a second
_TEMPLATE_SHIFT = const(3)  # it follows 8 complexes
_DIFFERENCE_SHIFT = const(4)  # and the difference between the two kinds follows 16
_MOST_MISSES = const(3)  # periods whose largest wave the template missed, before it is cut anew

_SHAPE = const(0)  # the traits
_SIZE = const(_SHAPE + 1)  # a heart's own beats can alternate in size, so this one proves nothing alone
_INTERVAL = const(_SIZE + 1)
_UNSTEADINESS = const(_INTERVAL + 1)  # systole hardly varies, so every second interval bears all the variability
_TRAITS = const(_UNSTEADINESS + 1)

_MEMORY_SHIFT = const(5)  # votes fade over 32 complexes; chance then leaves 15% of their weight, RMS
_VOTE_Q8 = const(256)
_LEAST_WEIGHT_Q8 = const(8 * _VOTE_Q8)  # for any verdict
_PROVING_WEIGHT_Q8 = const(16 * _VOTE_Q8)
_SUSPECT_PERCENT = const(42)
_CLEARED_PERCENT = const(30)  # a suspicion lasts until all traits are below this
_LIKELY_PERCENT = const(50)  # two such traits are proof
_PROVEN_PERCENT = const(65)
_LONGEST_SYSTOLE = const(90)  # samples, with room to spare; beyond it a steady interval is less telling
_ALIKE_SIZE_Q8 = const(12)  # smaller changes do not vote
_ALIKE_SAMPLES_Q3 = const(3)
_ALIKE_SHAPE_RATIO = const(100)  # of the template's energy to the difference's

STEP = const(0)
_NOW = const(STEP + 6)  # the next place in the ring
_DUE_IN = const(_NOW + 1)  # samples until the next complex has ended, if it is on time
_EXPECTED = const(_DUE_IN + 1)  # the period that it is due by
_FRACTION = const(_EXPECTED + 1)  # Q3, of the last complex's time
_MISSES_LEFT = const(_FRACTION + 1)  # 0 without a template
_ODD = const(_MISSES_LEFT + 1)
_SUSPECTED = const(_ODD + 1)
_WEIGHT = const(_SUSPECTED + 1)
_INTERVALS = const(_WEIGHT + 1)  # Q3, four, the latest first
_BEFORE = const(_INTERVALS + 4)  # by trait, as is the next
_VOTES = const(_BEFORE + _TRAITS)
_TEMPLATE = const(_VOTES + _TRAITS)
_DIFFERENCE = const(_TEMPLATE + _WIDTH)
_RING = const(_DIFFERENCE + _WIDTH)
SLOTS = const(_RING + _RING_MASK + 1)


@micropython.viper
def forget_complexes(state: ptr32, base: int) -> int:
    for offset in range(_DUE_IN, _RING):
        state[base + offset] = 0
    return 0


@micropython.viper
def _match(state: ptr32, base: int, start: int) -> int:
    ring = base + _RING
    total = 0
    for slot in range(base + _TEMPLATE, base + _DIFFERENCE):
        total += state[slot] * state[(start & _RING_MASK) + ring]
        start += 1
    return total


@micropython.viper
def _largest(state: ptr32, base: int, start: int, end: int) -> int:
    """The size of the largest sample times the ring's length, plus its place in the ring."""
    ring = base + _RING
    best = 0
    for at in range(start, end):
        value = state[(at & _RING_MASK) + ring]
        value = (value if value > 0 else 0 - value) * (_RING_MASK + 1) + (at & _RING_MASK)
        best = value if value > best else best
    return best


@micropython.viper
def _vote(state: ptr32, slot: int, value: int, alike: int) -> int:
    """For the trait at `slot` from the base. The votes change sign at each complex, so those that alternate add up."""
    change = value - state[slot + _BEFORE]
    state[slot + _BEFORE] = value
    vote = _VOTE_Q8 if change > alike else 0 - _VOTE_Q8 if change < 0 - alike else 0
    state[slot + _VOTES] = vote - state[slot + _VOTES] + (state[slot + _VOTES] >> _MEMORY_SHIFT)
    return 0


@micropython.viper
def _compare(state: ptr32, base: int, start: int, match: int) -> int:
    """Votes on the size and shape of the complex at `start`, and learns from it."""
    energy = 0
    for slot in range(base + _TEMPLATE, base + _DIFFERENCE):
        energy += state[slot] * state[slot]
    size = match // ((energy >> 8) + 1)
    size = 0 if size < 0 else size if size < 512 else 512
    _vote(state, base + _SIZE, size, _ALIKE_SIZE_Q8)

    state[base + _ODD] = state[base + _ODD] ^ 1
    agreement = 0
    contrast = 0
    for slot in range(base + _TEMPLATE, base + _DIFFERENCE):
        value = state[(start & _RING_MASK) + base + _RING]
        start += 1
        rest = (value - ((size * state[slot]) >> 8)) * (2 * state[base + _ODD] - 1)
        difference = state[slot + _WIDTH] >> _DIFFERENCE_SHIFT
        agreement += (rest * difference) >> 2
        contrast += (difference * difference) >> 2
        state[slot + _WIDTH] = state[slot + _WIDTH] + rest - difference
        state[slot] = state[slot] + ((value - state[slot] + (1 << (_TEMPLATE_SHIFT - 1))) >> _TEMPLATE_SHIFT)
    votes = state[base + _VOTES + _SHAPE]
    if contrast > energy // (4 * _ALIKE_SHAPE_RATIO):
        votes += _VOTE_Q8 if agreement > 0 else 0 - _VOTE_Q8
    state[base + _VOTES + _SHAPE] = votes - (votes >> _MEMORY_SHIFT) if votes > 0 else 0
    return 0


@micropython.viper
def _time(state: ptr32, base: int, interval: int) -> int:
    """Breathing at four beats a breath also leaves every second interval steady, but repeats after four."""
    _vote(state, base + _INTERVAL, interval, _ALIKE_SAMPLES_Q3 + (interval >> 6))
    change = interval - state[base + _INTERVALS + 3] if state[base + _INTERVALS + 3] else 0
    _vote(state, base + _UNSTEADINESS, change if change > 0 else 0 - change, _ALIKE_SAMPLES_Q3)
    for slot in range(base + _INTERVALS + 3, base + _INTERVALS, -1):
        state[slot] = state[slot - 1]
    state[base + _INTERVALS] = interval
    state[base + _WEIGHT] = state[base + _WEIGHT] + _VOTE_Q8 - (state[base + _WEIGHT] >> _MEMORY_SHIFT)
    return 0


@micropython.viper
def follow_complexes(state: ptr32, base: int, period: int) -> int:
    """Takes the six samples at `STEP`. `period` is in pairs of them, up to 210, or 0 while there is none to follow."""
    now = state[base + _NOW]
    for slot in range(base + int(STEP), base + _NOW, 2):
        value = (state[slot] + state[slot + 1]) >> 3
        state[base + _RING + now] = _RAIL if value > _RAIL else 0 - _RAIL if value < 0 - _RAIL else value
        now = (now + 1) & _RING_MASK
    state[base + _NOW] = now
    due_in = state[base + _DUE_IN] - 3
    reach = period >> 2
    if due_in + reach >= 0:
        state[base + _DUE_IN] = due_in
        return 0
    if period == 0:
        return 0
    largest = int(_largest(state, base, now - period - _WIDTH // 2, now - _WIDTH // 2))
    if state[base + _MISSES_LEFT] == 0:
        forget_complexes(state, base)
        for i in range(_WIDTH):
            state[base + _TEMPLATE + i] = state[((largest - _WIDTH // 2 + i) & _RING_MASK) + base + _RING]
        state[base + _DUE_IN] = period + _WIDTH // 2 - ((now - largest) & _RING_MASK)
        state[base + _EXPECTED] = period
        state[base + _MISSES_LEFT] = _MOST_MISSES
        return 0

    due = now + due_in - _WIDTH
    start = due
    best = 0
    for at in range(due - reach, due + reach + 1):
        match = int(_match(state, base, at))
        if match > best:
            best = match
            start = at
    rise = (best - int(_match(state, base, start - 1))) >> 4
    fall = (best - int(_match(state, base, start + 1))) >> 4
    fraction = (9 * rise - 7 * fall) // (2 * (rise + fall)) if rise > 0 and fall > 0 else 0
    _time(state, base, ((state[base + _EXPECTED] + start - due) << 3) + fraction - state[base + _FRACTION])
    _compare(state, base, start, best)
    state[base + _FRACTION] = fraction
    state[base + _EXPECTED] = period
    state[base + _DUE_IN] = due_in + start - due + period
    if largest >> 1 > int(_largest(state, base, start, start + _WIDTH)):
        state[base + _MISSES_LEFT] = state[base + _MISSES_LEFT] - 1
    else:
        state[base + _MISSES_LEFT] = _MOST_MISSES
    return 0


@micropython.viper
def complexes_per_beat(state: ptr32, base: int) -> int:
    """1 or 2, or 0 while that is undecided."""
    weight = state[base + _WEIGHT]
    if weight < _LEAST_WEIGHT_Q8:
        return 0
    proof = 0
    doubt = 0
    for trait in range(_TRAITS):
        percent = 100 * state[base + _VOTES + trait] // weight
        percent = percent if percent > 0 else 0 - percent
        if percent > _LIKELY_PERCENT:
            proof += 2 if percent > _PROVEN_PERCENT and trait != _SIZE else 1
        if trait == _UNSTEADINESS and state[base + _EXPECTED] > _LONGEST_SYSTOLE:
            percent -= percent >> 2
        if percent > (_CLEARED_PERCENT if state[base + _SUSPECTED] else _SUSPECT_PERCENT):
            doubt = 1
    if weight < _PROVING_WEIGHT_Q8:
        return 1 - doubt
    state[base + _SUSPECTED] = doubt
    return 2 if proof > 1 else 1 - doubt
