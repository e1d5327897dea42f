"""The synthetic subject of each profile, as a recording."""

from sternum.model.recording import Recording
from sternum.model.results import SYNTHETIC
from sternum_sim.subject import Subject, bcg, ecg, emg


def as_recording(subject: Subject) -> Recording:
    units = [subject.unit] * len(subject.channels)
    return Recording(subject.signals, subject.fs, subject.channels, units, notes=[SYNTHETIC])


def default_subject(profile: str, seconds: float, seed: int) -> Subject:
    return {"wearable": ecg, "cushion": bcg, "emg": emg}[profile].synthesize(seconds, seed=seed)
