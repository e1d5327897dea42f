"""USB serial as the firmware sees it: `sys.stdin`, `sys.stdout` and `select`. The real two talk to the simulator."""

import sys

from . import ports
from .world import WORLD

POLLIN = 1
POLLOUT = 4

_CTRL_C = b"\x03"
_INPUT_BYTES = 512  # what does not fit waits outside, even Ctrl-C
_FIFO_BYTES = 256
_WRITE_TIMEOUT_US = 1_000_000  # TinyUSB waits 500 ms, and the stream layer tries twice
_C3_TIMEOUT_US = 200_000  # it spins, once; from then on it drops what it is given
_COPY_FIFO_BYTES = 128  # an ESP32 copies its output to a UART
_COPY_BYTE_US = 87  # at 115200 baud
_TASK_TICK_US = 10_000  # for which it sleeps when that FIFO is full


class _Port:
    def __init__(self) -> None:
        self.buffer = self
        self._received = b""
        self._host_reads = True
        self._fifo = b""
        self._gave_up = False
        self._copied_at_us = 0

    def receive(self, data: bytes) -> None:
        self._received += data
        if _CTRL_C in self._received[:_INPUT_BYTES]:
            self._received = b""
            WORLD.ctrl_c = True

    def hold(self, unread: bytes) -> None:
        self._host_reads = not unread
        self._gave_up &= not self._host_reads
        if self._host_reads and self._fifo:
            WORLD.send(ports.USB, self._fifo)
            self._fifo = b""

    def ready(self, event: int) -> bool:
        """An ESP32 always says that it can write."""
        return bool(self._received) if event == POLLIN else WORLD.esp32 or len(self._fifo) < _FIFO_BYTES

    def read(self, length: int) -> bytes:
        if length > len(self._received):
            raise RuntimeError("this read would have blocked")
        data, self._received = self._received[:length], self._received[length:]
        return data

    def write(self, buffer: "bytes | bytearray", start: int, length: int) -> int:
        data = bytes(buffer[start : start + length])
        if WORLD.esp32:
            self._copy(len(data))
        if self._host_reads:
            WORLD.send(ports.USB, data)
            return len(data)
        fits = data[: _FIFO_BYTES - len(self._fifo)]
        self._fifo += fits
        if len(fits) < len(data):
            if WORLD.board != "esp32_c3":
                WORLD.wait(_WRITE_TIMEOUT_US)
            elif not self._gave_up:
                self._gave_up = True
                WORLD.wait(_C3_TIMEOUT_US, callbacks=False)
        return len(fits)

    def _copy(self, length: int) -> None:
        self._copied_at_us = max(self._copied_at_us, WORLD.now_us) + length * _COPY_BYTE_US
        while self._copied_at_us - WORLD.now_us > _COPY_FIFO_BYTES * _COPY_BYTE_US:
            WORLD.wait(_TASK_TICK_US, callbacks=False)


PORT = _Port()


class poll:
    def register(self, stream: _Port, event: int) -> None:
        self._stream = stream
        self._event = event

    def ipoll(self, timeout_ms: int) -> "list[tuple[_Port, int]]":
        return [(self._stream, self._event)] if self._stream.ready(self._event) else []


class System:
    """`sys`, with its standard streams on the port."""

    stdin = stdout = PORT

    def __getattr__(self, name: str) -> object:
        return getattr(sys, name)
