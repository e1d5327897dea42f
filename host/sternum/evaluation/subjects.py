"""The synthetic subject of each profile, as a recording."""

from sternum.model.recording import Recording
from sternum_sim.subject import Subject, bcg, ecg, emg


def as_recording(subject: Subject) -> Recording:
    notes = ["The signal comes from the synthetic subject, not from a person."]
    return Recording(subject.signals, subject.fs, subject.channels, [subject.unit] * len(subject.channels), notes=notes)


def default_subject(profile: str, seconds: float, seed: int) -> Subject:
    return {"wearable": ecg, "cushion": bcg, "emg": emg}[profile].synthesize(seconds, seed=seed)
