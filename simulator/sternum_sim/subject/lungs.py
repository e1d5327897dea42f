"""Breathing: uneven in length and depth, quicker in than out, with pauses, apneas and the habits of someone awake."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

HABITS = ("quiet", "sighs", "shallow", "speech", "paced")

_INSPIRATION_SHARE = 0.4
_RECOVERY = (1.7, 1.4, 1.15)  # depths of the first breaths after an apnea
_EFFORT_GROWTH = (0.6, 1.4)  # against a closed airway, from the first effort to the last
_BOUT_S = (30, 90)  # for how long someone awake keeps to one habit
_PACED_BPM = (6, 30)

# Length in s, depth as a share of the usual one, and the share of the length that the breath in takes.
_Breath = tuple[float, float, float]


@dataclass(frozen=True)
class Lungs:
    """The breathing of a synthetic person.

    Attributes:
        rate_bpm: Breaths a minute.
        unevenness: The standard deviation of each breath's length and depth, as a share.
        pauses_s: Pairs of earliest start and length. Each pause begins after a breath out.
        apneas_s: The same, but the heart answers, and deep breaths follow.
        effort: The chest's movement in an apnea, as a share of a breath: 0 is central, and more is obstructive.
        habits: Those of someone awake, taken in turns: any of `"quiet"`, `"sighs"`, `"shallow"`, `"speech"` and
            `"paced"`.
    """

    rate_bpm: float = 15.0
    unevenness: float = 0.08
    pauses_s: tuple[tuple[float, float], ...] = ()
    apneas_s: tuple[tuple[float, float], ...] = ()
    effort: float = 0.0
    habits: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if unknown := set(self.habits) - set(HABITS):
            raise ValueError(f"there is no habit {min(unknown)!r}; choose from {', '.join(HABITS)}")

    def breathe(self, seconds: float, rng: np.random.Generator) -> "Breaths":
        stops = sorted([(*pause, False) for pause in self.pauses_s] + [(*apnea, True) for apnea in self.apneas_s])
        times, volumes, peaks = [-rng.uniform(0, 60 / self.rate_bpm)], [-1.0], []
        breaths, stopped_s, apneas_s = self._breaths(rng), [], []
        recovery: list[float] = []
        while times[-1] < seconds:
            if stops and times[-1] >= stops[0][0]:
                _, length, is_apnea = stops.pop(0)
                stopped_s.append((times[-1], times[-1] + length))
                if is_apnea:
                    apneas_s.append(stopped_s[-1])
                    recovery = list(_RECOVERY)
                for after_s, volume in self._efforts(length) if is_apnea and self.effort else [(length, -1.0)]:
                    times.append(stopped_s[-1][0] + after_s)
                    volumes.append(volume)
            length, depth, share = next(breaths)
            peaks.append(times[-1] + share * length)
            times += [peaks[-1], times[-1] + length]
            volumes += [2 * depth * (recovery.pop(0) if recovery else 1) - 1, -1.0]
        inside = [peak for peak in peaks if 0 <= peak < seconds]
        spans_s = (np.reshape(spans, (-1, 2)) for spans in (stopped_s, apneas_s))
        return Breaths(np.array(times), np.array(volumes), np.array(inside), *spans_s)

    def _efforts(self, length_s: float) -> Iterator[tuple[float, float]]:
        """The turns of the chest while no air moves."""
        count = max(1, round(length_s * self.rate_bpm / 60))
        for index, growth in enumerate(np.linspace(*_EFFORT_GROWTH, count).tolist()):
            yield (index + _INSPIRATION_SHARE) * length_s / count, 2 * self.effort * growth - 1
            yield (index + 1) * length_s / count, -1.0

    def _breaths(self, rng: np.random.Generator) -> Iterator[_Breath]:
        while not self.habits:
            yield _vary(60 / self.rate_bpm, 1, self.unevenness, rng)
        while True:
            for habit in rng.permutation(self.habits).tolist():
                left_s = rng.uniform(*_BOUT_S)
                for breath in self._bout(habit, rng):
                    yield breath
                    if (left_s := left_s - breath[0]) <= 0:
                        break

    def _bout(self, habit: str, rng: np.random.Generator) -> Iterator[_Breath]:
        usual_s, paced_s = 60 / self.rate_bpm, 60 / rng.uniform(*_PACED_BPM)
        while True:
            if habit == "paced":  # to a metronome, and the deeper the slower
                yield *_vary(paced_s, (paced_s / usual_s) ** 0.7, 0.03, rng)[:2], 0.5
            elif habit == "speech":  # a quick breath in, and a phrase on the breath out
                in_s, phrase_s = rng.uniform(0.4, 0.8), rng.uniform(1.5, 8)
                yield in_s + phrase_s, 0.6 + phrase_s / 6, in_s / (in_s + phrase_s)
            else:
                if habit == "sighs":
                    yield usual_s * rng.uniform(1.5, 2), rng.uniform(2, 3.5), 0.35
                if habit == "shallow":  # and quicker
                    length_s, depth = usual_s * rng.uniform(0.6, 0.9), rng.uniform(0.25, 0.5)
                    yield from (_vary(length_s, depth, self.unevenness, rng) for _ in range(rng.integers(4, 13)))
                yield from (_vary(usual_s, 1, 2 * self.unevenness, rng) for _ in range(rng.integers(3, 8)))


def _vary(length_s: float, depth: float, unevenness: float, rng: np.random.Generator) -> _Breath:
    length_s, depth = np.exp(unevenness * rng.standard_normal(2)) * (length_s, depth)
    return length_s, depth, _INSPIRATION_SHARE


def _no_spans() -> NDArray[np.float64]:
    return np.empty((0, 2))


@dataclass(frozen=True)
class Breaths:
    turns_s: NDArray[np.float64]
    turn_volumes: NDArray[np.float64]
    peaks_s: NDArray[np.float64]  # of the breaths that move air
    pauses_s: NDArray[np.float64] = field(default_factory=_no_spans)  # start and end of each time that none moves
    apneas_s: NDArray[np.float64] = field(default_factory=_no_spans)  # those of them that the heart answers

    def volume(self, times_s: NDArray[np.float64] | float) -> NDArray[np.float64]:
        """The chest's volume, from -1 (out) to about 1 (in): half a cosine from each turn to the next."""
        position = np.interp(times_s, self.turns_s, np.arange(len(self.turns_s)))
        turn = np.minimum(np.asarray(position).astype(int), len(self.turns_s) - 2)
        eased = (1 - np.cos(np.pi * (position - turn))) / 2
        return self.turn_volumes[turn] + eased * (self.turn_volumes[turn + 1] - self.turn_volumes[turn])
