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


def zeros(length: int) -> ptr32:
    """A new buffer of 32-bit zeros."""
    return array("i", bytearray(4 * length))
