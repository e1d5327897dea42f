"""The transports at their limits, with the Bluetooth faults that users report of other recorders."""

import numpy as np
import pytest

from sternum.model.arrays import runs
from sternum_dsp.wire import WRAP
from sternum_fw.profiles import PROFILES
from sternum_sim.link import Faults
from sternum_sim.radio import Radio
from sternum_sim.rig import assemble
from sternum_sim.standins import ports
from sternum_sim.subject.walk import Walk
from tests.firmware.bench import Host, exact, heap_in_use, heartbeats, ramp, record

STACKS = pytest.mark.parametrize("board", ["pico-w", "esp32-s3"], ids=["BTstack", "NimBLE"])
NARROW = Radio(mtu=23)


@STACKS
def test_notifications_that_the_stack_cannot_take_wait_and_none_is_lost(board):
    host = Host(heartbeats(12))
    with assemble(host.analog, "counts", exact(board=board, radio=Radio(23, interval_ms=50, packets=1))) as rig:
        host.run(rig, 1)
        before = heap_in_use(host, rig)
        host.run(rig, 12)
        assert host.receiver.samples_received < 0.6 * rig.samples_sent, "the radio was meant to fall behind"
        assert heap_in_use(host, rig) < before + 2500, "the backlog belongs in the resend buffer"
        host.run(rig, 60)
    host.assert_nothing_lost()
    assert (host.receiver.frames_resent, host.receiver.frames_corrupt) == (0, 0)


@pytest.mark.parametrize("mtu", [23, 64, 517])
def test_frames_are_split_to_fit_the_mtu_of_each_connection(mtu):
    host = record(heartbeats(3, channels=2), exact(radio=Radio(mtu), board="esp32-c3"))
    host.assert_nothing_lost()
    assert (host.receiver.frames_resent, host.receiver.frames_corrupt) == (0, 0)


def test_a_central_that_asks_for_no_mtu_gets_none_of_the_last_ones():
    host = Host(heartbeats(3))
    greeting = ports.record(ports.WRITE, 3, b"\n")
    script = {
        1: NARROW.connect() + ports.record(ports.MTU, 247),
        5: ports.record(ports.DISCONNECT),
        7: NARROW.connect() + greeting,
    }
    with assemble(host.analog, "counts", exact()) as rig:
        for step in range(50):
            records = ports.records(rig.exchange({ports.RADIO: script.get(step, b"")}).get(ports.RADIO, b""))
            host.feed(b"".join(data for kind, handle, data in records if (kind, handle) == (ports.NOTIFY, 1)))
    host.assert_nothing_lost()


def test_a_host_that_comes_after_30_s_gets_the_stream_from_its_start():
    setup = exact(faults=Faults(dropouts_s=((0, 30),)), radio=NARROW, walk=Walk(160))
    record(heartbeats(35, channels=2), setup).assert_nothing_lost()


@STACKS
def test_reconnections_give_no_sample_twice_and_lose_none(board):
    faults = Faults(dropouts_s=((1, 0.2), (2, 6), (8.3, 0.1), (9, 3)))
    record(heartbeats(14), exact(board=board, faults=faults, radio=NARROW)).assert_nothing_lost()


HARSH = Faults(loss=0.2, corrupt=0.02, dropouts_s=((5, 20),))


@STACKS
def test_the_fullest_wearable_loses_nothing_on_a_harsh_link_at_mtu_23(board):
    host = record(heartbeats(60, channels=2), exact(board=board, faults=HARSH, radio=NARROW, walk=Walk(160)))
    host.assert_nothing_lost()
    assert host.receiver.frames_resent > 50
    assert host.receiver.frames_corrupt > 0


@STACKS
def test_a_drop_out_beyond_the_buffer_gives_one_gap_and_a_snapshot_resumes_the_check(board):
    setup = exact(board=board, faults=Faults(dropouts_s=((2, 40),)), walk=Walk())
    host = Host(heartbeats(60, channels=2))
    with assemble(host.analog, "counts", setup) as rig:
        host.run(rig, 62)
    ((start, end),) = runs(~host.capture().received) / 250
    assert start == pytest.approx(2, abs=0.3)
    assert 42 - end >= 30
    device = host.receiver.device()
    assert device.matches_host
    assert device.checked_share > 0.25


@pytest.mark.parametrize("transport", ["ble", "uart"])
def test_the_cushion_loses_nothing_on_a_harsh_link(transport):
    setup = exact(profile="cushion", transport=transport, faults=HARSH, radio=NARROW)
    record(ramp(45, "cushion"), setup).assert_nothing_lost()


@pytest.mark.parametrize("transport", ["usb", "uart"])
def test_emg_outlasts_a_drop_out_of_nearly_its_buffer(transport):
    dropout_s = PROFILES["emg"].resend_s - 2
    faults = Faults(dropouts_s=((1, dropout_s),))
    record(ramp(dropout_s + 5, "emg"), exact(profile="emg", transport=transport, faults=faults)).assert_nothing_lost()


def test_a_slow_uart_catches_up_without_a_write_that_would_block():
    setup = exact(transport="uart", baudrate=38400, faults=Faults(dropouts_s=((1, 15),)))
    record(heartbeats(20, channels=2), setup).assert_nothing_lost()


@pytest.mark.parametrize(("board", "profile"), [("pico-w", "emg"), ("pico-w", "wearable"), ("esp32-s3", "wearable")])
def test_a_usb_host_that_stops_reading_costs_no_sample(board, profile):
    host = Host(ramp(9, profile))
    with assemble(host.analog, "counts", exact(board=board, profile=profile, transport="usb")) as rig:
        host.run(rig, 1)
        while rig.now_s < 7:
            host.feed(rig.step(b"", {ports.USB_UNREAD: b"!"}))
        assert host.receiver.samples_received < rig.samples_sent / 5
        host.run(rig, 20)
    host.assert_nothing_lost()


@pytest.mark.parametrize("board", ["esp32-s3", "esp32-c3"])
def test_catching_up_over_usb_does_not_make_an_esp32s_timer_late(board):
    setup = exact(board=board, transport="usb", faults=Faults(dropouts_s=((1, 5),)), walk=Walk())
    record(heartbeats(9, channels=2), setup).assert_nothing_lost()


@pytest.mark.parametrize("transport", ["ble", "uart", "usb"])
def test_nothing_that_arrives_is_executed_or_stops_the_stream(transport):
    host = Host(heartbeats(4))
    noise = np.random.default_rng(0).bytes(6000).replace(b"\x03", b"" if transport == "usb" else b"\x03")
    with assemble(host.analog, "counts", exact(transport=transport)) as rig:
        for start in range(0, len(noise), 300):
            host.feed(rig.step(noise[start : start + 300] + b"\nraise SystemExit\r\n#\n#00\n"))
        host.run(rig, 20)
    host.assert_nothing_lost()


@pytest.mark.parametrize(
    "start",
    [
        {"first_count": WRAP - 40, "transport": "usb"},  # the index wraps at once, the sequence in the drop-out
        {"first_count": WRAP - 1010},  # the index wraps in the drop-out
        {"first_tick_us": (1 << 30) - 4_000_000},
        {"first_tick_us": 1000 * (1 << 30) - 6_500_000, "radio": NARROW},  # both tick counters, while catching up
    ],
    ids=["sequence", "index", "ticks_us", "ticks_ms"],
)
def test_counters_wrap_without_fault(start):
    faults = Faults(loss=0.2, dropouts_s=((3, 3),))
    record(heartbeats(12), exact(faults=faults, **start)).assert_nothing_lost()


def test_two_leads_and_steps_over_ble_fit_the_fixed_heap_and_leak_nothing():
    """One heap block lost in every 5 s would show. `tools.benchmarks.simulator` runs a whole hour."""
    minute = heartbeats(60, channels=2)
    host = Host(type(minute)(np.tile(minute.counts, (8, 1)), minute.counts_per_unit))
    faults = Faults(loss=0.02, dropouts_s=((180, 20), (300, 20)))
    with assemble(host.analog, "counts", exact(runtime="micropython", faults=faults, walk=Walk())) as rig:
        host.run(rig, 120)
        early = heap_in_use(host, rig)
        host.run(rig, 540)
        assert heap_in_use(host, rig) < early + 2000
    host.assert_nothing_lost()
