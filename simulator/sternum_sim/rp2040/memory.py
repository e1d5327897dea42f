"""A copy of the emulated chip's memory at one moment."""

from collections.abc import Sequence

import numpy as np

from sternum_sim.rp2040.image import FLASH

RAM = 0x2000_0000


class Memory:
    def __init__(self, flash: bytes, ram: bytes, registers: Sequence[int]) -> None:
        self.registers = registers
        self.ram_words = np.frombuffer(ram, "<u4")
        self._regions = {FLASH: flash, RAM: ram}

    def read(self, address: int, size: int) -> bytes:
        """Zeros where there is no memory."""
        start = address & 0xF000_0000
        return self._regions.get(start, b"")[address - start : address - start + size].ljust(size, b"\0")

    def number(self, address: int, size: int = 4) -> int:
        return int.from_bytes(self.read(address, size), "little")

    def find(self, word: int) -> list[int]:
        """The addresses that hold it, the flash's first."""
        return [
            start + 4 * int(index)
            for start, data in self._regions.items()
            for index in np.flatnonzero(np.frombuffer(data, "<u4") == word)
        ]

    def find_text(self, text: bytes) -> list[int]:
        """Its addresses in the flash."""
        flash, found = self._regions[FLASH], [-1]
        while (place := flash.find(text, found[-1] + 1)) >= 0:
            found.append(place)
        return [FLASH + place for place in found[1:]]
