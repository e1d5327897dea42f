"""The LIS3DH accelerometer on I2C. Its own FIFO holds 1.2 s, so it is read once a block."""

from machine import I2C

from sternum_dsp.viper import const, micropython, ptr8, ptr32, zeros

_MOST_READINGS = const(31)  # the FIFO's counter has five bits
_BURST = const(4)  # readings in one transfer: more than a block has

_WHO_AM_I = const(0x0F)
_IDENTITY = const(0x33)
_FIFO_SRC = const(0x2F)
_OUT_X_L = const(0x28)
_AUTO_INCREMENT = const(0x80)
_SETTINGS = (
    (0x20, 0x37),  # CTRL_REG1: 25 Hz, normal mode, all three axes
    (0x23, 0x10),  # CTRL_REG4: ±4 g; 10 bits of 8 mg, left-justified in 16
    (0x24, 0x40),  # CTRL_REG5: FIFO on
    (0x2E, 0x00),  # FIFO_CTRL_REG: bypass, which empties it
    (0x2E, 0x80),  # FIFO_CTRL_REG: stream
)


@micropython.viper
def _convert(raw: ptr8, readings: ptr32, first: int, count: int) -> int:
    for i in range(3 * count):
        readings[3 * first + i] = ((raw[2 * i + 1] ^ 128) - 128) << 5 | raw[2 * i] >> 3
    return 0


class Accelerometer:
    def __init__(self, bus: I2C, address: int) -> None:
        self._bus = bus
        self._address = address
        self._status = bytearray(1)
        raw = memoryview(bytearray(6 * _BURST))
        self._bursts = [raw[: 6 * count] for count in range(_BURST + 1)]  # since a slice would allocate
        self.readings = zeros(3 * _MOST_READINGS)  # x, y, z in mg
        for register, value in _SETTINGS:
            bus.writeto_mem(address, register, bytes([value]))

    def take(self) -> int:
        """Put the new ones in `readings`, and return their number. A loose wire must not stop the ECG."""
        count = 0
        try:
            self._bus.readfrom_mem_into(self._address, _FIFO_SRC, self._status)
            left = self._status[0] & _MOST_READINGS
            while left:
                burst = left if left < _BURST else _BURST
                # With the FIFO on, the address goes back to the first output after the last.
                self._bus.readfrom_mem_into(self._address, _OUT_X_L | _AUTO_INCREMENT, self._bursts[burst])
                _convert(self._bursts[burst], self.readings, count, burst)
                count += burst
                left -= burst
        except OSError:
            pass
        return count


def find(bus: I2C) -> "Accelerometer | None":
    for address in (0x18, 0x19):  # with its SDO pin low or high
        try:
            if bus.readfrom_mem(address, _WHO_AM_I, 1)[0] == _IDENTITY:
                return Accelerometer(bus, address)
        except OSError:
            continue
    return None
