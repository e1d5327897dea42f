"""Gives the functions that the emulator has timed their Python names, from MicroPython's own tables in memory."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from sternum_sim.rp2040.memory import RAM, Memory
from sternum_sim.runtimes import SimulatorError

_UNNAMED = {0: "(MicroPython, outside any call)", 1: "(interrupt handlers)"}  # as numbered in `js/calls.mjs`
_NAME, _LOCALS_SLOT_INDEX, _SLOTS = 6, 19, 20  # offsets in mp_obj_type_t
_POOL_LENGTH, _POOL_TEXTS = 12, 24  # in qstr_pool_t, which starts with the pool before it
_NAME_TAG = 2  # the low three bits of an interned string


@dataclass(frozen=True)
class Function:
    """Each figure is for one second of signal."""

    name: str
    calls: float
    own_cycles: float  # with the runtime's work for it: look-ups, arithmetic, allocating and collecting
    cycles: float  # with all that it calls, and the interrupts that fall into it


def name_functions(memory: Memory, rows: Sequence[Sequence[int]], seconds: float) -> list[Function]:
    """`rows` are from `EmulatedBoard.take_calls`. The costliest function comes first."""
    names = _Names(memory)
    totals: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(3))
    for address, kind, *counts in rows:
        totals[_UNNAMED.get(address) or names.of_callable(address, kind)] += counts
    functions = [Function(name, *(counts / seconds).tolist()) for name, counts in totals.items()]
    return sorted(functions, key=lambda function: -function.own_cycles)


class _Names:
    def __init__(self, memory: Memory) -> None:
        self._memory = memory
        self._word = memory.number
        self._texts = self._interned()

    def of_callable(self, address: int, kind: int) -> str:
        kind_name = self._of_type(kind)
        if kind_name == "type":
            return f"{self._of_type(address)}()"
        if kind_name != "function":
            return f"(calling a {kind_name})"
        return self._of_built_in(address) if address < RAM else self._of_function(address)

    def _of_built_in(self, address: int) -> str:
        keys = (self._word(place - 4) for place in self._memory.find(address))
        return next((self._text(key >> 3) for key in keys if key & 7 == _NAME_TAG), "?") + " (built in)"

    def _of_function(self, address: int) -> str:
        """A function points to its module, which points to its globals. A method is in a class among those."""
        members = dict(self._entries(self._word(self._word(address + 4) + 4)))
        module = self._text(members.get("__name__", 0) >> 3)
        for name, value in members.items():
            if value == address:
                return f"{module}.{name}"
            if value >= RAM and self._of_type(self._word(value)) == "type":
                slot = self._word(value + _LOCALS_SLOT_INDEX, 1)
                for method, function in self._entries(self._word(value + _SLOTS + 4 * (slot - 1))):
                    # A property or a static method wraps its function.
                    if address in (function, self._word(function + 4)):
                        return f"{module}.{name}.{method}"
        return f"{module} (nested functions)"

    def _entries(self, dictionary: int) -> Iterator[tuple[str, int]]:
        size, table = self._word(dictionary + 8), self._word(dictionary + 12)
        for entry in range(table, table + 8 * min(size, len(self._texts)), 8):
            if self._word(entry) & 7 == _NAME_TAG:
                yield self._text(self._word(entry) >> 3), self._word(entry + 4)

    def _of_type(self, address: int) -> str:
        return self._text(self._word(address + _NAME, 2))

    def _text(self, number: int) -> str:
        address = self._texts[number] if number < len(self._texts) else 0
        return self._memory.read(address, 64).partition(b"\0")[0].decode(errors="replace")

    def _interned(self) -> list[int]:
        """The addresses of the interned strings, by their numbers. The third is always `__dir__`."""
        memory, word = self._memory, self._word
        starts = (place - 8 - _POOL_TEXTS for text in memory.find_text(b"__dir__\0") for place in memory.find(text))
        pool = next((start for start in starts if word(start) == 0), None)
        if pool is None:
            raise SimulatorError("this MicroPython's names were not found in its memory: use a standard build")
        texts: list[int] = []
        while pool is not None:
            texts += np.frombuffer(memory.read(pool + _POOL_TEXTS, 4 * word(pool + _POOL_LENGTH)), "<u4").tolist()
            # The next pool names this one, and the number of strings so far.
            pool = next((place for place in memory.find(pool) if word(place + 4) & 0x7FFF_FFFF == len(texts)), None)
        return texts
