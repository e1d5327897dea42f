"""No sinus rhythm times the beats of flutter and fibrillation, so none of them is early."""

import numpy as np

from sternum.ecg.classes import classify_beats
from sternum.measures.hrv import outside_sinus_rhythm
from sternum.measures.prematurity import classes_of
from sternum.measures.rates import touches
from sternum.model.marks import NORMAL, SUPRAVENTRICULAR, Corrections, Marks
from sternum.model.recording import Recording
from sternum.model.stretches import merge

_SUSTAINED_S = 30.0  # the clinical least for an episode; a briefer one may be a run of early beats


def reclassify_in_episodes(recording: Recording, marks: Marks, corrections: Corrections | None = None) -> Marks:
    """The S beats of a sustained episode become N, unless a user gave that class. The mean beats follow."""
    times_s, classes = marks.beats.times_s, classes_of(marks.beats)
    least_s = min(_SUSTAINED_S, marks.source.seconds)
    sustained = [each for each in merge(outside_sinus_rhythm(marks)) if each.end_s - each.start_s >= least_s]
    conducted = (classes == SUPRAVENTRICULAR) & touches(times_s, times_s, sustained)
    if corrections is not None and corrections.classes is not None:
        conducted &= corrections.classes == ""
    if not conducted.any():
        return marks
    return classify_beats(recording, marks, Corrections(times_s, np.where(conducted, NORMAL, classes)))
