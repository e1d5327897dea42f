"""Finds beats: by their shape alone while the signal is clean, and by a network and their timing where it is not.

While the network sleeps, each turning point of the leads' envelope is screened. A low one is a P or T wave. One with
the shape and height of a beat that the network has vouched for is a beat. Anything else wakes the network, as does a
beat that is overdue. It then goes through the last two seconds, its peaks become the candidates of `rhythm`, and its
view of the quality becomes the verdict. It goes back to sleep at a clear beat in good signal.

Input: see `bands`. Ages are below 2^15 steps, and a step is at most 2^10 in Q8 samples.
Delay: 0.3 s for a screened beat, 0.8 s for a clear one of the network's, and 1.9 s at most.
Emits `BEAT` with its `age`, its `similarity` to the template and the `lead` that shows it best; and `VERDICT` when its
view of the signal changes, with the `age` of the change and one of the three verdicts as its `reason`.
"""

from sternum_dsp.beats.bands import average_blocks, filter_batch
from sternum_dsp.beats.fusion import (
    BEST,
    FOUND,
    QUALITY,
    ask_network,
    forget_frames,
    height,
    learn_beat,
    measure_activity,
    recognise,
    resemblance,
    weigh_leads,
)
from sternum_dsp.beats.rhythm import (
    LONGEST_WAIT_STEPS,
    REFRACTORY_STEPS,
    add_candidate,
    choose_clear,
    choose_oldest,
    drop_candidates,
    evidence_of,
    expected_interval,
    oldest_candidate,
    take_beat,
    take_interval,
    weigh_timing,
)
from sternum_dsp.counts import check_counts
from sternum_dsp.events import BEAT, VERDICT, emit
from sternum_dsp.viper import const, micropython, ptr32, zeros

CLEAR = const(0)
DOUBTFUL = const(1)  # beats are being reported, but noise may have made them
ABSENT = const(2)  # no beats

_RING_STEPS = const(256)
_BATCH_STEPS = const(8)
_FRAME_STEPS = const(4)
_DELAY_Q2 = const(13)  # steps from an R peak to the centre of its curvature
_OLDEST_STEPS = const(1 << 14)  # the age of the last beat stops here

_SCREEN_STEPS = const(30)  # the age at which a turning point is judged: `peaks` needs 216 ms of what follows it
_HEIGHT_FRAMES = const(32)  # of them are kept
_PEAK_FRAMES = const(3)  # a turning point is the highest within 96 ms
_LOW_Q8 = const(72)  # a lower turning point is a P or T wave, or harmless noise
_T_WAVE_STEPS = const(55)  # 440 ms. Until then, so is one of less than half the height of the beat before
_SHORTEST_STEPS = const(29)  # between screened beats: 260 a minute
_GRACE_STEPS = const(140)  # a beat is never more overdue than this, so the rings still hold the time it was due
_LEARNT_EVERY = const(4)  # screened beats

_REPLAYED_STEPS = const(220)  # what the rings hold, less a cut
_HEARD_STEPS = const(66)  # the age up to which peaks are known: half a window, the lag, and one more frame
_MOST_FRAMES = const(10)  # in one batch: all at once would stall a board for longer than its samples can wait
_LAG_FRAMES = const(12)  # of the network
_SETTLING_FRAMES = const(8)  # the network's first answers, which rest on too little
_FAINTEST_Q8 = const(-900)  # log-odds below which no timing makes a beat
_SURE_Q8 = const(640)  # log-odds of a beat that may replace a template

_DOUBT_BIAS_Q8 = const(224)  # the network allows for there being no heart; where one is known, faint peaks are likelier
_SHRUNK_Q8 = const(246)  # a similarity of 0.96: a faint peak with just the usual shape is a beat that has shrunk
_SHRUNK_BONUS_Q8 = const(640)
_DOUBT_SHIFT = const(6)  # the doubt follows the quality of the last two seconds
_SCREENED_SHIFT = const(2)  # a screened beat takes the grade and the doubt a quarter of the way to their best
_GRADE_SHIFT = const(5)  # the grade follows the quality of the last second
_GOOD_Q12 = const(3300)  # the grade at which the network may sleep
_RECOVERED_Q12 = const(2150)
_POOR_Q12 = const(1850)
_FIRST_Q12 = const(2900)  # the benefit of the doubt, while there is no template or no past
_ONSET_STEPS = const(190)  # by how much the grade is late when it falls
_LEARNING_STEPS = const(312)  # 2.5 s. With no template yet, the grade dips for up to so long even in clean signal
_RECOVERY_STEPS = const(150)  # and when it rises
_ABSENT_STEPS = const(500)  # 4 s without a beat is no longer a slow rhythm

_BANDS = const(0)  # the bases of the regions
_FUSION = const(_BANDS + 1)
_RHYTHM = const(_FUSION + 1)
_STEP_SAMPLES = const(_RHYTHM + 1)  # Q8
_HEAD = const(_STEP_SAMPLES + 1)  # the newest position in the rings
_SINCE_BEAT = const(_HEAD + 1)  # steps from the last beat to the head
_ALIVE = const(_SINCE_BEAT + 1)  # steps since the last silence
_OVERDUE_AT = const(_ALIVE + 1)  # the value of `_SINCE_BEAT` that wakes the network; 0 while it is awake
_UNSCREENED = const(_OVERDUE_AT + 1)  # the age of the next frame to screen
_UNHEARD = const(_UNSCREENED + 1)  # steps that the network has not been given
_SETTLING = const(_UNHEARD + 1)  # frames
_ODDS = const(_SETTLING + 1)  # of the network's last frame
_ODDS_BEFORE = const(_ODDS + 1)
_CLEAR_AT = const(_ODDS_BEFORE + 1)  # the distance of a clear candidate that awaits its refractory time, or 0
_BEAT_HEIGHT = const(_CLEAR_AT + 1)
_UNLEARNT = const(_BEAT_HEIGHT + 1)  # screened beats
_GRADE = const(_UNLEARNT + 1)
_DOUBT = const(_GRADE + 1)  # Q16
_TRUSTED = const(_DOUBT + 1)  # whether the template is
_VERDICT = const(_TRUSTED + 1)
_HEIGHTS = const(_VERDICT + 1)  # a ring
_SLOTS = const(_HEIGHTS + _HEIGHT_FRAMES)


def new_state(rate_hz: float, leads: int) -> ptr32:
    from array import array

    from sternum_dsp.beats import bands, fusion, network, rhythm

    filters, candidates = bands.new_region(leads, rate_hz), rhythm.new_region()
    rhythm_base = _SLOTS + len(filters)
    network_base = rhythm_base + len(candidates)
    fusion_base = network_base + network.SLOTS
    settings, slots = fusion.new_region(leads, _SLOTS, network_base)
    state = zeros(fusion_base + slots)
    regions = (_BANDS, _SLOTS, filters), (_RHYTHM, rhythm_base, candidates), (_FUSION, fusion_base, settings)
    for slot, base, region in regions:
        state[slot] = base
        state[base : base + len(region)] = array("i", region)
    network.new_weights(state, network_base)
    state[_HEAD] = _RING_STEPS - 1
    state[_STEP_SAMPLES] = round(256 * rate_hz / bands.RATE_HZ)
    state[_SINCE_BEAT] = _ABSENT_STEPS
    state[_SETTLING] = _LAG_FRAMES
    state[_GRADE] = _FIRST_Q12
    return state


def find_beats(state: ptr32, samples: ptr32, count: int, events: ptr32) -> int:
    check_counts(samples, count * state[state[_BANDS]])  # that region starts with the number of leads
    taken = _take_batch(state, samples, 0, count)
    while taken:
        if state[_OVERDUE_AT]:
            _screen(state, taken - 1, events)
        if state[_OVERDUE_AT] == 0:
            _consult(state, taken - 1, events)
        taken = _take_batch(state, samples, taken, count)
    return count


@micropython.viper
def _take_batch(state: ptr32, samples: ptr32, first: int, count: int) -> int:
    """Filter samples from `first` on until a batch is full, and return the index after them; 0 if they run out."""
    taken = int(average_blocks(state, state[_BANDS], samples, first, count)) if first < count else 0
    if taken:
        start = (state[_HEAD] + 1) & (_RING_STEPS - 1)
        filter_batch(state, state[_BANDS], start)
        for frame in range(2):  # an envelope needs the frame after its own
            position = start + _FRAME_STEPS * (frame - 1)
            state[_HEIGHTS + ((position >> 2) & (_HEIGHT_FRAMES - 1))] = int(height(state, state[_FUSION], position))
        state[_HEAD] = start + _BATCH_STEPS - 1
        state[_SINCE_BEAT] = state[_SINCE_BEAT] + _BATCH_STEPS
        state[_UNSCREENED] = state[_UNSCREENED] + _BATCH_STEPS
        if state[_UNHEARD] <= _REPLAYED_STEPS:
            state[_UNHEARD] = state[_UNHEARD] + _BATCH_STEPS
    return taken


@micropython.viper
def _next_turning_point(state: ptr32) -> int:
    """Screen frames until one is a turning point that is too tall for a P or T wave. Returns its age, or 0."""
    while state[_UNSCREENED] >= _SCREEN_STEPS:
        age = state[_UNSCREENED]
        state[_UNSCREENED] = age - _FRAME_STEPS
        frame = (state[_HEAD] - age) >> 2
        peak = state[_HEIGHTS + (frame & (_HEIGHT_FRAMES - 1))]
        if peak >= _LOW_Q8:
            rival = state[_BEAT_HEIGHT] >> 1 if state[_SINCE_BEAT] - age < _T_WAVE_STEPS else 0
            for away in range(1, _PEAK_FRAMES + 1):
                before = state[_HEIGHTS + ((frame - away) & (_HEIGHT_FRAMES - 1))] + 1
                after = state[_HEIGHTS + ((frame + away) & (_HEIGHT_FRAMES - 1))]
                rival = before if before > rival else rival
                rival = after if after > rival else rival
            if peak >= rival:
                return age
    return 0


def _screen(state: ptr32, at: int, events: ptr32) -> None:
    age = _next_turning_point(state)
    while age:
        position = state[_HEAD] - age
        similarity = recognise(state, state[_FUSION], position)
        age -= state[state[_FUSION] + FOUND]
        if similarity == 0 or state[_SINCE_BEAT] - age < _SHORTEST_STEPS:
            state[_OVERDUE_AT] = 0
            return
        take_interval(state, state[_RHYTHM], state[_SINCE_BEAT] - age)
        state[_GRADE] += (4096 - state[_GRADE]) >> _SCREENED_SHIFT
        state[_DOUBT] -= state[_DOUBT] >> _SCREENED_SHIFT
        state[_UNLEARNT] += 1
        if state[_UNLEARNT] == _LEARNT_EVERY:
            state[_UNLEARNT] = 0
            learn_beat(state, state[_FUSION], position, False, True)
            weigh_leads(state, state[_FUSION])
        _report(state, age, similarity, at, events)
        _expect_beat(state, position)
        age = _next_turning_point(state)
    if state[_SINCE_BEAT] > state[_OVERDUE_AT]:
        state[_OVERDUE_AT] = 0


def _expect_beat(state: ptr32, last_position: int) -> None:
    """Leave it to the screening to find the beat after this one."""
    expected = expected_interval(state, state[_RHYTHM])
    state[_OVERDUE_AT] = expected + min(_SCREEN_STEPS + (3 * expected >> 2), _GRACE_STEPS)
    state[_BEAT_HEIGHT] = state[_HEIGHTS + ((last_position >> 2) & (_HEIGHT_FRAMES - 1))]


def _report(state: ptr32, age: int, similarity: int, at: int, events: ptr32) -> None:
    state[_SINCE_BEAT] = age
    samples = ((4 * age + _DELAY_Q2) * state[_STEP_SAMPLES] + 512) >> 10
    emit(events, BEAT, at, samples, similarity, state[state[_FUSION] + BEST])


def _consult(state: ptr32, at: int, events: ptr32) -> None:
    """Bring the network nearer to the head, and report the beats that have become certain."""
    base = state[_RHYTHM]
    state[_UNSCREENED] = 0
    if state[_SINCE_BEAT] > _OLDEST_STEPS:
        state[_SINCE_BEAT] -= _RING_STEPS
        state[_CLEAR_AT] = 0
        drop_candidates(state, base, 0, _RING_STEPS)
    if not measure_activity(state, state[_FUSION]):
        state[_ALIVE] = 0
        state[_GRADE] = _FIRST_Q12
        state[_UNHEARD] = 0
        _judge(state, CLEAR, 0, at, events)  # the samples themselves say what is wrong
        return
    state[_ALIVE] = min(state[_ALIVE] + _BATCH_STEPS, _OLDEST_STEPS)
    if state[_UNHEARD] > _REPLAYED_STEPS:
        forget_frames(state, state[_FUSION])
        state[_UNHEARD] = _REPLAYED_STEPS
        state[_SETTLING] = _LAG_FRAMES + _SETTLING_FRAMES
    for _ in range(min(state[_UNHEARD] >> 2, _MOST_FRAMES)):
        state[_UNHEARD] -= _FRAME_STEPS
        _hear_frame(state, state[_UNHEARD])

    weigh_timing(state, base, state[_DOUBT] >> 8)
    heard = _HEARD_STEPS + state[_UNHEARD]
    clear = False
    while state[_CLEAR_AT] and state[_SINCE_BEAT] - heard - state[_CLEAR_AT] >= REFRACTORY_STEPS - _BATCH_STEPS:
        row = choose_clear(state, base, state[_CLEAR_AT])
        clear = row != 0
        if clear:
            _accept(state, row, at, events)
        else:
            state[_CLEAR_AT] = 0
    while (
        oldest_candidate(state, base) >= 0 and state[_SINCE_BEAT] - oldest_candidate(state, base) >= LONGEST_WAIT_STEPS
    ):
        row = choose_oldest(state, base, state[_SINCE_BEAT] - heard)
        if row:
            _accept(state, row, at, events)
    _update_verdict(state, at, events)
    if clear and state[_UNHEARD] == 0 and state[_GRADE] >= _GOOD_Q12 and oldest_candidate(state, base) < 0:
        _try_to_sleep(state)


def _try_to_sleep(state: ptr32) -> None:
    trusted = weigh_leads(state, state[_FUSION])
    if trusted and expected_interval(state, state[_RHYTHM]) and state[_SINCE_BEAT] < 4 * (_HEIGHT_FRAMES - 2):
        state[_UNSCREENED] = _HEARD_STEPS
        _expect_beat(state, state[_HEAD] - state[_SINCE_BEAT])


def _hear_frame(state: ptr32, frame_age: int) -> None:
    """Give the network a frame. If its answer shows that the one before was a peak, that becomes a candidate."""
    odds = ask_network(state, state[_FUSION], state[_HEAD] - frame_age)
    before, peak = state[_ODDS_BEFORE], state[_ODDS]
    state[_ODDS_BEFORE], state[_ODDS] = peak, odds
    if state[_SETTLING]:
        state[_SETTLING] -= 1
        return
    quality = state[state[_FUSION] + QUALITY]
    state[_GRADE] += ((quality << 4) - state[_GRADE]) >> _GRADE_SHIFT
    state[_DOUBT] += (((256 - quality) << 8) - state[_DOUBT]) >> _DOUBT_SHIFT
    if peak > _FAINTEST_Q8 and before < peak >= odds:
        bend = 2 * peak - before - odds
        distance = (
            state[_SINCE_BEAT] - frame_age - _HEARD_STEPS + (4 * (odds - before) + bend) // (2 * bend)
        )  # a parabola's top
        if state[_TRUSTED]:
            peak += (state[_DOUBT] * _DOUBT_BIAS_Q8) >> 16
            if peak < _SURE_Q8:
                similarity = resemblance(state, state[_FUSION], state[_HEAD] - state[_SINCE_BEAT] + distance)
                peak += _SHRUNK_BONUS_Q8 if similarity > _SHRUNK_Q8 else 0
        if distance >= REFRACTORY_STEPS and add_candidate(state, state[_RHYTHM], distance, peak):
            state[_CLEAR_AT] = distance


def _accept(state: ptr32, row: int, at: int, events: ptr32) -> None:
    """Report a candidate as a beat, and learn from it."""
    sure = evidence_of(state, row) > _SURE_Q8 and state[_GRADE] > _POOR_Q12
    interval = take_beat(state, state[_RHYTHM], row)
    state[_CLEAR_AT] = max(state[_CLEAR_AT] - interval, 0)
    age = state[_SINCE_BEAT] - interval
    state[_TRUSTED] = weigh_leads(state, state[_FUSION])
    clean = state[_GRADE] >= _GOOD_Q12
    similarity = learn_beat(state, state[_FUSION], state[_HEAD] - age, sure, clean)
    weigh_leads(state, state[_FUSION])  # the gains must follow the levels, or a height overflows
    if state[_VERDICT] == ABSENT:
        _judge(state, CLEAR if state[_GRADE] > _RECOVERED_Q12 else DOUBTFUL, age + _SCREEN_STEPS, at, events)
    _report(state, age - state[state[_FUSION] + FOUND], similarity, at, events)
    state[_SINCE_BEAT] = age  # the candidates' distances count from here


def _update_verdict(state: ptr32, at: int, events: ptr32) -> None:
    beatless = min(state[_SINCE_BEAT], state[_ALIVE])
    verdict = state[_VERDICT]
    if beatless > _ABSENT_STEPS + (_RING_STEPS if oldest_candidate(state, state[_RHYTHM]) >= 0 else _RING_STEPS >> 2):
        age = beatless - REFRACTORY_STEPS if beatless < state[_ALIVE] else beatless + 2 * _BATCH_STEPS
        _judge(state, ABSENT, age if verdict == CLEAR else 0, at, events)
    elif verdict == CLEAR and state[_GRADE] < _POOR_Q12:
        if state[_TRUSTED] or state[_ALIVE] > _LEARNING_STEPS:
            _judge(state, DOUBTFUL, _ONSET_STEPS if state[_TRUSTED] else _LEARNING_STEPS, at, events)
    elif verdict == DOUBTFUL and state[_GRADE] > _RECOVERED_Q12 and beatless < _ABSENT_STEPS >> 1:
        _judge(state, CLEAR, _RECOVERY_STEPS, at, events)


def _judge(state: ptr32, verdict: int, age: int, at: int, events: ptr32) -> None:
    if verdict != state[_VERDICT]:
        state[_VERDICT] = verdict
        emit(events, VERDICT, at, (age * state[_STEP_SAMPLES]) >> 8, verdict, 0)
