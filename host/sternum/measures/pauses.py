"""The one rule for a pause in breathing. Each signal only says where it shows the chest at rest."""

import numpy as np

from sternum.measures.rates import touches
from sternum.model.arrays import Flags, Floats
from sternum.model.marks import Breaths
from sternum.model.results import Span

PAUSE_S = 10.0  # the clinical definition of an apnea

_TIMES_THE_USUAL_REST = 2  # the slowest breathing rests for nearly as long as an apnea after every breath
_ROUNDING_S = 1e-6


def long_enough(lengths_s: Floats, usual_rest_s: float = 0.0) -> Flags:
    return lengths_s >= max(PAUSE_S, _TIMES_THE_USUAL_REST * usual_rest_s) - _ROUNDING_S


def find_pauses(breaths: Breaths) -> list[Span]:
    """The rests that are long enough, and throughout which a breath would have been seen."""
    if not len(breaths.rests_s):
        return []
    starts_s, ends_s = breaths.rests_s.T
    without_rest = max(0, len(breaths.times_s) - 1 - len(starts_s))
    usual_rest_s = float(np.median(np.pad(ends_s - starts_s, (0, without_rest))))
    seen = ~touches(starts_s + _ROUNDING_S, ends_s - _ROUNDING_S, breaths.unusable)
    return [Span(*span_s) for span_s in breaths.rests_s[seen & long_enough(ends_s - starts_s, usual_rest_s)].tolist()]
