"""A LIS3DH accelerometer's registers and FIFO. It measures only when set to 25 Hz in stream mode."""

import struct

from . import ports
from .world import WORLD

_FIFO_BYTES = 32 * 6
_MG_PER_DIGIT = (4, 8, 16, 48)  # in normal mode, at ±2, 4, 8 and 16 g


class Lis3dh:
    ADDRESS = 0x19

    def __init__(self) -> None:
        self._registers = {0x0F: 0x33, 0x20: 0x07, 0x23: 0, 0x24: 0, 0x2E: 0}
        self._fifo = b""
        WORLD.listeners[ports.MOTION] = self._measure

    def _measure(self, data: bytes) -> None:
        registers = self._registers
        if registers[0x20] == 0x37 and registers[0x24] & 0x40 and registers[0x2E] >> 6 == 2:
            step = _MG_PER_DIGIT[registers[0x23] >> 4 & 3]
            layout = "<" + "h" * (len(data) // 2)
            digits = [max(-512, min(511, (mg + step // 2) // step)) << 6 for mg in struct.unpack(layout, data)]
            self._fifo = (self._fifo + struct.pack(layout, *digits))[-_FIFO_BYTES:]

    def write(self, register: int, value: int) -> None:
        self._registers[register] = value

    def read(self, register: int, length: int) -> bytes:
        held = len(self._fifo) // 6
        if register == 0x2F:  # | watermark | overrun | empty | count, five bits |
            return bytes([(held == 32) << 6 | (held == 0) << 5 | min(held, 31)])
        if register == 0xA8 and length % 6 == 0 and length <= 6 * held:  # the outputs, over and over
            readings, self._fifo = self._fifo[:length], self._fifo[length:]
            return readings
        return bytes([self._registers[register]] * length)
