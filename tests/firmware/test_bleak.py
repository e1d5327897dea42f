"""The firmware's BLE code, over Bumble's virtual link, against the real bleak client and a separate GATT client."""

import threading
import time
from contextlib import closing, contextmanager
from functools import partial

import numpy as np
import pytest
from bleak.backends.scanner import BaseBleakScanner
from bleak.exc import BleakBluetoothNotAvailableError, BleakBluetoothNotAvailableReason, BleakDBusError
from bumble.profiles.heart_rate_service import HeartRateService, HeartRateServiceProxy

import sternum
from sternum.device import ble
from sternum.errors import SternumError
from sternum_sim.radio import Radio
from sternum_sim.rig import assemble
from sternum_sim.subject import ecg
from tests.firmware.bench import Host, exact, heartbeats
from tests.simulator.bumble_bridge import bridged

RECEIPTS = 4  # its handle, after TX, the subscription to TX, and RX


@contextmanager
def on_the_air(analog, mtu=247, board="pico-w", answers=True):
    with assemble(analog, "counts", exact(board=board)) as rig, bridged(rig, Radio(mtu, answers=answers)) as bridge:
        yield bridge


def listen(connection, host, bridge, done):
    deadline = time.monotonic() + 60
    while not done() and time.monotonic() < deadline:
        host.feed(connection.read(0.05))
        connection.write(host.receiver.requests(bridge.rig.now_s))


@pytest.mark.parametrize(("mtu", "board"), [(23, "pico-w"), (247, "pico-w"), (23, "esp32-s3"), (247, "esp32-s3")])
def test_bleak_gets_the_stream_from_its_start_though_it_subscribes_late(mtu, board):
    host = Host(heartbeats(8))
    with on_the_air(host.analog, mtu, board) as bridge:
        bridge.run(bridge.leave_alone(3))
        with closing(ble.open_ble("sternum", bridge.backends)) as connection:
            listen(connection, host, bridge, lambda: host.has_everything)
    host.assert_nothing_lost()
    assert host.receiver.frames_corrupt == 0
    assert bridge.longest_notification == 20 if mtu == 23 else 20 < bridge.longest_notification <= 244


def test_the_hosts_receipts_alone_keep_the_stream_going():
    host = Host(heartbeats(2))
    with on_the_air(host.analog, answers=False) as bridge, closing(ble.open_ble("Sternum", bridge.backends)) as link:
        listen(link, host, bridge, lambda: host.has_everything and bridge.notifications >= 10)
        bridge.run(bridge.until(lambda: bridge.last_written.get(RECEIPTS, b"\0")[0] >= 10))
    host.assert_nothing_lost()


def test_a_dropped_link_raises_and_a_new_connection_loses_nothing():
    host = Host(heartbeats(12))
    with on_the_air(host.analog, mtu=23) as bridge:
        with closing(ble.open_ble("Sternum", bridge.backends)) as connection:
            listen(connection, host, bridge, lambda: host.blocks)
            bridge.run(bridge.leave_alone(5))
            with pytest.raises(ConnectionError, match="dropped"):
                listen(connection, host, bridge, lambda: False)
            with pytest.raises(ConnectionError, match="dropped"):
                connection.write(b"\n")
        with closing(ble.open_ble("F0:00:00:00:00:01", bridge.backends)) as connection:
            listen(connection, host, bridge, lambda: host.has_everything)
    host.assert_nothing_lost()


def test_the_record_command_writes_what_the_board_measured(command, monkeypatch):
    analog = heartbeats(8)
    with on_the_air(analog, mtu=23) as bridge:
        monkeypatch.setattr(ble, "open_ble", partial(ble.open_ble, backends=bridge.backends))
        outcome = command("record", "Sternum", "--out", "air.edf", "--seconds", 6)
    assert outcome.status == 0, outcome.err
    np.testing.assert_allclose(sternum.read("air.edf").signals, analog.counts[:1500], atol=0.01)


def test_an_absent_or_taken_board_is_not_found(monkeypatch):
    with on_the_air(heartbeats(2)) as bridge, closing(ble.open_ble("Sternum", bridge.backends)) as connection:
        monkeypatch.setattr(ble, "_SCAN_S", 0.3)
        for name in ("Sternum", "Other"):
            with pytest.raises(ConnectionError, match=f"no Bluetooth device named {name}"):
                ble.open_ble(name, bridge.backends)
        assert connection.read(30)
    assert "sternum-ble" not in [thread.name for thread in threading.enumerate()]


@pytest.mark.parametrize(
    ("failure", "expected"),
    [
        (BleakBluetoothNotAvailableError("No adapter.", BleakBluetoothNotAvailableReason.NO_BLUETOOTH), SternumError),
        (FileNotFoundError(2, "No such file or directory"), SternumError),
        (BleakDBusError("org.freedesktop.DBus.Error.ServiceUnknown", []), SternumError),
        (BleakDBusError("org.bluez.Error.InProgress", []), ConnectionError),
    ],
)
def test_no_bluetooth_is_told_from_a_passing_failure(failure, expected):
    class Failing(BaseBleakScanner):
        def __init__(self, callback, uuids, mode, **options):
            super().__init__(callback, uuids)

        async def start(self):
            raise failure

        stop = start

    with pytest.raises(expected, match="Bluetooth"):
        ble.open_ble("Sternum", (Failing, None))


def test_a_standard_client_decodes_heart_rate_intervals_and_contact():
    analog = heartbeats(24)
    analog.counts[20 * 250 :] = np.nan
    measurements = []

    async def subscribe(bridge):
        peer = await bridge.connect()
        service = await peer.discover_service_and_create_proxy(HeartRateServiceProxy)
        await service.heart_rate_measurement.subscribe(measurements.append)
        await bridge.until(lambda: bridge.rig.now_s > 25)
        return await service.body_sensor_location.read_value()

    with on_the_air(analog, mtu=23) as bridge:
        assert bridge.run(subscribe(bridge)) == HeartRateService.BodySensorLocation.CHEST

    beats_s = ecg.synthesize(24).beats_s
    truth_s = np.diff(beats_s[beats_s < 20])
    worn = [each for each in measurements if each.sensor_contact_detected]
    intervals_s = np.array([interval for each in worn for interval in each.rr_intervals or ()])[3:]
    assert len(intervals_s) >= len(truth_s) - 10
    runs = np.lib.stride_tricks.sliding_window_view(truth_s, len(intervals_s))
    assert np.abs(runs - intervals_s).max(axis=1).min() < 0.009
    assert worn[-1].heart_rate == pytest.approx(60 / truth_s[-10:].mean(), abs=2)
    assert [each.sensor_contact_detected for each in measurements[-3:]] == [False] * 3
    assert bridge.longest_notification < 20, "frames went to a central that never asked for them"
