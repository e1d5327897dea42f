"""The candidates that await a decision, and the most likely sequence of beats among them.

A sequence gains each candidate's evidence and bears an R-R cost for each interval that is out of step, both log-odds in
Q8. The cost has a ceiling, so clear evidence always wins, and it falls as the rhythm grows irregular, so fibrillation
is not forced into step. Timing therefore decides only where the signal does not: this is the detector's search-back,
its T-wave rejection and its defence against noise in one.

Input: times in steps of 8 ms, evidence within ±2^14. At most `_CAPACITY` terms are added, so sums stay below 2^20.
Delay: 216 ms for a clear beat, and `LONGEST_WAIT_STEPS` at most.
"""

from sternum_dsp.viper import const, micropython, ptr32

REFRACTORY_STEPS = const(25)  # 200 ms: 300 beats a minute
LONGEST_WAIT_STEPS = const(216)  # 1.7 s: what the rings hold, less a batch and the reach of a template
_T_WAVE_STEPS = const(50)  # 400 ms: how far a T wave lies from its QRS at most
_P_WAVE_STEPS = const(40)  # 320 ms: the same for a P wave
_PAUSE_STEPS = const(375)  # 3 s: a longer interval is no rhythm
_CAPACITY = const(24)  # candidates are 12 steps apart or more, so the longest wait holds fewer than this
_RECENT = const(5)  # intervals: their median ignores an ectopic beat and its pause

_CLEAR_Q8 = const(1400)  # evidence beyond any doubt that timing could raise
_TALL_Q8 = const(128)  # a lower candidate may be the P wave of a beat that is still to come
_QRS_MATCH_Q8 = const(218)  # a similarity of 0.85, which no P or T wave reaches
_EARLY_COST_Q8 = const(768)  # the most that a short interval costs
_LATE_COST_Q8 = const(1075)  # a missing beat is rarer than an early one
_WAVE_COST_Q8 = const(768)  # for a much smaller, unlike neighbour of a beat, which is probably its T or P wave
_SCATTER_COST_Q12 = const(3072)  # 0.75 for an interval that is off by the usual scatter
_LEAST_SCATTER_Q10 = const(41)  # even a steady heart scatters by 4% of its interval
_MOST_SCATTER_Q4 = const(6)  # of the interval: one ectopic beat does not make a rhythm irregular
_FIRST_SCATTER_Q4 = const(160)  # 80 ms
_NEVER = const(1 << 16)

_WAITING = const(0)  # candidates
_EXPECTED = const(_WAITING + 1)  # the median of the recent intervals; 0 until there is one
_SCATTER = const(_EXPECTED + 1)  # their mean distance from it, Q4
_STEP_COST = const(_SCATTER + 1)  # for each step that an interval is off
_INTERVALS = const(_STEP_COST + 1)
_ROWS = const(_INTERVALS + _RECENT)  # the last beat, then the candidates, oldest first
# For each row:
_DISTANCE = const(0)  # steps after the last beat
_EVIDENCE = const(_DISTANCE + 1)
_HEIGHT = const(_EVIDENCE + 1)
_SIMILARITY = const(_HEIGHT + 1)
_SCORE = const(_SIMILARITY + 1)
_FROM = const(_SCORE + 1)
_ROW_SLOTS = const(_FROM + 1)


def region() -> "list[int]":
    slots = [0] * (_ROWS + (1 + _CAPACITY) * _ROW_SLOTS)
    slots[_SCATTER] = _FIRST_SCATTER_Q4
    return slots


def add_candidate(state: ptr32, base: int, distance: int, evidence: int, height: int, similarity: int) -> bool:
    """Returns whether it is clear enough to be taken as a beat, unless a better one follows at once."""
    if state[base + _WAITING] == _CAPACITY:
        return False
    state[base + _WAITING] += 1
    row = base + _ROWS + state[base + _WAITING] * _ROW_SLOTS
    state[row + _DISTANCE] = distance
    state[row + _EVIDENCE] = evidence
    state[row + _HEIGHT] = height
    state[row + _SIMILARITY] = similarity
    return evidence > _CLEAR_Q8 and height > _TALL_Q8


def oldest_candidate(state: ptr32, base: int) -> int:
    """Its distance from the last beat, or -1 if none is waiting."""
    return state[base + (_ROWS + _ROW_SLOTS + _DISTANCE)] if state[base + _WAITING] else -1


def expected_interval(state: ptr32, base: int) -> int:
    """0 until there is one."""
    return state[base + _EXPECTED]


def restart_rhythm(state: ptr32, base: int) -> None:
    state[base + _WAITING] = state[base + _EXPECTED] = state[base + _STEP_COST] = 0
    state[base + _ROWS + _HEIGHT] = 0  # the last beat is void


@micropython.viper
def _interval_cost(state: ptr32, base: int, earlier: int, later: int) -> int:
    interval = state[later + _DISTANCE] - state[earlier + _DISTANCE]
    if interval < REFRACTORY_STEPS:
        return _NEVER
    late = interval - state[base + _EXPECTED]
    ceiling = _LATE_COST_Q8 if late > 0 else _EARLY_COST_Q8
    cost = ((late if late < _PAUSE_STEPS else _PAUSE_STEPS) if late > 0 else 0 - late) * state[base + _STEP_COST]
    if cost > ceiling:
        cost = ceiling
    if interval < _P_WAVE_STEPS and 3 * interval < state[base + _EXPECTED] + REFRACTORY_STEPS:
        cost += _WAVE_COST_Q8  # the slower the heart, the longer it takes to recover
    small = later if state[later + _HEIGHT] < state[earlier + _HEIGHT] else earlier
    large = state[earlier + later - small + _HEIGHT] + 1
    unlike = state[small + _SIMILARITY] < _QRS_MATCH_Q8 or 2 * state[small + _HEIGHT] < large
    if unlike and interval < (_T_WAVE_STEPS if small == later else _P_WAVE_STEPS):
        shortfall = 2 * _WAVE_COST_Q8 * (large - state[small + _HEIGHT]) // large
        cost += shortfall if shortfall < _WAVE_COST_Q8 else _WAVE_COST_Q8
    return cost


@micropython.viper
def _score_sequences(state: ptr32, base: int) -> int:
    """For each candidate, the best sequence from the last beat that ends on it. Returns the last row."""
    first = base + _ROWS
    end = first + state[base + _WAITING] * _ROW_SLOTS
    row = first + _ROW_SLOTS
    while row <= end:
        best = 0 - 2 * _NEVER
        earlier = first
        while earlier < row:
            # A cost is never negative, so most rows need no closer look.
            if state[earlier + _SCORE] > best:
                score = state[earlier + _SCORE] - int(_interval_cost(state, base, earlier, row))
                if score > best:
                    best = score
                    state[row + _FROM] = earlier
            earlier += _ROW_SLOTS
        state[row + _SCORE] = best + state[row + _EVIDENCE]
        row += _ROW_SLOTS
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
    early = distance < state[base + _EXPECTED] or distance < _T_WAVE_STEPS
    if early and state[chosen + _EVIDENCE] - _interval_cost(state, base, first, chosen) <= _CLEAR_Q8 >> 1:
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
        late = distance - state[row + _DISTANCE] - state[base + _EXPECTED]
        if late > 0:
            score -= min(min(late, _PAUSE_STEPS) * state[base + _STEP_COST], _LATE_COST_Q8)
        if score >= best:
            best = score
            chosen = row
    while chosen > first + _ROW_SLOTS:
        chosen = state[chosen + _FROM]
    if chosen != first:
        return chosen
    drop_candidates(state, base, 1, 0)
    return 0


@micropython.viper
def drop_candidates(state: ptr32, base: int, dropped: int, moved: int) -> int:
    """Forget up to `dropped` of the oldest, and take `moved` steps off the distances of the rest."""
    kept = state[base + _WAITING] - dropped if dropped < state[base + _WAITING] else 0
    state[base + _WAITING] = kept
    row = base + (_ROWS + _ROW_SLOTS)
    for _ in range(kept):
        for field in range(_SCORE):
            state[row + field] = state[row + dropped * _ROW_SLOTS + field]
        state[row + _DISTANCE] = state[row + _DISTANCE] - moved
        row += _ROW_SLOTS
    return 0


def take_beat(state: ptr32, base: int, row: int) -> int:
    """Make the candidate in `row` the last beat, and return the interval that it closes."""
    last = base + _ROWS
    interval = state[row + _DISTANCE]
    void = state[last + _HEIGHT] == 0
    state[last + _HEIGHT] = state[row + _HEIGHT]
    state[last + _SIMILARITY] = state[row + _SIMILARITY]
    drop_candidates(state, base, (row - last) // _ROW_SLOTS, interval)
    if interval >= _PAUSE_STEPS or void:
        return interval

    expected = state[base + _EXPECTED]
    for slot in range(base + _INTERVALS, last - 1):
        state[slot] = state[slot + 1] if expected else interval
    state[last - 1] = interval
    if expected:
        off_q4 = min(abs(interval - expected) << 4, _MOST_SCATTER_Q4 * expected)
        state[base + _SCATTER] += (off_q4 - state[base + _SCATTER]) >> 3
    expected = state[base + _EXPECTED] = _median(state, base + _INTERVALS)
    state[base + _STEP_COST] = _SCATTER_COST_Q12 // (state[base + _SCATTER] + ((expected * _LEAST_SCATTER_Q10) >> 6))
    return interval


@micropython.viper
def _median(state: ptr32, first: int) -> int:
    """The longest of the recent intervals that has at most two shorter ones."""
    median = 0
    for i in range(_RECENT):
        shorter = 0
        for j in range(_RECENT):
            shorter -= (state[first + j] - state[first + i]) >> 31
        other = state[first + i] if shorter <= _RECENT // 2 else 0
        median = other if other > median else median
    return median
