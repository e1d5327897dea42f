"""Raspberry Pi Pico 2 W (RP2350), with MicroPython's Arm build."""

from sternum_fw.boards.rp2 import Pico

BOARD = Pico(watchdog_ctrl=0x400D8000, adc_base=0x400A0000, adc_dreq=48)
