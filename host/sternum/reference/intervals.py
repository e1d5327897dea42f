"""The R-R count (Kim, Hong, Kim, Cha and Lee)."""

import numpy as np

from sternum.model.arrays import Flags, Floats, Ints


def count_intervals(beats: Ints, missing: Flags) -> Floats:
    """The samples from each R wave to the next, or NaN where a sample between them is `missing`."""
    return np.where(np.diff(np.cumsum(missing)[beats]) == 0, np.diff(beats), np.nan)
