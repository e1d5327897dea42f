"""The resend buffer: the most recent messages, in memory that is claimed once.

It is a ring of `| length of the rest u16 | kind u8 | the message from after its sequence number |`. What is left out
is the same in every message, or follows from its place.
"""

from sternum_dsp.protocol import VERSION, WRAP
from sternum_dsp.viper import const, micropython, ptr8, ptr32, zeros
from sternum_fw.packing import put_values
from sternum_fw.stores import Store

_PREFIX = const(3)
_LEFT_OUT = const(10)  # version, kind, boot and sequence number

_SIZE = const(0)
_HELD = const(1)  # entries
_OLDEST_AT = const(2)
_END_AT = const(3)
_READ_AT = const(4)  # of the entry that was read last, from where the next one is usually sought
_READ_PLACE = const(5)  # its place after the oldest; negative once it has gone
_BOOT = const(6)
_SEQUENCE = const(7)
_SLOTS = const(8)


@micropython.viper
def _skip(ring: ptr8, at: int, size: int, count: int) -> int:
    """Where the entry begins that is `count` after the one at `at`."""
    while count > 0:
        at += _PREFIX + ring[at] + (ring[at + 1 if at + 1 < size else 0] << 8)
        if at >= size:
            at -= size
        count -= 1
    return at


@micropython.viper
def _put(ring: ptr8, message: ptr8, state: ptr32, length: int) -> int:
    """Returns how many entries had to go."""
    size = state[_SIZE]
    at = state[_END_AT]
    gone = 0
    while (state[_OLDEST_AT] - at - 1) % size < length - _LEFT_OUT + _PREFIX:
        state[_OLDEST_AT] = int(_skip(ring, state[_OLDEST_AT], size, 1))
        gone += 1
    state[_HELD] = state[_HELD] + 1 - gone
    state[_READ_PLACE] = state[_READ_PLACE] - gone if state[_READ_PLACE] >= 0 else -1
    prefix = message[1] << 16 | length - _LEFT_OUT
    i = _LEFT_OUT - _PREFIX
    while i < length:
        if i < _LEFT_OUT:
            ring[at] = prefix & 255
            prefix >>= 8
        else:
            ring[at] = message[i]
        i += 1
        at += 1
        if at == size:
            at = 0
    state[_END_AT] = at
    return gone


@micropython.viper
def _get(ring: ptr8, message: ptr8, state: ptr32, place: int, sequence: int) -> int:
    if place >= state[_HELD]:
        return 0
    size = state[_SIZE]
    if state[_READ_PLACE] < 0 or state[_READ_PLACE] > place:
        state[_READ_PLACE] = 0
        state[_READ_AT] = state[_OLDEST_AT]
    at = int(_skip(ring, state[_READ_AT], size, place - state[_READ_PLACE]))
    state[_READ_PLACE] = place
    state[_READ_AT] = at
    length = _LEFT_OUT + ring[at] + (ring[at + 1 if at + 1 < size else 0] << 8)
    i = _LEFT_OUT - _PREFIX
    while i < length:
        message[i] = ring[at]
        i += 1
        at += 1
        if at == size:
            at = 0
    message[0] = int(VERSION)
    message[1] = message[_LEFT_OUT - 1]
    state[_SEQUENCE] = sequence
    put_values(state, _BOOT, 2, 4, message, 2)
    return length


class RamStore(Store):
    def __init__(self, size: int, boot: int, first_sequence: int) -> None:
        self._ring = bytearray(size)
        self._state = zeros(_SLOTS)
        self._state[_SIZE], self._state[_BOOT] = size, boot
        self.oldest = self.following = first_sequence

    def add(self, message: bytearray, length: int) -> None:
        self.oldest = (self.oldest + _put(self._ring, message, self._state, length)) % WRAP
        self.following = (self.following + 1) % WRAP

    def read(self, sequence: int, message: bytearray) -> int:
        return _get(self._ring, message, self._state, (sequence - self.oldest) % WRAP, sequence)
