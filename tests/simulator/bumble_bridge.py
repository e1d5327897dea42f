"""Puts the simulated board on Bumble's virtual Bluetooth link, and gives bleak back ends that reach it there.

The firmware's `bluetooth` stand-in reports its services and advertisement, and a Bumble device serves them. So every
byte crosses a real GATT server, ATT, L2CAP and HCI. Nothing touches an adapter.
"""

import asyncio
import threading
from contextlib import contextmanager
from functools import partial

from bleak.backends.characteristic import BleakGATTCharacteristic
from bleak.backends.client import BaseBleakClient
from bleak.backends.scanner import AdvertisementData, BaseBleakScanner
from bleak.backends.service import BleakGATTService, BleakGATTServiceCollection
from bleak.uuids import normalize_uuid_str
from bumble.controller import Controller
from bumble.core import UUID, AdvertisingData
from bumble.device import Device, Peer
from bumble.gatt import Characteristic, CharacteristicValue, Service
from bumble.hci import Address
from bumble.host import Host
from bumble.link import LocalLink
from bumble.transport.common import AsyncPipeSink

from sternum_sim.standins import ports

_STEP_S = 0.004  # of real time, for the link to carry what a step has produced


class Bridge:
    """Virtual time stands still while the board waits for a central, so a slow computer cannot make a test fail."""

    def __init__(self, rig, radio):
        self.rig = rig
        self.radio = radio
        self.loop = asyncio.new_event_loop()
        self.longest_notification = self.notifications = 0
        self.last_written = {}  # by handle
        self.backends = (partial(_Scanner, self), partial(_Client, self))
        for backend in self.backends:
            backend.__name__ = "bumble"
        self._inbox = b""
        self._services = []
        self._characteristics = {}
        self._connection = None
        self._advertising = False
        self._lonely_until_s = 0.0

    def run(self, work):
        """Await `work` on the link's thread."""
        return asyncio.run_coroutine_threadsafe(work, self.loop).result(timeout=60)

    async def relay(self, work):
        """The same, from another thread's event loop."""
        return await asyncio.wrap_future(asyncio.run_coroutine_threadsafe(work, self.loop))

    async def start(self):
        link = LocalLink()
        self.board, self.central = (_device(link, f"F0:00:00:00:00:0{number}") for number in (1, 2))
        self.board.on("connection", self._on_connection)
        await self.board.power_on()
        await self.central.power_on()
        self._stepping = asyncio.create_task(self._keep_stepping())
        await self.leave_alone(0)

    async def stop(self):
        tasks = asyncio.all_tasks() - {asyncio.current_task()}
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)

    async def leave_alone(self, seconds):
        """End any connection from the board's side, and let it run without one."""
        self._lonely_until_s = self.rig.now_s + seconds
        if self._connection:
            await self._connection.disconnect()
        await self.until(lambda: self._advertising and self.rig.now_s >= self._lonely_until_s)

    async def until(self, condition):
        while not condition():
            if self._stepping.done():
                self._stepping.result()
            await asyncio.sleep(_STEP_S)

    async def connect(self):
        """A GATT client of the board, at the radio's MTU."""
        peer = Peer(await self.central.connect(self.board.random_address))
        if self.radio.mtu > 23:
            await peer.request_mtu(self.radio.mtu)
        return peer

    def _on_connection(self, connection):
        self._connection, self._advertising = connection, False
        self._inbox += self.radio.connect()
        connection.on("connection_att_mtu_update", lambda: self._tell(ports.MTU, connection.att_mtu))
        connection.on("disconnection", self._on_disconnection)

    def _on_disconnection(self, _reason):
        self._connection = None
        self._tell(ports.DISCONNECT)

    def _tell(self, kind, number=0, data=b""):
        self._inbox += ports.record(kind, number, data)
        if kind == ports.WRITE:
            self.last_written[number] = data

    async def _keep_stepping(self):
        while True:
            if not self._advertising or self.rig.now_s < self._lonely_until_s:
                inbox, self._inbox = self._inbox, b""
                for record in ports.records(self.rig.exchange({ports.RADIO: inbox}).get(ports.RADIO, b"")):
                    await self._obey(*record)
            await asyncio.sleep(_STEP_S)

    async def _obey(self, kind, number, data):
        if kind == ports.SERVICE:
            self._services.append((UUID.from_bytes(data), []))
        elif kind == ports.CHARACTERISTIC:
            value = CharacteristicValue(write=lambda _, written: self._tell(ports.WRITE, number, written))
            properties = Characteristic.Properties(data[0])
            characteristic = Characteristic(UUID.from_bytes(data[1:]), properties, "READABLE,WRITEABLE", value)
            characteristic.on("subscription", lambda _, on, __: self._tell(ports.WRITE, number + 1, bytes([on, 0])))
            self._characteristics[number] = characteristic
            self._services[-1][1].append(characteristic)
        elif kind == ports.VALUE and number in self._characteristics:
            self._characteristics[number].value = data
        elif kind == ports.ADVERTISE:
            while self._services:
                self.board.add_service(Service(*self._services.pop(0)))
            await self.board.start_advertising(
                advertising_data=data[:number],
                scan_response_data=data[number:],
                advertising_interval_min=20,
                advertising_interval_max=20,
            )
            self._advertising = True
        elif kind == ports.NOTIFY and self._connection:
            self.notifications += 1
            self.longest_notification = max(self.longest_notification, len(data))
            await self.board.notify_subscriber(self._connection, self._characteristics[number], data)


@contextmanager
def bridged(rig, radio):
    bridge = Bridge(rig, radio)
    thread = threading.Thread(target=bridge.loop.run_forever, daemon=True)
    thread.start()
    try:
        bridge.run(bridge.start())
        yield bridge
    finally:
        bridge.run(bridge.stop())
        bridge.loop.call_soon_threadsafe(bridge.loop.stop)
        thread.join()
        bridge.loop.close()


def _device(link, address):
    controller = Controller(address, link=link, public_address=address)
    return Device(address=Address(address), host=Host(controller, AsyncPipeSink(controller)))


def _on_this_loop(callback):
    loop = asyncio.get_running_loop()
    return lambda *arguments: loop.is_closed() or loop.call_soon_threadsafe(callback, *arguments)


class _Scanner(BaseBleakScanner):
    def __init__(self, bridge, detection_callback, service_uuids, scanning_mode, **options):
        super().__init__(detection_callback, service_uuids)
        self._bridge = bridge

    async def start(self):
        self._listener = self._bridge.central.on("advertisement", _on_this_loop(self._seen))
        await self._bridge.relay(self._bridge.central.start_scanning())

    async def stop(self):
        self._bridge.central.remove_listener("advertisement", self._listener)
        await self._bridge.relay(self._bridge.central.stop_scanning())

    def _seen(self, advertisement):
        name = advertisement.data.get(AdvertisingData.COMPLETE_LOCAL_NAME)
        address = str(advertisement.address)
        data = AdvertisementData(name, {}, {}, [], None, advertisement.rssi, ())
        self.call_detection_callbacks(self.create_or_update_device(address, address, name, None, data), data)


class _Client(BaseBleakClient):
    def __init__(self, bridge, device, **options):
        super().__init__(device, **options)
        self._bridge = bridge
        self._peer = None

    @property
    def mtu_size(self):
        return self._peer.connection.att_mtu

    @property
    def is_connected(self):
        return self._peer is not None

    async def connect(self, pair, **options):
        self._peer = peer = await self._bridge.relay(self._bridge.connect())
        peer.connection.on("disconnection", _on_this_loop(self._on_disconnection))
        self.services = BleakGATTServiceCollection()
        for found in await self._bridge.relay(peer.discover_services()):
            service = BleakGATTService(found, found.handle, _text(found.uuid))
            self.services.add_service(service)
            for each in await self._bridge.relay(found.discover_characteristics()):
                properties = str(each.properties).lower().replace("_", "-").split("|")
                self.services.add_characteristic(
                    BleakGATTCharacteristic(
                        each, each.handle, _text(each.uuid), properties, lambda: peer.connection.att_mtu - 3, service
                    )
                )

    def _on_disconnection(self, _reason):
        self._peer = None
        self._disconnected_callback()

    async def disconnect(self):
        if self._peer:
            await self._bridge.relay(self._peer.connection.disconnect())

    async def start_notify(self, characteristic, callback, **options):
        await self._bridge.relay(characteristic.obj.subscribe(_on_this_loop(lambda value: callback(bytearray(value)))))

    async def write_gatt_char(self, characteristic, data, response):
        assert len(data) <= characteristic.max_write_without_response_size
        await self._bridge.relay(characteristic.obj.write_value(bytes(data), response))

    async def _unused(self, *arguments, **options):
        raise NotImplementedError

    pair = unpair = read_gatt_char = read_gatt_descriptor = write_gatt_descriptor = stop_notify = _unused


def _text(uuid):
    return normalize_uuid_str(uuid.to_hex_str("-"))
