import operator

import numpy as np
import pytest

from sternum.device.profiles import interpret
from sternum.model.arrays import runs
from sternum_dsp import events
from sternum_dsp.counts import GAP
from sternum_dsp.viper import zeros
from sternum_dsp.wire import WRAP
from sternum_fw.front_ends import timer_adc
from sternum_sim.rig import assemble
from sternum_sim.standins import clock
from tests.firmware.bench import Host, exact, heartbeats, record, stall

PERIOD_US = 4000


class Small(int):
    """Follows arithmetic, and fails where a board's 31-bit integers would have to allocate."""

    def __new__(cls, value):
        assert -(1 << 30) <= value < 1 << 30, "a board would allocate here"
        return super().__new__(cls, value)


for _name in ("add", "sub", "mul", "floordiv", "mod", "lshift", "rshift"):
    _operation = getattr(operator, _name)
    setattr(Small, f"__{_name}__", lambda a, b, operation=_operation: Small(operation(int(a), int(b))))
    setattr(Small, f"__r{_name}__", lambda a, b, operation=_operation: Small(operation(int(b), int(a))))


class Timed:
    """A board and its clock. Every reading is the number of the period in which it was taken."""

    units_per_count = 806

    def __init__(self, monkeypatch, first_index=0, first_us=0):
        monkeypatch.setattr(timer_adc, "time", self)
        self.first_us = first_us
        self.periods = 0
        self.front_end = timer_adc.TimerAdc(self, 250, 1, 32, False, 300)
        self.front_end._head = self.front_end._tail = Small(first_index)
        self.front_end.start()

    def converter(self, channel):
        return lambda: Small(806 * (2048 + round(self.periods) % 2000))

    def start_timer(self, period_us, callback):
        assert period_us == PERIOD_US
        self.callback = callback

    def ticks_us(self):
        return Small((self.first_us + round(self.periods * PERIOD_US)) % (1 << 30))

    def ticks_diff(self, later, earlier):
        return Small(clock.ticks_diff(int(later), int(earlier)))

    def ticks_add(self, ticks, delta):
        return Small(clock.ticks_add(int(ticks), int(delta)))

    def tick(self, *periods):
        for self.periods in periods:
            self.callback(None)

    def drain(self):
        taken = []
        while count := min(25, self.front_end.waiting()):
            block = zeros(int(count))
            self.front_end.take(block, count)
            taken += block
        return taken


def test_missed_ticks_are_counted_and_the_index_still_advances(monkeypatch):
    timed = Timed(monkeypatch)
    timed.tick(0, 1, 4, 5)
    assert timed.drain() == [0, 1, GAP, GAP, 4, 5]
    assert timed.front_end.missed == 2


def test_soft_ticks_that_come_in_a_burst_do_not_shift_time(monkeypatch):
    timed = Timed(monkeypatch)
    timed.tick(0, 1.2, 1.9, 6.1, 6.15, 6.2, 6.25, 7, 8)
    assert timed.drain() == [0, 1, 2, GAP, GAP, GAP, 6, 7, 8]


def test_a_full_ring_is_counted_and_never_gives_a_wrong_sample(monkeypatch):
    timed = Timed(monkeypatch)
    timed.tick(*range(1500))
    taken = timed.drain()
    lost = int(timed.front_end.missed)
    assert 1500 - 512 <= lost < 1500 - 400
    assert taken == [GAP] * lost + list(range(lost, 1500))


def test_its_counters_stay_small_across_the_wrap(monkeypatch):
    timed = Timed(monkeypatch, WRAP - 3, (1 << 30) - 2 * PERIOD_US)
    timed.front_end._skipped = timed.front_end._overwritten = Small(WRAP - 1)
    timed.tick(0, 1, 5, 6)
    assert timed.drain() == [0, 1, GAP, GAP, GAP, 5, 6]
    assert (timed.front_end._head, timed.front_end._tail, timed.front_end.missed) == (4, 4, 1)
    with pytest.raises(AssertionError, match="allocate"):
        Small(WRAP) * 2


def late_every_2_s(milliseconds):
    host = Host(heartbeats(30))
    with assemble(host.analog, "counts", exact(board="esp32-s3")) as rig:
        for step in range(310):
            host.step(rig, stall(milliseconds) if step % 20 == 7 else None)
    return host


@pytest.mark.parametrize(("milliseconds", "longest"), [(8, 1), (16, 3)])
def test_short_gaps_are_marked_in_the_recording_and_cost_no_interval(milliseconds, longest):
    host, undisturbed = late_every_2_s(milliseconds), record(heartbeats(30), exact(board="esp32-s3")).capture()
    capture, device = host.capture(), host.receiver.device()
    gaps = np.diff(runs(np.isnan(capture.recording().signals[:, 0])))
    assert (len(gaps), gaps.max()) == (15, longest)
    assert (device.matches_host, device.checked_share, device.samples_missed) == (True, 1.0, gaps.sum())
    lengths = [each.with_code(events.INTERVAL)["length"] for each in (capture, undisturbed)]
    assert len(lengths[1]) > 25
    np.testing.assert_allclose(*lengths, atol=longest)
    assert interpret(capture).unusable == interpret(undisturbed).unusable


def test_a_longer_gap_is_not_bridged():
    host = late_every_2_s(24)
    capture = host.capture()
    assert len(capture.with_code(events.INTERVAL)) < len(capture.with_code(events.BEAT)) - 10
    assert [stretch.reason for stretch in interpret(capture).unusable].count("gap") == 15
    assert host.receiver.device().matches_host
