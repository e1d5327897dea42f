"""The candidates that await a decision, and the most likely sequence of beats among them.

A sequence gains each candidate's evidence and bears an R-R cost for each interval that is out of step, both log-odds in
Q8. The cost has a ceiling, so clear evidence always wins. It falls as the signal grows clean, and as the rhythm grows
irregular, so that fibrillation is not forced into step. Timing therefore decides only where the signal does not: this
is the detector's search-back and its defence against noise in one.

Input: times in steps of 8 ms, evidence within ±2^14. At most `_CAPACITY` terms are added, so sums stay below 2^20.
Delay: the refractory time for a clear beat, and `LONGEST_WAIT_STEPS` at most.
"""

from sternum_dsp.viper import const, micropython, ptr32

REFRACTORY_STEPS = const(25)  # 200 ms: 300 beats a minute
LONGEST_WAIT_STEPS = const(216)  # 1.7 s: what the rings hold, less a batch and the reach of a template
_PAUSE_STEPS = const(375)  # 3 s: a longer interval is no rhythm
_LOST_STEPS = const(600)  # 4.8 s without a beat: a rhythm that then still overrules the evidence is forgotten
_CAPACITY = const(20)  # candidates are 8 steps apart, and are known 66 steps late, so the longest wait holds no more
_RECENT = const(7)  # intervals: their median ignores ectopic beats and their pauses

_CLEAR_Q8 = const(768)  # evidence beyond any doubt that timing could raise
_EARLY_COST_Q8 = const(768)  # the most that a short interval costs
_LATE_COST_Q8 = const(1400)  # a missing beat is rarer than an early one
_SCATTER_COST_Q12 = const(3072)  # 0.75 for an interval that is off by the usual scatter
_LEAST_SCATTER_Q10 = const(41)  # even a steady heart scatters by 4% of its interval
_MOST_SCATTER_Q4 = const(6)  # of the interval: one ectopic beat does not make a rhythm irregular
_FIRST_SCATTER_Q4 = const(160)  # 80 ms
_CLEAN_WEIGHT_Q8 = const(32)  # of the costs: in clean signal the network needs no help, and an early beat is no error
_DOUBT_WEIGHT_Q8 = const(384)  # what full doubt adds
_TEACHING_Q8 = const(384)  # an interval changes the rhythm if both its beats have this much evidence
_NEAR_Q8 = const(40)  # or if it is within 16% of the expected one
_CONTRAST_Q8 = const(1900)  # right after a beat with so much more evidence, a candidate is no beat lost in noise
_FAINT_Q8 = const(-384)  # provided that it has less than this
_NEVER = const(1 << 16)

_WAITING = const(0)  # candidates
_EXPECTED = const(_WAITING + 1)  # the median of the recent intervals; 0 until there is one
_SCATTER = const(_EXPECTED + 1)  # their mean distance from it, Q4
_STEP_COST = const(_SCATTER + 1)  # for each step that an interval is off
_WEIGHT = const(_STEP_COST + 1)  # of all costs, Q8
_TAUGHT = const(_WEIGHT + 1)  # whether the rhythm has had an interval between sure beats
_INTERVALS = const(_TAUGHT + 1)
_ROWS = const(_INTERVALS + _RECENT)  # the last beat, then the candidates, oldest first
# For each row:
_DISTANCE = const(0)  # steps after the last beat
_EVIDENCE = const(_DISTANCE + 1)
_SCORE = const(_EVIDENCE + 1)
_FROM = const(_SCORE + 1)
_ROW_SLOTS = const(_FROM + 1)


def new_region() -> "list[int]":
    slots = [0] * (_ROWS + (1 + _CAPACITY) * _ROW_SLOTS)
    slots[_SCATTER] = _FIRST_SCATTER_Q4
    return slots


def add_candidate(state: ptr32, base: int, distance: int, evidence: int) -> bool:
    """Returns whether it is clear enough to be taken as a beat, unless a better one follows at once."""
    outshone = distance < state[base + _EXPECTED] * 3 >> 1 and evidence < min(
        state[base + _ROWS + _EVIDENCE] - _CONTRAST_Q8, _FAINT_Q8
    )
    if outshone or state[base + _WAITING] == _CAPACITY:
        return False
    state[base + _WAITING] += 1
    row = base + _ROWS + state[base + _WAITING] * _ROW_SLOTS
    state[row + _DISTANCE] = distance
    state[row + _EVIDENCE] = evidence
    return evidence > _CLEAR_Q8


def weigh_timing(state: ptr32, base: int, doubt: int) -> None:
    """The more the signal is in `doubt` (Q8), the more timing counts."""
    state[base + _WEIGHT] = _CLEAN_WEIGHT_Q8 + ((doubt * _DOUBT_WEIGHT_Q8) >> 8)


def evidence_of(state: ptr32, row: int) -> int:
    return state[row + _EVIDENCE]


def oldest_candidate(state: ptr32, base: int) -> int:
    """Its distance from the last beat, or -1 if none is waiting."""
    return state[base + (_ROWS + _ROW_SLOTS + _DISTANCE)] if state[base + _WAITING] else -1


def expected_interval(state: ptr32, base: int) -> int:
    """0 until there is one."""
    return state[base + _EXPECTED]


def _interval_cost(state: ptr32, base: int, interval: int) -> int:
    if interval < REFRACTORY_STEPS:
        return _NEVER
    late = interval - state[base + _EXPECTED]
    cost = min(abs(late) * state[base + _STEP_COST], _LATE_COST_Q8 if late > 0 else _EARLY_COST_Q8)
    return (cost * state[base + _WEIGHT]) >> 8


def _score_sequences(state: ptr32, base: int) -> int:
    """For each candidate, the best sequence from the last beat that ends on it. Returns the last row."""
    first = base + _ROWS
    end = first + state[base + _WAITING] * _ROW_SLOTS
    for row in range(first + _ROW_SLOTS, end + 1, _ROW_SLOTS):
        best = -2 * _NEVER
        for earlier in range(first, row, _ROW_SLOTS):
            score = state[earlier + _SCORE]
            if score > best:  # a cost is never negative, so most rows need no closer look
                score -= _interval_cost(state, base, state[row + _DISTANCE] - state[earlier + _DISTANCE])
                if score > best:
                    best = score
                    state[row + _FROM] = earlier
        state[row + _SCORE] = best + state[row + _EVIDENCE]
    return end


def choose_clear(state: ptr32, base: int, distance: int) -> int:
    """If the candidate at `distance` is beyond doubt, the row of the first beat on the way to it; otherwise 0."""
    first = base + _ROWS
    chosen = rival = 0
    for row in range(_score_sequences(state, base), first, -_ROW_SLOTS):
        away = abs(state[row + _DISTANCE] - distance)
        if away == 0:
            chosen = row
        elif away < REFRACTORY_STEPS:
            rival = max(rival, state[row + _EVIDENCE])
    if chosen == 0 or rival > state[chosen + _EVIDENCE]:
        return 0
    early = distance < state[base + _EXPECTED]
    if early and state[chosen + _EVIDENCE] - _interval_cost(state, base, distance) <= _CLEAR_Q8 >> 1:
        return 0
    while state[chosen + _FROM] != first:
        chosen = state[chosen + _FROM]
    return chosen


def choose_oldest(state: ptr32, base: int, distance: int) -> int:
    """Judge the oldest candidate by all that is known up to `distance`: its row if it is a beat, or drop it and 0."""
    chosen = first = base + _ROWS
    best = -_NEVER
    for row in range(_score_sequences(state, base), first - 1, -_ROW_SLOTS):
        score = state[row + _SCORE]
        if score < best:
            continue
        waited = distance - state[row + _DISTANCE]
        if waited > max(state[base + _EXPECTED], REFRACTORY_STEPS):
            score -= _interval_cost(state, base, waited)
        if score >= best:
            best = score
            chosen = row
    while chosen > first + _ROW_SLOTS:
        chosen = state[chosen + _FROM]
    if chosen != first:
        return chosen
    if state[first + (_ROW_SLOTS + _EVIDENCE)] > _TEACHING_Q8 and distance > _LOST_STEPS:
        # Or a rhythm that has ended would veto every slower one.
        state[base + _EXPECTED] = state[base + _STEP_COST] = state[base + _TAUGHT] = 0
    drop_candidates(state, base, 1, 0)
    return 0


def drop_candidates(state: ptr32, base: int, dropped: int, moved: int) -> None:
    """Forget so many of the oldest, and take `moved` steps off the distances of the rest."""
    state[base + _WAITING] -= dropped
    first = base + _ROWS + _ROW_SLOTS
    for row in range(first, first + state[base + _WAITING] * _ROW_SLOTS, _ROW_SLOTS):
        state[row + _DISTANCE] = state[row + dropped * _ROW_SLOTS + _DISTANCE] - moved
        state[row + _EVIDENCE] = state[row + dropped * _ROW_SLOTS + _EVIDENCE]


def take_beat(state: ptr32, base: int, row: int) -> int:
    """Make the candidate in `row` the last beat, and return the interval that it closes."""
    interval = state[row + _DISTANCE]
    sure = min(state[row + _EVIDENCE], state[base + _ROWS + _EVIDENCE]) > _TEACHING_Q8
    state[base + _ROWS + _EVIDENCE] = state[row + _EVIDENCE]
    drop_candidates(state, base, (row - base - _ROWS) // _ROW_SLOTS, interval)
    if sure and interval < _PAUSE_STEPS and not state[base + _TAUGHT]:  # the rhythm so far was a guess
        state[base + _TAUGHT] = 1
        state[base + _EXPECTED] = 0
    if sure or state[base + _EXPECTED] == 0 or abs(interval - state[base + _EXPECTED]) << 8 < _NEAR_Q8 * interval:
        take_interval(state, base, interval)
    return interval


def take_interval(state: ptr32, base: int, interval: int) -> None:
    """Learn the rhythm from it."""
    if interval >= _PAUSE_STEPS:
        return
    last = base + _ROWS
    expected = state[base + _EXPECTED]
    for slot in range(base + _INTERVALS, last - 1):
        state[slot] = state[slot + 1] if expected else interval
    state[last - 1] = interval
    if expected:
        off_q4 = min(abs(interval - expected) << 4, _MOST_SCATTER_Q4 * expected)
        state[base + _SCATTER] += (off_q4 - state[base + _SCATTER]) >> 3
    expected = state[base + _EXPECTED] = _median(state, base + _INTERVALS)
    state[base + _STEP_COST] = _SCATTER_COST_Q12 // (state[base + _SCATTER] + ((expected * _LEAST_SCATTER_Q10) >> 6))


@micropython.viper
def _median(state: ptr32, first: int) -> int:
    """The longest of the recent intervals that has no more shorter ones than the median."""
    median = 0
    for i in range(_RECENT):
        shorter = 0
        for j in range(_RECENT):
            shorter -= (state[first + j] - state[first + i]) >> 31
        other = state[first + i] if shorter <= _RECENT // 2 else 0
        median = other if other > median else median
    return median
