"""When the atria and the ventricles fire."""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from sternum_sim.subject.lungs import Breaths

RHYTHMS = (
    "sinus",
    "flutter-2:1",
    "flutter-4:1",
    "flutter-variable",
    "fibrillation",
    "nodal",
    "first-degree-block",
    "second-degree-block-1",
    "second-degree-block-2",
    "second-degree-block-2:1",
    "third-degree-block",
)

_MAYER_HZ = 0.1  # the blood pressure loop's own rhythm
_FLUTTER_RATIOS = {"flutter-2:1": (2,), "flutter-4:1": (4,), "flutter-variable": (2, 3, 4, 5)}
_FLUTTER_CONDUCTION_S = (0.2, 0.32)  # from a flutter wave to the R peak that it causes; it differs between people
# What each P wave of a repeating group adds to the PR interval. NaN is not conducted.
_BLOCK_DELAYS_S = {
    "first-degree-block": (0.12,),
    "second-degree-block-1": (0.02, 0.11, 0.15, np.nan),  # Wenckebach: ever longer, by ever less
    "second-degree-block-2": (0.0, 0.0, np.nan),  # Mobitz II: constant, then none
    "second-degree-block-2:1": (0.0, np.nan),
}
_NODE_REFRACTORY_S = 0.3
_FIBRILLATION_SPREAD = 0.35  # standard deviation of the logarithm of the wait beyond the refractory period
_PREMATURITY = (0.55, 0.7)  # a ventricular beat's coupling interval, as a share of the interval that it cuts short
_SURGE_S = (5.0, 9.0)  # from the end of an apnea to the fastest beats, and how long the surge then takes to fade


@dataclass(frozen=True)
class Timing:
    beats_s: NDArray[np.float64]
    p_waves_s: NDArray[np.float64]
    flutter_waves_s: NDArray[np.float64] = field(default_factory=lambda: np.empty(0))
    ventricular_beats_s: NDArray[np.float64] = field(default_factory=lambda: np.empty(0))  # also in `beats_s`


@dataclass(frozen=True)
class Heart:
    """The rhythm of a synthetic heart.

    Attributes:
        rate_bpm: The sinus node's rate, or the ventricles' in fibrillation and nodal rhythm. Flutter ignores it.
        sinus_arrhythmia: The share by which a full breath in shortens the interval.
        mayer_wave: The share by which the interval swings at about 0.1 Hz.
        jitter: The standard deviation of each interval, as a share.
        pr_s: From the P peak to the R peak.
        rhythm: `"sinus"`, `"fibrillation"`, `"flutter-2:1"`, `"third-degree-block"`, or another of `RHYTHMS` in its
            module.
        ventricular_share: The share of beats that are premature and ventricular. No two come in a row, so at most 0.5.
        flutter_period_s: The period of the flutter waves.
        escape_bpm: The ventricles' own rate in third-degree block.
        apnea_swing: The share by which an apnea lengthens the interval, and the arousal after it shortens it.
    """

    rate_bpm: float = 70.0
    sinus_arrhythmia: float = 0.04
    mayer_wave: float = 0.01
    jitter: float = 0.005
    pr_s: float = 0.16
    rhythm: str = "sinus"
    ventricular_share: float = 0.0
    flutter_period_s: float = 0.21
    escape_bpm: float = 38.0
    apnea_swing: float = 0.12

    def __post_init__(self) -> None:
        if self.rhythm not in RHYTHMS:
            raise ValueError(f"there is no rhythm {self.rhythm!r}; choose one of {', '.join(RHYTHMS)}")
        if not 0 <= self.ventricular_share <= 0.5:
            raise ValueError(f"ventricular_share is {self.ventricular_share}; it must lie from 0 to 0.5")

    def beat(self, seconds: float, breaths: Breaths, rng: np.random.Generator) -> Timing:
        timing = self._conduct(seconds, breaths, rng)
        beats_s = timing.beats_s[(timing.beats_s >= 0) & (timing.beats_s < seconds)]
        premature = self._choose_premature(len(beats_s), rng)
        # The beat that was due finds the ventricles refractory, and the next comes on time: a compensatory pause.
        before_s = beats_s[premature - 1]
        coupling_s = rng.uniform(*_PREMATURITY, len(premature)) * (beats_s[premature] - before_s)
        beats_s[premature] = np.minimum(before_s + np.maximum(coupling_s, _NODE_REFRACTORY_S), beats_s[premature])
        return replace(timing, beats_s=beats_s, ventricular_beats_s=beats_s[premature])

    def _conduct(self, seconds: float, breaths: Breaths, rng: np.random.Generator) -> Timing:
        if self.rhythm in _FLUTTER_RATIOS:
            return self._flutter(seconds, rng)
        if self.rhythm == "fibrillation":
            return Timing(self._fibrillation(seconds, rng), np.empty(0))
        beats_s = self._pace(seconds, breaths, rng)
        if self.rhythm == "nodal":
            return Timing(beats_s, np.empty(0))
        p_waves_s = beats_s - self.pr_s
        if self.rhythm == "third-degree-block":
            escape = Heart(self.escape_bpm, sinus_arrhythmia=0, mayer_wave=0, jitter=self.jitter, apnea_swing=0)
            return Timing(escape._pace(seconds, breaths, rng), p_waves_s)
        beats_s = beats_s + np.resize(_BLOCK_DELAYS_S.get(self.rhythm, (0.0,)), len(beats_s))
        return Timing(beats_s[~np.isnan(beats_s)], p_waves_s)

    def _pace(self, seconds: float, breaths: Breaths, rng: np.random.Generator) -> NDArray[np.float64]:
        interval_s = 60 / self.rate_bpm
        beats, now, phase = [], rng.uniform(0.3, 0.3 + interval_s), rng.uniform(0, 2 * np.pi)
        while now < seconds:
            beats.append(now)
            phase += 2 * np.pi * _MAYER_HZ * interval_s + 0.5 * np.sqrt(interval_s) * rng.standard_normal()
            swing = self.mayer_wave * np.sin(phase) - self.sinus_arrhythmia * breaths.volume(now + interval_s / 2)
            swing += self.apnea_swing * _slowing(now, breaths.apneas_s) if len(breaths.apneas_s) else 0
            now += interval_s * (1 + float(swing) + self.jitter * rng.standard_normal())
        return np.array(beats)

    def _flutter(self, seconds: float, rng: np.random.Generator) -> Timing:
        count = int(1.1 * (seconds + 2) / self.flutter_period_s)
        periods_s = self.flutter_period_s * (1 + 2 * self.jitter * rng.standard_normal(count))
        waves_s = np.cumsum(periods_s) - rng.uniform(1, 2)
        conducted = np.cumsum(rng.choice(_FLUTTER_RATIOS[self.rhythm], count))
        beats_s = waves_s[conducted[conducted < count]] + rng.uniform(*_FLUTTER_CONDUCTION_S)
        return Timing(beats_s + 0.004 * rng.standard_normal(len(beats_s)), np.empty(0), waves_s)

    def _fibrillation(self, seconds: float, rng: np.random.Generator) -> NDArray[np.float64]:
        interval_s = 60 / self.rate_bpm
        refractory_s = min(_NODE_REFRACTORY_S, interval_s / 2)
        count = int(seconds / refractory_s) + 1
        waits = rng.lognormal(-(_FIBRILLATION_SPREAD**2) / 2, _FIBRILLATION_SPREAD, count)
        return np.cumsum(refractory_s + (interval_s - refractory_s) * waits)

    def _choose_premature(self, count: int, rng: np.random.Generator) -> NDArray[np.int64]:
        """Which of `count` beats come early. Each follows a normal beat."""
        premature = int(self.ventricular_share * count)
        return np.sort(rng.choice(count - premature, premature, replace=False)) + np.arange(1, premature + 1)


def _slowing(time_s: float, apneas_s: NDArray[np.float64]) -> float:
    """Rises to 1 through each apnea, falls to -1 soon after it, and returns to 0."""
    starts_s, ends_s = apneas_s.T
    rise_s, fade_s = _SURGE_S
    during = np.clip((time_s - starts_s) / (ends_s - starts_s), 0, 1)
    after = np.maximum(time_s - ends_s, 0)
    surge = (1 - np.cos(np.pi * np.minimum(after / rise_s, 1))) * np.sign(during)
    return float(np.sum((during - surge) * np.exp(-((np.maximum(after - rise_s, 0) / fade_s) ** 2))))
