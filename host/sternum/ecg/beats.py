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

LOWEST_RATE_HZ = 50  # below this a QRS complex can fall between two samples
HIGHEST_RATE_HZ = 20_000
MOST_LEADS = 15
_RATES = f"the lowest usable rate is {LOWEST_RATE_HZ} Hz and the highest {HIGHEST_RATE_HZ} Hz"
_RATE_TOLERANCE = 0.01  # a rate worked out from timestamps is never exact


def detect_beats(signal: ArrayLike, fs: float, *, method: str = "default") -> Ints:
    """Sample indices of the R peaks. `signal` is 1-D or samples × leads, in any unit; NaN is a gap."""
    stages = METHODS[checks.one_of("method", method, METHODS, "ecg has")]
    leads = checks.samples("signal", signal)
    if 0 < len(leads) <= MOST_LEADS < leads.shape[1]:
        raise SternumError(f"a signal of shape {leads.shape} looks like leads × samples: pass its transpose")
    fs = checks.number("fs", fs, f"the sampling rate: {_RATES}")
    return find_beats(mend_dropouts(leads)[0], fs, stages.beats, judge_quality=False).beats


def find_beats(signals: Floats, fs: float, method: BeatMethod, judge_quality: bool = True) -> Detection:
    """Signal quality is judged the same way whichever method finds the beats."""
    _check_rate(fs)
    if signals.shape[1] > MOST_LEADS:
        raise SternumError(
            f"{signals.shape[1]} leads are more than the {MOST_LEADS} that can be used: "
            "choose some with `channels=`, or if these are samples, pass samples × leads"
        )
    if not len(signals):
        return Detection(np.empty(0, np.int64), np.empty(0, bool), [])
    signals = signals if signals.dtype in (np.float32, np.float64) else signals.astype(np.float64)
    if method == "default":
        return detect(signals, float(fs), judge_quality)

    from sternum.ecg.published import detect_published

    beats = detect_published(signals, fs, method)
    return Detection(
        beats, np.ones(len(beats), bool), detect(signals, float(fs), True).unusable if judge_quality else []
    )


def _check_rate(fs: float) -> None:
    if not LOWEST_RATE_HZ * (1 - _RATE_TOLERANCE) <= fs <= HIGHEST_RATE_HZ * (1 + _RATE_TOLERANCE):
        raise SternumError(f"an ECG cannot be analysed at {fs:g} Hz: {_RATES}; check the sampling rate and the channel")
