"""The on-chip ADC, read by a timer's callback. The board gives `converter`, `units_per_count` and `start_timer`."""

import time
from array import array

from sternum_dsp.counts import ADC_MID, GAP, NO_CONTACT
from sternum_dsp.protocol import LOWEST_SAMPLE, WRAP, distance
from sternum_dsp.viper import const, micropython, ptr16, ptr32
from sternum_fw.callbacks import guarded
from sternum_fw.front_ends import FrontEnd

TYPE_CHECKING = False
if TYPE_CHECKING:
    from machine import Timer

    from sternum_fw.boards import Board

_SHORTEST_RING_MS = const(1750)  # outlasts the second for which a USB host that stops reading can hold the loop


@micropython.viper
def _copy_out(ring: ptr16, samples: ptr32, first: int, size: int, lost: int, length: int) -> int:
    """The ring holds each value less `GAP`, since viper loads 16 bits unsigned."""
    gap = int(GAP)
    for i in range(length):
        samples[i] = gap if i < lost else ring[first] + gap
        first += 1
        if first == size:
            first = 0
    return 0


class TimerAdc(FrontEnd):
    bridged = 3  # a soft timer waits for whatever the interpreter is doing

    def __init__(
        self, board: "Board", rate_hz: int, channels: int, oversampling: int, lead_off: bool, held_ms: int
    ) -> None:
        super().__init__(board, rate_hz, channels, oversampling, lead_off, held_ms)
        self._board = board
        self._inputs = [
            (board.converter(channel), [pin.value for pin in board.lead_off_pins(channel)] if lead_off else [int, int])
            for channel in range(channels)
        ]
        self._units_per_count = board.units_per_count
        self._oversampling = oversampling
        self._period_us = 1_000_000 // rate_hz
        self._length = 1  # samples a channel; a power of two, so that it divides WRAP
        while self._length * 7 // 8 < max(held_ms, _SHORTEST_RING_MS) * rate_hz // 1000:
            self._length *= 2
        self._ring = array("H", bytearray(2 * self._length * channels))
        self._timer: "Timer | None" = None
        self._started = False
        self._due_us = time.ticks_us()
        self._head = 0  # the index of the next sample to be measured
        self._tail = 0  # and of the next to be taken
        self._skipped = self._overwritten = 0

    def start(self) -> None:
        self._timer = self._board.start_timer(self._period_us, guarded(self._tick))

    def stop(self) -> None:
        if self._timer:
            self._timer.deinit()

    def waiting(self) -> int:
        return distance(self._head, self._tail)

    def take(self, samples: ptr32, count: int) -> None:
        channels = self.channels
        # The callback may overwrite an eighth of the ring before the block has been copied.
        lost = min(count, max(0, self.waiting() - self._length * 7 // 8))
        first = self._tail % self._length * channels
        _copy_out(self._ring, samples, first, len(self._ring), lost * channels, count * channels)
        self._tail = (self._tail + count) % WRAP
        self._overwritten = (self._overwritten + lost) % WRAP
        self.missed = (self._skipped + self._overwritten) % WRAP

    def _tick(self, _timer: object, _nothing: None) -> None:
        now_us = time.ticks_us()
        period_us = self._period_us
        if not self._started:
            self._started = True
            self._due_us = now_us
        # A tick belongs to the period that it falls in, give or take a quarter for jitter.
        late = (time.ticks_diff(now_us, self._due_us) + (period_us >> 2)) // period_us
        if late < 0:
            return  # a queued tick whose period has been marked as missed
        self._due_us = time.ticks_add(self._due_us, (late + 1) * period_us)
        if late:
            self._skip(late)

        oversampling = self._oversampling
        units_per_count = self._units_per_count
        slot = self._head % self._length * self.channels
        for convert, (plus_off, minus_off) in self._inputs:
            value = NO_CONTACT
            if not (plus_off() or minus_off()):
                total = oversampling >> 1
                for _ in range(oversampling):
                    total += convert() // units_per_count
                value = max(LOWEST_SAMPLE, min(total // oversampling - ADC_MID, ADC_MID - 1))
            self._ring[slot] = value - GAP
            slot += 1
        self._head = (self._head + 1) % WRAP

    def _skip(self, ticks: int) -> None:
        first = self._head % self._length * self.channels
        for i in range(min(ticks, self._length) * self.channels):
            self._ring[(first + i) % len(self._ring)] = 0
        self._skipped = (self._skipped + ticks) % WRAP
        self._head = (self._head + ticks) % WRAP


FRONT_END = TimerAdc
