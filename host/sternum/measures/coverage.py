"""The one rule for when there is enough to give a figure, of any kind of signal and over any span of time.

The intervals or episodes that a figure rests on must cover a quarter of its span. In a short span they must cover
10 s, or half of it. In a long one, one unbroken minute will do: chance gives scraps, and never that.
"""

from dataclasses import dataclass

import numpy as np

from sternum.model.arrays import Floats

_LEAST_SHARE = 1 / 4
_LEAST_S = 10.0
_UNBROKEN_S = 60.0
_JOINED_S = 1e-6


@dataclass(frozen=True)
class Coverage:
    covered_s: float
    span_s: float
    unbroken_s: float = 0.0  # the longest stretch

    @classmethod
    def of(cls, starts_s: Floats, ends_s: Floats, span_s: float) -> "Coverage":
        """By pieces that are in order, and do not overlap."""
        stretch = np.cumsum(starts_s - np.append(-np.inf, ends_s[:-1]) > _JOINED_S)
        lengths_s = np.bincount(stretch, ends_s - starts_s, 1)
        return cls(float(lengths_s.sum()), span_s, float(lengths_s.max()))

    @property
    def needed_s(self) -> float:
        return max(_LEAST_SHARE * self.span_s, min(_LEAST_S, self.span_s / 2))

    @property
    def enough(self) -> bool:
        return self.covered_s > 0 and (self.covered_s >= self.needed_s or self.unbroken_s >= _UNBROKEN_S)

    def shortfall(self, pieces: str) -> str:
        """Why it is not enough."""
        needed = f"{self.needed_s:.0f} s" + (" or an unbroken minute" if self.needed_s > _UNBROKEN_S else "")
        return f"{pieces} cover {self.covered_s:.0f} s of {self.span_s:.0f} s, and it takes {needed}"
