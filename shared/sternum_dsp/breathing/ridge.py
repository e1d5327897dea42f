"""Follows the breathing rate through the running spectra of the series.

Each series has a resonator for each rate, fed at the beats' own times, so a beat that is left out needs no filling.
The spectra are averaged, each weighted by its peak. The rate is the end of the path through the most power with the
least jumping (Viterbi's algorithm), so nothing favours one rate over another.

Input: see `series`. A resonator's two stages stay within 2^15 and share a slot. A power is Q12 of the usual swing
squared and within 2^15, a weight within 2^11 and a score within 2^26. Delay: 14 s.
"""

from sternum_dsp.breathing.series import COUNT, LEVEL, RR
from sternum_dsp.breathing.shapes import square_root
from sternum_dsp.viper import const, micropython, ptr32

MAYER_BPM = const(10)  # below this, blood pressure has rhythms of its own

_SLOWEST_BPM = const(4)  # in steps of 1
_FASTEST_BPM = const(46)
_DRIFT_BPM = const(8)  # below this, drift adds ever more power
_STAGE_SAMPLES = const(1750)  # the time constant of each stage: as long as a rate stays within one step
_PEAK_SAMPLES = const(7500)  # that of a spectrum's usual peak: several times as long
_JUMP_COST = const(6 * 4096 * 250)  # for a change of rate by a factor of e: about 10 s of distinct breathing
_SHORTEST_BREATH = const(6977)  # a minute's samples over 2.15 beats a breath. At 2, beats may merely alternate

_RATES = const(_FASTEST_BPM + 1 - _SLOWEST_BPM)
_PEAKS = const(0)  # for each of the six series: the latest, then the usual
_POWERS = const(_PEAKS + 6 * 2)  # for each rate, as are the next two
_SCORES = const(_POWERS + _RATES)
_RESONATORS = const(_SCORES + _RATES)  # for each series too: the real part and the imaginary one
SLOTS = const(_RESONATORS + 6 * 2 * _RATES)


def follow_rate(
    state: ptr32, base: int, values: int, cosines: int, clock_q16: int, elapsed: int, interval: int, rr_trust: int
) -> int:
    """Take a beat at `clock_q16` of a minute, and return the breaths a minute. `rr_trust` is `level_series`'s."""
    top = min(_SHORTEST_BREATH // interval, _FASTEST_BPM)
    gain_q10 = (elapsed << 10) // (_STAGE_SAMPLES + elapsed)
    total = 0
    for series in range(COUNT):
        peaks = base + _PEAKS + 2 * series
        # The level also follows the electrodes, so it has half a say.
        weight = (square_root(state[peaks] * state[peaks + 1]) >> (5 if series == LEVEL else 4)) + 1
        total += weight
        slot = base + _RESONATORS + series * 2 * _RATES
        _resonate(state, gain_q10, top, slot, state[values + series], cosines, clock_q16)
        state[peaks] = _add_spectrum(state, base, top, slot, weight, rr_trust if series == RR else 256)
        state[peaks + 1] += (state[peaks] - state[peaks + 1]) * elapsed // (_PEAK_SAMPLES + elapsed)
    return _extend_paths(state, base, top, elapsed, total)


@micropython.viper
def _resonate(state: ptr32, gain_q10: int, top: int, slot: int, value: int, cosines: int, clock_q16: int) -> int:
    for index in range(2 * _SLOWEST_BPM, 2 * top + 2):
        angle = (((index >> 1) * clock_q16) >> 10) + ((index & 1) << 4)  # a quarter on for the imaginary part
        second = (state[slot] + (1 << 15)) >> 16
        first = state[slot] - (second << 16)
        first += ((value * state[cosines + (angle & 63)] - first) * gain_q10) >> 10
        second += ((first - second) * gain_q10) >> 10
        state[slot] = (second << 16) + first
        slot += 1
    return 0


@micropython.viper
def _add_spectrum(state: ptr32, base: int, top: int, slot: int, weight: int, slow_q8: int) -> int:
    """Add a series' powers to the others', those below `MAYER_BPM` times `slow_q8`. Returns their peak."""
    powers = base + (_POWERS - _SLOWEST_BPM)
    peak = 0
    for bpm in range(_SLOWEST_BPM, top + 1):
        real = (state[slot] + (1 << 15)) >> 16
        imaginary = (state[slot + 1] + (1 << 15)) >> 16
        power = ((real * real) >> 14) + ((imaginary * imaginary) >> 14)
        if bpm < MAYER_BPM:
            power = ((power * bpm // _DRIFT_BPM if bpm < _DRIFT_BPM else power) * slow_q8) >> 8
        if power > peak:
            peak = power
        state[powers + bpm] = state[powers + bpm] + weight * power
        slot += 2
    return peak


def _extend_paths(state: ptr32, base: int, top: int, elapsed: int, weights: int) -> int:
    """Use up the powers. A breath is no sine wave, so a rate with power of its own is credited with its double's."""
    powers = base + (_POWERS - _SLOWEST_BPM)
    scores = base + (_SCORES - _SLOWEST_BPM)
    best = _SLOWEST_BPM
    for bpm in range(_SLOWEST_BPM, top + 1):
        power = state[powers + bpm] // weights
        double = state[powers + 2 * bpm] // weights if 2 * bpm <= top else 0
        state[powers + bpm] = 0
        score = state[scores + bpm] + elapsed * (power + ((3 * (double if double < power else power)) >> 1))
        state[scores + bpm] = score
        if score > state[scores + best]:
            best = bpm
    highest = state[scores + best]
    reached = state[scores + _SLOWEST_BPM]
    for bpm in range(_SLOWEST_BPM + 1, _FASTEST_BPM + 1):
        reached -= _JUMP_COST // bpm
        reached = reached if reached > state[scores + bpm] else state[scores + bpm]
        state[scores + bpm] = reached
    for bpm in range(_FASTEST_BPM, _SLOWEST_BPM - 1, -1):
        reached = reached if reached > state[scores + bpm] else state[scores + bpm]
        state[scores + bpm] = reached - highest if reached < highest else 0
        reached -= _JUMP_COST // bpm
    return best
