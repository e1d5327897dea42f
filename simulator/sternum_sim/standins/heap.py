"""`micropython.heap_lock` and `gc`, as far as the runtime has them."""

import gc
import sys

__all__ = ["Collector", "heap_lock", "heap_unlock"]

try:
    from micropython import heap_lock, heap_unlock
except ImportError:

    def heap_lock() -> int:
        return 0

    def heap_unlock() -> int:
        return 0


class Collector:
    """`gc`. It has no `mem_alloc`, which walks the whole heap."""

    def collect(self) -> None:
        gc.collect()

    def threshold(self, amount: int) -> None:
        if sys.implementation.name == "micropython":
            gc.threshold(amount)
