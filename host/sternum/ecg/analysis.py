"""The analysis of an ECG, step by step."""

from dataclasses import replace

from sternum.ecg.atrial import find_atrial_activity
from sternum.ecg.beats import find_beats, mend
from sternum.ecg.breathing import derive_breathing
from sternum.ecg.classes import classify_beats
from sternum.ecg.classes.episodes import reclassify_in_episodes
from sternum.ecg.methods import METHODS
from sternum.ecg.verdicts import judge
from sternum.measures.corrections import correct
from sternum.model.marks import Marks
from sternum.model.recording import Recording
from sternum.model.settings import Settings
from sternum.signal.survey import Survey

_BRIEF_GAP_S = 0.0125  # three samples at 250 Hz, as on the device: too short to hide a QRS complex


def find_marks(recording: Recording, settings: Settings) -> Marks:
    stages = METHODS[settings.method]
    recording, dropouts = mend(recording)
    if dropouts:
        note = f"{dropouts} single samples that read exactly 0 were replaced from their neighbours."
        recording = recording.amended(notes=[*recording.notes, note])
    survey = Survey.of(recording).bridging(int(_BRIEF_GAP_S * recording.fs))
    recording = survey.recording
    detection = find_beats(recording, stages.beats, extremes=survey.extremes)
    marks = judge(recording, settings.method, detection, survey.missing)
    cleaned = detection.cleaned or recording
    marks = correct(marks, settings.corrections)
    marks = classify_beats(cleaned, marks, settings.corrections)
    beats = recording.indices(marks.beats.times_s).clip(max=recording.samples - 1)
    marks = replace(
        marks,
        bridged=survey.bridged,
        breaths=derive_breathing(recording, beats, marks.unusable, stages.breathing),
        atrial=find_atrial_activity(recording, beats, marks.unusable, stages.atrial),
    )
    return reclassify_in_episodes(cleaned, marks, settings.corrections)
