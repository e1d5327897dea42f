"""Keeps notifications off the heap, for a BLE stack that would queue them there.

BTstack does so once the radio's buffers are full, and never frees them if the link then drops. So no more packets are
sent than the radio can hold until some are known to have arrived. A host says so with a receipt. Any other central is
asked to read an attribute: its Bluetooth stack must answer, and the answer cannot overtake what was sent before.
"""

from time import ticks_diff, ticks_ms

from sternum_dsp.viper import const

_RADIO_PACKETS = const(3)  # what the Pico SDK lets BTstack give a CYW43 at once
# Three packets of 20 bytes in each round trip can be too little. While frames are backed up, this much may go.
_LEAST_BYTES = const(720)
_QUEUED_BYTES = const(44)  # what a notification takes of the heap, besides its value
_SPARE_BYTES = const(12_000)  # of the heap, to lose in that way; after that the window stays narrow
_RECEIPT_MS = const(500)  # a receipt that has not come by now is taken for lost
_SILENT_MS = const(8000)  # a central that had gone would be known to have gone by now
_INTERVAL_MS = const(30)  # for a central that never answers: the usual time between the radio's turns
_REMEMBERED = const(64)  # more than the widest window, and divides 256


class Window:
    """Packets are counted modulo 256."""

    def __init__(self) -> None:
        self._places = bytearray(_REMEMBERED)  # for the latest notifications of frames: their place among all packets
        self._spare_bytes = _SPARE_BYTES
        self._sent = self._arrived = self._size = 0
        self.reset()

    def reset(self) -> None:
        """For each new connection."""
        self._spare_bytes -= max(0, self._under_way() - _RADIO_PACKETS - 1) * (_QUEUED_BYTES + self._size)
        self._sent = self._arrived = self._frames = 0
        self._width = _RADIO_PACKETS
        self._question = -1  # the place of one that is unanswered
        self._has_receipts = self._heard = self._blind = False
        self._moved_ms = ticks_ms()

    def is_open(self) -> bool:
        if self._under_way() < self._width:
            return True
        if self._heard or ticks_diff(ticks_ms(), self._moved_ms) < (_INTERVAL_MS if self._blind else _SILENT_MS):
            return False
        self._blind = True
        self._arrived = self._sent
        return True

    def note_sent(self, frames: bool) -> None:
        """`frames` says that the host will count it."""
        self._sent = (self._sent + 1) & 255
        self._moved_ms = ticks_ms()
        if frames:
            self._frames = (self._frames + 1) % _REMEMBERED
            self._places[self._frames] = self._sent

    def wants_question(self, behind: bool) -> bool:
        """Of a window that is not open. A stack answers sooner than a program, which helps in catching up."""
        overdue = not self._has_receipts or ticks_diff(ticks_ms(), self._moved_ms) > _RECEIPT_MS
        return self._question < 0 and (behind or overdue)

    def note_question(self) -> None:
        self.note_sent(False)
        self._question = self._sent

    def note_answer(self, behind: bool, size: int) -> None:
        """`behind` says that frames are backed up; `size` is that of a full notification."""
        if self._question >= 0:
            self._advance(self._question, behind, size)
            self._question = -1

    def note_receipt(self, count: int, behind: bool, size: int) -> None:
        self._has_receipts = True
        self._advance(self._places[count % _REMEMBERED], behind, size)

    def _advance(self, place: int, behind: bool, size: int) -> None:
        self._heard = True
        if (self._sent - place) & 255 < self._under_way():
            self._arrived = place
        self._size = size
        self._width = max(_RADIO_PACKETS, _LEAST_BYTES // size if behind and self._spare_bytes > 0 else 0)

    def _under_way(self) -> int:
        return (self._sent - self._arrived) & 255
