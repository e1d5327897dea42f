"""Joins what was found in consecutive windows into episodes, and into one result."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import groupby
from statistics import median

import numpy as np

from sternum.model.results import COUPLED, FLUTTER, NONE, UNCOUPLED, Atrial, Episode

_SAME_WAVE_S = 0.1  # two windows may each put a wave on their own side of the edge between them
_VOTE = 3  # windows on either side: about a minute in all

_State = tuple[str | None, bool | None]
_FAST: tuple[_State, ...] = ((FLUTTER, False), (NONE, True))


def join(edges_s: Sequence[float], windows: Sequence[Atrial]) -> Atrial:
    """Window i lasts from `edges_s[i]` to `edges_s[i + 1]`. The result's class is the one that lasts longest."""
    states = _steadied([(window.activity, window.fibrillation) for window in windows])
    episodes, first = [], 0
    for state, group in groupby(states):
        last = first + len(list(group))
        episodes.append(Episode(edges_s[first], edges_s[last], *state))
        first = last
    seconds: dict[_State, float] = defaultdict(float)
    for episode in episodes:
        if episode.activity:
            seconds[episode.activity, episode.fibrillation] += episode.end_s - episode.start_s
    if not seconds:
        return Atrial(episodes=episodes)
    kept = [window for window, state in zip(windows, states, strict=True) if window.activity == state[0]]
    p_waves_s = np.concatenate([window.p_waves_s for window in kept])
    return Atrial(
        *max(seconds, key=seconds.__getitem__),
        p_waves_s=p_waves_s[np.diff(p_waves_s, prepend=-np.inf) > _SAME_WAVE_S],
        pr_ms=_median([window.pr_ms for window in kept]),
        flutter_period_ms=_median([window.flutter_period_ms for window in kept]),
        episodes=episodes,
    )


def _steadied(states: list[_State]) -> list[_State]:
    """Coarse fibrillation passes for flutter now and then, and the reverse: the nearby windows of the two vote.

    One window without P waves, between two that have them, is more often an error than an episode: it is unknown.
    """
    steadied = list(states)
    for i, state in enumerate(states):
        near = states[max(i - _VOTE, 0) : i + _VOTE + 1]
        sides = states[i - 1 : i + 2 : 2] if 0 < i < len(states) - 1 else []
        if state[0] in (FLUTTER, NONE) and sides and all(side[0] in (COUPLED, UNCOUPLED) for side in sides):
            steadied[i] = (None, None)
        elif state in _FAST:
            steadied[i] = max((state, *_FAST), key=near.count)
        elif state[0] == NONE and sides and sides[0] == sides[1] and sides[0] in _FAST:
            steadied[i] = sides[0]
    return steadied


def _median(values: Sequence[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return float(median(known)) if known else None
