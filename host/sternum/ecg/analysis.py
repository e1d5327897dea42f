"""The analysis of an ECG, step by step."""

from dataclasses import replace

from sternum.ecg.atrial import find_atrial_activity
from sternum.ecg.beats import find_beats
from sternum.ecg.breathing import derive_breathing
from sternum.ecg.verdicts import explain_heart_rate, real_beats, too_fast
from sternum.measures.hrv import variability
from sternum.measures.summary import summarize
from sternum.model import stretches
from sternum.model.recording import Recording, Stretch
from sternum.model.results import Atrial, Result


def analyze(recording: Recording, method: str) -> Result:
    detection = find_beats(recording.signals, recording.fs, method)
    unusable = stretches.merge(
        [*stretches.missing(recording), *detection.unusable, *too_fast(recording, detection.beats)]
    )
    real = real_beats(detection.beats / recording.fs, detection.alike, unusable, recording.seconds)
    beats, alike = detection.beats[real], detection.alike[real]
    beats_s = beats / recording.fs
    breathing = derive_breathing(recording, beats, unusable, method)
    atrial = find_atrial_activity(recording, beats, unusable, method)
    hrv = variability(beats_s, [*unusable, *_without_sinus_rhythm(atrial)], alike)
    notes = explain_heart_rate(beats_s, unusable, recording.seconds)
    return replace(summarize(recording, "ecg", method, beats_s, breathing, unusable, notes), atrial=atrial, hrv=hrv)


def _without_sinus_rhythm(atrial: Atrial) -> list[Stretch]:
    """In flutter and fibrillation no interval is a normal one."""
    episodes = [episode for episode in atrial.episodes if episode.fibrillation or episode.activity == "flutter"]
    return [Stretch(episode.start_s, episode.end_s, "not sinus") for episode in episodes]
