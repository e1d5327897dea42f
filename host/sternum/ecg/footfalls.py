"""The jolts of running can pass for a run of ventricular beats. But even a wide QRS complex has a steep part."""

import numpy as np

from sternum.model.arrays import Ints
from sternum.model.recording import Recording

_SLOWEST_BPM = 120  # slower smooth beats may be those of an ECG that was low-passed
_BAND_HZ = (2, 40)
_STEEP_HZ = 15
_STEEP_SHARE = 0.003  # of the usual beat's power in the band: the smoothest of about 1,000 real leads has more
_REACH_S = 0.15
_LOOKED_AT = 15  # beats, spread over the recording


def are_footfalls(recording: Recording, beats: Ints) -> bool:
    """Whether the beats are fast, and the usual one is smoother than a QRS complex in every lead."""
    reach = round(_REACH_S * recording.fs)
    beats = beats[(beats >= reach) & (beats < recording.samples - reach)]
    if recording.fs < 2 * _BAND_HZ[1] or len(beats) < 2 or np.median(np.diff(beats)) > 60 * recording.fs / _SLOWEST_BPM:
        return False
    places = beats[np.linspace(0, len(beats) - 1, _LOOKED_AT).astype(int)].tolist()
    cuts = np.array([recording.piece(place - reach, place + reach) for place in places], np.float64)
    cuts = cuts[np.isfinite(cuts).all(axis=(1, 2))]
    if not len(cuts):
        return False
    usual = np.median(cuts - cuts.mean(axis=1, keepdims=True), axis=0)
    powers = np.abs(np.fft.rfft(usual * np.hanning(2 * reach)[:, None], axis=0)) ** 2
    hertz = np.fft.rfftfreq(2 * reach, 1 / recording.fs)
    steep, whole = (powers[(hertz > low) & (hertz < _BAND_HZ[1])].sum(axis=0) for low in (_STEEP_HZ, _BAND_HZ[0]))
    return bool(np.all(steep < _STEEP_SHARE * whole))
