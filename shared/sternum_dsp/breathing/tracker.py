"""The breathing kernel: takes each beat through the steps, and reports.

Input: 12-bit counts with an R wave of about 600, and `INTERVAL` and `QUALITY` events. The parts state their own
scales. Times are in samples, and everything is learnt afresh after `_FORGET_SAMPLES` without a usable beat, so no time
exceeds 2^17. Delay: 8 beats and half a breath for a breath, and about 25 s for the quality.

Emits `BREATH` with the `age` of the end of the breath in, the `length` since the breath before (0 if some may have been
missed), and its `excess` over the usual breath. It counts only if a rate is reported for its time.
Emits `BREATHING_RATE` every 4 s with the `age` of the moment that it stands for, the rate in `centi_bpm` (0 if
unknown), and its `quality_percent`.
Emits `REST` when breathing resumes after 10 s or more, with the `age` of its end and its `length`. A breath that was
reported within it is void: it takes some seconds to know a rest.
"""

from math import cos, pi

from sternum_dsp.breathing import cycles, rests, ridge, series, shapes
from sternum_dsp.breathing.cycles import advance_loop, count_breaths
from sternum_dsp.breathing.rests import is_resting
from sternum_dsp.breathing.ridge import follow_rate
from sternum_dsp.breathing.series import UNKNOWN, level_series
from sternum_dsp.breathing.shapes import OUTLIER, keep_samples, measure_shape
from sternum_dsp.events import AGE, AT, BREATHING_RATE, INTERVAL, LENGTH, QUALITY, REASON, emit, next_event
from sternum_dsp.viper import const, ptr32, zeros

RATE_HZ = const(250)

_MINUTE_SAMPLES = const(60 * RATE_HZ)
_REPORT_SAMPLES = const(4 * RATE_HZ)
_LONGEST_SAMPLES = const(2 * RATE_HZ)  # one beat at 30 a minute
_STALE_SAMPLES = const(6 * RATE_HZ)  # without a usable beat for this long, the rate is unknown,
_FORGET_SAMPLES = const(30 * RATE_HZ)  # and after this long the posture may be another
_SNR_AGE_SAMPLES = const(16 * RATE_HZ)  # the median age of what the loop's SNR holds
_DELAY_BEATS = const(8)  # the loop runs this far behind, so that the ridge has caught up
_SINUS_STEP = const(5)  # breathing changes no interval by more than one part in this from the last
_LEAST_SNR_Q12 = const(512)  # noise gives a quarter of this, since the ridge picks the best of it
# Breathing at the heart rate less the rate found would give the very same beats. That alias is as likely as the rate
# itself at 25 a minute or at 2.15 beats a breath, and rare from 45 a minute and 3 beats a breath.
_LIKELY_ALIAS_CENTI_BPM = const(2500)
_RARE_ALIAS_CENTI_BPM = const(4500)
_FEWEST_CENTI_BEATS = const(215)
_AMPLE_CENTI_BEATS = const(300)

_COSINES = const(256)  # 64 to a cycle, Q7. The slots before them are the ring of `shapes`.
_LEADS = const(_COSINES + 64)
_SHAPES = const(_LEADS + 1)  # the bases of the regions
_RESTS = const(_SHAPES + 1)
_SERIES = const(_RESTS + 1)
_RIDGE = const(_SERIES + 1)
_CYCLES = const(_RIDGE + 1)
_END = const(_CYCLES + 1)
_HEAD = const(_END + 1)
_UNTIL_REPORT = const(_HEAD + 1)
_UNUSABLE = const(_UNTIL_REPORT + 1)
_SINCE_BEAT = const(_UNUSABLE + 1)  # from the last usable one to the head. From here on, all is forgotten together.
_INTERVAL = const(_SINCE_BEAT + 1)  # the usual one, Q4
_LAST_INTERVAL = const(_INTERVAL + 1)
_SHIFT = const(_LAST_INTERVAL + 1)  # of the last usable beat, Q6
_CLOCK = const(_SHIFT + 1)  # within a minute
_LAG = const(_CLOCK + 1)  # from the loop's last beat to the last usable one
_RESTED = const(_LAG + 1)  # since the last beat that was queued
_OLDEST = const(_RESTED + 1)
_QUEUE = const(_OLDEST + 1)
# For each row of the queue:
_ELAPSED = const(0)  # since the row before
_VALUES = const(_ELAPSED + 1)  # of the six series, the R-R count first
_ROW_SLOTS = const(_VALUES + 6)
_SLOTS = const(_QUEUE + (_DELAY_BEATS + 1) * _ROW_SLOTS)


def new_state(leads: int) -> ptr32:
    lengths = (shapes.SLOTS, rests.SLOTS, series.SLOTS, ridge.SLOTS, cycles.SLOTS)
    state = zeros(_SLOTS + sum(lengths))
    free = _SLOTS
    for region, length in enumerate(lengths):
        state[_SHAPES + region] = free
        free += length
    state[_END] = free
    for i in range(64):
        state[_COSINES + i] = round(127 * cos(pi * i / 32))
    state[_LEADS] = leads
    state[_UNTIL_REPORT] = _REPORT_SAMPLES
    return state


def track_breathing(state: ptr32, samples: ptr32, count: int, events: ptr32) -> int:
    beat = next_event(events, INTERVAL, 0)
    quality = next_event(events, QUALITY, 0)
    start = 0
    while start < count:
        end = min(start + state[_UNTIL_REPORT], events[beat + AT] + 1 if beat else count)
        state[_HEAD] = keep_samples(state, samples, state[_LEADS], start, end, state[_HEAD])
        state[_SINCE_BEAT] += end - start
        state[_UNTIL_REPORT] -= end - start
        while quality and events[quality + AT] < end:
            state[_UNUSABLE] = events[quality + REASON]
            quality = next_event(events, QUALITY, quality)
        while beat and events[beat + AT] < end:
            _take_beat(state, events[beat + AGE], events[beat + LENGTH], end - 1, events)
            beat = next_event(events, INTERVAL, beat)
        if state[_UNTIL_REPORT] == 0:
            _report(state, end - 1, events)
        start = end
    return count


def _take_beat(state: ptr32, age: int, interval: int, at: int, events: ptr32) -> None:
    interval = min(interval, _LONGEST_SAMPLES)
    usual = state[_INTERVAL]
    state[_INTERVAL] = usual + interval - (usual >> 4) if usual else interval << 4
    usual = (state[_INTERVAL] >> 4) + 1
    steady = _SINUS_STEP * abs(interval - state[_LAST_INTERVAL]) < interval
    state[_LAST_INTERVAL] = interval
    elapsed = state[_SINCE_BEAT] - age
    if state[_UNUSABLE] or elapsed <= 0:
        return
    row = _QUEUE + state[_OLDEST] * _ROW_SLOTS
    shift = measure_shape(state, state[_SHAPES], state[_LEADS], state[_HEAD], age, row + _VALUES + 1)
    if shift == OUTLIER:
        return

    # The R-R count is refined to Q5, and negated so that it too rises with a breath in.
    sinus = steady and elapsed == interval
    state[row + _VALUES] = (state[_SHIFT] - shift - (interval << 6)) >> 1 if sinus else UNKNOWN
    state[_SHIFT] = shift
    state[_SINCE_BEAT] = age
    state[_LAG] += elapsed
    state[_RESTED] += elapsed
    if is_resting(state, state[_RESTS], row + _VALUES, elapsed, state[state[_CYCLES] + cycles.LENGTH], age, at, events):
        return  # nothing is counted or learnt
    state[row + _ELAPSED] = elapsed = state[_RESTED]
    state[_RESTED] = 0
    state[_CLOCK] = (state[_CLOCK] + elapsed) % _MINUTE_SAMPLES
    elapsed = min(elapsed, _LONGEST_SAMPLES)
    rr_trust = level_series(state, state[_SERIES], row + _VALUES, elapsed, usual)
    clock_q16 = (state[_CLOCK] << 16) // _MINUTE_SAMPLES
    bpm = follow_rate(state, state[_RIDGE], row + _VALUES, _COSINES, clock_q16, elapsed, usual, rr_trust)

    state[_OLDEST] = (state[_OLDEST] + 1) % (_DELAY_BEATS + 1)
    row = _QUEUE + state[_OLDEST] * _ROW_SLOTS
    elapsed = state[row + _ELAPSED]
    if elapsed:
        state[_LAG] -= elapsed
        elapsed = min(elapsed, _FORGET_SAMPLES)
        advance = advance_loop(state, state[_CYCLES], row + _VALUES, _COSINES, elapsed, bpm, rr_trust)
        count_breaths(state, state[_CYCLES], elapsed, advance, age + state[_LAG], at, events)


def _report(state: ptr32, at: int, events: ptr32) -> None:
    snr_q12 = state[state[_CYCLES] + cycles.SNR]
    length = state[state[_CYCLES] + cycles.LENGTH]
    centi_bpm = quality = 0
    if snr_q12 > _LEAST_SNR_Q12 and length > 0 and state[_SINCE_BEAT] < _STALE_SAMPLES:
        centi_bpm = 100 * _MINUTE_SAMPLES // length
        heart = (100 * _MINUTE_SAMPLES << 4) // state[_INTERVAL]
        quality = 100 * snr_q12 // (snr_q12 + 4096)
        by_rate = _percent(heart - centi_bpm, _LIKELY_ALIAS_CENTI_BPM, _RARE_ALIAS_CENTI_BPM)
        by_beats = _percent(100 * heart // (centi_bpm + 1), _FEWEST_CENTI_BEATS, _AMPLE_CENTI_BEATS)
        quality = quality * min(by_rate, by_beats) // 100
    emit(events, BREATHING_RATE, at, _SNR_AGE_SAMPLES + min(state[_LAG], _SNR_AGE_SAMPLES), centi_bpm, quality)
    state[_UNTIL_REPORT] = _REPORT_SAMPLES
    if state[_SINCE_BEAT] > _FORGET_SAMPLES:
        for slot in range(_SINCE_BEAT, state[_END]):
            state[slot] = 0


def _percent(value: int, low: int, high: int) -> int:
    """How far `value` has come from `low` to `high`, from 0 to 100."""
    return max(0, min(100 * (value - low) // (high - low), 100))
