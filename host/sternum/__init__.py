"""Sternum: heart and breathing from an ECG, an air cushion or respiratory EMG. Not a medical device.

Times are seconds from the start of the input. An unknown value is None, or NaN in an array, and the result's `notes`
say why. The examples need `import sternum`, and read the two minutes of synthetic ECG that the command `sternum demo`
writes.

Examples:
    >>> import sternum
    >>> result = sternum.analyze("sternum-demo/synthetic-wearable.edf")
    >>> round(result.heart_rate_bpm), round(result.breathing_rate_bpm)
    (70, 15)
"""

from typing import TYPE_CHECKING, Any

from sternum.errors import SternumError

if TYPE_CHECKING:
    from sternum.analysis import analyze, analyze_beats
    from sternum.bench import simulate
    from sternum.ecg.beats import detect_beats
    from sternum.files import read
    from sternum.model.recording import Recording
    from sternum.model.results import Result
    from sternum.stream import Stream

__all__ = [
    "Recording",
    "Result",
    "SternumError",
    "Stream",
    "analyze",
    "analyze_beats",
    "detect_beats",
    "read",
    "simulate",
]


def __getattr__(name: str) -> Any:
    """Each is imported on first use, so that the command line can answer before NumPy and Numba have loaded."""
    match name:
        case "analyze" | "analyze_beats":
            from sternum.analysis import analyze, analyze_beats

            return analyze if name == "analyze" else analyze_beats
        case "detect_beats":
            from sternum.ecg.beats import detect_beats

            return detect_beats
        case "read":
            from sternum.files import read

            return read
        case "simulate":
            from sternum.bench import simulate

            return simulate
        case "Stream":
            from sternum.stream import Stream

            return Stream
        case "Recording" | "Result":
            from sternum.model import recording, results

            return recording.Recording if name == "Recording" else results.Result
    raise AttributeError(f"module 'sternum' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
