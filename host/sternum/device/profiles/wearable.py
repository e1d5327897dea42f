"""The necklace's results."""

from dataclasses import replace

from sternum.device.capture import Capture
from sternum.device.profiles.breathing import read_breathing
from sternum.device.profiles.flutter import read_flutter
from sternum.device.profiles.motion import read_motion
from sternum.ecg.verdicts import ALIKE, explain_heart_rate, read_quality, real_beats, too_fast
from sternum.measures.hrv import variability
from sternum.measures.summary import summarize
from sternum.model import stretches
from sternum.model.results import Result
from sternum_dsp import events


def interpret(capture: Capture) -> Result:
    recording = capture.recording()
    method = capture.description.method
    judged = read_quality(capture.events, recording.fs, recording.seconds)
    beats = capture.with_code(events.BEAT)
    beats = beats[beats["at"] >= beats["age"]]
    indices = beats["at"] - beats["age"]
    unusable = stretches.merge([*stretches.missing(recording), *judged, *too_fast(recording, indices)])
    beats_s = indices / recording.fs
    alike = abs(beats["similarity"]) >= (ALIKE if method == "default" else 0)
    real = real_beats(beats_s, alike, unusable, recording.seconds)
    beats_s, alike = beats_s[real], alike[real]
    notes = explain_heart_rate(beats_s, unusable, recording.seconds)
    return replace(
        summarize(recording, "ecg", method, beats_s, read_breathing(capture, unusable), unusable, notes),
        hrv=variability(beats_s, unusable, alike),
        atrial=read_flutter(capture, unusable),
        motion=read_motion(capture),
    )
