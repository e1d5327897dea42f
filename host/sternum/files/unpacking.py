"""Unpacking within the limits, for archives and for formats that are compressed inside."""

import zipfile
import zlib
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import IO

from sternum.errors import SternumError
from sternum.files import limits
from sternum.files.request import Request

_CHUNK_BYTES = 2**20


def room_for(path: Path, request: Request) -> int:
    """The bytes that a file may unpack to. The outermost file's size counts, so that nesting gains nothing."""
    in_proportion = limits.UNPACKED_BYTES + limits.UNPACKED_PER_BYTE * path.stat().st_size
    return request.room_bytes or min(in_proportion, limits.MAX_UNPACKED_BYTES)


def inside(path: Path, request: Request) -> Request:
    """The request for a file that is packed in this one."""
    if request.wrappings >= limits.MAX_WRAPPINGS:
        raise SternumError(f"it is packed more than {limits.MAX_WRAPPINGS} times over, which is the limit: unpack it")
    return replace(request, room_bytes=room_for(path, request), wrappings=request.wrappings + 1)


def check_room(size: float, room_bytes: int) -> None:
    if size > room_bytes:
        raise SternumError(
            f"it unpacks to more than {room_bytes / 2**20:,.0f} MiB, the limit for a file of its size: "
            "if it is a recording, unpack it or save it without compression"
        )


def check_members(members: Iterable[zipfile.ZipInfo], room_bytes: int) -> int:
    """Their size. Python unpacks no more than is declared, except with the methods that are refused here."""
    size = 0
    for member in members:
        if member.flag_bits & 1:
            raise SternumError("it is encrypted: unpack it with its password")
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise SternumError("it is packed with another method than deflate: unpack it")
        size += member.file_size
    check_room(size, room_bytes)
    return size


def copy_within(packed: IO[bytes], target: Path, room_bytes: int) -> None:
    with target.open("wb") as file:
        while True:
            with limits.library_errors("a compressed file"):
                chunk = packed.read(_CHUNK_BYTES)
            if not chunk:
                return
            check_room(file.tell() + len(chunk), room_bytes)
            file.write(chunk)


def inflated_size(data: bytes | memoryview, room_bytes: int, taken: int = 0, raw: bool = False) -> int:
    """`taken`, plus the size of a zlib stream. None of it is kept, so a refusal takes no memory."""
    inflater = zlib.decompressobj(-zlib.MAX_WBITS if raw else zlib.MAX_WBITS)
    step = _CHUNK_BYTES // 128  # deflate packs 1,032 bytes into one at most
    for start in range(0, len(data), step):
        taken += len(inflater.decompress(data[start : start + step]))
        check_room(taken, room_bytes)
        if inflater.eof:
            break
    return taken
