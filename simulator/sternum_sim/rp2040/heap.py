"""MicroPython's heap, read from outside, so that measuring it takes none of the board's time or memory.

What is free is what `gc.collect(); gc.mem_free()` would say: the blocks that no pointer leads to.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from sternum_sim.rp2040.memory import RAM, Memory
from sternum_sim.runtimes import SimulatorError

PICO_W_HEAP_BYTES = 205_440  # what MicroPython reports there: its radio's drivers take the rest

_BLOCK_BYTES = 16
_FREE, _TAIL = 0, 2  # a block's two bits in the allocation table; any other value starts an object
_SP = 13


@dataclass(frozen=True)
class Heap:
    total_bytes: int
    free_bytes: int
    largest_free_bytes: int  # in one piece
    allocated_bytes: int  # as `gc.mem_alloc()` counts them: garbage included

    @property
    def free_on_pico_w_bytes(self) -> int:
        """With the same objects in a Pico W's smaller heap."""
        return self.free_bytes - self.total_bytes + PICO_W_HEAP_BYTES


def measure(memory: Memory) -> Heap:
    table, start, end = _find(memory.ram_words)
    packed = np.frombuffer(memory.read(table, (end - start) // _BLOCK_BYTES // 4), np.uint8)
    kinds = (packed[:, None] >> np.arange(0, 8, 2) & 3).ravel()
    live = _live(memory, kinds, table, start)
    edges = np.flatnonzero(np.concatenate([[True], live, [True]]))
    counts = len(live), np.sum(~live), np.diff(edges).max() - 1, np.sum(kinds != _FREE)
    return Heap(*(_BLOCK_BYTES * int(count) for count in counts))


def _find(ram_words: NDArray[np.uint32]) -> tuple[int, int, int]:
    """The collector's state holds: its table, that table's length, another table, and the heap's start and end."""
    table, length, _, start, end = np.lib.stride_tricks.sliding_window_view(ram_words.astype(np.int64), 5).T
    fits = (table >= RAM) & (table + length < start) & (end <= RAM + ram_words.nbytes)
    found = np.flatnonzero(fits & (length > 0) & (end - start == 4 * _BLOCK_BYTES * length))
    if not len(found):
        raise SimulatorError("this MicroPython's heap was not found in its memory: use a standard build for the Pico")
    return int(table[found[0]]), int(start[found[0]]), int(end[found[0]])


def _live(memory: Memory, kinds: NDArray[np.int64], table: int, start: int) -> NDArray[np.bool_]:
    """As in the collector, any word that holds the address of an object keeps it alive."""
    blocks, words = len(kinds), memory.ram_words
    heads = (kinds != _FREE) & (kinds != _TAIL)
    owners = np.maximum.accumulate(np.where(kinds == _TAIL, 0, np.arange(blocks)))
    # The variables lie below the table, and the stack above the heap. One more node stands for them all.
    roots = np.concatenate([words[: (table - RAM) // 4], words[(memory.registers[_SP] - RAM) // 4 :], memory.registers])
    contents = words[(start - RAM) // 4 :][: blocks * _BLOCK_BYTES // 4]
    sources = np.concatenate([np.repeat(owners, _BLOCK_BYTES // 4), np.full(len(roots), blocks)])
    targets, offsets = np.divmod(np.concatenate([contents, roots]).astype(np.int64) - start, _BLOCK_BYTES)
    pointers = (offsets == 0) & (targets >= 0) & (targets < blocks)
    pointers[pointers] = heads[targets[pointers]]
    graph = sparse.csr_matrix((np.ones(pointers.sum()), (sources[pointers], targets[pointers])), (blocks + 1,) * 2)
    reached = np.zeros(blocks + 1, bool)
    reached[sparse.csgraph.breadth_first_order(graph, blocks, return_predecessors=False)] = True
    return reached[owners]
