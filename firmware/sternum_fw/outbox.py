"""The stream of frames for the transport: notices, then those asked for again, then new ones.

The oldest frames go first because they are the next to leave the store.
"""

from struct import pack_into

from sternum_dsp.protocol import DESCRIPTION, HEAD, STATUS, VERSION, WRAP, distance
from sternum_dsp.viper import const, ptr32
from sternum_fw.packing import copy, frame_bytes, seal
from sternum_fw.stores import Store

_HEAD_BYTES = const(6)
_CRC_BYTES = const(4)
_STATUS_BYTES = const(18)
_LATEST = const(3)  # messages: what gathers in a round trip


class Outbox:
    """`message` is room for the longest message and its CRC. Between calls, others may use it and `crc`."""

    def __init__(self, store: Store, boot: int, description: bytes, message: bytearray, crc: ptr32) -> None:
        self.more = True  # after `fill`: whether another may give anything
        self._store = store
        self._boot = boot
        self._message = message
        self._crc = crc
        whole = bytearray(_HEAD_BYTES + len(description) + _CRC_BYTES)
        pack_into(HEAD, whole, 0, VERSION, DESCRIPTION, boot)
        whole[_HEAD_BYTES:-_CRC_BYTES] = description
        self._description = bytearray(frame_bytes(len(whole)))
        self._description_bytes = seal(crc, whole, self._description, len(whole) - _CRC_BYTES)
        self._sealed = bytearray(frame_bytes(len(message)))
        self._frame = self._sealed  # the one on its way out
        self._length = 0
        self._taken = 0  # how much of it the transport has
        self._live = store.following
        self._resend_first = 0
        self._resend_bits = b""
        self._resend_at = self._resend_end = 0
        self._missed = -1  # for the status that is due, if one is
        self._describing = True
        self._asked = True  # whether anything but new messages may be due

    def describe(self) -> None:
        self._describing = self._asked = True

    def report_status(self, missed: int) -> None:
        self._missed = missed
        self._asked = True

    def resend(self, first: int, bits: bytes) -> None:
        """The host names all that it lacks each time, so a request replaces the one before."""
        self._resend_first = first
        self._resend_bits = bits
        self._resend_at = 0
        self._resend_end = 8 * len(bits)
        self._asked = True

    def backlog(self) -> int:
        """How many messages have never been sent."""
        return distance(self._store.following, self._first_unsent())

    def is_behind(self) -> bool:
        """Whether the link has more to carry than the latest messages."""
        return self.backlog() > _LATEST or self._resend_at < self._resend_end

    def fill(self, packet: bytearray, size: int) -> int:
        """Move up to `size` bytes of the stream into `packet`, and return their number. If fewer, a frame has ended."""
        filled = 0
        while filled < size:
            length = self._length - self._taken
            if not length:
                length = self._next_frame() if self._asked or self._live != self._store.following else 0
                if not length:
                    break
            if length > size - filled:
                length = size - filled
            copy(self._frame, self._taken, packet, filled, length)
            self._taken += length
            filled += length
        self.more = self._taken < self._length or self._asked or self._live != self._store.following
        return filled

    def _first_unsent(self) -> int:
        """Messages that are no longer held are passed over."""
        if distance(self._store.oldest, self._live) > 0:
            self._live = self._store.oldest
        return self._live

    def _next_frame(self) -> int:
        """Its length, or 0 if there is none."""
        self._taken = self._length = 0
        if self._describing:
            self._describing = False
            self._frame = self._description
            self._length = self._description_bytes
            return self._length
        store = self._store
        length = self._next_asked() if self._asked else 0
        if not length and self._live != store.following:
            length = store.read(self._live, self._message) or store.read(self._first_unsent(), self._message)
            self._live = (self._live + 1) % WRAP
        if length:
            self._frame = self._sealed
            self._length = seal(self._crc, self._message, self._sealed, length)
        return self._length

    def _next_asked(self) -> int:
        """The length of a status, or of a message that the host lacks."""
        store, message = self._store, self._message
        length = 0
        if self._missed >= 0:
            following = self._first_unsent()
            pack_into("<BBIIII", message, 0, VERSION, STATUS, self._boot, store.oldest, following, self._missed)
            self._missed = -1
            length = _STATUS_BYTES
        while self._resend_at < self._resend_end and not length:
            offset = self._resend_at
            self._resend_at += 1
            if self._resend_bits[offset >> 3] >> (offset & 7) & 1:
                length = store.read((self._resend_first + offset) % WRAP, message)
        self._asked = self._resend_at < self._resend_end
        return length
