"""Blank rows in a table that has no times: missing samples, or only spacing."""

import numpy as np

from sternum.model.arrays import Ints

_RUN = 3  # blank rows together; nobody spaces a table so widely
_REGULAR_SHARE = 0.8
_FEWEST_REGULAR = 8
_STRAY_SHARE = 0.01  # of the rows; more scattered blanks than this are empty cells, not slips of an editor


def missing_samples(blanks: Ints) -> tuple[Ints, Ints]:
    """From the blank rows before each row: the samples missing there, and the blank rows that are in doubt."""
    short = (blanks > 0) & (blanks < _RUN)
    distances = np.diff(np.flatnonzero(short))
    usual = np.median(distances) if len(distances) >= _FEWEST_REGULAR else 0
    regular = usual and np.mean(distances == usual) >= _REGULAR_SHARE
    if regular and usual == 1:  # after every row, as when line ends were doubled
        spacing = int(np.median(blanks[short]))
        return np.where(blanks < _RUN, 0, (blanks - spacing) // (spacing + 1)), np.zeros_like(blanks)
    if not regular and np.count_nonzero(short) > max(_FEWEST_REGULAR, _STRAY_SHARE * len(blanks)):
        return blanks, np.zeros_like(blanks)
    return np.where(short, 0, blanks), np.where(short, blanks, 0)
