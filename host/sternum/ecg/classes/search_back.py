"""Looks through long intervals for the smooth, wide ventricular beats that the detector can take for T waves."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from sternum.ecg.classes.cuts import STEP_S, Leads, stretches
from sternum.ecg.classes.template import middle, norms
from sternum.measures.prematurity import HIDES_A_BEAT, MAY_HIDE_A_BEAT, classes_of, twice_their_neighbours
from sternum.measures.rates import usable_intervals
from sternum.model.arrays import Flags, Floats, Ints, nothing
from sternum.model.marks import NORMAL, Marks
from sternum.model.recording import Recording

_AROUND = 41  # intervals, whose shortest third says what is usual, even if every third beat is missing
_SLOW_S = 1.15  # any longer interval may hide a beat, since in bigeminy all can
_EARLY_PHASE, _MOSTLY = 0.45, 0.9  # of an interval, since a pause follows; and of the waves in slow ones
_RUN = 21  # intervals around a likely one: in a run the detector may find every other beat, and take it for the usual
_LONGEST_S = 4.0
_EARLIEST_S, _AFTER_T_WAVE_S = 0.33, 0.44  # after a normal beat where one is likely, and otherwise
_LATEST_S = 0.3  # before the next beat
_NEAR, _FAR = 5, 12  # steps to each side, from which a wave's height is measured
_SHARP = 0.55  # the near height over the far one: 0.7 for a complex of 160 ms, and 0.4 for a peaked T wave
_TALL = 0.55  # of the near height of the detected beats, over all leads
_APART = 32  # steps between beats, at least
_SHAPE = (-15, 35)  # steps around a wave: with its T wave
_ALIKE, _FEWEST_ALIKE = 0.93, 3  # a focus repeats its shape, and an artefact does not


def add_missed_beats(recording: Recording, marks: Marks) -> Marks:
    """The marks' beats then have no classes."""
    beats_s, found = marks.beats.times_s, [nothing()]
    intervals_s = np.diff(beats_s)
    if len(intervals_s) < _FEWEST_ALIKE:
        return marks
    around = min(_AROUND, len(intervals_s))
    ratios = intervals_s / ndimage.rank_filter(intervals_s, around // 3, around, mode="reflect")
    odd = classes_of(marks.beats) != NORMAL
    odd[1:] &= ratios <= MAY_HIDE_A_BEAT  # a beat that ends a long interval is Q for that alone
    likely = (ratios > MAY_HIDE_A_BEAT) | odd[:-1] | odd[1:]
    doubled = ((ratios > HIDES_A_BEAT) & ~odd[:-1]) | twice_their_neighbours(intervals_s)
    earliest_s = np.where(likely & ~odd[:-1], _EARLIEST_S, _AFTER_T_WAVE_S)
    suspect = ndimage.maximum_filter1d(likely, _RUN) | (intervals_s > _SLOW_S)
    suspect &= intervals_s > earliest_s + _LATEST_S
    suspect &= (intervals_s < _LONGEST_S) & usable_intervals(beats_s, marks.unusable)
    for span, own in stretches(beats_s):
        if len(rows := span.start + own.start + np.flatnonzero(suspect[span][own])):
            leads = Leads.read(recording, beats_s[rows[0]], beats_s[rows[-1] + 1])
            inside, times_s = _wide_waves(leads, beats_s[rows], earliest_s[rows], intervals_s[rows])
            if len(times_s):
                odd_s = beats_s[np.union1d(rows[odd[rows]], rows[odd[rows + 1]] + 1)]
                holders = rows[inside]
                slow = (intervals_s[holders] > _SLOW_S) & (ratios[holders] <= MAY_HIDE_A_BEAT)
                believed = ~slow | _coupled((times_s - beats_s[holders])[slow] / intervals_s[holders][slow])
                found.append(times_s[believed & (_repeated(leads, times_s, odd_s) | doubled[holders])])
    times_s = np.sort(np.concatenate([beats_s, *found]))
    return replace(marks, beats=replace(marks.beats, times_s=times_s, classes=None))


def _coupled(phases: Floats) -> bool:
    """Whether waves at these shares of their intervals come early, as in bigeminy. Footfalls come anywhere."""
    return bool(np.count_nonzero(phases < _EARLY_PHASE) >= _MOSTLY * len(phases))


def _heights(cuts: Floats, steps: int) -> Floats:
    """How far each value but the outer `_FAR` stands out from both sides, over all leads."""
    before, at, after = (cuts[..., _FAR + shift : cuts.shape[-1] - _FAR + shift] for shift in (-steps, 0, steps))
    return np.sqrt(((at - (before + after) / 2) ** 2).sum(axis=0))


def _wide_waves(leads: Leads, starts_s: Floats, earliest_s: Floats, intervals_s: Floats) -> tuple[Ints, Floats]:
    """For each wave that is as tall as a beat and sharper than a T wave: which interval holds it, and its time."""
    ends = leads.cut(starts_s + intervals_s, -_FAR - _NEAR, _FAR + _NEAR + 1)
    scale = np.abs(ends).max(initial=1e-30)
    usual = middle(_heights(ends / scale, _NEAR).max(axis=1))
    steps = np.arange(round(_EARLIEST_S / STEP_S) - 1, round((intervals_s.max() - _LATEST_S) / STEP_S) + 2)
    cuts = leads.cut(starts_s, int(steps[0]) - _FAR, int(steps[-1]) + 1 + _FAR) / scale
    heights, delays_s = _heights(cuts, _NEAR), STEP_S * steps
    heights[delays_s > intervals_s[:, None] - _LATEST_S + STEP_S] = 0
    tall = np.flatnonzero(heights.max(axis=1) > _TALL * usual)
    cuts, heights = cuts[:, tall], heights[tall]
    peaks = (heights == ndimage.maximum_filter1d(heights, 2 * _APART + 1)) & (heights > _TALL * usual)
    peaks &= (delays_s > earliest_s[tall, None]) & (delays_s < intervals_s[tall, None] - _LATEST_S)
    rows, columns = np.nonzero(peaks & (heights > _SHARP * _heights(cuts, _FAR)))
    return tall[rows], starts_s[tall[rows]] + delays_s[columns]


def _repeated(leads: Leads, times_s: Floats, odd_s: Floats) -> Flags:
    """Which of the waves have their like among themselves and the odd beats that were detected."""
    slopes = np.concatenate(np.diff(leads.cut(np.append(times_s, odd_s), *_SHAPE)[..., ::2]), axis=1)
    slopes /= np.abs(slopes).max(initial=1e-30)
    slopes /= norms(slopes)[:, None]
    return np.count_nonzero(slopes[: len(times_s)] @ slopes.T > _ALIKE, axis=1) >= _FEWEST_ALIKE
