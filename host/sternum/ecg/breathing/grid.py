"""The even grid that breathing waves lie on."""

import numpy as np

from sternum.model.arrays import Floats
from sternum.model.recording import Recording

GRID_HZ = 10  # over a dozen points in the fastest breath

_CHUNK = 1 << 20  # samples of the waveform made at a time, to spare memory


def grid_times_s(recording: Recording) -> Floats:
    return np.arange(int(recording.seconds * GRID_HZ) + 1) / GRID_HZ


def at_recording_rate(wave: Floats, recording: Recording) -> Floats:
    waveform = np.empty(len(recording.signals), np.float32)
    points = np.arange(len(wave)) * (recording.fs / GRID_HZ)
    for start in range(0, len(waveform), _CHUNK):
        part = waveform[start : start + _CHUNK]
        part[:] = np.interp(np.arange(start, start + len(part)), points, wave)
    return waveform
