"""Times a burst's edges once it is over, each as a change in the variance of the signal.

The state starts with a ring of ticks: the power in 4 ms over that at rest, Q8, up to 2^22. Every tick near an edge
has a likelihood, and their median is the time with the least absolute error. Ages count ticks back from the newest,
and results are in eighths of a tick, which are samples. Amplitudes are the muscle's own, over the resting one, Q4.

At an onset the amplitude steps to some share of the burst's level, and then follows a line, which is fitted to the
burst's rise. One burst says little about that share, so the chances of each are carried from burst to burst.
"""

from sternum_dsp.emg.integers import decay_q18, log_q8, square_root
from sternum_dsp.viper import const, micropython, ptr32

RING_TICKS = const(2560)  # holds the longest burst, and the rest on both sides

_ONE = const(256)
_PART_TICKS = const(16)  # the line is fitted to means of this many,
_RISE_PARTS = const(32)  # over at most 2 s
_OUTSIDE_TICKS = const(125)  # how far outside its rough place an edge may lie,
_INSIDE_TICKS = const(75)  # and how far inside
_FALL_TICKS = const(24)  # the level before a cessation is the mean of this many
_RINGING_SHIFT = const(3)  # the filters ring on at this share of the level, which counts as rest
_MOST_SCORE_Q8 = const(6 * _ONE)  # of one tick, so that a spike cannot move an edge far
_STEPS_Q8 = (15, 31, 49, 69, 90, 115, 146, 184, 243)  # the shares that are tried
_STEP_COUNT = const(9)
_STEP_PRIOR = const(3)  # a small step fits almost anywhere, so a step's chance starts as this power of its size
_FORGETTING_SHIFT = const(5)  # and returns to that over 32 bursts
_SPREAD_Q8 = const(18)  # the line meets the step within about this share of its level,
_MISFIT_Q8 = const(5 * _ONE)  # or else it is no line, which costs this much log-likelihood

NEWEST = const(RING_TICKS)
INDEPENDENT = const(NEWEST + 1)  # samples in a tick, Q8
_LEARNT = const(INDEPENDENT + 1)  # for each step, the log-likelihood that the last bursts gave it, Q8
_STEPS = const(_LEARNT + _STEP_COUNT)
_TOTALS = const(_STEPS + _STEP_COUNT)  # of the rows of `_CHANCES`
_PLACES = const(_OUTSIDE_TICKS + _INSIDE_TICKS + 1)
_LINE = const(_TOTALS + _STEP_COUNT)  # its amplitude at each place, from the innermost tick outwards
_CHANCES = const(_LINE + _PLACES)  # a row of places for each step
SLOTS = const(_CHANCES + _STEP_COUNT * _PLACES)


def new_steps(state: ptr32) -> None:
    for i, step in enumerate(_STEPS_Q8):
        state[_STEPS + i] = step


@micropython.viper
def mean_power(state: ptr32, age: int, ticks: int) -> int:
    """Of the tick of this age and older ones, 128 at most."""
    total = 0
    for i in range(age, age + ticks):
        slot = state[NEWEST] - i
        total += state[slot if slot >= 0 else slot + RING_TICKS]
    return total // ticks


def find_cessation(state: ptr32, rough: int, onset: int) -> int:
    """`rough` and `onset` are ages."""
    inner = rough + min(_INSIDE_TICKS, (onset - rough) // 2)
    count = min(inner, _PLACES - 1)
    edge = rough << 3
    level = mean_power(state, rough, inner - rough + 1)
    for _ in range(2):  # the second pass has a truer level
        level = max(level, 3 * _ONE // 2)
        rest = max(level >> _RINGING_SHIFT, _ONE)
        state[_CHANCES] = 0
        for i in range(count):
            score = _score(state, inner - 1 - i, (rest + 8) >> 4, (level << 4) // (rest >> 4))
            state[_CHANCES + i + 1] = state[_CHANCES + i] + score
        edge = (inner << 3) - _median(state, 1, count)
        level = mean_power(state, max(edge, 0) >> 3, _FALL_TICKS)
    return edge


def find_onset(state: ptr32, rough: int, peak: int, oldest: int) -> int:
    """All three are ages, and the onset is no older than `oldest`."""
    parts = min(max((rough - peak) // _PART_TICKS, 2), _RISE_PARTS)
    total = moment = 0
    for part in range(parts):
        amplitude = square_root(max(mean_power(state, rough - (part + 1) * _PART_TICKS, _PART_TICKS) - _ONE, 0))
        total += amplitude
        moment += (2 * part + 1 - parts) * amplitude
    level = total // parts + 1
    slope_q8 = max((moment * 6 // parts) * (_ONE // _PART_TICKS) // (parts * parts - 1), 0)  # a tick
    middle = rough - parts * _PART_TICKS // 2
    inner = max(rough - _INSIDE_TICKS, middle)
    count = min(rough + _OUTSIDE_TICKS, oldest) - inner
    for i in range(count + 1):
        state[_LINE + i] = (level << 4) - (slope_q8 * (inner + i - middle) >> 4)
    for step in range(_STEP_COUNT):
        _try_step(state, step, level, inner, count, _prior(state, step) + state[_LEARNT + step])
    edge = (inner << 3) + _median(state, _STEP_COUNT, count)
    for step in range(_STEP_COUNT):
        learnt = log_q8(state[_TOTALS + step] + _ONE) - _prior(state, step)
        state[_LEARNT + step] = learnt - (learnt >> _FORGETTING_SHIFT)
    return edge


def _prior(state: ptr32, step: int) -> int:
    return _STEP_PRIOR * log_q8(state[_STEPS + step] << 8)


@micropython.viper
def _try_step(state: ptr32, step: int, level: int, inner: int, count: int, total: int) -> int:
    """Fills a step's row with log-likelihoods, counted from `total`. The line is Q8 here."""
    least = state[_STEPS + step] * level >> 4
    for i in range(count + 1):
        line = state[_LINE + i]
        off = ((line - least) << 4) // level
        misfit = off * off * (_ONE // 2) // (_SPREAD_Q8 * _SPREAD_Q8) if off < _ONE and off > -_ONE else _MISFIT_Q8
        state[_CHANCES + step * _PLACES + i] = total - (misfit if misfit < _MISFIT_Q8 else _MISFIT_Q8)
        line = (line if line > least else least) >> 2
        total += int(_score(state, inner + i, 16, _ONE + (line * line >> 4)))
    return 0


@micropython.viper
def _score(state: ptr32, age: int, rest_q4: int, contrast: int) -> int:
    """The log-likelihood ratio, Q8, of a tick's power being `contrast` times the rest, and not the rest."""
    slot = state[NEWEST] - age
    power = (state[slot if slot >= 0 else slot + RING_TICKS] << 4) // rest_q4
    power = power if power < 1 << 16 else 1 << 16
    score = (power - ((power << 8) + (contrast >> 1)) // contrast - int(log_q8(contrast))) * state[INDEPENDENT]
    return (score + 256) >> 9 if score >> 9 < _MOST_SCORE_Q8 else _MOST_SCORE_Q8


@micropython.viper
def _median(state: ptr32, rows: int, count: int) -> int:
    """Of the edge's place, in eighths of a tick from the innermost. Turns the log-likelihoods into chances."""
    best = state[_CHANCES]
    end = _CHANCES + rows * _PLACES
    for first in range(_CHANCES, end, _PLACES):
        for i in range(first, first + count + 1):
            best = state[i] if state[i] > best else best
    left = 0
    for row in range(rows):
        total = 0
        for j in range(_CHANCES, _CHANCES + count + 1):
            chance = int(decay_q18(best - state[j + row * _PLACES]))
            state[j] = state[j] + chance if row else chance
            total += chance
        state[_TOTALS + row] = total
        left += total
    left >>= 1
    place = _CHANCES
    while state[place] <= left:
        left -= state[place]
        place += 1
    return 8 * (place - _CHANCES) - 4 + (8 * left + (state[place] >> 1)) // state[place]
