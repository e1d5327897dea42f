"""Bluetooth Low Energy: our frames over the Nordic UART service, beside the standard Heart Rate service."""

import bluetooth

from sternum_dsp import nordic_uart
from sternum_dsp.viper import const, ptr32
from sternum_fw.callbacks import guarded
from sternum_fw.outbox import Outbox
from sternum_fw.packing import pad
from sternum_fw.transports import Transport

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from sternum_fw.transports.heart_rate import HeartRate
    from sternum_fw.transports.window import Window

_IRQ_CENTRAL_CONNECT = const(1)
_IRQ_CENTRAL_DISCONNECT = const(2)
_IRQ_GATTS_WRITE = const(3)
_IRQ_GATTC_READ_DONE = const(16)
_IRQ_MTU_EXCHANGED = const(21)

_READ = const(0x02)
_WRITE = const(0x0C)  # with or without a response
_NOTIFY = const(0x10)

_HEART_RATE_SERVICE = const(0x180D)
_MEASUREMENT = const(0x2A37)
_SENSOR_LOCATION = const(0x2A38)
_CHEST = b"\x01"

_FIRST_MTU = const(23)
_BEST_MTU = const(247)  # fills the longest radio packet
_NOTIFICATION_HEAD = const(3)
_REQUEST_BYTES = const(512)
_ADVERTISING_US = const(100_000)
_FIRST_ATTRIBUTE = const(1)
_STEP_BYTES = const(20)  # a notification that is not full is filled up to a multiple of this
_PACKETS = const(24)  # a turn, so that a backlog cannot keep the loop from the samples


class BleTransport(Transport):
    """Serves one central. Frames start when it writes to RX, because NimBLE does not show a subscription.

    When the radio is behind, NimBLE raises ENOMEM. BTstack takes everything, and so needs a `window`.
    """

    def __init__(self, name: str, heart_rate: "HeartRate | None", window: "Window | None") -> None:
        self._heart_rate = heart_rate
        self._window = window
        self._packet = bytearray(_BEST_MTU + _STEP_BYTES)
        # A slice would allocate, so there is a view for each length.
        self._views = [memoryview(self._packet)[:length] for length in range(0, _BEST_MTU, _STEP_BYTES)]
        self._whole = self._views[1]
        self._refused = 0  # the length of a packet that the stack has yet to take
        self._listening = False
        # Set by the radio's events.
        self._central: "int | None" = None
        self._mtu = _FIRST_MTU
        self._ended = True
        self._written = self._receipted = self._answered = False

        self._radio = bluetooth.BLE()
        self._radio.active(True)
        self._register()
        self._radio.irq(guarded(self._on_event))
        self._radio.config(gap_name=name, mtu=_BEST_MTU)
        # | flags: discoverable, BLE only | 16-bit services | name |, and on request | 128-bit services |
        listed = _field(0x03, bluetooth.UUID(_HEART_RATE_SERVICE)) if heart_rate else b""
        self._advertisement = _field(0x01, b"\x06") + listed + _field(0x09, name.encode())
        self._scan_response = _field(0x07, bluetooth.UUID(nordic_uart.SERVICE))

    def _register(self) -> None:
        uuid = bluetooth.UUID
        ours = [(uuid(nordic_uart.TX), _NOTIFY), (uuid(nordic_uart.RX), _WRITE)]
        if self._window:
            ours.append((uuid(nordic_uart.RECEIPTS), _WRITE))
        services = [(uuid(nordic_uart.SERVICE), tuple(ours))]
        if self._heart_rate:
            services.append(
                (uuid(_HEART_RATE_SERVICE), ((uuid(_MEASUREMENT), _NOTIFY), (uuid(_SENSOR_LOCATION), _READ)))
            )
        handles: "Any" = self._radio.gatts_register_services(tuple(services))
        self._frames, self._requests = handles[0][:2]
        self._receipts = handles[0][-1]
        self._radio.gatts_set_buffer(self._requests, _REQUEST_BYTES, True)
        if self._heart_rate:
            self._measurement, location = handles[1]
            self._radio.gatts_write(location, _CHEST)

    def _on_event(self, event: int, data: "tuple[Any, ...]") -> None:
        """Advertising ends with a connection and resumes only after it, so there is never a second central."""
        if event == _IRQ_GATTS_WRITE:
            if data[1] == self._requests:
                self._written = True
            elif data[1] == self._receipts:
                self._receipted = True
        elif event == _IRQ_GATTC_READ_DONE:
            self._answered = True
        elif event == _IRQ_CENTRAL_CONNECT:
            self._central = data[0]
        elif event == _IRQ_MTU_EXCHANGED:
            self._mtu = min(data[1], _BEST_MTU)
        elif event == _IRQ_CENTRAL_DISCONNECT:
            self._central = None
            self._ended = True

    def read(self) -> bytes:
        data = b""
        if self._written:
            self._written = False
            self._listening = True
            data = self._radio.gatts_read(self._requests)
        if self._ended:
            self._advertise()
        return data

    def _advertise(self) -> None:
        self._ended = self._listening = self._receipted = self._answered = False
        self._mtu = _FIRST_MTU
        self._refused = 0
        if self._window:
            self._window.reset()
            if self._heart_rate:
                self._radio.gatts_write(self._measurement + 1, b"\0\0")  # BTstack would keep the last subscription
        self._radio.gap_advertise(_ADVERTISING_US, self._advertisement, resp_data=self._scan_response)

    def send(self, outbox: Outbox) -> bool:
        if not self._listening:
            return False
        size = self._mtu - _NOTIFICATION_HEAD
        if len(self._whole) != size:
            self._whole = memoryview(self._packet)[:size]
        for _ in range(_PACKETS):
            if not self._has_room(outbox):
                return True
            length = self._refused or outbox.fill(self._packet, size)
            if not length:
                return False
            steps = (length + _STEP_BYTES - 1) // _STEP_BYTES
            pad(self._packet, length, steps * _STEP_BYTES)
            value = self._views[steps] if steps * _STEP_BYTES < size else self._whole
            self._refused = length
            try:
                self._radio.gatts_notify(self._central, self._frames, value)  # type: ignore  # the stubs lack the first
            except (OSError, TypeError):
                return True  # the stack is full, or the central has just gone
            self._refused = 0
            if self._window:
                self._window.note_sent(True)
            if not outbox.more:
                return False
        return True

    def report(self, events: ptr32, count: int, contact: bool) -> None:
        heart_rate, window = self._heart_rate, self._window
        if not heart_rate:
            return
        heart_rate.follow(events, count, contact)
        measurement = b"" if self._central is None else heart_rate.measurement()
        if not measurement:
            return
        # The stack notifies only a subscriber. BTstack keeps the subscription after the value, where it can be read.
        if window and self._radio.gatts_read(self._measurement + 1).startswith(b"\x01"):
            if not self._has_room(None):
                return
            window.note_sent(False)
        try:
            self._radio.gatts_write(self._measurement, measurement, True)  # type: ignore[arg-type]
        except OSError:
            return  # the central has just gone
        heart_rate.sent()

    def close(self) -> None:
        self._radio.active(False)

    def _has_room(self, outbox: "Outbox | None") -> bool:
        """Reading a receipt allocates, so it is left until it is needed."""
        window = self._window
        if not window or window.is_open():
            return True
        behind = outbox is not None and outbox.is_behind()
        size = self._mtu - _NOTIFICATION_HEAD
        if self._receipted:
            self._receipted = False
            for count in self._radio.gatts_read(self._receipts):
                window.note_receipt(count, behind, size)
        if self._answered:
            self._answered = False
            window.note_answer(behind, size)
        if window.is_open():
            return True
        if window.wants_question(behind):
            try:
                self._radio.gattc_read(self._central, _FIRST_ATTRIBUTE)  # type: ignore[arg-type]
                window.note_question()
            except (OSError, TypeError):
                pass  # the central has just gone
        return False


def _field(kind: int, value: "Any") -> bytes:
    """`value` is bytes, or a UUID, which yields its bytes in the radio's order."""
    value = bytes(value)
    return bytes([1 + len(value), kind]) + value
