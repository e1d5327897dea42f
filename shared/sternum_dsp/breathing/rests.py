"""Finds where breathing rests, from how much the R-R count and the QRS's size change from beat to beat.

That change stands for the flow. In slow breathing one beat differs little from the next, so it is taken from a running
mean over a sixth of a breath. Each has an equal say, as a share of its own usual change, so both must fall. A
cumulative sum gathers the time by which the flow stays low, and a rest lasts from the sum's start to its peak.
Input: the values before `series` levels them, and times in samples. A change is cut to 2^16, and the usual one is Q4;
shares are Q8, so a sum stays within 2^24.
"""

from sternum_dsp.breathing.series import UNKNOWN
from sternum_dsp.events import REST, emit
from sternum_dsp.viper import const, ptr32

_QUIET_Q8 = const(128)  # of the usual flow: above a rest's noise
_CEASED_Q8 = const(80)  # a rest's mean flow is under this, and shallow breathing's above
_DOUBT_Q8 = const(80 << 8)  # a sum above what the turn of a breath gives: the usual flow is left alone
_RESTING_Q8 = const(350 << 8)  # the sum after about 5 s of a rest
_RESUMED_Q8 = const(250 << 8)  # by which it falls within a breath
_SHORTEST_SAMPLES = const(2500)  # 10 s
_LONGEST_SAMPLES = const(37_500)  # after 150 s, it is more likely the posture that has changed
_UNSEEN_SAMPLES = const(1000)  # between usable beats, in which a breath could hide
_PARTS = const(6)  # of a breath, over one of which the change is taken. Fewer let shallow runs pass for rests.
_LEAST_GAIN_Q4 = const(5)  # of that running mean: it must settle early in a rest
_USUAL_BEATS = const(48)  # several breaths, so that a sigh has little say
_FIRST_BEATS = const(12)
_LEAST_CHANGE_Q4 = const(16 << 4)  # 2 ms, or 0.4% of the QRS: sampling alone can do that much

# For the R-R count and for the size:
_MEAN = const(0)  # made odd, since 0 is none
_USUAL = const(_MEAN + 2)
# For both:
_BEATS = const(_USUAL + 2)
_SUM = const(_BEATS + 1)
_LENGTH = const(_SUM + 1)  # since the sum was 0
_PEAK = const(_LENGTH + 1)
_PEAK_LENGTH = const(_PEAK + 1)
SLOTS = const(_PEAK_LENGTH + 1)


def is_resting(
    state: ptr32, base: int, values: int, elapsed: int, breath: int, age: int, at: int, events: ptr32
) -> bool:
    """Take a beat of this age, where a `breath` has lately been so long. A rest is reported once breathing resumes."""
    gain_q4 = max(_LEAST_GAIN_Q4, min((_PARTS << 4) * elapsed // (breath + 1), 16))
    beats = state[base + _BEATS] = min(state[base + _BEATS] + 1, _USUAL_BEATS)
    total = state[base + _SUM]
    flow_q8 = 0
    for own in range(base, base + 2):
        value = state[values + own - base]
        usual = state[own + _USUAL]
        if value == UNKNOWN:  # the rhythm is uneven, as it is not in a rest
            change = usual
        else:
            change = value - (state[own + _MEAN] or value)
            state[own + _MEAN] = (value - change + ((change * gain_q4) >> 4)) | 1
            change = min(abs(change), 1 << 16) << 4
        if beats > _FIRST_BEATS:
            change = min(change, 2 * usual + _LEAST_CHANGE_Q4)
        flow_q8 += (change << 7) // (usual + _LEAST_CHANGE_Q4)
        if total < _DOUBT_Q8:
            state[own + _USUAL] = usual + (change - usual) // beats
    length = state[base + _LENGTH] + elapsed
    peak = state[base + _PEAK]
    if length > _LONGEST_SAMPLES:
        state[base + _BEATS] = beats = 0
    if beats <= _FIRST_BEATS or elapsed > _UNSEEN_SAMPLES:
        total = peak = 0
    else:
        total += (_QUIET_Q8 - flow_q8) * elapsed
    if total > peak:
        state[base + _PEAK] = total
        state[base + _PEAK_LENGTH] = length
    elif total <= 0 or total < peak - _RESUMED_Q8:
        rest = state[base + _PEAK_LENGTH]
        if rest >= _SHORTEST_SAMPLES and peak > (_QUIET_Q8 - _CEASED_Q8) * rest:
            emit(events, REST, at, age + length - rest, rest, 0)
        total = length = state[base + _PEAK] = 0
    state[base + _SUM] = total
    state[base + _LENGTH] = length
    return total > _RESTING_Q8 and total > (_QUIET_Q8 - _CEASED_Q8) * length
