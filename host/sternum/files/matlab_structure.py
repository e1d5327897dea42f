"""Checks a level 5 MATLAB file before SciPy sees it, since SciPy believes every size and type that a file claims.

After a header of 128 bytes come elements: a type, a length, and that many bytes. An array is an element made of
elements: its class, its dimensions, its name, and then its values or further arrays.
"""

import math
import struct
import zlib
from collections.abc import Iterator

from sternum.files import limits
from sternum.files.unpacking import inflated_size

_HEADER_BYTES = 128
_ARRAY, _COMPRESSED = 14, 15
_PLAIN_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CELL, _STRUCT, _OBJECT, _TEXT, _SPARSE, _FUNCTION, _OPAQUE = 1, 2, 3, 4, 5, 16, 17
_COMPLEX = 0x800
# By class: the plain elements after the name. The classes from 6 to 15 hold numbers, and have one.
_PLAIN_ELEMENTS = {_CELL: 0, _STRUCT: 2, _OBJECT: 3, _SPARSE: 3}


def checked_and_unpacked(content: bytes, room_bytes: int) -> bytes:
    """The same file with no compression. Raises ValueError if it is damaged."""
    order = "<" if content[126:128] == b"IM" else ">"
    elements = list(_elements(memoryview(content)[_HEADER_BYTES:], order))
    limits.check_variables(len(elements))
    size = 0
    for kind, data in elements:
        size = inflated_size(data, room_bytes, size) if kind == _COMPRESSED else size
    kept: list[bytes | memoryview] = [content[:_HEADER_BYTES]]
    for kind, data in elements:
        if kind == _COMPRESSED:
            kind, data = next(_elements(memoryview(zlib.decompressobj().decompress(data)), order))
        if kind != _ARRAY:
            raise ValueError("not an array")
        if _check_array(data, order, 1) not in (_FUNCTION, _OPAQUE):
            kept += [struct.pack(f"{order}II", _ARRAY, len(data)), data]
    return b"".join(kept)


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    at = 0
    while at + 8 <= len(data):
        kind, length = struct.unpack_from(f"{order}II", data, at)
        if kind >> 16:  # up to four bytes share the tag's eight
            kind, length, start, following = kind & 0xFFFF, kind >> 16, at + 4, at + 8
        else:
            start, following = at + 8, at + 8 + length + (0 if kind == _COMPRESSED else -length % 8)
        if start + length > min(len(data), following) or kind not in (*_PLAIN_TYPES, _ARRAY, _COMPRESSED):
            raise ValueError("cut short, or of no known type")
        yield kind, data[start : start + length]
        at = following


def _check_array(data: memoryview, order: str, depth: int) -> int:
    """Its class."""
    limits.check_nesting(depth)
    if not len(data):
        return 0
    elements = list(_elements(data, order))
    plain = [part for kind, part in elements if kind in _PLAIN_TYPES]
    arrays = [part for kind, part in elements[len(plain) :] if kind == _ARRAY]
    flags, _ = struct.unpack(f"{order}II", plain[0])
    class_ = flags & 0xFF
    if class_ == _OPAQUE:
        wanted = 4, 1
    else:
        shape = struct.unpack(f"{order}{len(plain[1]) // 4}i", plain[1][:128])
        count = math.prod(shape)
        if min(shape) < 0 or (class_ != _SPARSE and count > len(data)) or (class_ == _TEXT and max(shape) > len(data)):
            raise ValueError("more values than bytes")
        fields = 1
        if class_ in (_STRUCT, _OBJECT):
            fields = len(plain[-1]) // struct.unpack(f"{order}i", plain[-2])[0]
        if class_ == _FUNCTION:
            wanted = 3, 1
        elif class_ <= _OBJECT:
            wanted = 3 + _PLAIN_ELEMENTS[class_], count * fields
        else:
            wanted = 3 + _PLAIN_ELEMENTS.get(class_, 1) + bool(flags & _COMPLEX and class_ != _TEXT), 0
    if (len(plain), len(arrays)) != wanted or len(elements) != sum(wanted):
        raise ValueError("not the elements of its class")
    for array in arrays:
        _check_array(array, order, depth + 1)
    return class_
