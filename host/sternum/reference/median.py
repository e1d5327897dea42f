"""Baseline removal by a running median."""

from scipy import ndimage

from sternum.model.arrays import Floats


def running_median(signal: Floats, length: int) -> Floats:
    """Centred, with the edge values held. An even window takes the mean of its two middle values."""
    origin = length % 2 - 1  # an even window reaches one sample further ahead than back
    upper = ndimage.rank_filter(signal, length // 2, length, mode="nearest", origin=origin)
    if length % 2:
        return upper
    return (upper + ndimage.rank_filter(signal, length // 2 - 1, length, mode="nearest", origin=origin)) / 2


def remove_baseline(signal: Floats, length: int) -> Floats:
    return signal - running_median(signal, length)
