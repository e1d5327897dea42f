"""Raspberry Pi Pico (RP2040): a Pico W without the radio."""

from sternum_fw.boards import pico_w

BOARD = pico_w.BOARD
