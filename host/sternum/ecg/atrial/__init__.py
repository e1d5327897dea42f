"""Atrial activity: what the atria do in each 10 s, and the P waves where there are any."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from sternum.ecg.atrial.episodes import join
from sternum.ecg.methods import AtrialMethod
from sternum.measures.prematurity import premature
from sternum.model.arrays import Flags, Floats, Ints
from sternum.model.recording import Recording, Stretch
from sternum.model.results import Atrial
from sternum.model.stretches import merge

_WINDOW_S = 10.0
_MARGIN_S = 1.0  # each window sees this much of its neighbours, so that no wave is cut in two

# Takes a window's signals, their rate, its beats' times and which are premature, and the spans that are unusable.
_Examine = Callable[[Floats, float, Floats, Flags, Floats], Atrial]


def find_atrial_activity(
    recording: Recording, beats: Ints, unusable: Sequence[Stretch], method: AtrialMethod
) -> Atrial:
    """`beats` are sample indices in order."""
    if not len(recording.signals):
        return Atrial()
    unusable_s = np.array([(stretch.start_s, stretch.end_s) for stretch in merge(unusable)]).reshape(-1, 2)
    if method == "published":
        from sternum.ecg.atrial import published

        return _by_window(published.examine, recording, beats, unusable_s)

    from sternum.ecg.atrial import blocked, classify

    atrial = _by_window(classify.examine, recording, beats, unusable_s)
    blocked_s = blocked.find_blocked(recording, beats, unusable_s, atrial)
    return replace(atrial, p_waves_s=np.sort(np.concatenate([atrial.p_waves_s, blocked_s])))


def _by_window(examine: _Examine, recording: Recording, beats: Ints, unusable_s: Floats) -> Atrial:
    fs, beats_s, early = recording.fs, beats / recording.fs, premature(beats)
    starts_s, ends_s = unusable_s.T.copy()
    edges_s = [*(_WINDOW_S * i for i in range(max(round(recording.seconds / _WINDOW_S), 1))), recording.seconds]
    windows = []
    for start_s, end_s in pairwise(edges_s):
        first, last = max(round((start_s - _MARGIN_S) * fs), 0), round((end_s + _MARGIN_S) * fs)
        from_s, to_s = first / fs, last / fs
        inside = slice(*beats_s.searchsorted((from_s, to_s)))
        found = examine(
            recording.signals[first:last],
            fs,
            beats_s[inside] - from_s,
            early[inside],
            unusable_s[ends_s.searchsorted(from_s, "right") : starts_s.searchsorted(to_s)] - from_s,
        )
        p_waves_s = found.p_waves_s + from_s
        windows.append(replace(found, p_waves_s=p_waves_s[(p_waves_s >= start_s) & (p_waves_s < end_s)]))
    return join(edges_s, windows)
