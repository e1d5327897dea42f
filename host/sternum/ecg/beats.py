"""Finding the beats of an ECG."""

import numpy as np
from numpy.typing import ArrayLike

from sternum.ecg.detection import Detection, detect
from sternum.errors import SternumError
from sternum.kinds import check_method
from sternum.model.arrays import Floats, Ints

LOWEST_RATE_HZ = 50  # below this a QRS complex can fall between two samples
HIGHEST_RATE_HZ = 20_000
MOST_LEADS = 15
_RATE_TOLERANCE = 0.01  # a rate worked out from timestamps is never exact


def detect_beats(signal: ArrayLike, fs: float, *, method: str = "default") -> Ints:
    """Sample indices of the R peaks. `signal` is 1-D or samples × leads, in any unit; NaN is a gap."""
    check_method("ecg", method)
    return find_beats(_as_leads(signal), fs, method, judge_quality=False).beats


def find_beats(signals: Floats, fs: float, method: str, judge_quality: bool = True) -> Detection:
    """Signal quality is judged the same way whichever method finds the beats."""
    check_rate(fs)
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


def check_rate(fs: float) -> None:
    if not LOWEST_RATE_HZ * (1 - _RATE_TOLERANCE) <= fs <= HIGHEST_RATE_HZ * (1 + _RATE_TOLERANCE):
        raise SternumError(
            f"an ECG cannot be analysed at {fs:g} Hz: the lowest usable rate is {LOWEST_RATE_HZ} Hz and the highest "
            f"{HIGHEST_RATE_HZ} Hz; check the sampling rate and the channel"
        )


def _as_leads(signal: ArrayLike) -> Floats:
    values = np.ma.filled(signal.astype(float), np.nan) if isinstance(signal, np.ma.MaskedArray) else np.asarray(signal)
    if values.ndim not in (1, 2) or values.dtype.kind not in "iuf" or values.shape[1:] == (0,):
        raise SternumError(f"{values.dtype} of shape {values.shape} is no signal: pass numbers, 1-D or samples × leads")
    if values.ndim == 2 and 0 < len(values) <= MOST_LEADS < values.shape[1]:
        raise SternumError(f"a signal of shape {values.shape} looks like leads × samples: pass its transpose")
    return values[:, None] if values.ndim == 1 else values
