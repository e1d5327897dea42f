"""Raspberry Pi Pico W (RP2040)."""

from sternum_fw.boards.rp2 import Pico

BOARD = Pico(watchdog_ctrl=0x40058000, adc_base=0x4004C000, adc_dreq=36)
