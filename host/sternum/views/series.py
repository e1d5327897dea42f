"""Long signals cut down and packed for a page. `pages/report.js` unpacks them."""

import base64
import math
import zlib
from dataclasses import dataclass
from typing import Any

import numpy as np

from sternum.model.arrays import Floats, Ints

Packed = dict[str, Any]

_LEVELS = 400  # steps over a typical window's range: finer than the pixels of a chart
_LARGEST_LEVEL = 2**29  # leaves room in 32 bits for a difference and its sign
_WINDOW = 4096  # samples: a few beats or breaths at the rates that are drawn
_OUTLINE_SHARE = 0.1  # of the samples that a trace may keep


@dataclass(frozen=True, eq=False)
class Trace:
    """A signal in full; or, if that is too much, excerpts at even distances and an outline of all of it."""

    samples: Packed
    outline: tuple[Packed, Packed] | None = None  # lowest and highest values
    excerpt_s: float = 0.0
    period_s: float = 0.0
    outline_step_s: float = 0.0


def trace(values: Floats, fs: float, most_samples: int, excerpt_s: float) -> Trace:
    if len(values) <= most_samples:
        return Trace(pack(np.arange(len(values)), fs, values))
    width = math.ceil(2 * len(values) / (_OUTLINE_SHARE * most_samples))
    middles = np.arange(0, len(values), width) + width // 2
    low, high = (pack(middles, fs, edge) for edge in extremes(values, width))

    period_s = excerpt_s * math.ceil(len(values) / ((1 - _OUTLINE_SHARE) * most_samples))
    starts = np.rint(np.arange(0, len(values) / fs, period_s) * fs).astype(np.int64)
    indices = np.minimum(starts[:, None] + np.arange(round(excerpt_s * fs) + 1), len(values) - 1)
    excerpts = values[indices]
    excerpts[:, -1] = np.nan  # so that no line joins two excerpts
    return Trace(pack(indices.ravel(), fs, excerpts.ravel()), (low, high), excerpt_s, period_s, width / fs)


def extremes(values: Floats, width: int) -> tuple[Floats, Floats]:
    """The lowest and the highest of each `width` values; NaN where all are missing."""
    starts = np.arange(0, len(values), width)
    return np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)


def pack(indices: Ints, fs: float, values: Floats | None = None) -> Packed:
    """Rising sample indices, with values if given. An odd level is a missing value."""
    packed: Packed = {"fs": fs, "indices": _deflate(indices)}
    if values is None:
        return packed
    known = np.isfinite(values)
    kept = values[known].astype(np.float64)
    offset, step = (float(np.median(kept[:: 1 + len(kept) // _WINDOW])), _step(kept)) if len(kept) else (0.0, 1.0)
    levels = np.ones(len(values), np.int32)
    levels[known] = 2 * np.clip(np.rint((kept - offset) / step), -_LARGEST_LEVEL // 2, _LARGEST_LEVEL // 2)
    return {**packed, "levels": _deflate(levels), "offset": offset, "step": step}


def pack_times(times_s: Floats, fs: float, values: Floats | None = None) -> Packed:
    return pack(np.rint(times_s * fs).astype(np.int64), fs, values)


def _step(values: Floats) -> float:
    """Set by the quieter windows, so that a large artefact does not coarsen the rest."""
    low, high = extremes(values, _WINDOW)
    ranges = (high - low)[high > low]
    return float(np.percentile(ranges, 25)) / _LEVELS if len(ranges) else 1.0


def _deflate(numbers: Ints) -> str:
    """Differences with the sign in the lowest bit, then all first bytes, all second bytes and so on: mostly zeros."""
    steps = np.diff(numbers, prepend=0).astype(np.int32)
    planes = (steps << 1 ^ steps >> 31).astype("<i4").view(np.uint8).reshape(-1, 4).T
    deflater = zlib.compressobj(strategy=zlib.Z_RLE)
    return base64.b64encode(deflater.compress(planes.tobytes()) + deflater.flush()).decode()
