"""The names that MicroPython's compiler knows by heart, defined so that CPython can run the same source."""

from array import array

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any, TypeAlias, TypeVar

    ptr8: TypeAlias = Any
    ptr16: TypeAlias = Any
    ptr32: TypeAlias = Any
    Kernel: TypeAlias = Callable[..., int]
    Loader: TypeAlias = Callable[[Kernel], Kernel]
    _Function = TypeVar("_Function", bound=Kernel)
else:
    ptr8 = ptr16 = ptr32 = Kernel = Loader = object

# Every viper function imported so far, for the loaders that compile them. It stays empty on MicroPython.
FUNCTIONS: "list[Kernel]" = []


class micropython:
    @staticmethod
    def viper(function: "_Function") -> "_Function":
        FUNCTIONS.append(function)
        return function


def const(value: int) -> int:
    return value


@micropython.viper
def _clear(buffer: ptr32, length: int) -> int:
    """Returns what came first."""
    first = buffer[0]
    for i in range(length):
        buffer[i] = 0
    return first


def zeros(length: int) -> ptr32:
    """A new buffer of 32-bit zeros. Every use of a kernel starts here, so this is where a wrong runtime is refused."""
    try:
        return array("i", [0]) * length
    except TypeError:  # MicroPython, where a copy of a `bytearray` would need the room twice
        buffer = array("i", range(-1, length - 1))
    if length and _clear(buffer, length) != -1:
        raise RuntimeError("64-bit viper drops signs: delete the lines @micropython.viper, or use CPython")
    return buffer
