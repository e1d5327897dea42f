"""The LIS3DH accelerometer on I2C. Its own FIFO holds 1.2 s, so it is read once a block."""

from machine import I2C

from sternum_dsp.viper import const, zeros

_MOST_READINGS = const(31)  # the FIFO's counter has five bits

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


class Accelerometer:
    def __init__(self, bus: I2C, address: int) -> None:
        self._bus = bus
        self._address = address
        self._status = bytearray(1)
        self._axes = bytearray(6)
        self.readings = zeros(3 * _MOST_READINGS)  # x, y, z in mg
        for register, value in _SETTINGS:
            bus.writeto_mem(address, register, bytes([value]))

    def take(self) -> int:
        """Put the new ones in `readings`, and return their number. A loose wire must not stop the ECG."""
        axes, readings = self._axes, self.readings
        count = 0
        try:
            self._bus.readfrom_mem_into(self._address, _FIFO_SRC, self._status)
            while count < self._status[0] & _MOST_READINGS:
                self._bus.readfrom_mem_into(self._address, _OUT_X_L | _AUTO_INCREMENT, axes)
                for axis in range(3):
                    high = (axes[2 * axis + 1] ^ 128) - 128
                    readings[3 * count + axis] = high << 5 | axes[2 * axis] >> 3
                count += 1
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
