"""From marks to a result: the one way, for files, devices and a user's own beats."""

from dataclasses import replace

import numpy as np

from sternum.measures import rates, windows
from sternum.measures.hrv import variability
from sternum.measures.pauses import find_pauses
from sternum.measures.prematurity import classify
from sternum.model.arrays import Floats
from sternum.model.marks import Marks
from sternum.model.recording import Stretch
from sternum.model.results import FLUTTER, Hrv, Minute, Result

_FAINT = 0.3  # a breathing quality that noise can reach for a minute


def summarize(marks: Marks) -> Result:
    source, beats, breaths = marks.source, marks.beats, marks.breaths
    heart_rate_bpm = rates.mean_rate_bpm(beats, marks.unusable)
    breathing_rate_bpm = rates.mean_rate_bpm(breaths, breaths.unusable)
    minutes = _by_window(marks, windows.whole_minutes(source.seconds))
    notes = [*source.notes, *marks.notes]
    for name, rate_bpm, train in (("heart", heart_rate_bpm, beats), ("breathing", breathing_rate_bpm, breaths)):
        if rate_bpm is None and train.why_no_rate:
            notes.append(f"No {name} rate: {train.why_no_rate}.")
    return Result(
        file=source.file,
        kind=source.kind,
        method=source.method,
        fs=source.fs,
        samples=source.samples,
        channels=source.channels,
        beats_s=beats.times_s,
        breaths_s=breaths.times_s,
        heart_rate_bpm=heart_rate_bpm,
        breathing_rate_bpm=breathing_rate_bpm,
        breathing_source=breaths.source,
        minutes=minutes,
        unusable=sorted(marks.unusable, key=lambda stretch: stretch.start_s),
        breathing_pauses=find_pauses(breaths),
        notes=notes if breathing_rate_bpm is None else notes + _faint_breathing(minutes),
        breathing=np.full(source.samples, np.nan, np.float32) if breaths.waveform is None else breaths.waveform,
        hrv=_variability(marks),
        quality=marks.quality,
        atrial=marks.atrial,
        bursts=marks.bursts,
        motion=marks.motion,
        average_beat=marks.average_beat,
        envelope=marks.envelope,
    )


def _by_window(marks: Marks, windows_s: Floats) -> list[Minute]:
    breaths, judged = marks.breaths, marks.breaths.qualities
    columns = [
        windows_s[:, 0],
        rates.window_rates_bpm(marks.beats, marks.unusable, windows_s),
        rates.window_rates_bpm(breaths, breaths.unusable, windows_s),
        windows.means(judged.y, judged.x, windows_s).clip(0, 1) if judged else np.full(len(windows_s), np.nan),
    ]
    return [Minute(*row) for row in np.where(np.isnan(columns), np.array(None), columns).T.tolist()]


def _variability(marks: Marks) -> Hrv:
    """In flutter and fibrillation no interval is a normal one."""
    beats = marks.beats
    classes = classify(beats.times_s) if beats.classes is None else beats.classes
    not_sinus = [
        Stretch(episode.start_s, episode.end_s, "not sinus")
        for episode in (marks.atrial.episodes if marks.atrial else ())
        if episode.fibrillation or episode.activity == FLUTTER
    ]
    hrv = variability(beats.times_s, classes, [*marks.unusable, *not_sinus])
    if marks.hrv_spectrum == "burg":
        from sternum.measures.burg import burg_spectrum

        return replace(hrv, spectrum=burg_spectrum(beats.times_s, marks.unusable))
    return hrv


def _faint_breathing(minutes: list[Minute]) -> list[str]:
    """The overall rate has no quality of its own."""
    known = [minute.breathing_quality for minute in minutes if minute.breathing_quality is not None]
    if not known or np.mean(known) > _FAINT:
        return []
    return [f"Breathing shows only faintly, with a mean quality of {np.mean(known):.2f}: take its rate as a hint."]
