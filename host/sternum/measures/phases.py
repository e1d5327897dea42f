"""The times in and out of each breath, where a breathing channel shows them."""

import numpy as np

from sternum.measures.pauses import find_pauses
from sternum.measures.rates import touches
from sternum.model.arrays import Floats
from sternum.model.marks import Breaths
from sternum.model.recording import Stretch
from sternum.model.results import Phases


def time_phases(breaths: Breaths) -> Phases | None:
    """The time out lasts until the next breath in, and is unknown if a pause or an unusable stretch comes first."""
    if breaths.in_s is None:
        return None
    breaks = [*breaths.unusable, *(Stretch(p.start_s, p.end_s, "pause") for p in find_pauses(breaths))]
    starts_s, ends_s = breaths.in_s.T
    nexts_s = np.append(starts_s, np.nan)[1:]
    in_s = np.where(touches(starts_s, ends_s, breaths.unusable), np.nan, ends_s - starts_s)
    out_s = np.where(touches(ends_s, nexts_s, breaks) | (nexts_s <= ends_s), np.nan, nexts_s - ends_s)
    return Phases(_median(in_s), _median(out_s), in_s, out_s)


def _median(lengths_s: Floats) -> float | None:
    return float(np.nanmedian(lengths_s)) if np.isfinite(lengths_s).any() else None
