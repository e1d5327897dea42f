"""A Pico's BLE stack never frees what it has queued when a link drops, so it gets no more than it can send."""

import pytest

from sternum_sim.link import Faults
from sternum_sim.radio import Radio
from sternum_sim.rig import assemble
from sternum_sim.standins import ports
from sternum_sim.subject.walk import Walk
from tests.firmware.bench import Host, exact, heap_in_use, heartbeats, ramp

STACKS = pytest.mark.parametrize("board", ["pico-w", "esp32-s3"], ids=["BTstack", "NimBLE"])
MEASUREMENT = {"pico-w": 5, "esp32-s3": 4}  # its handle; only a Pico takes receipts
NOISE_BYTES = 400  # the stand-ins' own objects come and go


def heap_lost(radio, drop_outs):
    """Each is long enough to fill the radio's buffers. The heap is compared after the first and the last."""
    faults = Faults(dropouts_s=((1, 0.45), *((5 + 0.9 * count, 0.45) for count in range(drop_outs))))
    end_s = 8 + 0.9 * drop_outs
    setup = exact(profile="cushion", runtime="micropython", radio=radio, faults=faults)
    host, connections = Host(ramp(end_s + 1, "cushion")), 0
    with assemble(host.analog, "counts", setup) as rig:
        host.run(rig, 4)
        before = heap_in_use(host, rig)
        while rig.now_s < end_s:
            rig.step(b"")
            connections += any(kind == ports.ADVERTISE for kind, *_ in ports.records(rig.written.get(ports.RADIO, b"")))
        assert connections == drop_outs
        return heap_in_use(host, rig) - before


@pytest.mark.usefixtures("on_micropython")
class TestHeap:
    def test_300_drop_outs_leave_it_as_it_was(self):
        assert heap_lost(Radio(), 300) < NOISE_BYTES

    @pytest.mark.parametrize(
        "radio", [Radio(receipts=False), Radio(answers=False), Radio(185)], ids=["no receipts", "only receipts", "iOS"]
    )
    def test_whatever_the_central(self, radio):
        assert heap_lost(radio, 50) < NOISE_BYTES

    def test_the_narrowest_packets_cost_a_bounded_part_of_it(self):
        few, many = (heap_lost(Radio(23, interval_ms=50, packets=2), count) for count in (60, 120))
        assert many < min(few + NOISE_BYTES, 20_000)


@pytest.mark.parametrize(
    "radio",
    [Radio(receipts=False), Radio(23, receipts=False), Radio(answers=False), Radio(receipts=False, answers=False)],
    ids=["no receipts", "no receipts, narrow", "only receipts", "neither"],
)
def test_any_central_gets_the_fullest_stream_across_a_drop_out(radio):
    setup = exact(radio=radio, faults=Faults(dropouts_s=((10, 5),)), walk=Walk(160))
    host = Host(heartbeats(18, channels=2))
    with assemble(host.analog, "counts", setup) as rig:
        host.run(rig, 30)
    host.assert_nothing_lost()


def measurements(rig, board, records, seconds):
    streams = [rig.exchange({ports.RADIO: b"" if step else records}) for step in range(round(10 * seconds))]
    sent = ports.records(b"".join(stream.get(ports.RADIO, b"") for stream in streams[1:]))
    return sum((kind, handle) == (ports.NOTIFY, MEASUREMENT[board]) for kind, handle, _ in sent)


@STACKS
def test_heart_rate_goes_only_to_a_central_that_has_subscribed(board):
    subscribe = ports.record(ports.WRITE, MEASUREMENT[board] + 1, b"\1\0")
    with assemble(heartbeats(30), "counts", exact(board=board)) as rig:
        measurements(rig, board, b"", 8)
        assert measurements(rig, board, Radio().connect(), 3) == 0
        assert measurements(rig, board, subscribe, 8) in (7, 8)
        measurements(rig, board, ports.record(ports.DISCONNECT), 1)
        assert measurements(rig, board, Radio().connect(), 3) == 0
