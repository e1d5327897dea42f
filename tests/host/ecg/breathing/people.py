"""Synthetic people for the breathing tests, with their true beats, so that no test here depends on the detector."""

from dataclasses import replace

import numpy as np

from sternum.ecg.breathing import derive_breathing
from sternum.ecg.methods import METHODS
from sternum.evaluation.breathing import reference_rates_bpm
from sternum.evaluation.subjects import as_recording
from sternum.measures.summary import summarize
from sternum.model.marks import Marks, Source
from sternum_sim.subject.ecg import synthesize
from sternum_sim.subject.heart import Heart
from sternum_sim.subject.lungs import Lungs

MODULATIONS = {"rr": (0.04, 0.0), "amplitude": (0.0, 0.05), "both": (0.04, 0.05), "none": (0.0, 0.0)}


def person(rate_bpm=15, heart_bpm=70, modulation="both", seconds=180, pauses_s=(), heart=None, **options):
    arrhythmia, amplitude = MODULATIONS[modulation]
    heart = Heart(heart_bpm, arrhythmia, **heart or {})
    lungs = Lungs(rate_bpm, pauses_s=pauses_s)
    return synthesize(seconds, heart=heart, lungs=lungs, amplitude_modulation=amplitude, **options)


def derive(subject, method="default", unusable=(), **changes):
    subject = replace(subject, **changes)
    beats = (subject.beats_s * subject.fs).astype(np.int64)
    return from_beats(as_recording(subject), beats, unusable, method)


def from_beats(recording, beats, unusable, method):
    breaths = derive_breathing(recording, beats, unusable, METHODS[method].breathing)
    return summarize(Marks(Source.of(recording, "ecg", method), breaths=breaths))


def minute_rates_bpm(result):
    return np.array([minute.breathing_rate_bpm for minute in result.minutes], float)


def minute_qualities(result):
    return np.array([minute.breathing_quality for minute in result.minutes], float)


def times_s(subject):
    return np.arange(len(subject.signals))[:, None] / subject.fs


def truth_bpm(subject):
    return reference_rates_bpm([subject.breaths_s], len(subject.signals) / subject.fs)


def errors_bpm(subject, result):
    """For each minute. NaN, where there is no estimate, fails any comparison."""
    return np.abs(minute_rates_bpm(result) - truth_bpm(subject))


def correlation(subject, result):
    return np.corrcoef(np.nan_to_num(result.breathing), subject.breathing)[0, 1]
