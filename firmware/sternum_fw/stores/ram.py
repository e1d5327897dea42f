"""The resend buffer: the most recent messages, in memory that is claimed once.

It is a ring of `| length of the rest u16 | kind u8 | the message from after its sequence number |`. What is left out
is the same in every message, or follows from its place.
"""

from sternum_dsp.protocol import WRAP, distance
from sternum_dsp.viper import const, micropython, ptr8
from sternum_fw.packing import begin, copy
from sternum_fw.stores import Store

_PREFIX = const(3)
_LEFT_OUT = const(10)  # version, kind, boot and sequence number


@micropython.viper
def _skip(ring: ptr8, at: int, size: int, count: int) -> int:
    """Where the entry begins that is `count` after the one at `at`."""
    while count > 0:
        at += _PREFIX + ring[at] + (ring[at + 1 if at + 1 < size else 0] << 8)
        if at >= size:
            at -= size
        count -= 1
    return at


class RamStore(Store):
    def __init__(self, size: int, boot: int, first_sequence: int) -> None:
        self._ring = bytearray(size)
        self._boot = boot
        self.oldest = self.following = self._last_read = first_sequence
        self._oldest_at = self._following_at = self._last_read_at = 0

    def add(self, message: bytearray, length: int) -> None:
        ring = self._ring
        size = len(ring)
        at = self._following_at
        length -= _LEFT_OUT
        while (self._oldest_at - at - 1) % size < _PREFIX + length:
            self._oldest_at = _skip(ring, self._oldest_at, size, 1)
            self.oldest = (self.oldest + 1) % WRAP
        ring[at] = length & 255
        ring[(at + 1) % size] = length >> 8
        ring[(at + 2) % size] = message[1]
        at = (at + _PREFIX) % size
        fits = min(length, size - at)
        copy(message, _LEFT_OUT, ring, at, fits)
        if fits < length:
            copy(message, _LEFT_OUT + fits, ring, 0, length - fits)
        self._following_at = (at + length) % size
        self.following = (self.following + 1) % WRAP

    def read(self, sequence: int, message: bytearray) -> int:
        place = distance(sequence, self.oldest)
        if not 0 <= place < distance(self.following, self.oldest):
            return 0
        ring = self._ring
        size = len(ring)
        onward = distance(sequence, self._last_read)
        if 0 <= onward < place:
            at = _skip(ring, self._last_read_at, size, onward)
        else:
            at = _skip(ring, self._oldest_at, size, place)
        self._last_read = sequence
        self._last_read_at = at
        length = ring[at] | ring[(at + 1) % size] << 8
        begin(message, ring[(at + 2) % size], self._boot, sequence)
        at = (at + _PREFIX) % size
        fits = min(length, size - at)
        copy(ring, at, message, _LEFT_OUT, fits)
        if fits < length:
            copy(ring, 0, message, _LEFT_OUT + fits, length - fits)
        return _LEFT_OUT + length
