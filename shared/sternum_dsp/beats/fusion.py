"""What the leads say together: each has a template, a memory in the network, and a say that follows its quality.

A dead or noisy lead drops out. Heights are relative: 256 is the usual beat.

Input: envelopes below 2^23, which are clamped to eight times their level before they meet a gain, and log-odds, which
are clamped to 13 bits before they meet a weight of 9. No delay of its own.
"""

from sternum_dsp.beats.bands import activity, cut_out, envelope
from sternum_dsp.beats.network import forget, infer
from sternum_dsp.beats.shape import ALIGNMENT, compare, learn
from sternum_dsp.viper import const, micropython, ptr32

_MATCH_Q8 = const(166)  # a similarity of 0.65: above what noise reaches
_KNOWN_Q8 = const(230)  # a similarity of 0.9: a beat that needs no second opinion
_ECTOPIC_Q8 = const(240)  # more for an ectopic one, since a wide wave is easier to resemble
_SAME_FOCUS_Q8 = const(214)  # ectopic beats that share a template
_MOST_VOTES = const(8)  # so many beats of another shape in a row replace a template
_TRUSTED_VOTES = const(4)
_ECTOPIC_SHAPES = const(3)
_LEAST_ACTIVITY = const(1024)  # that of noise of a third of a count, which is not worth amplifying
_LEAST_LEVEL = const(64)  # the envelope of an R wave of about 3 counts
_LEVEL_TO_SCALE = const(11)  # brings the mean size of a complex's curvature to 128 in a cut
_LOWEST_ODDS_Q8 = const(-1024)  # a lead in which a beat is faint must not veto the others
_HIGHEST_ODDS_Q8 = const(3072)
_QUICK_SHIFT = const(2)  # a young template, or one whose beats changed their height, learns this fast
_CLEAN_SHIFT = const(3)
_NOISY_SHIFT = const(6)
_MIDDLE = const(4)  # of a cut's alignments
_CUT_AHEAD_STEPS = const(15)  # from the middle alignment's centre to the end of the cut

_CUT_SLOTS = const(68)  # as their modules have them: an imported constant would cost a look-up at each use
_TEMPLATE_SLOTS = const(26)
_MEMORY_SLOTS = const(576)

_LEADS = const(0)
_BANDS = const(_LEADS + 1)  # the bases of those regions
_NETWORK = const(_BANDS + 1)
BEST = const(_NETWORK + 1)  # the lead to put marks on
FOUND = const(BEST + 1)  # steps by which the last beat that was compared lay later than it was sought
QUALITY = const(FOUND + 1)  # of the best lead in the last frame, Q8
_ROTA = const(QUALITY + 1)  # the ectopic shape to be replaced next
_CUT = const(_ROTA + 1)
_ECTOPIC = const(_CUT + _CUT_SLOTS)
_FIRST_LEAD = const(_ECTOPIC + _ECTOPIC_SHAPES * _TEMPLATE_SLOTS)
# For each lead:
_LEVEL = const(0)  # a template starts with it
_VOTES = const(_TEMPLATE_SLOTS)  # beats like the template, less those unlike it
_GRADE = const(_VOTES + 1)  # the recent quality, Q12
_GAIN = const(_GRADE + 1)  # from its envelope to its share of the height, Q19
_ACTIVITY = const(_GAIN + 1)
_MEMORY = const(_ACTIVITY + 1)
_LEAD_SLOTS = const(_MEMORY + _MEMORY_SLOTS)


def new_region(leads: int, bands: int, network: int) -> "tuple[list[int], int]":
    """Its first slots, and the number of all. The others start at 0."""
    from sternum_dsp.beats.network import MEMORY_SLOTS
    from sternum_dsp.beats.shape import CUT_SLOTS, TEMPLATE_SLOTS

    assert (CUT_SLOTS, TEMPLATE_SLOTS, MEMORY_SLOTS) == (_CUT_SLOTS, _TEMPLATE_SLOTS, _MEMORY_SLOTS)
    return [leads, bands, network], _FIRST_LEAD + leads * _LEAD_SLOTS


@micropython.viper
def height(state: ptr32, base: int, position: int) -> int:
    """The leads' weighted mean envelope at `position`."""
    total = 0
    lead = base + _FIRST_LEAD
    for index in range(state[base + _LEADS]):
        size = int(envelope(state, state[base + _BANDS], index, position))
        total += (size if size >> 3 < state[lead] else state[lead] << 3) * state[lead + _GAIN]
        lead += _LEAD_SLOTS
    return total >> 19


def measure_activity(state: ptr32, base: int) -> bool:
    """Set the scale of the network's input. Returns whether any lead has shown anything for two seconds."""
    alive = False
    for index in range(state[base + _LEADS]):
        found = activity(state, state[base + _BANDS], index)
        state[base + _FIRST_LEAD + index * _LEAD_SLOTS + _ACTIVITY] = found
        alive = alive or found > 0
    return alive


def forget_frames(state: ptr32, base: int) -> None:
    for index in range(state[base + _LEADS]):
        forget(state, base + _FIRST_LEAD + index * _LEAD_SLOTS + _MEMORY)


def ask_network(state: ptr32, base: int, last: int) -> int:
    """Give it each lead's frame that ends at position `last`. Returns the log-odds of a beat, and sets `QUALITY`."""
    bands, network, cut = state[base + _BANDS], state[base + _NETWORK], base + _CUT
    total = weights = heard = 0
    best = hushed_best = 0
    for index in range(state[base + _LEADS]):
        lead = base + _FIRST_LEAD + index * _LEAD_SLOTS
        level = state[lead + _LEVEL]
        cut_out(state, bands, index, last, state[lead + _ACTIVITY] + _LEAST_ACTIVITY, cut)
        similarity = tall = 0
        if level:
            similarity = compare(state, cut, lead, _MIDDLE, 2 * _MIDDLE)
            size = envelope(state, bands, index, last - 12)
            tall = (size << 6) // ((size + level) >> 2)
        infer(state, network, lead + _MEMORY, last >> 2, cut + 7, similarity, tall)

        # A hard sigmoid: certain beyond log-odds of 3.2.
        quality = max(0, min(128 + ((5 * state[network + 1]) >> 5), 256))
        if 2 * state[lead + _ACTIVITY] <= level:  # a lead that has died looks clean
            hushed_best = max(hushed_best, quality)
            quality = 0
        else:
            heard = 1
        best = max(best, quality)
        state[lead + _GRADE] += ((quality << 4) - state[lead + _GRADE]) >> 4
        weight = 1 + ((quality * quality) >> 8)
        total += weight * max(_LOWEST_ODDS_Q8, min(state[network], _HIGHEST_ODDS_Q8))
        weights += weight
    state[base + QUALITY] = best if heard else hushed_best
    return total // weights


def weigh_leads(state: ptr32, base: int) -> bool:
    """Set the gains, and choose the best lead: the first by choice, and the present one until another is far better.

    Returns whether its template is trusted.
    """
    first, present = base + _FIRST_LEAD, state[base + BEST]
    total, best = 1, -1
    for index in range(state[base + _LEADS]):
        grade = state[first + index * _LEAD_SLOTS + _GRADE] >> 4
        total += grade * grade
        merit = grade * (2 + (index == 0) + 2 * (index == present))
        if merit > best:
            best = merit
            state[base + BEST] = index
    for index in range(state[base + _LEADS]):
        lead = first + index * _LEAD_SLOTS
        grade = state[lead + _GRADE] >> 4
        state[lead + _GAIN] = (((grade * grade << 8) // total) << 19) // max(state[lead + _LEVEL], _LEAST_LEVEL)
    return state[first + state[base + BEST] * _LEAD_SLOTS + _VOTES] >= _TRUSTED_VOTES


def _cut_beat(state: ptr32, base: int, index: int, position: int) -> int:
    """Cut a lead around `position`, and return its envelope there."""
    level = max(envelope(state, state[base + _BANDS], index, position), _LEAST_LEVEL)
    cut_out(state, state[base + _BANDS], index, position + _CUT_AHEAD_STEPS, _LEVEL_TO_SCALE * level, base + _CUT)
    return level


def _compare(state: ptr32, base: int, template: int) -> int:
    similarity = compare(state, base + _CUT, template, 0, 2 * _MIDDLE + 1)
    state[base + FOUND] = state[base + _CUT + ALIGNMENT] - _MIDDLE
    return similarity


def _as_tall(state: ptr32, template: int, level: int) -> bool:
    return state[template + _LEVEL] < 2 * level < 4 * state[template + _LEVEL]


def resemblance(state: ptr32, base: int, position: int) -> int:
    """The best lead's similarity to its usual beat at `position`."""
    _cut_beat(state, base, state[base + BEST], position)
    return _compare(state, base, base + _FIRST_LEAD + state[base + BEST] * _LEAD_SLOTS)


def recognise(state: ptr32, base: int, position: int) -> int:
    """If the best lead shows a known beat at `position`, its similarity to the usual one; otherwise 0."""
    usual = base + _FIRST_LEAD + state[base + BEST] * _LEAD_SLOTS
    level = _cut_beat(state, base, state[base + BEST], position)
    similarity = max(_compare(state, base, usual), 1)
    if similarity >= _KNOWN_Q8 and _as_tall(state, usual, level):
        return similarity
    found = state[base + FOUND]
    for template in range(base + _ECTOPIC, base + _FIRST_LEAD, _TEMPLATE_SLOTS):
        if _as_tall(state, template, level) and _compare(state, base, template) >= _ECTOPIC_Q8:
            if similarity > _MATCH_Q8:
                state[base + FOUND] = found
            return similarity
    return 0


def learn_beat(state: ptr32, base: int, position: int, sure: bool, clean: bool) -> int:
    """Each lead learns from a beat. A `sure` one may replace a template. Returns the best lead's similarity."""
    found = result = 0
    for index in range(state[base + _LEADS]):
        lead = base + _FIRST_LEAD + index * _LEAD_SLOTS
        level = _cut_beat(state, base, index, position)
        similarity = _compare(state, base, lead)
        if similarity > _MATCH_Q8:
            jumped = sure and similarity >= _KNOWN_Q8 and not _as_tall(state, lead, level)
            limited = min(level, (4 if jumped else 2) * state[lead + _LEVEL])
            quick = jumped or state[lead + _VOTES] < _TRUSTED_VOTES - 1
            learn(state, base + _CUT, lead, limited, _QUICK_SHIFT if quick else _CLEAN_SHIFT if clean else _NOISY_SHIFT)
            if sure or clean:  # or noise could vote itself in
                state[lead + _VOTES] = min(state[lead + _VOTES] + 1, _MOST_VOTES)
        else:
            state[base + FOUND] = 0
            if sure and level > _LEAST_LEVEL:
                state[lead + _VOTES] = max(state[lead + _VOTES] - 1, 0)
                if state[lead + _VOTES] == 0:
                    learn(state, base + _CUT, lead, level, 0)
                    state[lead + _VOTES] = 1
                    similarity = 256
        if index == state[base + BEST]:
            found, result = state[base + FOUND], similarity
            if sure and clean and similarity < _KNOWN_Q8:
                _remember_ectopic(state, base, level)
    state[base + FOUND] = found
    return result


def _remember_ectopic(state: ptr32, base: int, level: int) -> None:
    for template in range(base + _ECTOPIC, base + _FIRST_LEAD, _TEMPLATE_SLOTS):
        if _compare(state, base, template) >= _SAME_FOCUS_Q8:
            learn(state, base + _CUT, template, level, _QUICK_SHIFT)
            return
    state[base + _ROTA] = (state[base + _ROTA] + 1) % _ECTOPIC_SHAPES
    learn(state, base + _CUT, base + _ECTOPIC + state[base + _ROTA] * _TEMPLATE_SLOTS, level, 0)
