"""Synthetic people, with the truth about them."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray


def _no_times() -> NDArray[np.float64]:
    return np.empty(0)


@dataclass(frozen=True)
class Subject:
    """A synthetic signal, with the truth about it. Truth that a subject does not have is empty.

    Attributes:
        signals: Samples × channels.
        fs: The sampling rate in Hz.
        channels: Their names.
        unit: Their unit.
        beats_s: The time of each beat.
        ventricular_beats_s: Those of them that are premature and ventricular.
        p_waves_s: The peak of each P wave.
        breaths_s: The end of each breath in.
        breathing: The lung volume at `fs`, from about -1 to 1.
        pauses_s: Rows of start and end, where no air moves.
        bursts_s: Rows of onset, peak and cessation.
        unusable_s: Rows of start and end.
    """

    signals: NDArray[np.float64]
    fs: float
    channels: tuple[str, ...]
    unit: str
    beats_s: NDArray[np.float64] = field(default_factory=_no_times)
    p_waves_s: NDArray[np.float64] = field(default_factory=_no_times)
    breaths_s: NDArray[np.float64] = field(default_factory=_no_times)
    breathing: NDArray[np.float64] = field(default_factory=_no_times)
    bursts_s: NDArray[np.float64] = field(default_factory=_no_times)
    unusable_s: NDArray[np.float64] = field(default_factory=_no_times)
    ventricular_beats_s: NDArray[np.float64] = field(default_factory=_no_times)
    pauses_s: NDArray[np.float64] = field(default_factory=_no_times)
