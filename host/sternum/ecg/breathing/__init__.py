"""Breathing from the ECG."""

from collections.abc import Sequence

from sternum.ecg.breathing.fusion import fuse
from sternum.ecg.methods import BreathingMethod
from sternum.model.arrays import Ints
from sternum.model.marks import Breaths
from sternum.model.recording import Recording, Stretch


def derive_breathing(
    recording: Recording, beats: Ints, unusable: Sequence[Stretch], method: BreathingMethod
) -> Breaths:
    if method == "default":
        return fuse(recording, beats, unusable)

    from sternum.ecg.breathing.published import derive_published

    return derive_published(recording, unusable, method)
