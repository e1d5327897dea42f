"""Block-averages each lead to 125 Hz, and keeps two seconds of its two bands and their envelopes.

Both bands are differences of the lead's velocity, after a low-pass with zeros at 50 and 62.5 Hz for the mains. The
sharp one peaks near 27 Hz, above electrode motion and T waves. The broad one peaks near 12 Hz, below most muscle
noise, and sees wide beats. Band `2 * lead` is the sharp one and the next the broad one.

Input: counts from `LOWEST` to 2^21. A block's sum has 7 fractional bits and at most 5 samples, so it stays below
2^31. Velocity is clamped to 2^18, which keeps a wave below 2^22 and an envelope below 2^26.
Delay: `DELAY_STEPS` from an R peak to the peak of its envelopes, and the wait for a full batch.
"""

from sternum_dsp.counts import LOWEST
from sternum_dsp.viper import const, micropython, ptr32

RATE_HZ = const(125)  # of the steps
DELAY_STEPS = const(11)

_BATCH_STEPS = const(8)  # filtered and searched in one go, which spares most of the calls
_RING_STEPS = const(256)  # of each wave and envelope are kept
_SPAN_STEPS = const(11)  # 88 ms: the envelope sums over one QRS complex
_STEEPEST = const(1 << 18)
_SAMPLE_Q7 = const(128)
_BLANKED = const(2)  # `_BLANKING` is above this while missing samples, or the jump after them, are in the block
_MOST_BLANKING = const(5)

_LEADS = const(0)
_BLOCK = const(_LEADS + 1)  # samples, Q7
_FILLED = const(_BLOCK + 1)  # the same
_DONE = const(_FILLED + 1)  # blocks of this batch
_FIRST_LEAD = const(_DONE + 1)
# For each lead:
_LAST = const(0)
_SUM = const(_LAST + 1)
_PREVIOUS_SUM = const(_SUM + 1)
_BLANKING = const(_PREVIOUS_SUM + 1)  # grows by 2 with a missing sample, and shrinks by 1 with each block
_OLD_SLOPES = const(_BLANKING + 1)  # the last three of the batch before
_SLOPES = const(_OLD_SLOPES + 3)  # this batch's differences between blocks
_OLD_VELOCITIES = const(_SLOPES + _BATCH_STEPS)
_VELOCITIES = const(_OLD_VELOCITIES + _BATCH_STEPS)
_LEAD_SLOTS = const(_VELOCITIES + _BATCH_STEPS)


def region(leads: int, rate_hz: float) -> "list[int]":
    lead = [0] * _LEAD_SLOTS
    lead[_BLANKING] = _MOST_BLANKING
    return [leads, round(rate_hz * _SAMPLE_Q7 / RATE_HZ), 0, 0] + lead * leads


@micropython.viper
def average_blocks(state: ptr32, base: int, samples: ptr32, first: int, count: int) -> int:
    """Take samples from `first` on until the batch is full, and return the index after them; 0 if they run out."""
    lowest = int(LOWEST)
    leads = state[base + _LEADS]
    block = state[base + _BLOCK]
    end = first + (((_BATCH_STEPS - state[base + _DONE]) * block - state[base + _FILLED] + _SAMPLE_Q7 - 1) >> 7)
    stop = (end if end < count else count) * leads
    filled = done = 0
    for channel in range(leads):
        lead = base + _FIRST_LEAD + channel * _LEAD_SLOTS
        filled = state[base + _FILLED]
        done = state[base + _DONE]
        last = state[lead + _LAST]
        total = state[lead + _SUM]
        previous = state[lead + _PREVIOUS_SUM]
        blanking = state[lead + _BLANKING]
        slot = first * leads + channel
        while slot < stop:
            value = samples[slot]
            slot += leads
            if value >= lowest:
                last = value
            else:
                state[lead + _BLANKING] = blanking = blanking + 2 if blanking <= _BLANKED else _MOST_BLANKING
            total += last << 7
            filled += _SAMPLE_Q7
            if filled >= block:
                filled -= block
                carried = last * filled
                total = (total - carried) >> 5
                state[lead + _SLOPES + done] = total - previous
                if blanking:
                    if blanking > _BLANKED:
                        state[lead + _SLOPES + done] = 0
                    state[lead + _BLANKING] = blanking = blanking - 1
                previous = total
                total = carried
                done += 1
        state[lead + _LAST] = last
        state[lead + _SUM] = total
        state[lead + _PREVIOUS_SUM] = previous
    state[base + _FILLED] = filled
    state[base + _DONE] = done & (_BATCH_STEPS - 1)
    return end if done == _BATCH_STEPS else 0


@micropython.viper
def filter_batch(state: ptr32, base: int, waves: int, envelopes: int, start: int) -> int:
    """Write each band's wave and envelope for the full batch, from position `start` of its ring on."""
    before = (start - 1) & (_RING_STEPS - 1)
    lead = base + _FIRST_LEAD
    for _ in range(state[base + _LEADS]):
        oldest = state[lead + _OLD_SLOPES]
        older = state[lead + (_OLD_SLOPES + 1)]
        newer = state[lead + (_OLD_SLOPES + 2)]
        broad = state[waves + _RING_STEPS + before]
        sharp_envelope = state[envelopes + before]
        broad_envelope = state[envelopes + _RING_STEPS + before]
        for i in range(_BATCH_STEPS):
            slope = state[lead + _SLOPES + i]
            slope = _STEEPEST if slope > _STEEPEST else slope if slope > -_STEEPEST else -_STEEPEST
            velocity = (5 * (slope + oldest) + 13 * (newer + older) + 16) >> 5
            oldest = older
            older = newer
            newer = slope

            now = lead + _VELOCITIES + i
            sharp = state[now - 1] - 2 * state[now - 3] + state[now - 5]
            broad += velocity - 2 * state[now - 4] + state[now - 8]  # the last four velocities less the four before
            state[now] = velocity
            state[waves + start + i] = sharp
            state[waves + _RING_STEPS + start + i] = broad

            leaving = waves + ((start + i - _SPAN_STEPS) & (_RING_STEPS - 1))
            old = state[leaving]
            sharp_envelope += (sharp if sharp > 0 else 0 - sharp) - (old if old > 0 else 0 - old)
            old = state[leaving + _RING_STEPS]
            broad_envelope += (broad if broad > 0 else 0 - broad) - (old if old > 0 else 0 - old)
            state[envelopes + start + i] = sharp_envelope
            state[envelopes + _RING_STEPS + start + i] = broad_envelope
        for i in range(_BATCH_STEPS):
            state[lead + _OLD_VELOCITIES + i] = state[lead + _VELOCITIES + i]
        state[lead + _OLD_SLOPES] = oldest
        state[lead + (_OLD_SLOPES + 1)] = older
        state[lead + (_OLD_SLOPES + 2)] = newer
        waves += 2 * _RING_STEPS
        envelopes += 2 * _RING_STEPS
        lead += _LEAD_SLOTS
    return 0
