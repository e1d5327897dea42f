"""Moves each beat onto the R peak of the raw signal: the complex's largest deflection, of the usual sign.

The sign is remembered for beats that match the template, so that marks do not hop between an R and an S of equal size.

Input: counts up to 2^21, and `BEAT` events; a count with its place has 29 bits. No delay.
Changes the `age` of each `BEAT` to that of the peak, and gives its `similarity` the peak's sign.
"""

from sternum_dsp.counts import LOWEST
from sternum_dsp.events import AGE, AT, BEAT, LEAD, SIMILARITY, next_event
from sternum_dsp.viper import const, micropython, ptr32, zeros

_REACH_MS = const(72)  # from the centre of a wide complex to its peak; under half the refractory time
_KEPT_MS = const(2040)  # the oldest beat that the detector reports, and twice the reach
_SAME_ORIGIN_Q8 = const(200)  # the similarity of a beat that is conducted as the usual one is
_USUAL_SHIFT = const(3)  # the usual deflections follow 8 beats
_PLACE_BITS = const(7)  # enough for twice the reach at 500 Hz
_PLACE_MASK = const((1 << _PLACE_BITS) - 1)

_LEADS = const(0)
_REACH = const(_LEADS + 1)  # samples
_MASK = const(_REACH + 1)  # a ring's length less 1
_HEAD = const(_MASK + 1)
_FIRST_LEAD = const(_HEAD + 1)
# For each lead:
_UP = const(0)  # the usual deflections, Q3
_DOWN = const(_UP + 1)
_SIGN = const(_DOWN + 1)
_SAMPLES = const(_SIGN + 1)  # a ring


def new_state(rate_hz: float, leads: int) -> ptr32:
    size = 1
    while size < rate_hz * _KEPT_MS / 1000:
        size *= 2
    state = zeros(_FIRST_LEAD + leads * (_SAMPLES + size))
    state[_LEADS] = leads
    state[_REACH] = round(rate_hz * _REACH_MS / 1000)
    state[_MASK] = size - 1
    return state


def place_peaks(state: ptr32, samples: ptr32, count: int, events: ptr32) -> int:
    beat = next_event(events, BEAT, 0)
    while beat:
        _place(state, samples, events, beat)
        beat = next_event(events, BEAT, beat)
    return _keep(state, samples, count)


@micropython.viper
def _keep(state: ptr32, samples: ptr32, count: int) -> int:
    leads = state[_LEADS]
    mask = state[_MASK]
    head = state[_HEAD]
    for lead in range(leads):
        ring = lead * (mask + (_SAMPLES + 1)) + (_FIRST_LEAD + _SAMPLES)
        for i in range(count - mask - 1 if count > mask else 0, count):
            state[ring + ((head + i) & mask)] = samples[i * leads + lead]
    state[_HEAD] = (head + count) & mask
    return count


@micropython.viper
def _sample(state: ptr32, samples: ptr32, lead: int, index: int) -> int:
    """A sample of this block, or with a negative index of the blocks before."""
    if index >= 0:
        return samples[index * state[_LEADS] + lead]
    ring = lead * (state[_MASK] + (_SAMPLES + 1)) + (_FIRST_LEAD + _SAMPLES)
    return state[ring + ((state[_HEAD] + index) & state[_MASK])]


@micropython.viper
def _highest(state: ptr32, samples: ptr32, lead: int, last: int, sign: int) -> int:
    """The highest of `sign` times the samples within twice the reach before `last`; the earliest wins a tie.

    Its low bits say how far before `last` it lies, so that it is found with no branches.
    """
    lowest = int(LOWEST)
    best = 0 - (1 << 29)
    for place in range(2 * state[_REACH] + 1):
        value = int(_sample(state, samples, lead, last - place))
        if value >= lowest:
            value = ((sign * value) << _PLACE_BITS) + place
            best = value if value > best else best
    return best


def _baseline(state: ptr32, samples: ptr32, lead: int, centre: int) -> int:
    """The median of two levels before the complex and one after: any one may lie on another wave."""
    early = _sample(state, samples, lead, centre - 2 * state[_REACH])
    near = _sample(state, samples, lead, centre - state[_REACH])
    late = _sample(state, samples, lead, centre + 3 * state[_REACH])
    if min(early, near, late) < LOWEST:
        return max(early, late)
    return max(min(early, late), min(max(early, late), near))


def _place(state: ptr32, samples: ptr32, events: ptr32, beat: int) -> None:
    lead = events[beat + LEAD]
    centre = events[beat + AT] - events[beat + AGE]
    top = _highest(state, samples, lead, centre + state[_REACH], 1)
    if top >> _PLACE_BITS < LOWEST:
        return
    bottom = _highest(state, samples, lead, centre + state[_REACH], -1)
    baseline = _baseline(state, samples, lead, centre)
    up = (top >> _PLACE_BITS) - baseline
    down = (bottom >> _PLACE_BITS) + baseline
    sign = 1 if up >= down else -1
    if events[beat + SIMILARITY] > _SAME_ORIGIN_Q8:
        sign = _usual_sign(state, _FIRST_LEAD + lead * (_SAMPLES + state[_MASK] + 1), up, down)
    events[beat + AGE] += ((top if sign > 0 else bottom) & _PLACE_MASK) - state[_REACH]
    events[beat + SIMILARITY] = sign * max(events[beat + SIMILARITY], 1)


def _usual_sign(state: ptr32, base: int, up: int, down: int) -> int:
    """Learn from a beat's deflections. The sign changes only once the other one is 1.5 times the larger."""
    usual = (state[base + _UP] + state[base + _DOWN]) >> _USUAL_SHIFT
    if 3 * usual <= up + down or usual > 3 * (up + down):  # the first beat, or the first after artefacts
        state[base + _UP] = up << _USUAL_SHIFT
        state[base + _DOWN] = down << _USUAL_SHIFT
        state[base + _SIGN] = 1 if up >= down else -1
    state[base + _UP] += up - (state[base + _UP] >> _USUAL_SHIFT)
    state[base + _DOWN] += down - (state[base + _DOWN] >> _USUAL_SHIFT)
    if 2 * state[base + _UP] > 3 * state[base + _DOWN]:
        state[base + _SIGN] = 1
    elif 2 * state[base + _DOWN] > 3 * state[base + _UP]:
        state[base + _SIGN] = -1
    return state[base + _SIGN]
