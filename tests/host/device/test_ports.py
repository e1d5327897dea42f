from types import SimpleNamespace

import pytest
import serial

from sternum.device import ports


class Esp32OnWindows(serial.SerialBase):
    """A board's reset circuit behind Windows' drivers, which move DTR and RTS one after the other."""

    staggers_opening = False
    resets = 0
    lines = (False, False)

    def open(self):
        self.is_open = True
        if self.staggers_opening:
            self.drive(False, self.rts)
        self.drive(self.dtr, self.rts)

    def close(self):
        self.drive(False, self.lines[1])
        self.drive(False, False)
        self.is_open = False

    def drive(self, dtr, rts):
        self.lines = (dtr, rts)
        self.resets += rts and not dtr

    def reset_output_buffer(self):
        pass

    def _update_dtr_state(self):
        self.drive(self.dtr, self.rts)

    _update_rts_state = _update_dtr_state


@pytest.mark.parametrize("vendor", [0x303A, 0x10C4], ids=["native", "cp210x"])
def test_neither_opening_nor_closing_the_port_resets_an_esp32_on_windows(monkeypatch, usb_ports, vendor):
    usb_ports.append(SimpleNamespace(device="COM3", vid=vendor))
    monkeypatch.setattr(Esp32OnWindows, "staggers_opening", vendor == 0x10C4)
    monkeypatch.setattr(serial, "Serial", Esp32OnWindows)
    monkeypatch.setattr(ports, "_WINDOWS", True, raising=False)
    connection = ports.connect("com3")
    board = connection._serial
    assert board.lines == (True, True)  # without DTR, a Pico sends nothing
    connection.close()
    assert (board.is_open, board.resets) == (False, 0)
