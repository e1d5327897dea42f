"""The contents of a Pico's flash: MicroPython from a UF2 file, and a file system."""

import re
import struct
from dataclasses import dataclass
from pathlib import Path

from sternum_fw.capabilities import Capability
from sternum_sim.rp2040.requirements import from_extra
from sternum_sim.runtimes import SimulatorError

FLASH = 0x1000_0000
FLASH_BYTES = 2 << 20

WHERE = "get MicroPython's UF2 for the Pico from https://micropython.org/download/RPI_PICO"

# | two magic words | flags | address | payload bytes | block number | blocks | family | 476 bytes | magic word |
_BLOCK = struct.Struct("<8s6I476s4x")
_MAGIC = b"UF2\nWQ]\x9e"
_RP2040_FAMILY = 0xE48BFF56
# The Pico SDK's binary information on a block device: | type 7 | tag | name's address | address | bytes |
_FILE_SYSTEM = re.compile(rb"\x07\x00MP...\x10(...\x10....)", re.DOTALL)
_VERSION = re.compile(rb"MicroPython v?(\d+)\.(\d+)\.(\d+)")
_SECTOR_BYTES = 4096
_PAGE_BYTES = 256
_LITTLEFS_2_0 = 0x20000


@dataclass(frozen=True)
class Image:
    flash: bytes
    files: slice  # where the file system is

    def with_files(self, folder: Path) -> "Image":
        """With a new file system that holds all that is in `folder`."""
        system = from_extra("littlefs").LittleFS(
            block_size=_SECTOR_BYTES,
            block_count=(self.files.stop - self.files.start) // _SECTOR_BYTES,
            prog_size=_PAGE_BYTES,
            disk_version=_LITTLEFS_2_0,
        )
        for path in sorted(folder.rglob("*")):
            name = path.relative_to(folder).as_posix()
            if path.is_dir():
                system.mkdir(name)
            else:
                with system.open(name, "wb") as file:
                    file.write(path.read_bytes())
        flash = bytearray(self.flash)
        flash[self.files] = system.context.buffer
        return Image(bytes(flash), self.files)


def load(path: Path | None) -> Image:
    """As it is on a Pico that has just been given this UF2."""
    if path is None:
        raise SimulatorError(f"the emulated RP2040 needs a UF2 file as `image=`: {WHERE}")
    try:
        flash = _unpack(path)
        return Image(flash, _find_files(flash))
    except OSError as error:
        raise SimulatorError(f"{path} cannot be read ({error.strerror}): {WHERE}") from error
    except ValueError as error:
        raise SimulatorError(f"{path} {error}: {WHERE}") from None


def _unpack(path: Path) -> bytes:
    with path.open("rb") as file:
        data = file.read(4 * FLASH_BYTES)
    if not data.startswith(_MAGIC):
        raise ValueError("is no UF2 file")
    if len(data) % _BLOCK.size:
        raise ValueError("is cut short or damaged")
    flash = bytearray(b"\xff" * FLASH_BYTES)
    for position, block in enumerate(_BLOCK.iter_unpack(data)):
        magic, _, address, size, number, count, family, payload = block
        if magic == _MAGIC and family != _RP2040_FAMILY:
            raise ValueError("is for another chip than the RP2040")
        whole = (magic, number, count) == (_MAGIC, position, len(data) // _BLOCK.size)
        if not (whole and size <= len(payload) and 0 <= address - FLASH <= FLASH_BYTES - size):
            raise ValueError("is cut short or damaged")
        flash[address - FLASH : address - FLASH + size] = payload[:size]
    return bytes(flash)


def _find_files(flash: bytes) -> slice:
    version, device = _VERSION.search(flash), _FILE_SYSTEM.search(flash)
    if not (version and device):
        raise ValueError("does not hold MicroPython")
    if tuple(map(int, version.groups())) < Capability.oldest_micropython:
        oldest = ".".join(map(str, Capability.oldest_micropython))
        raise ValueError(f"holds {version[0].decode()}, and the firmware needs {oldest} or later")
    address, size = struct.unpack("<II", device[1])
    if not 0 < size <= FLASH + FLASH_BYTES - address:
        raise ValueError("is for a board with more flash than a Pico")
    return slice(address - FLASH, address - FLASH + size)
