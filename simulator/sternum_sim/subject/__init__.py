"""Synthetic people, with the truth about them."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray


def _no_times() -> NDArray[np.float64]:
    return np.empty(0)


@dataclass(frozen=True)
class Subject:
    """`signals` is samples × channels. Truth that a subject does not have is empty."""

    signals: NDArray[np.float64]
    fs: float
    channels: tuple[str, ...]
    unit: str
    beats_s: NDArray[np.float64] = field(default_factory=_no_times)
    p_waves_s: NDArray[np.float64] = field(default_factory=_no_times)
    breaths_s: NDArray[np.float64] = field(default_factory=_no_times)  # ends of inspiration
    breathing: NDArray[np.float64] = field(default_factory=_no_times)  # lung volume at `fs`, about -1 to 1
    bursts_s: NDArray[np.float64] = field(default_factory=_no_times)  # rows of onset, peak and cessation
    unusable_s: NDArray[np.float64] = field(default_factory=_no_times)  # rows of start and end
    ventricular_beats_s: NDArray[np.float64] = field(default_factory=_no_times)  # those of `beats_s` that are premature
    pauses_s: NDArray[np.float64] = field(default_factory=_no_times)  # rows of start and end: no air moves
