"""Tells glibc's allocator when freed memory is worth keeping. With any other allocator, neither function matters."""

import ctypes
import sys

import numpy as np

_REUSED_BYTES = 2**24  # more than any array of a piece; those of a whole long recording are still handed back


def reuse_freed_memory() -> None:
    """Keeps each piece's arrays from going back to the system, and their pages from being faulted in for the next.

    Only blocks as large as the largest that has been freed go back at once. The faults would be a tenth of a run.
    """
    np.empty(_REUSED_BYTES, np.uint8)


def return_freed_memory() -> None:
    """Hands back the holes that a step has left in the heap, which after a week of ECG are a third of all memory."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
