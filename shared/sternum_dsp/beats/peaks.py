"""Moves each beat onto the R peak of the raw signal, and keeps the mark on that wave from beat to beat.

The peak is the complex's largest deflection, or the earlier of two that are about as tall: R rather than S, whichever
way round the lead is. For beats like the template, the wave's sign and its place in the complex are remembered.
Only the lead of the last beat is kept, so the first beat in another one stays where the detector put it.

Input: counts up to 2^21, and `BEAT` events; a count with its place has 29 bits. No delay.
Changes the `age` of each `BEAT` to that of the peak, and gives its `similarity` the peak's sign.
"""

from sternum_dsp.counts import GAP, LOWEST
from sternum_dsp.events import AGE, AT, BEAT, LEAD, SIMILARITY, next_event
from sternum_dsp.viper import const, micropython, ptr32, zeros

_REACH_MS = const(72)  # from the centre of a wide complex to its peak; under half the refractory time
_KEPT_MS = const(2040)  # the oldest beat that the detector reports, and twice the reach
_SAME_ORIGIN_Q8 = const(200)  # the similarity of a beat that is conducted as the usual one is
_ALIGNED_Q8 = const(166)  # the similarity above which the detector has aligned a beat with the template
_LATER_WAVE_Q4 = const(24)  # the later wave takes the mark if it is 1.5 times the earlier
_HYSTERESIS_Q4 = const(5)
_USUAL_SHIFT = const(3)  # the usual deflections follow 8 beats
_PLACE_BITS = const(7)  # enough for twice the reach at 500 Hz
_PLACE_MASK = const((1 << _PLACE_BITS) - 1)

_LEADS = const(0)
_LEAD = const(_LEADS + 1)  # whose samples are kept
_REACH = const(_LEAD + 1)  # samples
_MASK = const(_REACH + 1)  # the ring's length less 1
_HEAD = const(_MASK + 1)
_UP = const(_HEAD + 1)  # the usual deflections, Q3
_DOWN = const(_UP + 1)
_ORDER = const(_DOWN + 1)  # by how much the top usually precedes the bottom, Q3
_SIGN = const(_ORDER + 1)  # 0 until it is known
_PLACE = const(_SIGN + 1)  # how far the usual mark lies before the end of the search, or -1
_SAMPLES = const(_PLACE + 1)  # a ring


def new_state(rate_hz: float, leads: int) -> ptr32:
    size = 1
    while size < rate_hz * _KEPT_MS / 1000:
        size *= 2
    state = zeros(_SAMPLES + size)
    state[_LEADS] = leads
    state[_REACH] = round(rate_hz * _REACH_MS / 1000)
    state[_MASK] = size - 1
    _change_lead(state, 0)
    return state


def place_peaks(state: ptr32, samples: ptr32, count: int, events: ptr32) -> int:
    start = 0
    beat = next_event(events, BEAT, 0)
    while beat:
        start = _keep(state, samples, start, events[beat + AT] + 1)
        if events[beat + LEAD] == state[_LEAD]:
            _place(state, events, beat)
        else:
            _change_lead(state, events[beat + LEAD])
        beat = next_event(events, BEAT, beat)
    return _keep(state, samples, start, count)


def _change_lead(state: ptr32, lead: int) -> None:
    state[_LEAD] = lead
    state[_UP] = state[_DOWN] = state[_SIGN] = 0
    for slot in range(_SAMPLES, _SAMPLES + state[_MASK] + 1):
        state[slot] = GAP


@micropython.viper
def _keep(state: ptr32, samples: ptr32, start: int, end: int) -> int:
    """Returns `end`."""
    leads = state[_LEADS]
    lead = state[_LEAD]
    while start < end:
        head = state[_HEAD]
        length = state[_MASK] + 1 - head
        length = length if length < end - start else end - start
        for i in range(length):
            state[_SAMPLES + head + i] = samples[(start + i) * leads + lead]
        state[_HEAD] = (head + length) & state[_MASK]
        start += length
    return end


@micropython.viper
def _highest(state: ptr32, last: int, sign: int, first: int, end: int) -> int:
    """The highest of `sign` times the samples from `first` to `end` before position `last`; the earliest wins a tie.

    Its low bits say how far before `last` it lies, so that it is found with no branches.
    """
    lowest = int(LOWEST)
    best = 0 - (1 << 29)
    for place in range(first, end):
        value = state[_SAMPLES + ((last - place) & state[_MASK])]
        value = ((sign * value) << _PLACE_BITS) + place if value >= lowest else best
        best = value if value > best else best
    return best


def _baseline(state: ptr32, centre: int) -> int:
    """The median of two levels before the complex and one after: any one may lie on another wave."""
    early = state[_SAMPLES + ((centre - 2 * state[_REACH]) & state[_MASK])]
    near = state[_SAMPLES + ((centre - state[_REACH]) & state[_MASK])]
    late = state[_SAMPLES + ((centre + 3 * state[_REACH]) & state[_MASK])]
    if min(early, near, late) < LOWEST:
        return max(early, late)
    return max(min(early, late), min(max(early, late), near))


def _place(state: ptr32, events: ptr32, beat: int) -> None:
    similarity, reach = events[beat + SIMILARITY], state[_REACH]
    last = state[_HEAD] - 1 - events[beat + AGE] + reach
    top = _highest(state, last, 1, 0, 2 * reach + 1)
    if top >> _PLACE_BITS < LOWEST:
        return
    bottom = _highest(state, last, -1, 0, 2 * reach + 1)
    baseline = _baseline(state, last - reach)
    up = (top >> _PLACE_BITS) - baseline
    down = (bottom >> _PLACE_BITS) + baseline
    order = (top & _PLACE_MASK) - (bottom & _PLACE_MASK)
    if similarity > _SAME_ORIGIN_Q8:
        _learn_waves(state, up, down, order)
    usual = similarity > _ALIGNED_Q8 and state[_SIGN] != 0
    sign = state[_SIGN] if usual else _choose_sign(up, down, order, 0)
    peak = top if sign > 0 else bottom
    if usual and state[_PLACE] >= 0:
        first, end = max(state[_PLACE] - (reach >> 2), 0), min(state[_PLACE] + (reach >> 2), 2 * reach) + 1
        near = _highest(state, last, sign, first, end)
        size = (near >> _PLACE_BITS) - sign * baseline
        if size > 0 and (3 * size > 2 * (up if sign > 0 else down) or similarity <= _SAME_ORIGIN_Q8):
            peak = near
    if similarity > _SAME_ORIGIN_Q8:
        state[_PLACE] = peak & _PLACE_MASK
    events[beat + AGE] += (peak & _PLACE_MASK) - reach
    events[beat + SIMILARITY] = sign * max(similarity, 1)


def _choose_sign(up: int, down: int, order: int, present: int) -> int:
    """That of the earlier wave, unless the later is far larger. The `present` sign has an advantage."""
    early = 1 if order >= 0 else -1
    earlier = up if order >= 0 else down
    later = up + down - earlier
    return -early if later << 4 > earlier * (_LATER_WAVE_Q4 + present * early * _HYSTERESIS_Q4) else early


def _learn_waves(state: ptr32, up: int, down: int, order: int) -> None:
    usual = (state[_UP] + state[_DOWN]) >> _USUAL_SHIFT
    if 3 * usual <= up + down or usual > 3 * (up + down):  # the first beat, or the first after artefacts
        state[_UP] = up << _USUAL_SHIFT
        state[_DOWN] = down << _USUAL_SHIFT
        state[_ORDER] = order << _USUAL_SHIFT
        state[_SIGN] = 0
    state[_UP] += up - (state[_UP] >> _USUAL_SHIFT)
    state[_DOWN] += down - (state[_DOWN] >> _USUAL_SHIFT)
    state[_ORDER] += order - (state[_ORDER] >> _USUAL_SHIFT)
    sign = _choose_sign(state[_UP] >> _USUAL_SHIFT, state[_DOWN] >> _USUAL_SHIFT, state[_ORDER], state[_SIGN])
    if sign != state[_SIGN]:
        state[_SIGN] = sign
        state[_PLACE] = -1
