"""Lays viper machine code out in an emulated memory, and plays MicroPython's runtime for it.

Tied to the layout of `.mpy` version 6.3. Objects are modelled as on a board: a small integer has its lowest bit set,
and anything else is an address.
"""

import io
import struct
import sys
import tempfile
from array import array
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

from sternum_dsp import viper
from sternum_sim.runtimes import cross_compile

ARCHITECTURES = ("armv6m", "armv7emsp", "xtensawin", "rv32imc")

RAM = 0x2000_0000
RAM_BYTES = 0x4_0000
TRAPS = RAM  # one return instruction for each function of the runtime
TRAP_COUNT = 64
FINISH = TRAPS + 2 * TRAP_COUNT
_TABLE = RAM + 0x100
_CODE = RAM + 0x200
_ARGUMENTS = RAM + 0x1_8000
STACK_TOP = RAM + RAM_BYTES
_STACK_BYTES = 0x2000

# Places in the runtime's table of functions.
FROM_OBJECT, TO_OBJECT, SWAP_GLOBALS, LOAD_GLOBAL, CALL = 3, 4, 5, 7, 27
PUSH_HANDLER, POP_HANDLER, DIVIDE, MODULO = 32, 33, 46, 47

_VIPER_KIND = 2
_TABLE_CONSTANT, _FIRST_SIZED_CONSTANT, _TEXT_CONSTANTS, _TUPLE_CONSTANT = 0, 5, (5, 6), 10


@dataclass(frozen=True)
class Compiled:
    names: list[str]
    constant_kinds: list[int]
    functions: list[bytes]


@cache
def compile_module(module: ModuleType, architecture: str) -> Compiled:
    with tempfile.TemporaryDirectory() as folder:
        target = Path(folder, "module.mpy")
        cross_compile(Path(str(module.__file__)), target, architecture)
        return _parse(io.BytesIO(target.read_bytes()))


def _parse(file: io.BytesIO) -> Compiled:
    def number() -> int:
        value = 0
        while (byte := file.read(1)[0]) & 0x80:
            value = value << 7 | byte & 0x7F
        return value << 7 | byte

    def name() -> str:
        size = number()
        return f"<a name that MicroPython has built in: {size >> 1}>" if size & 1 else text(size >> 1)

    def text(size: int) -> str:
        return file.read(size + 1)[:-1].decode()

    def constant() -> int:
        kind = file.read(1)[0]
        if kind == _TUPLE_CONSTANT:
            for _ in range(number()):
                constant()
        elif kind >= _FIRST_SIZED_CONSTANT:
            file.read(number() + (kind in _TEXT_CONSTANTS))
        return kind

    def functions() -> list[bytes]:
        head = number()
        code = file.read(head >> 3)
        if head & 3:
            number()
        found = [code] if head & 3 == _VIPER_KIND else []
        for _ in range(number() if head & 4 else 0):
            found += functions()
        return found

    file.read(4)
    name_count, constant_count = number(), number()
    return Compiled([name() for _ in range(name_count)], [constant() for _ in range(constant_count)], functions())


def _signed(word: int) -> int:
    return ((word + (1 << 31)) & 0xFFFF_FFFF) - (1 << 31)


def _box(value: int) -> int:
    if not -(1 << 30) <= value < 1 << 30:
        raise OverflowError(f"{value} is beyond a small integer, so a board would allocate")
    return value << 1 | 1


class Image:
    """The memory of one emulated core. A subclass supplies the core."""

    def __init__(self, architecture: str) -> None:
        self._architecture = architecture
        self.thumb = int(architecture.startswith("arm"))
        self._free = _CODE
        self._globals: list[tuple[ModuleType, str]] = []
        self._objects: dict[viper.Kernel, int] = {}
        self._entries: dict[int, int] = {}
        self.write(TRAPS, (b"\x70\x47" if self.thumb else b"\x82\x80") * (TRAP_COUNT + 1))
        self.write(_TABLE, self._words([TRAPS + 2 * i + self.thumb for i in range(TRAP_COUNT)]))

    def write(self, address: int, data: bytes) -> None:
        raise NotImplementedError

    def read(self, address: int, size: int) -> bytes:
        raise NotImplementedError

    def execute(self, entry: int, registers: Sequence[int]) -> int:
        """Call `entry` with four arguments, passing each trap to `serve`, and return its result."""
        raise NotImplementedError

    def load(self, kernel: viper.Kernel) -> Callable[..., int]:
        """Viper functions run as machine code. The bytecode that calls them runs on CPython."""
        if kernel not in viper.FUNCTIONS:
            used = {name: kernel.__globals__.get(name) for name in kernel.__code__.co_names}
            helpers = {name: self.load(value) for name, value in used.items() if isinstance(value, FunctionType)}
            return FunctionType(kernel.__code__, kernel.__globals__ | helpers)
        function = self._object(kernel)

        def call(*arguments: Any) -> int:
            address = _ARGUMENTS + 4 * len(arguments)
            words, buffers = [], []
            for argument in arguments:
                if isinstance(argument, int):
                    words.append(_box(argument))
                    continue
                data = memoryview(argument).cast("B")
                if address + len(data) > STACK_TOP - _STACK_BYTES:
                    raise MemoryError("the arguments do not fit the emulated RAM: use smaller blocks")
                self.write(address, bytes(data))
                words.append(address)
                buffers.append((address, data))
                address += len(data)
            self.write(_ARGUMENTS, self._words(words))
            result = self.execute(self._entries[function], (function, len(words), 0, _ARGUMENTS))
            for address, data in buffers:
                data[:] = self.read(address, len(data))
            return _signed(result) >> 1

        return call

    def serve(self, trap: int, registers: Sequence[int]) -> tuple[Sequence[int], int | None]:
        """Do the runtime's work. Returns the new argument registers, and where to go instead of returning."""
        first, second = _signed(registers[0]), _signed(registers[1])
        if trap == CALL:
            return (first, second, 0, registers[2]), self._entries[first]
        if trap == FROM_OBJECT:
            result = first >> 1 if first & 1 else first
        elif trap == TO_OBJECT:
            result = _box(first)
        elif trap == LOAD_GLOBAL:
            value = getattr(*self._globals[first])
            result = _box(value) if isinstance(value, int) else self._object(value)
        elif trap in (DIVIDE, MODULO):
            result = first // second if trap == DIVIDE else first % second
        elif trap in (SWAP_GLOBALS, PUSH_HANDLER, POP_HANDLER):
            result = 0
        else:
            raise NotImplementedError(f"a kernel called entry {trap} of the runtime: keep to integers and ptr32")
        return (result & 0xFFFF_FFFF,), None

    def _object(self, kernel: viper.Kernel) -> int:
        if kernel not in viper.FUNCTIONS:
            raise TypeError(f"viper code calls {kernel.__name__}, which would get a bare address: make it viper too")
        if kernel not in self._objects:
            self._link(sys.modules[kernel.__module__])
        return self._objects[kernel]

    def _link(self, module: ModuleType) -> None:
        compiled = compile_module(module, self._architecture)
        first = len(self._globals)
        self._globals += [(module, name) for name in compiled.names]
        names = self._place(array("H", range(first, len(self._globals))).tobytes())
        constants = self._place(self._words([_TABLE * (kind == _TABLE_CONSTANT) for kind in compiled.constant_kinds]))
        context = self._place(self._words([0, 1, names, constants]))
        kernels = [function for function in viper.FUNCTIONS if function.__module__ == module.__name__]
        for kernel, code in zip(kernels, compiled.functions, strict=True):
            self._objects[kernel] = self._place(self._words([0, context]))
            self._entries[self._objects[kernel]] = self._place(code)

    def _place(self, data: bytes) -> int:
        address = self._free
        self._free += (len(data) + 3) & ~3
        if self._free > _ARGUMENTS:
            raise MemoryError("the kernels' code does not fit the emulated RAM")
        self.write(address, data)
        return address

    @staticmethod
    def _words(values: Sequence[int]) -> bytes:
        return struct.pack(f"<{len(values)}I", *(value & 0xFFFF_FFFF for value in values))
