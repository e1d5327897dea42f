"""Finds beats: turning points of the spatial velocity, judged by their height, their shape and their timing.

It departs from the two published detectors in these ways:

- The velocity is band-passed, and each lead and band is weighted by its own signal-to-noise ratio.
- The threshold follows the noise as well as the beats, and yields evidence rather than a verdict.
- A candidate that matches the template needs less height.
- A doubtful candidate waits for what follows it (see `rhythm`).
- It is locked once 8 s of beats have matched the template. Until then the levels are learnt afresh whenever they prove
  wrong, and the last two seconds are searched again. A silence, or a jump in the levels, breaks the lock.

Input: see `bands`. Times are in steps of 8 ms. Heights and noise are Q8 of the usual beat's height, similarities are
Q8, and no product of two leaves 22 bits. Delay: 0.33 s for a clear beat, and 1.9 s at most.
Emits `BEAT` with its `age`, its `similarity` to the template and the `lead` that shows it best; and `VERDICT` when its
view of the signal changes, with the `age` of the change and as its `reason` one of the three verdicts.
"""

from array import array

from sternum_dsp.beats import bands, levels, rhythm, shape
from sternum_dsp.beats.bands import DELAY_STEPS, average_blocks, filter_batch
from sternum_dsp.beats.evidence import CLOSE_MATCH_Q8, MATCH_Q8, weigh_evidence
from sternum_dsp.beats.levels import (
    best_lead,
    follow_noise,
    has_signal,
    is_silent,
    is_slow_wave,
    learn_signal,
    measure_height,
    restart_signal,
    spatial_velocity,
    weigh_bands,
)
from sternum_dsp.beats.rhythm import (
    LONGEST_WAIT_STEPS,
    REFRACTORY_STEPS,
    add_candidate,
    choose_clear,
    choose_oldest,
    drop_candidates,
    expected_interval,
    oldest_candidate,
    restart_rhythm,
    take_beat,
)
from sternum_dsp.beats.shape import compare_shape, learn_shape
from sternum_dsp.counts import check_counts
from sternum_dsp.events import BEAT, VERDICT, emit
from sternum_dsp.viper import const, micropython, ptr32, zeros

CLEAR = const(0)
DOUBTFUL = const(1)  # beats are being reported, but noise may have made them
ABSENT = const(2)  # no beats

_RING_STEPS = const(256)  # these two as in `bands`
_BATCH_STEPS = const(8)
_REVIEW_STEPS = const(2 * _BATCH_STEPS)
_SECOND_STEPS = const(125)
_SEARCH_BACK_STEPS = const(208)  # searched again after a restart: whole batches within `LONGEST_WAIT_STEPS`
_NOISE_LAG_STEPS = const(128)  # the same after noise has ended: its running median shows that only this much later
_QRS_STEPS = const(11)  # 88 ms: turning points closer than this belong to one complex
_T_WAVE_STEPS = const(40)  # 320 ms: a restart must not take the last beat's T wave for a beat
_LOCKED_STEPS = const(8 * _SECOND_STEPS)  # of matching beats: noise does not repeat itself for so long
_LEAD_CHANGE_STEPS = const(12 * _SECOND_STEPS)  # so long without a beat, the lead must have changed
_ASYSTOLE_STEPS = const(4 * _SECOND_STEPS)  # so long without a beat is no longer a slow rhythm
_PENDING_STEPS = const(_SEARCH_BACK_STEPS + 32)  # the time that a waiting candidate gets on top of that
_STALE_STEPS = const(3 * _SECOND_STEPS)  # how far the mean similarity lags: the noise's second, and a few beats
_RECOVERY_STEPS = const(100)  # how far the end of noise is dated back: a little less than its median's lag
_MOST_STEPS = const(1 << 14)  # where counts stop

_ONE_Q8 = const(256)
_LEAST_Q8 = const(16)  # a lower turning point is not worth a look
_LOW_Q8 = const(48)  # below this, only a close match can make a beat
_SHRUNK_Q8 = const(96)  # beats this low mean that the levels are too high
_OVERSIZE_Q8 = const(640)  # two and a half times the usual beat: an artefact, or the levels are too low
_Q8_TO_VELOCITY = const(10)  # a shift: the spatial velocity is Q18
_NO_RISE = const(1 << 28)  # a previous velocity that none exceeds, so that a jump in the levels is no turning point
_VETO_Q8 = const(-2048)  # evidence that no rhythm makes up for

# The signal turns doubtful with much noise or, if the beats hardly match, some. It clears at less, for hysteresis.
_MUCH_NOISE_Q8 = const(72)
_LESS_NOISE_Q8 = const(56)
_SOME_NOISE_Q8 = const(40)
_LITTLE_NOISE_Q8 = const(32)
_POOR_MATCH_Q8 = const(150)
_FAIR_MATCH_Q8 = const(200)
_GOOD_MATCH_Q8 = const(218)  # clears the signal in any noise

_CLEAN_SNR = const(5)  # a beat this far above the noise is clean
_FAST_SHIFT = const(3)  # the levels follow 8 clean, matching beats,
_CLEAN_SHIFT = const(4)  # or 16 other clean ones, as the template does,
_NOISY_SHIFT = const(5)  # or 32 in noise, and the template twice as many
_MOST_MISMATCHES = const(8)  # more than a usual run of ectopic beats: the shape itself has changed

_BANDS = const(0)  # the bases of the regions
_WAVES = const(_BANDS + 1)
_ENVELOPES = const(_WAVES + 1)
_LEVELS = const(_ENVELOPES + 1)
_SHAPE = const(_LEVELS + 1)
_RHYTHM = const(_SHAPE + 1)
_STEP_SAMPLES = const(_RHYTHM + 1)  # Q8
_HEAD = const(_STEP_SAMPLES + 1)  # the newest position in the rings
_SINCE_SILENCE = const(_HEAD + 1)
_TIMEOUT = const(_SINCE_SILENCE + 1)  # steps with no beat after which unlocked levels go; 0 while there are none
_SINCE_BEAT = const(_TIMEOUT + 1)
_NOISE = const(_SINCE_BEAT + 1)
_PREVIOUS = const(_NOISE + 1)  # velocity
_PEAK = const(_PREVIOUS + 1)
_PEAK_AGE = const(_PEAK + 1)
_CLEAR_AT = const(_PEAK_AGE + 1)  # from the last beat to a clear candidate that awaits its refractory time, or 0
_OLDEST_AT = const(_CLEAR_AT + 1)  # from the last beat to the oldest candidate, or -1
_MATCHED_FOR = const(_OLDEST_AT + 1)  # steps of matching beats, up to `_LOCKED_STEPS`
_ARTEFACT_HOLD = const(_MATCHED_FOR + 1)  # steps of ordinary beats for which artefacts may have raised the levels
_MISMATCHES = const(_ARTEFACT_HOLD + 1)  # clean beats unlike the template, less those like it
_SEED = const(_MISMATCHES + 1)  # the ring position that the template came from, or -1
_MEAN_SIMILARITY = const(_SEED + 1)  # of the last four beats or so
_LEAD = const(_MEAN_SIMILARITY + 1)
_VERDICT = const(_LEAD + 1)
_CUT_AT = const(_VERDICT + 1)  # the ring position that `shape` compared last, or -1
_CUT_SIMILARITY = const(_CUT_AT + 1)
_VELOCITIES = const(_CUT_SIMILARITY + 1)  # of one batch
_SLOTS = const(_VELOCITIES + _BATCH_STEPS)


def new_state(rate_hz: float, leads: int) -> ptr32:
    rings = 2 * leads * _RING_STEPS
    waves, envelopes, free = _SLOTS, _SLOTS + rings, _SLOTS + 2 * rings
    regions = (
        (_LEVELS, levels.region(2 * leads, envelopes)),
        (_BANDS, bands.region(leads, rate_hz)),
        (_SHAPE, shape.region(2 * leads, waves, free)),
        (_RHYTHM, rhythm.region()),
    )
    state = zeros(free + sum(len(region) for _, region in regions))
    for slot, region in regions:
        state[slot] = free
        state[free : free + len(region)] = array("i", region)
        free += len(region)
    state[_WAVES] = waves
    state[_ENVELOPES] = envelopes
    state[_HEAD] = _RING_STEPS - 1
    state[_STEP_SAMPLES] = round(_ONE_Q8 * rate_hz / _SECOND_STEPS)
    state[_OLDEST_AT] = state[_SEED] = -1
    state[_MEAN_SIMILARITY] = _ONE_Q8
    return state


def find_beats(state: ptr32, samples: ptr32, count: int, events: ptr32) -> int:
    check_counts(samples, count * state[state[_BANDS]])  # that region starts with the number of leads
    taken = _take_batch(state, samples, 0, count)
    while taken:
        _decide(state, taken - 1, events)
        taken = _take_batch(state, samples, taken, count)
    return count


@micropython.viper
def _take_batch(state: ptr32, samples: ptr32, first: int, count: int) -> int:
    """Filter samples from `first` on until a batch is full, and return the index after them; 0 if they run out."""
    taken = int(average_blocks(state, state[_BANDS], samples, first, count)) if first < count else 0
    if taken:
        start = (state[_HEAD] + 1) & (_RING_STEPS - 1)
        filter_batch(state, state[_BANDS], state[_WAVES], state[_ENVELOPES], start)
        state[_HEAD] = start + _BATCH_STEPS - 1
        state[_SINCE_BEAT] = state[_SINCE_BEAT] + _BATCH_STEPS
    return taken


def _decide(state: ptr32, at: int, events: ptr32) -> None:
    """Search the new batch, or after a restart all that is kept, and report the beats that have become certain."""
    steps = _review(state, at, events) if state[_HEAD] & _BATCH_STEPS else _BATCH_STEPS if state[_TIMEOUT] else 0
    while steps:
        age = _find_turning_point(state, steps - 1)
        if age:
            _consider(state, age)
        steps -= _BATCH_STEPS
        if state[_CLEAR_AT] and state[_SINCE_BEAT] - steps - state[_CLEAR_AT] > REFRACTORY_STEPS:
            _settle_clear(state, at, events)
    while state[_OLDEST_AT] >= 0 and state[_SINCE_BEAT] - state[_OLDEST_AT] >= LONGEST_WAIT_STEPS:
        row = choose_oldest(state, state[_RHYTHM], state[_SINCE_BEAT] - _QRS_STEPS)
        state[_OLDEST_AT] = oldest_candidate(state, state[_RHYTHM])
        if row:
            _accept(state, row, at, events)


@micropython.viper
def _find_turning_point(state: ptr32, age: int) -> int:
    """The age of a peak that the batch starting at this age confirms, or 0. A batch is too short to confirm two."""
    spatial_velocity(state, state[_LEVELS], (state[_HEAD] - age) & (_RING_STEPS - 1), _VELOCITIES)
    # The velocity is the bands' mean, and a height may be up to twice that.
    least = 2 * state[_NOISE] if 2 * state[_NOISE] < _LOW_Q8 else _LOW_Q8
    least = (least if least > _LEAST_Q8 else _LEAST_Q8) << (_Q8_TO_VELOCITY - 1)
    previous = state[_PREVIOUS]
    peak = state[_PEAK]
    held = state[_PEAK_AGE]
    found = 0
    for i in range(_BATCH_STEPS):
        velocity = state[_VELOCITIES + i]
        rising = velocity > (previous if previous > peak else peak)
        previous = velocity
        peak = velocity if rising else peak
        held = 0 if rising else held + 1
        if held == _QRS_STEPS:
            if peak >= least:
                found = age - i + _QRS_STEPS
            peak = held = 0
    state[_PREVIOUS] = previous
    state[_PEAK] = peak
    state[_PEAK_AGE] = held
    return found


def _consider(state: ptr32, age: int) -> None:
    """Offer the turning point of this age to `rhythm`."""
    position = (state[_HEAD] - age) & (_RING_STEPS - 1)
    height = measure_height(state, state[_LEVELS], position)
    distance = state[_SINCE_BEAT] - age
    if height < _LEAST_Q8 or distance < REFRACTORY_STEPS:
        return
    if height < _LOW_Q8 and (2 * height < 3 * state[_NOISE] or is_slow_wave(state, state[_LEVELS], position)):
        return
    similarity = state[_CUT_SIMILARITY] = compare_shape(state, state[_SHAPE], position, height)
    state[_CUT_AT] = position
    oversize = height > _OVERSIZE_Q8 and height > 4 * state[_NOISE]
    if oversize and (state[_MATCHED_FOR] < _LOCKED_STEPS or similarity > CLOSE_MATCH_Q8):
        # The levels came from something smaller than the beats, so the candidates before this one are void.
        _rescale(state, position, 0)
        drop_candidates(state, state[_RHYTHM], _RING_STEPS, 0)
        state[_CLEAR_AT] = 0
        state[_CUT_AT] = -1
        height = _ONE_Q8
        if state[_MATCHED_FOR] == 0:
            restart_rhythm(state, state[_RHYTHM])
            _seed_template(state, position)
            similarity = _ONE_Q8
        state[_MATCHED_FOR] = min(state[_MATCHED_FOR], _SECOND_STEPS)
    # Until the lock, a close match outweighs a noise level that may be out of date.
    noise = state[_NOISE]
    settling = similarity > CLOSE_MATCH_Q8 and state[_MATCHED_FOR] < _LOCKED_STEPS
    evidence = weigh_evidence(height, similarity, noise >> 2 if settling else noise)
    if state[_MATCHED_FOR] == 0 and height < 3 * noise:
        # With no beat known, noise sets the levels. Only standing out, or repeating itself, marks a beat then.
        repeats = position != state[_SEED] and similarity >= CLOSE_MATCH_Q8 and 2 * height >= 3 * noise
        evidence = evidence if repeats else _VETO_Q8
    if add_candidate(state, state[_RHYTHM], distance, evidence, height, similarity) and state[_CLEAR_AT] == 0:
        state[_CLEAR_AT] = distance
    state[_OLDEST_AT] = oldest_candidate(state, state[_RHYTHM])


def _settle_clear(state: ptr32, at: int, events: ptr32) -> None:
    """Report the beats up to the clear candidate, unless a rival of half a beat's height is still rising."""
    near = state[_SINCE_BEAT] - state[_PEAK_AGE] - state[_CLEAR_AT] <= REFRACTORY_STEPS
    if near and state[_PEAK] > (_ONE_Q8 // 2) << _Q8_TO_VELOCITY:
        return
    while state[_CLEAR_AT]:
        row = choose_clear(state, state[_RHYTHM], state[_CLEAR_AT])
        if row:
            _accept(state, row, at, events)
        else:
            state[_CLEAR_AT] = 0


def _accept(state: ptr32, row: int, at: int, events: ptr32) -> None:
    """Report a beat, and learn from it."""
    interval = take_beat(state, state[_RHYTHM], row)
    age = state[_SINCE_BEAT] = state[_SINCE_BEAT] - interval
    state[_CLEAR_AT] = max(state[_CLEAR_AT] - interval, 0)
    state[_OLDEST_AT] = oldest_candidate(state, state[_RHYTHM])
    overdue = (5 * expected_interval(state, state[_RHYTHM])) >> 2
    state[_TIMEOUT] = max(overdue, _SEARCH_BACK_STEPS + _T_WAVE_STEPS) if overdue else _ASYSTOLE_STEPS
    similarity = _learn(state, (state[_HEAD] - age) & (_RING_STEPS - 1), min(interval, _SECOND_STEPS))
    state[_LEAD] = best_lead(state, state[_LEVELS], state[_LEAD])
    if state[_VERDICT] == ABSENT:
        _judge(state, CLEAR, age + 2 * DELAY_STEPS, at, events)
    emit(events, BEAT, at, ((age + DELAY_STEPS) * state[_STEP_SAMPLES] + 128) >> 8, similarity, state[_LEAD])


def _learn(state: ptr32, position: int, steps: int) -> int:
    """Adapt the levels and the template to a beat that counts for so many steps. Returns its similarity."""
    height = measure_height(state, state[_LEVELS], position)
    similarity = state[_CUT_SIMILARITY]
    if state[_CUT_AT] != position:
        similarity = compare_shape(state, state[_SHAPE], position, height)
    state[_CUT_AT] = -1
    if height > _OVERSIZE_Q8:
        state[_ARTEFACT_HOLD] = _LOCKED_STEPS
    elif state[_ARTEFACT_HOLD] > 0:
        state[_ARTEFACT_HOLD] -= steps
    state[_MEAN_SIMILARITY] += (similarity - state[_MEAN_SIMILARITY]) >> 2

    clean = _CLEAN_SNR * state[_NOISE] < max(height, _ONE_Q8)
    if similarity > CLOSE_MATCH_Q8 and 3 * state[_NOISE] < height < _SHRUNK_Q8:
        _rescale(state, position, 1)
        state[_PREVIOUS] = _NO_RISE
    else:
        shift = _NOISY_SHIFT if not clean else _FAST_SHIFT if similarity > MATCH_Q8 else _CLEAN_SHIFT
        learn_signal(state, state[_LEVELS], position, shift)
    if similarity > MATCH_Q8:
        learn_shape(state, state[_SHAPE], _CLEAN_SHIFT if clean else _NOISY_SHIFT + 1)
        if position != state[_SEED] and state[_MATCHED_FOR] < _LOCKED_STEPS:
            state[_MATCHED_FOR] += steps
        if state[_MISMATCHES]:
            state[_MISMATCHES] -= 1
    elif clean:
        state[_MISMATCHES] += 1
        if state[_MISMATCHES] > (_MOST_MISMATCHES if state[_MATCHED_FOR] >= _LOCKED_STEPS else 1):
            _seed_template(state, position)
    if position != state[_SEED]:
        state[_SEED] = -1
    return similarity


def _rescale(state: ptr32, position: int, shift: int) -> None:
    learn_signal(state, state[_LEVELS], position, shift)
    state[_NOISE] = weigh_bands(state, state[_LEVELS], state[_HEAD])


def _seed_template(state: ptr32, position: int) -> None:
    compare_shape(state, state[_SHAPE], position, _ONE_Q8)
    learn_shape(state, state[_SHAPE], 0)
    state[_SEED] = position
    state[_CUT_AT] = -1
    state[_MISMATCHES] = 0


def _review(state: ptr32, at: int, events: ptr32) -> int:
    """Follow the noise, and restart if the levels have proved wrong. Returns how many steps to search."""
    follow_noise(state, state[_LEVELS], state[_HEAD])
    if is_silent(state, state[_LEVELS]):
        state[_SINCE_SILENCE] = 0
        if state[_MATCHED_FOR] == 0:
            state[_TIMEOUT] = 0
        state[_MATCHED_FOR] = min(state[_MATCHED_FOR], _SECOND_STEPS)
        _judge(state, CLEAR, 0, at, events)  # the samples themselves say what is wrong
    elif state[_SINCE_SILENCE] < _MOST_STEPS:
        state[_SINCE_SILENCE] += _REVIEW_STEPS
    if state[_TIMEOUT] == 0:
        state[_SINCE_BEAT] = _ASYSTOLE_STEPS + _SEARCH_BACK_STEPS
        ready = state[_SINCE_SILENCE] >= _SEARCH_BACK_STEPS - _REVIEW_STEPS
        return _restart(state, _SEARCH_BACK_STEPS) if ready else 0

    noise = state[_NOISE]
    present = has_signal(state, state[_LEVELS], state[_HEAD])  # a silence says nothing about the noise
    if state[_HEAD] & _REVIEW_STEPS and state[_SINCE_SILENCE] >= _SEARCH_BACK_STEPS and present:
        state[_NOISE] = weigh_bands(state, state[_LEVELS], state[_HEAD])
    beatless = min(state[_SINCE_BEAT], state[_SINCE_SILENCE])
    if state[_SINCE_BEAT] > _MOST_STEPS:
        state[_SINCE_BEAT] -= _RING_STEPS
        state[_CLEAR_AT] = 0
        drop_candidates(state, state[_RHYTHM], 0, _RING_STEPS)
        state[_OLDEST_AT] = oldest_candidate(state, state[_RHYTHM])
    if beatless > _LEAD_CHANGE_STEPS:
        state[_MATCHED_FOR] = 0
    if beatless > _ASYSTOLE_STEPS or state[_NOISE] > _SOME_NOISE_Q8 or state[_VERDICT] == DOUBTFUL:
        _update_verdict(state, beatless, at, events)

    if not present or (state[_MATCHED_FOR] >= _LOCKED_STEPS and state[_ARTEFACT_HOLD] <= 0):
        return _BATCH_STEPS
    if state[_MATCHED_FOR] < _LOCKED_STEPS and noise > _SOME_NOISE_Q8 and 2 * state[_NOISE] < noise:
        return _restart(state, _NOISE_LAG_STEPS)
    if beatless < state[_TIMEOUT]:
        return _BATCH_STEPS
    shrunk = measure_height(state, state[_LEVELS], _tallest(state, _SEARCH_BACK_STEPS)) < _SHRUNK_Q8
    return _restart(state, _SEARCH_BACK_STEPS) if shrunk else _BATCH_STEPS


def _restart(state: ptr32, steps: int) -> int:
    """Learn the levels and the template from the last `steps` alone, and return that number."""
    restart_signal(state, state[_LEVELS], state[_HEAD], steps)
    state[_NOISE] = weigh_bands(state, state[_LEVELS], state[_HEAD])
    _seed_template(state, _tallest(state, steps))
    restart_rhythm(state, state[_RHYTHM])
    state[_TIMEOUT] = _SEARCH_BACK_STEPS
    state[_MATCHED_FOR] = state[_CLEAR_AT] = state[_PEAK] = 0
    state[_OLDEST_AT] = -1
    state[_PREVIOUS] = _NO_RISE
    return steps


@micropython.viper
def _tallest(state: ptr32, steps: int) -> int:
    """The ring position of the tallest complex in the last `steps`.

    An older one must be twice as tall to win, since it may be the end of the artefact that spoilt the levels.
    """
    best = -1
    found = 0
    for batch in range(1, steps // _BATCH_STEPS):
        oldest = (batch + 1) * _BATCH_STEPS - 1
        spatial_velocity(state, state[_LEVELS], (state[_HEAD] - oldest) & (_RING_STEPS - 1), _VELOCITIES)
        for age in range(batch * _BATCH_STEPS, oldest + 1):
            velocity = state[_VELOCITIES + oldest - age]
            if velocity > (best if age - found < _QRS_STEPS else 2 * best):
                best = velocity
                found = age
    return (state[_HEAD] - found) & (_RING_STEPS - 1)


def _update_verdict(state: ptr32, beatless: int, at: int, events: ptr32) -> None:
    """`beatless` is how long there has been a signal, but no beat."""
    if beatless > _ASYSTOLE_STEPS + (_PENDING_STEPS if state[_OLDEST_AT] >= 0 else 0):
        # It dates from just after the last beat, or from the end of the silence.
        age = beatless - REFRACTORY_STEPS if beatless < state[_SINCE_SILENCE] else beatless + _REVIEW_STEPS
        _judge(state, ABSENT, age if state[_VERDICT] == CLEAR else 0, at, events)
    elif state[_VERDICT] != ABSENT:
        noise = state[_NOISE]
        recent = state[_MEAN_SIMILARITY] if state[_MATCHED_FOR] and beatless < _STALE_STEPS else 0
        if (noise > _MUCH_NOISE_Q8 and recent < _FAIR_MATCH_Q8) or (
            noise > _SOME_NOISE_Q8 and state[_MEAN_SIMILARITY] < _POOR_MATCH_Q8
        ):
            _judge(state, DOUBTFUL, _STALE_STEPS, at, events)
        elif noise < _LITTLE_NOISE_Q8 or (noise < _LESS_NOISE_Q8 and recent > MATCH_Q8) or recent > _GOOD_MATCH_Q8:
            _judge(state, CLEAR, _RECOVERY_STEPS, at, events)


def _judge(state: ptr32, verdict: int, age: int, at: int, events: ptr32) -> None:
    if verdict != state[_VERDICT]:
        state[_VERDICT] = verdict
        emit(events, VERDICT, at, (age * state[_STEP_SAMPLES]) >> 8, verdict, 0)
