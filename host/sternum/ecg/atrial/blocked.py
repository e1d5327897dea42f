"""Premature P waves that were not conducted: a notch in the T wave, and then a pause.

They can follow every beat for a minute, and a window's median beat then has the notch too. So this search takes its
plain T wave from the sinus cycles far around. Lengths are in samples of 10 ms.
"""

import numpy as np
from scipy import ndimage

from sternum.ecg.atrial.loops import correlate, cosines, gaussian, humps, median, median_piece, resampled_slopes, spread
from sternum.ecg.atrial.strip import RATE_HZ
from sternum.measures.prematurity import premature, too_short
from sternum.model.arrays import Floats, Ints
from sternum.model.recording import Recording
from sternum.model.results import COUPLED, Atrial
from sternum.signal.alignment import cut

_PR_S = (0.06, 0.45)  # from a P peak to the mark of the beat that it causes
_CLOSEST_S = 0.2  # to another P wave
_NEARBY = 64  # sinus cycles that say how long a cycle is
_USUAL_PERCENTILE = 40  # below the median, since the pauses themselves may be half of those
_PLAIN = (3, 10)  # the fewest and the most cycles that give the plain T wave
_PLAIN_SPREAD = 0.15  # share by which those may differ from the usual cycle
_PAUSE = 1.3  # times the usual cycle; after a premature beat it needs no other cause
_MARK = 35  # where in a piece its beat lies
_QRS = 8  # either side of the mark
_DELAYS = (14, 55)  # after the mark; a P wave that comes later finds the AV node ready
_LONGEST_P_R = 25  # from the start of a usual P wave to its beat's mark
_REACH = 2  # a notch is sharper than any change that the heart rate makes to a T wave
_SAME_QRS = 0.9  # cosine
_ABOVE_PLAIN = 2.5  # times the highest hump that a plain cycle typically has
_LOWEST = 0.5  # of the sinus P wave's height
_SMOOTH = gaussian(0.8)


def find_blocked(recording: Recording, beats: Ints, unusable_s: Floats, atrial: Atrial) -> Floats:
    """The times of those that `atrial` lacks, in its coupled episodes."""
    beats_s, p_waves_s = beats / recording.fs, atrial.p_waves_s
    coupled = _coupled_intervals(beats_s, unusable_s, atrial)
    intervals_s = np.diff(beats_s)
    led = p_waves_s.searchsorted(beats_s - _PR_S[0]) > p_waves_s.searchsorted(beats_s - _PR_S[1])
    sinus = led & ~premature(beats)
    cycles = coupled[sinus[coupled] & sinus[coupled + 1]]
    if len(cycles) <= _PLAIN[0]:
        return np.empty(0)
    usual_s = np.interp(coupled, cycles, ndimage.percentile_filter(intervals_s[cycles], _USUAL_PERCENTILE, _NEARBY))
    pauses = (intervals_s[coupled] > _PAUSE * usual_s) & ~too_short(intervals_s[coupled - 1], usual_s)
    plain = cycles[np.abs(intervals_s[cycles] / usual_s[coupled.searchsorted(cycles)] - 1) < _PLAIN_SPREAD]
    found_s = []
    for beat in coupled[pauses] if len(plain) >= _PLAIN[0] else ():
        first = np.clip(plain.searchsorted(beat) - _PLAIN[1] // 2, 0, max(len(plain) - _PLAIN[1], 0))
        others = plain[first : first + _PLAIN[1]]
        # Later than this, the plain cycles have their next P wave.
        latest = min(_DELAYS[1], int(intervals_s[others].min() * RATE_HZ) - _LONGEST_P_R)
        if delay := _notch(_pieces(recording.signals, recording.fs, beats[[beat, *others]]), latest):
            found_s.append(beats_s[beat] + delay / RATE_HZ)
    times_s = np.array(found_s)
    return times_s[p_waves_s.searchsorted(times_s - _CLOSEST_S) == p_waves_s.searchsorted(times_s + _CLOSEST_S)]


def _coupled_intervals(beats_s: Floats, unusable_s: Floats, atrial: Atrial) -> Ints:
    """The indices of the usable intervals that start in a coupled episode. The first has none before it to go by."""
    coupled = np.array([episode.activity == COUPLED for episode in atrial.episodes])
    episodes = np.searchsorted([episode.end_s for episode in atrial.episodes], beats_s[1:-1])
    usable = unusable_s[:, 0].searchsorted(beats_s[2:]) == unusable_s[:, 1].searchsorted(beats_s[1:-1])
    return np.flatnonzero(coupled[episodes] & usable) + 1


def _pieces(signals: Floats, fs: float, beats: Ints) -> Floats:
    """Beats × leads × slopes, without the leads that lack a sample."""
    step = fs / RATE_HZ
    pieces = cut(signals.T, beats, -round(_MARK * step), round((_DELAYS[1] + 2 * _REACH) * step), None)
    pieces = pieces[:, np.isfinite(pieces).all(axis=(0, 2))]
    slopes = correlate(resampled_slopes(pieces.reshape(-1, pieces.shape[2]).T.copy(), step), _SMOOTH)
    return slopes.reshape(*pieces.shape[:2], slopes.shape[1])


def _notch(pieces: Floats, latest: int) -> int | None:
    """How long after its mark the first piece has a hump that the others lack."""
    if not pieces.size or latest <= _DELAYS[0]:
        return None
    plain = median_piece(pieces[1:])
    noise = spread(pieces[1:], plain, _MARK + _QRS)
    noise[noise == 0] = np.inf
    pieces, plain = pieces / noise, plain / noise
    if cosines(np.array([pieces[0], plain])[:, :, _MARK - _QRS : _MARK + _QRS + 1].copy())[0, 1] < _SAME_QRS:
        return None
    heights = np.array([humps(piece - plain, _REACH)[_MARK + _DELAYS[0] : _MARK + latest] for piece in pieces])
    tops = heights.max(axis=1)
    least = max(_ABOVE_PLAIN * median(tops[1:]), _LOWEST * humps(plain, _REACH)[: _MARK - _QRS].max())
    return _DELAYS[0] + int(heights[0].argmax()) if tops[0] > least else None
