"""Artefacts that pass for beats throughout a recording. The spectra of a few of those beats give them away."""

import numpy as np

from sternum.model.arrays import Floats, Ints
from sternum.model.recording import Recording

_LOOKED_AT = 15  # beats, spread over the recording

_HUM_REACH_S = 0.06
_LOWEST_HUM_RATE_HZ = 180  # below this, a pacemaker's spike has as much of its power near the mains
_MAINS_HZ = (42, 68)
_HUM_SHARE = 0.35  # of a beat's power; a QRS has a few percent there
_NEARLY_ALL = 0.8  # of them, so that a recording with a heart in a part of it is left alone
_LOUDER = 10  # than the hum half way to the next beat

_FOOTFALL_REACH_S = 0.15
_SLOWEST_BPM = 120  # slower smooth beats may be those of an ECG that was low-passed
_BAND_HZ = (2, 40)
_STEEP_HZ = (15, _BAND_HZ[1])
_STEEP_SHARE = 0.003  # of the usual beat's power in the band: the smoothest of about 1,000 real leads has more


def is_chopped_hum(recording: Recording, beats: Ints) -> bool:
    """Whether, in every lead, nearly all of these beats are hum that is not there between them.

    A loose contact lets hum through in bursts. A heart does not switch the mains on.
    """
    beats, reach = _clear_of_the_ends(recording, beats, _HUM_REACH_S)
    if recording.fs < _LOWEST_HUM_RATE_HZ or len(beats) < 2:
        return False
    chosen = np.linspace(0, len(beats) - 2, _LOOKED_AT).astype(int)
    places = np.column_stack([beats[chosen], (beats[chosen] + beats[chosen + 1]) // 2]).ravel()
    powers = _spectra(_cut(recording, places, reach))
    hum = _power_in(_MAINS_HZ, powers, recording.fs)
    bursts = (hum[::2] > _HUM_SHARE * powers[::2].sum(axis=1)) & (hum[::2] > _LOUDER * hum[1::2])
    return bool((bursts.mean(axis=0) > _NEARLY_ALL).all())


def are_footfalls(recording: Recording, beats: Ints) -> bool:
    """Whether the beats are fast, and the usual one is smoother than a QRS complex in every lead.

    The jolts of running look like a run of ventricular beats. But even a wide QRS complex has a steep part.
    """
    beats, reach = _clear_of_the_ends(recording, beats, _FOOTFALL_REACH_S)
    if recording.fs < 2 * _BAND_HZ[1] or len(beats) < 2 or np.median(np.diff(beats)) > 60 * recording.fs / _SLOWEST_BPM:
        return False
    cuts = _cut(recording, beats[np.linspace(0, len(beats) - 1, _LOOKED_AT).astype(int)], reach)
    cuts = cuts[np.isfinite(cuts).all(axis=(1, 2))]
    if not len(cuts):
        return False
    powers = _spectra(np.median(cuts, axis=0, keepdims=True))
    steep, whole = (_power_in(band_hz, powers, recording.fs) for band_hz in (_STEEP_HZ, _BAND_HZ))
    return bool(np.all(steep < _STEEP_SHARE * whole))


def _clear_of_the_ends(recording: Recording, beats: Ints, reach_s: float) -> tuple[Ints, int]:
    """The beats with that much signal on either side, and the reach in samples."""
    reach = round(reach_s * recording.fs)
    return beats[(beats >= reach) & (beats < recording.samples - reach)], reach


def _cut(recording: Recording, places: Ints, reach: int) -> Floats:
    """Places × samples × leads, each less its mean. A lead's cut that lacks a sample is all NaN."""
    cuts = np.array([recording.piece(place - reach, place + reach) for place in places.tolist()], np.float64)
    cuts = np.where(np.isfinite(cuts), cuts, np.nan)
    return cuts - cuts.mean(axis=1, keepdims=True)


def _spectra(cuts: Floats) -> Floats:
    return np.abs(np.fft.rfft(cuts * np.hanning(cuts.shape[1])[:, None], axis=1)) ** 2


def _power_in(band_hz: tuple[int, int], spectra: Floats, fs: float) -> Floats:
    hertz = np.fft.rfftfreq(2 * (spectra.shape[1] - 1), 1 / fs)
    return spectra[:, (hertz > band_hz[0]) & (hertz < band_hz[1])].sum(axis=1)
