"""Serial ports, and the shape that they share with a BLE connection."""

import errno
import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Protocol

import serial
from serial.tools import list_ports

from sternum.errors import SternumError

if sys.platform == "win32":
    _FAULTS: tuple[type[Exception], ...] = (OSError,)
else:
    import termios

    _FAULTS = (OSError, termios.error)

BAUDRATE = 115200  # of MicroPython's prompt, and the firmware's usual one; USB ignores it
_WINDOWS = sys.platform == "win32"
_SILICON_LABS = 0x10C4  # the USB vendor of the CP210x bridges
_WRITE_TIMEOUT_S = 0.2
_PORT_NAME = re.compile(r".*[/\\].*|COM\d+:?|tty.+|cu\..+|rfcomm\d+", re.IGNORECASE)


class Connection(Protocol):
    """Opening, reading and writing raise ConnectionError when the device is not there."""

    def read(self, timeout_s: float) -> bytes:
        """What has arrived, after waiting at most this long for the first byte."""

    def write(self, data: bytes) -> None: ...

    def close(self) -> None: ...


class SerialConnection:
    """An ESP32 board resets while RTS is raised and DTR is not, so DTR goes up first and down last."""

    def __init__(self, port: str, baudrate: int = BAUDRATE) -> None:
        self._port = port
        self._serial = serial.Serial(None, baudrate, write_timeout=_WRITE_TIMEOUT_S, exclusive=True)
        self._serial.port = port
        try:
            self._open()
        except (ValueError, OverflowError, NotImplementedError) as error:
            raise ConnectionError(f"{port} cannot run at {baudrate} baud: give another --baudrate") from error
        except _FAULTS as error:
            self._serial.close()
            raise ConnectionError(_diagnose(port, error)) from error

    def read(self, timeout_s: float) -> bytes:
        with self._watching():
            if self._serial.timeout != timeout_s:
                self._serial.timeout = timeout_s
            return self._serial.read(1) + self._serial.read(self._serial.in_waiting)

    def write(self, data: bytes) -> None:
        """What the device does not take in time is dropped, like any other lost request."""
        with self._watching(), suppress(serial.SerialTimeoutException):
            self._serial.write(data)

    def close(self) -> None:
        with suppress(*_FAULTS):
            self._serial.reset_output_buffer()  # or closing would wait for a device that does not read
        with suppress(*_FAULTS):  # a pseudo-terminal has no such lines
            self._serial.rts = False
            self._serial.dtr = False
        with suppress(*_FAULTS):
            self._serial.close()

    def _open(self) -> None:
        """Drivers raise both lines at once, except Windows' for a CP210x."""
        by_hand = _WINDOWS and any(
            found.vid == _SILICON_LABS and found.device.upper() == self._port.upper() for found in list_ports.comports()
        )
        if by_hand:
            self._serial.rts = self._serial.dtr = False
        self._serial.open()
        if by_hand:
            self._serial.dtr = True
            self._serial.rts = True

    @contextmanager
    def _watching(self) -> Iterator[None]:
        try:
            yield
        except _FAULTS as error:
            raise ConnectionError(f"{self._port} has gone: check the cable") from error


def connect(address: str, baudrate: int = BAUDRATE) -> Connection:
    """To a serial port if `address` looks like one, else to the BLE device of that name."""
    if _PORT_NAME.fullmatch(address):
        return SerialConnection(address, baudrate)
    from sternum.device.ble import open_ble

    return open_ble(address)


def only_usb_port() -> str:
    found = _usb_ports()
    if len(found) != 1:
        cause = f"there are several USB serial ports ({', '.join(found)})" if found else "no USB serial port was found"
        raise SternumError(f"{cause}: plug in just the board, with MicroPython on it, or name its --port")
    return found[0]


def _usb_ports() -> list[str]:
    return sorted(port.device for port in list_ports.comports() if port.vid is not None)


def _diagnose(port: str, error: Exception) -> str:
    number = getattr(error, "errno", None)
    # Windows gives no number, and refuses access to a port that is in use.
    if number in (errno.EAGAIN, errno.EBUSY) or (number is None and "PermissionError" in str(error)):
        return f"{port} is in use: close the other program, such as Thonny, mpremote or a serial monitor"
    if number == errno.EACCES:
        return f"no permission to open {port}: join the group that owns it (dialout or uucp), and log in again"
    cause = f"{port} is not a serial port that answers" if os.path.exists(port) else f"there is no port {port}"
    found = [other for other in _usb_ports() if other != port]
    return f"{cause}: {'try ' + ' or '.join(found) if found else 'plug the board in, with a cable that carries data'}"
