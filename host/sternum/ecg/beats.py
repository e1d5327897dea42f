"""Finding the beats of an ECG."""

import numpy as np
from numpy.typing import ArrayLike

from sternum.ecg.detection import detect
from sternum.ecg.glitches import mend_dropouts
from sternum.ecg.methods import METHODS, BeatMethod
from sternum.ecg.verdicts import Detection
from sternum.errors import SternumError
from sternum.model import checks
from sternum.model.arrays import Floats, Ints
from sternum.model.recording import Recording

LOWEST_RATE_HZ = 50  # below this a QRS complex can fall between two samples
HIGHEST_RATE_HZ = 20_000
MOST_LEADS = 15
_RATES = f"the lowest usable rate is {LOWEST_RATE_HZ} Hz and the highest {HIGHEST_RATE_HZ} Hz"
_RATE_TOLERANCE = 0.01  # a rate worked out from timestamps is never exact


def detect_beats(signal: ArrayLike, fs: float, *, method: str = "default") -> Ints:
    """Find the R peaks of an ECG, and nothing else.

    It runs only [the beat detector](docs/methods/beats.md), and does not say which stretches are unusable.

    Args:
        signal: One lead, or samples × leads, with up to 15 leads. Any unit and either polarity will do. NaN is a gap.
        fs: The sampling rate, from 50 to 20,000 Hz.
        method: `"default"`, or one of [the published methods](docs/methods/published.md).

    Returns:
        The sample indices of the R peaks, as an array of rising integers.

    Raises:
        SternumError: The signal's shape, the rate or the method is wrong.

    Examples:
        >>> recording = sternum.read("sternum-demo/synthetic-wearable.edf")
        >>> beats = sternum.detect_beats(recording.signals[:, 0], recording.fs)
        >>> (beats[:2] / recording.fs).round(1)  # in seconds
        array([0.9, 1.7])
    """
    stages = METHODS[checks.one_of("method", method, METHODS, "ecg has")]
    leads = checks.samples("signal", signal)
    if 0 < len(leads) <= MOST_LEADS < leads.shape[1]:
        raise SternumError(f"a signal of shape {leads.shape} looks like leads × samples: pass its transpose")
    fs = checks.number("fs", fs, f"the sampling rate: {_RATES}")
    recording = Recording(leads, fs, [""] * leads.shape[1])
    return find_beats(mend(recording)[0], stages.beats, judge_quality=False).beats


def mend(recording: Recording) -> tuple[Recording, int]:
    """The leads as the detector takes them, and how many dropouts were mended."""
    _check(recording)
    if recording.on_demand.dtype not in (np.float32, np.float64):
        recording = recording.amended(signals=recording.signals.astype(np.float64))
    signals, dropouts = mend_dropouts(recording.on_demand)
    return recording.amended(signals=signals) if dropouts else recording, dropouts


def find_beats(
    recording: Recording, method: BeatMethod, judge_quality: bool = True, extremes: Floats | None = None
) -> Detection:
    """Signal quality is judged the same way whichever method finds the beats. `extremes` spare a `Survey`."""
    if not recording.samples:
        return Detection(np.empty(0, np.int64), np.empty(0, bool), [])
    if method == "default":
        return detect(recording, judge_quality, extremes)

    from sternum.ecg.published import detect_published

    beats = detect_published(recording.signals, recording.fs, method)
    judged = detect(recording, True, extremes) if judge_quality else Detection(beats, np.empty(0, bool), [])
    return Detection(beats, np.ones(len(beats), bool), judged.unusable, judged.cleaned)


def _check(recording: Recording) -> None:
    fs, leads = recording.fs, len(recording.channels)
    if not LOWEST_RATE_HZ * (1 - _RATE_TOLERANCE) <= fs <= HIGHEST_RATE_HZ * (1 + _RATE_TOLERANCE):
        raise SternumError(f"an ECG cannot be analysed at {fs:g} Hz: {_RATES}; check the sampling rate and the channel")
    if leads > MOST_LEADS:
        raise SternumError(
            f"{leads} leads are more than the {MOST_LEADS} that can be used: "
            "choose some with `channels=`, or if these are samples, pass samples × leads"
        )
