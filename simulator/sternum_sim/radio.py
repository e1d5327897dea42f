"""The host's end of the simulated BLE connection."""

from dataclasses import dataclass
from uuid import UUID

from sternum_dsp import nordic_uart
from sternum_sim.standins import ports

_SUPERVISION_S = 4.0  # how long a board goes on sending to a central that has gone


@dataclass(frozen=True)
class Radio:
    """What the central grants. At MTU 23 these defaults carry 2,667 bytes a second."""

    mtu: int = 247
    interval_ms: int = 30
    packets: int = 4  # in each interval
    receipts: bool = True  # whether the host says what it has had; the first release does not
    answers: bool = True  # whether its Bluetooth stack answers a read, as it must

    def connect(self) -> bytes:
        return ports.record(ports.CONNECT, self.interval_ms, bytes([self.packets, self.answers]))


class Central:
    """Connects whenever the board advertises within range, and uses its Nordic UART service."""

    def __init__(self, radio: Radio) -> None:
        self._radio = radio
        self._handles: dict[bytes, int] = {}
        self._advertising = False
        self._connected = False
        self._lost_s: float | None = None
        self._notifications = self._receipted = 0

    def send(self, data: bytes, in_range: bool, now_s: float) -> bytes:
        """The records for the board's radio."""
        if self._connected and not in_range:
            self._connected, self._lost_s = False, now_s
            return ports.record(ports.SILENCE)
        if self._lost_s is not None and (in_range or now_s >= self._lost_s + _SUPERVISION_S):
            self._lost_s = None
            return ports.record(ports.DISCONNECT)
        if self._advertising and in_range:
            self._advertising, self._connected = False, True
            self._notifications = self._receipted = 0
            exchange = ports.record(ports.MTU, self._radio.mtu)
            return self._radio.connect() + exchange + self._write(nordic_uart.GREETING + data)
        return self._receipt() + self._write(data) if self._connected else b""

    def receive(self, stream: bytes) -> bytes:
        """The bytes that the board's records hold for the host."""
        arrived = bytearray()
        for kind, number, data in ports.records(stream):
            if kind == ports.NOTIFY and number == self._handle(nordic_uart.TX):
                arrived += data
                self._notifications += 1
            elif kind == ports.CHARACTERISTIC:
                self._handles[data[:0:-1]] = number
            elif kind == ports.ADVERTISE:
                self._advertising = True
        return bytes(arrived)

    def _receipt(self) -> bytes:
        handle = self._handles.get(UUID(nordic_uart.RECEIPTS).bytes)
        if not (handle and self._radio.receipts and self._notifications > self._receipted):
            return b""
        self._receipted = self._notifications
        return ports.record(ports.WRITE, handle, bytes([self._notifications % 256]))

    def _handle(self, uuid: str) -> int:
        return self._handles[UUID(uuid).bytes]

    def _write(self, data: bytes) -> bytes:
        size = self._radio.mtu - 3
        pieces = (data[start : start + size] for start in range(0, len(data), size))
        return b"".join(ports.record(ports.WRITE, self._handle(nordic_uart.RX), piece) for piece in pieces)
