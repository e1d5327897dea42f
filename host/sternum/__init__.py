"""Sternum: heart and breathing from an ECG, an air cushion or respiratory EMG. Not a medical device.

recording = sternum.read("night.edf")
result = sternum.analyze(recording)
beats = sternum.detect_beats(signal, fs)
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from sternum.errors import SternumError

if TYPE_CHECKING:
    from sternum.analysis import analyze
    from sternum.ecg.beats import detect_beats
    from sternum.files import read
    from sternum.model.recording import Recording
    from sternum.model.results import Result

__all__ = ["Recording", "Result", "SternumError", "analyze", "detect_beats", "read"]

# Imported on first use, so that the command line can answer before NumPy and Numba have loaded.
_HOMES = {
    "analyze": "analysis",
    "detect_beats": "ecg.beats",
    "read": "files",
    "Recording": "model.recording",
    "Result": "model.results",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'sternum' has no attribute {name!r}")
    return getattr(import_module(f"sternum.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
