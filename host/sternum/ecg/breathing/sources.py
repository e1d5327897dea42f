"""Decides which series to believe. The QRS and R-R follow the chest; slow waves and baseline follow any movement."""

from dataclasses import replace

import numpy as np

from sternum.ecg.breathing.mixture import Mixture, find_mixture, shared_variance
from sternum.ecg.breathing.series import Series

_FAINT = 0.3  # evidence under which the baseline is asked too; also the most that a rhythm gets without QRS or R-R
_CARDIAC_SHARE = 0.2  # of a mixture's variance must be in the QRS or R-R: several times what chance gives
_BASELINE_PENALTY = 0.05  # the evidence that more series gain by chance


def choose_sources(series: Series) -> tuple[Series, Mixture]:
    mixture = find_mixture(series)
    if mixture.evidence.mean() < _FAINT:
        wider = replace(series, levels=np.column_stack([series.baselines, series.levels]))
        other = find_mixture(wider)
        better = other.evidence.mean() > mixture.evidence.mean() + _BASELINE_PENALTY
        return (wider, _evidence_capped(other)) if better else (series, mixture)
    if shared_variance(mixture.values, np.column_stack([series.qrs, series.intervals])) < _CARDIAC_SHARE:
        narrower = replace(series, levels=series.levels[:, :0])
        other = find_mixture(narrower)
        return (narrower, other) if other.evidence.mean() > _FAINT else (series, _evidence_capped(mixture))
    return series, mixture


def _evidence_capped(mixture: Mixture) -> Mixture:
    return replace(mixture, evidence=np.minimum(mixture.evidence, _FAINT))
