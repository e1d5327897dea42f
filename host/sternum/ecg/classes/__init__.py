"""The class of each beat, from its timing and from the shapes that this person's beats form; and its exact time."""

from dataclasses import replace

import numpy as np

from sternum.ecg.classes import network
from sternum.ecg.classes.features import SAME_ORIGIN, Features, describe_record
from sternum.ecg.classes.shapes import Shapes
from sternum.measures.prematurity import after_a_missing_beat
from sternum.model.arrays import Classes, Floats
from sternum.model.marks import UNCLASSIFIED, Corrections, Marks
from sternum.model.recording import Recording

_FADING_BEATS = 64  # over which a stretch's own reference point takes over from that of the stretch before
_SAME_WAVE_S = 0.012  # marks this close to the usual one lie on its wave, and differ by the sample grid
_DECIMALS = 6  # of a second: a table then gives back the very same times


def classify_beats(recording: Recording, marks: Marks, corrections: Corrections | None = None) -> Marks:
    """The marks with classes and mean beats, and with each beat of the normal shape timed between samples.

    If the beats are a user's `corrections`, their times stay as they are, and so does any class that was given.
    """
    found_s = marks.beats.times_s
    given = None if corrections is None else corrections.classes
    classes: Classes = np.full(len(found_s), "") if given is None else given.astype("U1")
    times_s, shapes, timed = found_s.copy(), Shapes(), 0
    for span, own, features in describe_record(recording, found_s, marks.unusable):
        mine = classes[span][own]
        if (blank := mine == "").any():
            mine[blank] = network.classify(features)[own][blank]
        if corrections is None:
            exact_s = _on_the_peaks(features, found_s[span], times_s[span.start : timed], own.start)
            times_s[span][own.start :] = exact_s[own.start :].clip(0, (recording.samples - 1) / recording.fs)
            timed = span.stop
        shapes.add(features.leads, times_s[span][own], mine, features.directions[own])
    classes[after_a_missing_beat(times_s, classes) & (given is None or given == "")] = UNCLASSIFIED
    notes = _mark_paced(shapes, times_s, classes) if given is None or not np.any(given != "") else []
    beats = replace(marks.beats, times_s=times_s, classes=classes, shapes=shapes.commonest(), tells_origin=True)
    return replace(marks, beats=beats, notes=[*marks.notes, *notes])


def _mark_paced(shapes: Shapes, times_s: Floats, classes: Classes) -> list[str]:
    """Changes `classes`, and returns a note if it did."""
    paced_s, usually = shapes.take_paced()
    classes[usually | np.isin(times_s, paced_s)] = UNCLASSIFIED
    if usually:
        return ["The usual beat looks paced, with a spike before a wide complex, so every beat has class Q."]
    return [f"{len(paced_s):,} beats look paced, with a spike before a wide complex, and have class Q."][: len(paced_s)]


def _on_the_peaks(features: Features, found_s: Floats, earlier_s: Floats, first: int) -> Floats:
    """The aligned times, all moved by as much as puts them on the detector's peaks. Other shapes keep their marks.

    `earlier_s` are the times that the stretch before gave the beats that it shares with this one, whose own begin
    at `first`. They are met there without a step, which would count as variability.
    """
    alike = features.likeness > SAME_ORIGIN
    if not alike.any():
        return found_s
    offsets_s = np.sort((found_s - features.times_s)[alike])
    centre_s = offsets_s[len(offsets_s) // 2]
    exact_s = features.times_s + offsets_s[np.abs(offsets_s - centre_s) < _SAME_WAVE_S].mean()
    steps_s = (earlier_s - exact_s[: len(earlier_s)])[alike[: len(earlier_s)]]
    if len(steps_s):
        exact_s += np.median(steps_s) * np.clip(1 - (np.arange(len(exact_s)) - first) / _FADING_BEATS, 0, 1)
    return np.where(alike, exact_s.round(_DECIMALS), found_s)
