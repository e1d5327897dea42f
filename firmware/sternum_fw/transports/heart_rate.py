"""The Heart Rate Measurement (0x2A37) of Bluetooth's standard service, from the kernels' R-R intervals."""

from array import array
from struct import pack_into

from sternum_dsp.events import INTERVAL, QUALITY, next_event
from sternum_dsp.viper import const, ptr32

_CONTACT_SUPPORTED = const(0x04)
_CONTACT = const(0x02)
_HAS_INTERVALS = const(0x10)

_UNITS_PER_S = const(1024)
_MOST_INTERVALS = const(9)  # what fits at MTU 23
_AVERAGED = const(8)  # beats: about two breaths, so that the number does not swing with each
_STALE_S = const(4)  # longer than any interval at 20 beats a minute


class HeartRate:
    def __init__(self, rate_hz: int) -> None:
        self._rate_hz = rate_hz
        self._intervals = array("H", bytearray(2 * _MOST_INTERVALS))  # in 1/1024 s, the newest first
        self._known = self._unsent = 0  # how many of them
        self._since_beat = self._since_sent = 0  # samples
        self._contact = self._usable = True
        self._value = bytearray(2 + 2 * _MOST_INTERVALS)
        # A slice would allocate, so there is a view for each number of intervals.
        self._views = [memoryview(self._value)[: 2 + 2 * count] for count in range(_MOST_INTERVALS + 1)]

    def follow(self, events: ptr32, count: int, contact: bool) -> None:
        longest = _STALE_S * self._rate_hz
        intervals = self._intervals
        self._contact = contact
        self._since_sent = min(self._since_sent + count, self._rate_hz)
        self._since_beat = min(self._since_beat + count, longest)
        slot = next_event(events, INTERVAL, 0)
        while slot:
            if events[slot + 3] < longest:
                for older in range(_MOST_INTERVALS - 1, 0, -1):
                    intervals[older] = intervals[older - 1]
                intervals[0] = (events[slot + 3] * _UNITS_PER_S + self._rate_hz // 2) // self._rate_hz
                self._known = min(self._known + 1, _AVERAGED)
                self._unsent = min(self._unsent + 1, _MOST_INTERVALS)
                self._since_beat = 0
            slot = next_event(events, INTERVAL, slot)
        slot = next_event(events, QUALITY, 0)
        while slot:
            self._usable = events[slot + 3] == 0
            slot = next_event(events, QUALITY, slot)
        if not contact or not self._usable or self._since_beat == longest:
            self._known = self._unsent = 0

    # | flags u8 | beats a minute u8 | R-R intervals u16 ..., oldest first |
    def measurement(self) -> "bytes | memoryview":
        """One a second until `sent`. Nothing while the rate is unknown, since the format cannot say so."""
        if self._since_sent < self._rate_hz:
            return b""
        value, intervals, unsent = self._value, self._intervals, self._unsent
        value[0], value[1] = _CONTACT_SUPPORTED, 0
        if self._contact:
            total = 0
            for age in range(self._known):
                total += intervals[age]
            if not total:
                return b""
            value[0] |= _CONTACT | (_HAS_INTERVALS if unsent else 0)
            value[1] = min((60 * _UNITS_PER_S * self._known + total // 2) // total, 255)
            for age in range(unsent):
                pack_into("<H", value, 2 * (unsent - age), intervals[age])
        return self._views[unsent]

    def sent(self) -> None:
        self._since_sent = self._unsent = 0
