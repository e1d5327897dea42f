"""Turns the shapes and times of beats into a few series in which breathing may show."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from sternum.ecg.breathing.shapes import Shapes, lengths, running_median, usual_size
from sternum.model.arrays import Flags, Floats, median

_QRS_SERIES = 10  # the heart moves in three dimensions; the other components help to cancel noise
_LEVEL_SERIES = 8
_BASELINE_SERIES = 2  # its height and its slope
_BEATS_PER_SERIES = 12  # with fewer, some mixture of the series would look like breathing by chance
_DRIFT_S = 24.0  # longer than the slowest breath
_SWELL_S = 1.8  # standard deviation of a blur that keeps the cycle of apneas, and little of a sleeper's breaths
_SINUS_SWING = 0.4  # breathing moves no interval further from the usual one than this share
_ABRUPT = 1.25  # breathing does not change the interval by this factor from one beat to the next
_IRREGULAR = 0.4  # where this share of the intervals is abrupt, the others are alike only by chance
_RHYTHM_SHRINKAGE = 0.5  # a few early beats' worth: fewer show no effect reliably
_INTERVAL_RESOLUTION = 0.002  # a smaller share of an interval may come from sampling alone
_USUAL = 1.1  # times the usual size of a deviation: a sine wave stays within it
_OUTLIER = 5.0  # times the usual size of a deviation: neither a sine wave nor plain noise gets there


@dataclass(frozen=True, eq=False)
class Series:
    """One row for each normal beat, free of drift. The unit is the least change that means anything.

    What is not always needed is a function that works it out.
    """

    times_s: Floats
    qrs: Floats  # principal components, the strongest first
    levels: Floats  # those of the P wave, ST segment and T wave
    baselines: Callable[[], Floats]
    between: Callable[[], Floats]  # the signal itself at `LEVELS_S` from the beat, lead after lead
    intervals: Floats  # the R-R interval that ends at the beat
    sizes: Callable[[], Floats]  # the size of the QRS, in no particular unit
    weights: Floats  # 1, or less for a noisy beat
    interval_s: float  # the usual time from one row to the next

    @property
    def interval_shares(self) -> Floats:
        return self.intervals * _INTERVAL_RESOLUTION


def make_series(shapes: Shapes) -> Series:
    normal = shapes.normal
    times_s = shapes.times_s[normal]
    interval_s = float(median(np.diff(times_s)))
    drift = round(_DRIFT_S / interval_s) | 1
    room = max(1, len(times_s) // _BEATS_PER_SERIES - 1)
    changes, abrupt = _interval_changes(shapes.times_s, None if shapes.interrupted else drift)
    rhythm = _rhythm(changes, abrupt, normal)
    parts = _unexplained(np.hstack([shapes.qrs, shapes.levels, shapes.baselines])[normal], rhythm) / shapes.resolution
    first, last = shapes.qrs.shape[1], -shapes.baselines.shape[1]
    qrs, levels, baselines = parts[:, :first], parts[:, first:last], parts[:, last:]
    interrupted = shapes.interrupted
    qrs = _components(qrs, min(_QRS_SERIES, room // 2 + 1), drift, interrupted)
    levels = _components(levels, min(_LEVEL_SERIES, room - qrs.shape[1]), drift, interrupted)
    intervals: Floats = _sinus_changes(changes, abrupt, normal, drift, interrupted) / _INTERVAL_RESOLUTION
    if interrupted:
        intervals = _without_swell(intervals[:, None], drift)[:, 0]

    columns = np.column_stack([qrs, levels, intervals])
    usual = usual_size(np.abs(columns), interrupted)
    weights = _robust_weights(columns**2 @ (usual + 1) ** -2 / columns.shape[1], interrupted)
    columns = _winsorized(columns, weights, usual)
    return Series(
        times_s,
        columns[:, : qrs.shape[1]],
        columns[:, qrs.shape[1] : -1],
        lambda: _winsorized(_without_drift(_strongest(baselines, _BASELINE_SERIES), drift), weights),
        lambda: _winsorized(
            _without_swell((shapes.levels + shapes.baselines)[normal] / shapes.resolution, drift), weights
        ),
        columns[:, -1],
        lambda: _without_drift(shapes.sizes[normal, None], drift)[:, 0],
        weights,
        interval_s,
    )


def _winsorized(columns: Floats, weights: Floats, usual: Floats | None = None) -> Floats:
    limits = _OUTLIER * ((usual_size(np.abs(columns)) if usual is None else usual) + 1)
    clipped = np.minimum(np.maximum(columns, -limits), limits)
    return clipped - weights @ clipped / weights.sum()


def _without_drift(columns: Floats, length: int) -> Floats:
    """A median follows a jump, as from a change of posture, without ringing."""
    return columns - running_median(columns, length)


def _without_swell(columns: Floats, drift: int) -> Floats:
    """In a pause the chest stays empty and the heart slows, which would outweigh the breaths between pauses."""
    return columns - ndimage.gaussian_filter1d(columns, drift * _SWELL_S / _DRIFT_S, axis=0)


def _robust_weights(sizes: Floats, interrupted: bool) -> Floats:
    """Factors that bring unusual sizes down to the usual."""
    return 1 / np.maximum(1, sizes / (_USUAL * usual_size(sizes, interrupted) + 1e-9))


def _components(deviations: Floats, count: int, drift: int, interrupted: bool) -> Floats:
    if count < 1:
        return deviations[:, :0]
    if interrupted:
        return _strongest(_without_swell(deviations, drift), count, interrupted)
    # Drift makes components of its own, so two spare ones are kept until it is gone.
    return _strongest(_without_drift(_strongest(deviations, count + 2), drift), count)


def _strongest(deviations: Floats, count: int, interrupted: bool = False) -> Floats:
    """Principal components, with large beats weighted down so that an artefact cannot make one."""
    down_weighted = deviations * _robust_weights(lengths(deviations), interrupted)[:, None]
    return deviations @ np.linalg.eigh(down_weighted.T @ down_weighted)[1][:, : -count - 1 : -1]


def _interval_changes(times_s: Floats, drift: int | None) -> tuple[Floats, Flags]:
    """The interval that ends at each beat, as a share above the usual one; and whether it is next to an abrupt step."""
    intervals_s = np.maximum(np.diff(times_s), 1e-3)
    changes = intervals_s / (running_median(intervals_s[:, None], drift)[:, 0] if drift else median(intervals_s)) - 1
    steps = np.abs(np.diff(np.log(intervals_s))) > np.log(_ABRUPT)
    abrupt = np.zeros(len(times_s), bool)
    abrupt[1:-1] = steps
    abrupt[2:] |= steps
    return np.append(0, changes), abrupt


def _sinus_changes(changes: Floats, abrupt: Flags, normal: Flags, drift: int, interrupted: bool) -> Floats:
    """For each normal beat; 0 around an ectopic or dropped beat, and in fibrillation."""
    limit = min(_SINUS_SWING, _OUTLIER * usual_size(np.abs(changes), interrupted) + _INTERVAL_RESOLUTION)
    sinus = ~abrupt & (ndimage.uniform_filter1d(abrupt.astype(float), drift) < _IRREGULAR)
    return np.where(np.roll(normal, 1) & sinus & (np.abs(changes) < limit), changes, 0)[normal]


def _rhythm(changes: Floats, abrupt: Flags, normal: Flags) -> Floats:
    """For each normal beat, what is irregular around it: the last two intervals, the next, and odd neighbours."""
    irregular = np.where(abrupt, np.clip(changes, -1, 1), 0)
    beats = np.flatnonzero(normal)[:, None]
    return np.hstack(
        [irregular.take(beats - (-1, 0, 1), mode="wrap"), ~normal.take(beats - (-1, 1, 2), mode="wrap") / 2]
    )


def _unexplained(deviations: Floats, rhythm: Floats) -> Floats:
    """A beat's shape depends on the intervals around it, so trigeminy or a block would pass for breathing."""
    rhythm = rhythm - rhythm.mean(axis=0)
    effects = np.linalg.inv(rhythm.T @ rhythm + _RHYTHM_SHRINKAGE * np.eye(rhythm.shape[1])) @ (rhythm.T @ deviations)
    return deviations - rhythm @ effects
