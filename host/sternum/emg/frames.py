"""Frames: the short blocks of samples in which slow quantities are worked out."""

from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from sternum.model.arrays import Floats

FRAME_S = 0.01

_Value = TypeVar("_Value", bound=np.generic)


def frame_length(fs: float) -> int:
    return max(1, round(FRAME_S * fs))


def frame_means(values: Floats, length: int) -> Floats:
    """The mean of each `length` values. The last frame may be short."""
    starts = np.arange(0, len(values), length)
    return np.add.reduceat(values, starts) / np.diff(starts, append=len(values))


def per_sample(frames: NDArray[_Value], length: int, samples: int) -> NDArray[_Value]:
    return np.repeat(frames, length)[:samples]


def ratio(above: Floats, below: Floats) -> Floats:
    """The quotient, and 0 where there is nothing to divide by."""
    return np.divide(above, below, out=np.zeros_like(above), where=below > 0)
