"""Points packed for a page. `pages/report/series.js` unpacks them."""

import base64
import zlib
from typing import Any

import numpy as np

from sternum.model.arrays import Floats, Ints

Packed = dict[str, Any]

COARSE = 400  # steps over a typical window's range: finer than the pixels of a chart
FINE = 20_000  # finer than most converters, for the read-out

_LARGEST_LEVEL = 2**29  # leaves room in 32 bits for a difference and its sign
_WINDOW = 4096  # samples: a few beats or breaths at the rates that are drawn
_BLOCK = 2**16  # values that are held in double precision at a time: a report has millions
_MARKS_HZ = 1000.0


def pack(indices: Ints, fs: float, values: Floats, levels: int) -> Packed:
    """Samples at rising indices, in `levels` steps over their usual range."""
    return _pack_indices(indices, fs) | _pack_values(values, _step(values[np.isfinite(values)], levels))


def pack_times(times_s: Floats) -> Packed:
    return _pack_indices(np.rint(times_s * _MARKS_HZ).astype(np.int64), _MARKS_HZ)


def pack_points(x: Floats, y: Floats, step: float | None = None, per_unit: float = _MARKS_HZ) -> Packed:
    """`x` rises, and is kept to 1 / `per_unit`. `y` is kept to `step`."""
    indices = _pack_indices(np.rint(x * per_unit).astype(np.int64), per_unit)
    return indices | _pack_values(y, step or _step(y[np.isfinite(y)], FINE))


def extremes(values: Floats, width: int) -> tuple[Floats, Floats]:
    """The lowest and the highest of each `width` values, or rows of them; NaN where all are missing."""
    starts = np.arange(0, len(values), width)
    return np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)


def _pack_indices(indices: Ints, fs: float) -> Packed:
    first = int(indices[0]) if len(indices) else 0
    return {"fs": fs, "origin": first, "indices": _deflate(indices, first)}


def _pack_values(values: Floats, step: float) -> Packed:
    """An odd level is a missing value."""
    offset, levels = _offset(values[np.isfinite(values)], step), np.empty(len(values), np.int32)
    for start in range(0, len(values), _BLOCK):
        block = values[start : start + _BLOCK].astype(np.float64)
        steps = np.clip(np.rint((block - offset) / step), -_LARGEST_LEVEL // 2, _LARGEST_LEVEL // 2)
        levels[start : start + _BLOCK] = np.where(np.isfinite(block), 2 * steps, 1)
    return {"levels": _deflate(levels), "offset": offset, "step": step}


def _offset(values: Floats, step: float) -> float:
    some = values[:: 1 + len(values) // _WINDOW].astype(np.float64)
    return step * round(np.median(some) / step) if len(some) else 0.0


def _step(values: Floats, levels: int) -> float:
    """Set by the quieter windows, so that a large artefact does not coarsen the rest.

    A fine step is a power of ten, so that the read-out gives a file's decimals as they are.
    """
    low, high = extremes(values, _WINDOW)
    ranges = (high - low)[high > low]
    typical = float(np.percentile(ranges, 25) if len(ranges) else np.abs(high).max(initial=0)) or 1.0
    return typical / levels if levels == COARSE else float(10 ** np.ceil(np.log10(typical / levels)))


def _deflate(numbers: Ints, origin: int = 0) -> str:
    """Differences with the sign in the lowest bit, then all first bytes, all second bytes and so on: mostly zeros."""
    steps = np.empty(len(numbers), "<i4")
    steps[:1] = numbers[:1] - origin
    np.subtract(numbers[1:], numbers[:-1], out=steps[1:])
    signs = steps >> 31
    steps <<= 1
    steps ^= signs
    planes = steps.view(np.uint8).reshape(-1, 4).T
    deflater = zlib.compressobj(strategy=zlib.Z_RLE)
    deflated = [deflater.compress(plane.tobytes()) for plane in planes]
    return base64.b64encode(b"".join([*deflated, deflater.flush()])).decode()
