"""Says when an ECG cannot be trusted, and why. One good lead is enough.

Each tenth of a second, each lead is missing, at a rail, constant or alive; the detector's `VERDICT` covers the rest.
A lead that sits at a rail, or carries nothing but mains hum, has lost contact.

Input: counts up to 2^21, with an R wave of about 600. A tenth has at most 50 samples, so its sums stay below 2^27.
Delay: up to 1.5 s, or the detector's. Emits `QUALITY` on each change, with its `age` and a `reason` from below.
"""

from sternum_dsp.beats.detector import ABSENT, DOUBTFUL
from sternum_dsp.counts import ADC_MID, GAP, LOWEST
from sternum_dsp.events import AGE, AT, QUALITY, REASON, VERDICT, emit, next_event
from sternum_dsp.viper import const, micropython, ptr32, zeros

# In rising order of how much they explain.
GOOD = const(0)
NOISY = const(1)
FLAT = const(2)
CLIPPED = const(3)
MISSING = const(4)
NO_CONTACT = const(5)

_RAIL_MARGIN_COUNTS = const(64)  # the 3% conversion error pulls the mean of a saturated input this far in
_STUCK_TENTHS = const(15)  # longer than the stillest part of the slowest beat
_CLIPPING_Q8 = const(77)  # of the time at a rail; clipped R waves alone stay far below
_CLIPPING_TENTHS = const(3)  # how long that share takes to build up
_QUIET_COUNTS = const(45)  # a mean step between samples: above the ADC's noise, below a floating input's hum
_LARGEST_STEP_COUNTS = const(4095)  # the jump from a missing sample counts as no more than full scale
_JUMP_COUNTS = const(16)  # the drift learns this much and twice itself at most: one jump says nothing of what follows
# A tenth holds whole cycles of either mains, so its mean stays put. In noise it moves by 1/5 to 1/7 of the mean step.
_HUM_RATIO = const(16)

_LEADS = const(0)
_TENTH = const(_LEADS + 1)  # samples
_LEFT = const(_TENTH + 1)
_VERDICT = const(_LEFT + 1)
_VERDICT_AGE = const(_VERDICT + 1)  # how far back the verdict reaches, while it is new
_REASON = const(_VERDICT_AGE + 1)
_FIRST_LEAD = const(_REASON + 1)
# For each lead:
_LOW_RAIL = const(0)
_HIGH_RAIL = const(_LOW_RAIL + 1)
_LAST = const(_HIGH_RAIL + 1)
_ABSENT = const(_LAST + 1)  # these four are sums within the tenth
_RAILED = const(_ABSENT + 1)
_STEPS = const(_RAILED + 1)
_SUM = const(_STEPS + 1)
_MEAN = const(_SUM + 1)  # of the last tenth
_STILL_FOR = const(_MEAN + 1)  # these three count tenths
_RAILED_FOR = const(_STILL_FOR + 1)
_QUIET_FOR = const(_RAILED_FOR + 1)
_RAIL_SHARE = const(_QUIET_FOR + 1)  # leaky means: of the time at a rail, the step between samples, and between tenths
_ACTIVITY = const(_RAIL_SHARE + 1)
_DRIFT = const(_ACTIVITY + 1)
_LEAD_SLOTS = const(_DRIFT + 1)


def new_state(rate_hz: float, leads: int, rails: "list[tuple[int, int]] | None" = None) -> ptr32:
    """Counts at or beyond a lead's two `rails` are clipped; by default they are the 12-bit ADC's."""
    state = zeros(_FIRST_LEAD + leads * _LEAD_SLOTS)
    state[_LEADS] = leads
    state[_TENTH] = state[_LEFT] = round(rate_hz / 10)
    for lead in range(leads):
        low, high = rails[lead] if rails else (_RAIL_MARGIN_COUNTS - ADC_MID, ADC_MID - _RAIL_MARGIN_COUNTS)
        state[_FIRST_LEAD + lead * _LEAD_SLOTS + _LOW_RAIL] = low
        state[_FIRST_LEAD + lead * _LEAD_SLOTS + _HIGH_RAIL] = high
    return state


def judge_quality(state: ptr32, samples: ptr32, count: int, events: ptr32) -> int:
    verdict = next_event(events, VERDICT, 0)
    start = 0
    while start < count:
        close = start + state[_LEFT]
        end = close if close < count else count
        while verdict and events[verdict + AT] < end:
            state[_VERDICT] = events[verdict + REASON]
            state[_VERDICT_AGE] = events[verdict + AGE] + close - 1 - events[verdict + AT]
            verdict = next_event(events, VERDICT, verdict)
        _add_samples(state, samples, start, end)
        if end == close:
            _close_tenth(state, end - 1, events)
        start = end
    return count


@micropython.viper
def _add_samples(state: ptr32, samples: ptr32, start: int, end: int) -> int:
    lowest = int(LOWEST)
    leads = state[_LEADS]
    state[_LEFT] = state[_LEFT] + start - end
    for channel in range(leads):
        lead = _FIRST_LEAD + channel * _LEAD_SLOTS
        low = state[lead + _LOW_RAIL]
        high = state[lead + _HIGH_RAIL]
        last = state[lead + _LAST]
        steps = state[lead + _STEPS]
        total = state[lead + _SUM]
        for i in range(start, end):
            value = samples[i * leads + channel]
            if value < lowest:
                state[lead + _ABSENT] = state[lead + _ABSENT] + 1
            else:
                if value <= low or value >= high:
                    state[lead + _RAILED] = state[lead + _RAILED] + 1
                step = value - last if value > last else last - value
                steps += step if step < _LARGEST_STEP_COUNTS else _LARGEST_STEP_COUNTS
                total += value
            last = value
        state[lead + _LAST] = last
        state[lead + _STEPS] = steps
        state[lead + _SUM] = total
    return 0


@micropython.viper
def _close_tenth(state: ptr32, at: int, events: ptr32) -> int:
    tenth = state[_TENTH]
    best = NO_CONTACT + 1
    age = 0
    for channel in range(state[_LEADS]):
        lead = _FIRST_LEAD + channel * _LEAD_SLOTS
        present = tenth - state[lead + _ABSENT]
        humming = int(_follow_lead(state, lead, present))
        railed = state[lead + _RAILED_FOR]
        reason = GOOD
        reach = state[_VERDICT_AGE]
        if present == 0:
            reason = MISSING if state[lead + _LAST] == int(GAP) else NO_CONTACT
            reach = tenth
        elif state[lead + _STILL_FOR] == _STUCK_TENTHS or (
            railed == _STUCK_TENTHS and (humming or state[lead + _ACTIVITY] < _QUIET_COUNTS)
        ):
            reason = NO_CONTACT if railed else FLAT
            reach = (_STUCK_TENTHS + 1) * tenth
        elif state[lead + _RAIL_SHARE] > _CLIPPING_Q8:
            reason = CLIPPED
            reach = _CLIPPING_TENTHS * tenth
        elif state[_VERDICT] == int(DOUBTFUL):
            reason = NOISY
        elif state[_VERDICT] == int(ABSENT):
            reason = NO_CONTACT if humming else FLAT if state[lead + _QUIET_FOR] == _STUCK_TENTHS else NOISY
        if reason < best:
            best = reason
            age = reach
    if best != state[_REASON]:
        state[_REASON] = best
        emit(events, QUALITY, at, age, best, 0)
    state[_LEFT] = tenth
    state[_VERDICT_AGE] = 0
    return 0


@micropython.viper
def _follow_lead(state: ptr32, lead: int, present: int) -> int:
    """Turn a lead's sums into its means and counts of tenths. Returns 1 if it carries only hum."""
    tenth = state[_TENTH]
    share = state[lead + _RAIL_SHARE]
    state[lead + _RAIL_SHARE] = share + (((state[lead + _RAILED] << 8) // tenth - share) >> 2)
    activity = state[lead + _ACTIVITY]
    activity += (state[lead + _STEPS] // tenth - activity) >> 2
    state[lead + _ACTIVITY] = activity
    drift = state[lead + _DRIFT]
    if present:
        mean = state[lead + _SUM] // present
        change = mean - state[lead + _MEAN]
        state[lead + _MEAN] = mean
        change = change if change > 0 else 0 - change
        limit = 2 * drift + _JUMP_COUNTS
        drift += ((change if change < limit else limit) - drift + 4) >> 3
        state[lead + _DRIFT] = drift

    still = state[lead + _STILL_FOR] + 1 if present and state[lead + _STEPS] == 0 else 0
    railed = state[lead + _RAILED_FOR] + 1 if state[lead + _RAILED] == tenth else 0
    quiet = state[lead + _QUIET_FOR] + 1 if activity < _QUIET_COUNTS and drift < _QUIET_COUNTS else 0
    state[lead + _STILL_FOR] = still if still < _STUCK_TENTHS else _STUCK_TENTHS
    state[lead + _RAILED_FOR] = railed if railed < _STUCK_TENTHS else _STUCK_TENTHS
    state[lead + _QUIET_FOR] = quiet if quiet < _STUCK_TENTHS else _STUCK_TENTHS
    state[lead + _ABSENT] = state[lead + _RAILED] = state[lead + _STEPS] = state[lead + _SUM] = 0
    return 1 if activity >= _QUIET_COUNTS and activity > _HUM_RATIO * drift else 0
