"""Block-averages each lead to 125 Hz, and keeps two seconds of its velocity and of the size of its curvature.

The velocity is low-passed, with zeros at 50 and 62.5 Hz for the mains. The curvature is its change over three steps:
a band that peaks near 19 Hz, above most electrode motion and T waves. Four steps make a frame. A `position` is a
step's place in the ring, and may lie outside it: it is wrapped here.

Input: counts from `LOWEST` to 2^21. A block's sum has 7 fractional bits and at most 5 samples, so it stays below
2^31. Slopes are clamped to 2^18, which keeps an envelope below 2^23 and the sum of a whole ring below 2^28.
Delay: 3.25 steps from a peak to that of its curvature, and the wait for a full batch.
"""

from sternum_dsp.counts import LOWEST
from sternum_dsp.viper import const, micropython, ptr32

RATE_HZ = const(125)  # of the steps

_BATCH_STEPS = const(8)  # filtered and searched in one go, which spares most of the calls
_RING_STEPS = const(256)
_RING_FRAMES = const(_RING_STEPS >> 2)
_CUT_STEPS = const(35)
_LOUDEST = const(4095)  # in a cut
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
_SIZES = const(_SLOPES + _BATCH_STEPS)  # a ring: for each frame, the sum of the curvature's absolute values
_VELOCITIES = const(_SIZES + _RING_FRAMES)  # a ring
_LEAD_SLOTS = const(_VELOCITIES + _RING_STEPS)


def new_region(leads: int, rate_hz: float) -> "list[int]":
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
def filter_batch(state: ptr32, base: int, start: int) -> int:
    """Put the full batch into each lead's rings, from position `start` on."""
    lead = base + _FIRST_LEAD
    for _ in range(state[base + _LEADS]):
        oldest = state[lead + _OLD_SLOPES]
        older = state[lead + (_OLD_SLOPES + 1)]
        newer = state[lead + (_OLD_SLOPES + 2)]
        ring = lead + _VELOCITIES
        size = 0
        for i in range(_BATCH_STEPS):
            slope = state[lead + _SLOPES + i]
            slope = _STEEPEST if slope > _STEEPEST else slope
            slope = 0 - _STEEPEST if slope < 0 - _STEEPEST else slope
            velocity = (5 * (slope + oldest) + 13 * (newer + older) + 16) >> 5
            oldest = older
            older = newer
            newer = slope
            state[ring + start + i] = velocity
            velocity -= state[ring + ((start + i - 3) & (_RING_STEPS - 1))]
            size += velocity if velocity > 0 else 0 - velocity
            if i & 3 == 3:
                state[lead + _SIZES + ((start + i) >> 2)] = size
                size = 0
        state[lead + _OLD_SLOPES] = oldest
        state[lead + (_OLD_SLOPES + 1)] = older
        state[lead + (_OLD_SLOPES + 2)] = newer
        lead += _LEAD_SLOTS
    return 0


@micropython.viper
def envelope(state: ptr32, base: int, lead: int, position: int) -> int:
    """The curvature's size over the frame of `position` and its neighbours: 96 ms, or one QRS complex."""
    sizes = base + lead * _LEAD_SLOTS + (_FIRST_LEAD + _SIZES)
    frame = position >> 2
    size = state[sizes + ((frame - 1) & (_RING_FRAMES - 1))] + state[sizes + (frame & (_RING_FRAMES - 1))]
    return size + state[sizes + ((frame + 1) & (_RING_FRAMES - 1))]


@micropython.viper
def activity(state: ptr32, base: int, lead: int) -> int:
    """The curvature's size over the whole ring: 0 for a lead that has been constant or missing for two seconds."""
    sizes = base + lead * _LEAD_SLOTS + (_FIRST_LEAD + _SIZES)
    total = 0
    for frame in range(_RING_FRAMES):
        total += state[sizes + frame]
    return total


@micropython.viper
def cut_out(state: ptr32, base: int, lead: int, last: int, scale: int, cut: int) -> int:
    """Write to slot `cut` the 35 velocities up to position `last`, times 2^14 / `scale` and clamped to 13 bits."""
    ring = base + lead * _LEAD_SLOTS + (_FIRST_LEAD + _VELOCITIES)
    for i in range(_CUT_STEPS):
        state[cut + i] = state[ring + ((last - (_CUT_STEPS - 1) + i) & (_RING_STEPS - 1))]
    gain = (1 << 29) // scale
    limit = (_LOUDEST * (1 << 15)) // gain
    for i in range(_CUT_STEPS):
        value = state[cut + i]
        value = value if value < limit else limit
        state[cut + i] = ((value if value > 0 - limit else 0 - limit) * gain + (1 << 14)) >> 15
    return 0
