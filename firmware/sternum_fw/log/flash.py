"""Results in the board's own flash: a ring of sectors, of which the oldest gives way to the newest.

A file system copies a whole sector for each append that it makes safe. So the log programs the flash itself, in sectors
that files of one sector each keep for it. Bytes are only ever added, and a power cut can tear only the last frame.
"""

import struct
from time import ticks_diff, ticks_ms

from sternum_dsp import events
from sternum_dsp.event_coding import Model
from sternum_dsp.log_format import (
    CONTACT,
    FLASH,
    FLASH_PAGE_BYTES,
    FLASH_PAGES,
    LOGGING,
    RESULTS,
    SUSPENDED,
    pack_header,
)
from sternum_dsp.protocol import VERSION, WRAP
from sternum_dsp.viper import const
from sternum_fw.log.pages import Log

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence
    from typing import Any

    from sternum_fw.blocks import Blocks
    from sternum_fw.front_ends import FrontEnd
    from sternum_fw.stores import Store

_WAITING_MS = const(40)  # most in the ring before an erase, which stalls the loop and so needs the rest of it
_ERASE = const(6)  # a block device's `ioctl`
_BLANK = const(0xFF)
_HEADER_BYTES = const(18)
_FLUSH_MS = const(8000)  # with the delay of a beat and of an erase, a power cut costs less than 10 s
_FULL_FRAME = const(100)  # bytes
_FRAME_ROOM = const(280)  # and then the longest event and the end
_MARGIN = const(110)  # of a sector: a clock's note, one more event, the end and the envelope
_OPENING_BYTES = const(60)  # a clock's note and `RESULTS`
_DESCRIBE_EVERY = const(4)  # segments: the description is an eighth of one, and any copy serves its whole run
# What the samples of a block were, as the value of a `CONTACT` event.
_NO_CONTACT = const(1)
_MISSED = const(2)


class FlashLog(Log):
    """Towards the monitor it stands in for `blocks`, to see each block's events."""

    medium = FLASH
    page_bytes = _filling = FLASH_PAGE_BYTES
    pages = FLASH_PAGES

    def __init__(
        self, flash: "Any", sectors: "Sequence[int]", blocks: "Blocks", front_end: "FrontEnd", store: "Store", boot: int
    ) -> None:
        super().__init__(store, boot, blocks.crc, blocks.message)
        self.length, self.events, self.add_snapshot = blocks.length, blocks.events, blocks.add_snapshot
        self._flash = flash
        self._sectors = sectors
        self._blocks = blocks
        self._front_end = front_end
        self._encoder = Model(bytearray(_FRAME_ROOM))
        self._origin = -1  # the sample from which the encoder counts, while it is at work
        self._opened = self._described = False  # whether the medium has the origin, and the description
        self._quality = self._opening_quality = self._contact = 0
        self._flushed_ms = ticks_ms()
        self._logged_clock = b""
        self._erased = -1  # the segment whose sector is known to be blank

        # Go on after the last page that was written. A run that is over in seconds then costs no whole sector.
        header, held = bytearray(_HEADER_BYTES), []
        for place, sector in enumerate(sectors):
            flash.readblocks(sector, header)
            number, maker = struct.unpack_from("<II", header, 6)
            if header == pack_header(FLASH, number, maker) and number % len(sectors) == place:
                held.append(number)
        if held:
            self.first = FLASH_PAGES * max(min(held), max(held) + 1 - len(sectors))
            self.following = FLASH_PAGES * (max(held) + 1)
            page = bytearray(FLASH_PAGE_BYTES)
            while self.read(self.following - 1, memoryview(page)) and page == self._page:
                self.following -= 1
        self.start = self.following

    def add(self, count: int) -> bool:
        blocks, found = self._blocks, self.events
        index, missed = blocks.index, self._front_end.missed
        contact = blocks.add(count)
        if self.state == LOGGING:
            state = _MISSED if self._front_end.missed != missed else 0 if contact else _NO_CONTACT
            if self._origin < 0:
                self._begin(index)
            if state != self._contact:
                self._contact = state
                self._put(index, CONTACT, 0, state, 0, 0)
        for event in range(found[0]):
            slot = 1 + event * events.FIELDS
            code, second = found[slot], found[slot + 3]
            if code == events.SEAT:
                second = 0  # the seat's level is noise, which would take a third of the room
            if self.state == LOGGING:
                self._put(index, code, found[slot + 1], found[slot + 2], second, found[slot + 4])
            if code == events.QUALITY:
                self._quality = second
        return contact

    def poll(self, idle: "Callable[[], None]") -> None:
        if self._origin >= 0 and (self._suspended or ticks_diff(ticks_ms(), self._flushed_ms) >= _FLUSH_MS):
            self.flush()
        if self._suspended:
            self._origin = -1
        self.state = SUSPENDED if self._suspended else LOGGING

        spare = (self.following + FLASH_PAGES - (not self._filled)) // FLASH_PAGES  # the next to be opened
        oldest = self.first // FLASH_PAGES
        unwanted = oldest < self.erase_before
        if (unwanted or not (self._erased == spare or self._suspended)) and (
            1000 * self._front_end.waiting() <= _WAITING_MS * self._front_end.rate_hz
        ):
            if unwanted:
                self.first += FLASH_PAGES
                self._flash.ioctl(_ERASE, self._sector(self.first - 1))
            else:
                self._erase(spare)

    def flush(self) -> None:
        if self._origin >= 0:
            self._flush(self._blocks.index)

    def end_segment(self) -> None:
        Log.end_segment(self)
        self._origin = -1
        self._described = False

    def read(self, page: int, buffer: memoryview) -> bool:
        if not self.first <= page < self.following + (self._filled > 0):
            return False
        self._flash.readblocks(self._sector(page), buffer, page % FLASH_PAGES * FLASH_PAGE_BYTES)
        return True

    def _begin(self, index: int) -> None:
        """Nothing is written until the first flush, so a board that keeps resetting pushes nothing out."""
        if self._room() < len(self.description) + _OPENING_BYTES + 2 * _MARGIN + _FULL_FRAME:
            Log.end_segment(self)
        self._encoder.forget()
        self._origin, self._opened, self._flushed_ms = index, False, ticks_ms()
        self._opening_quality = self._quality | self._contact << 8

    def _put(self, index: int, code: int, at: int, a: int, b: int, c: int) -> None:
        length = self._encoder.length()
        if length >= _FULL_FRAME or (self._opened and length + _MARGIN > self._room()):
            self._flush(index)
            if self._origin < 0:
                self._begin(index)
        self._encoder.put(code, (index - self._origin) % WRAP + at, a, b, c)

    def _flush(self, index: int) -> None:
        segment = self.following // FLASH_PAGES
        if not self._opened:
            self._opened, self._logged_clock = True, self.clock
            if self.following % FLASH_PAGES or self._filled:
                self._write(b"\0", 1)  # ends whatever a power cut has left
            else:
                if self._erased != segment:
                    self._erase(segment)
                self._open_segment()
            if not (self._described and segment % _DESCRIBE_EVERY):
                self._described = True
                self._describe()
            else:
                self._write(self.clock, len(self.clock))
            opening = bytearray(16)
            struct.pack_into("<BBIIH", opening, 0, VERSION, RESULTS, self._boot, self._origin, self._opening_quality)
            self._write_message(opening, 12)
        elif self._logged_clock is not self.clock:
            self._logged_clock = self.clock
            self._write(self.clock, len(self.clock))
        self._write_message(self._encoder.frame, self._encoder.finish((index - self._origin) % WRAP))
        if self._filled:
            self._store_page()
        self._flushed_ms = ticks_ms()
        self.sequence = (self._store.following - 1) % WRAP  # it may be in the middle of that block
        if self.following // FLASH_PAGES != segment or self._room() < _MARGIN + 16:
            Log.end_segment(self)
            self._origin = -1

    def _room(self) -> int:
        return (FLASH_PAGES - self.following % FLASH_PAGES) * FLASH_PAGE_BYTES - self._filled

    def _erase(self, segment: int) -> None:
        self.first = max(self.first, (segment + 1 - len(self._sectors)) * FLASH_PAGES)
        self._flash.ioctl(_ERASE, self._sector(segment * FLASH_PAGES))
        self._erased = segment

    def _sector(self, page: int) -> int:
        return self._sectors[page // FLASH_PAGES % len(self._sectors)]

    def _store_page(self) -> None:
        """A Pico programs only whole pages. That leaves alone the bytes that it has already, and the blank ones."""
        page = self.following
        self._flash.writeblocks(self._sector(page), self._page, page % FLASH_PAGES * FLASH_PAGE_BYTES)

    def _clear_page(self) -> None:
        self._filled = 0
        for i in range(FLASH_PAGE_BYTES):
            self._page[i] = _BLANK
