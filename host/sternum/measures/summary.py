"""Builds the part of a result that every analysis and every device profile has in common."""

from collections.abc import Sequence

import numpy as np

from sternum.measures import rates
from sternum.model.arrays import Floats
from sternum.model.recording import Recording, Stretch
from sternum.model.results import Breathing, Minute, Result

_FAINT = 0.3  # a breathing quality that noise can reach for a minute


def summarize(
    recording: Recording,
    kind: str,
    method: str,
    beats_s: Floats,
    breathing: Breathing,
    unusable: Sequence[Stretch],
    notes: Sequence[str] = (),
) -> Result:
    """An analysis adds what is its own with `dataclasses.replace`."""
    heart_rates = rates.minute_rates_bpm(beats_s, unusable, recording.seconds)
    columns = (heart_rates, breathing.minute_rates_bpm, breathing.minute_qualities)
    samples = len(recording.signals)
    return Result(
        file=recording.file,
        kind=kind,
        method=method,
        fs=recording.fs,
        samples=samples,
        channels=list(recording.channels),
        beats_s=beats_s,
        breaths_s=breathing.breaths_s,
        heart_rate_bpm=rates.mean_rate_bpm(beats_s, unusable),
        breathing_rate_bpm=breathing.rate_bpm,
        breathing_source=breathing.source,
        minutes=[Minute(60.0 * i, *(_known(column, i) for column in columns)) for i in range(len(heart_rates))],
        unusable=sorted(unusable, key=lambda stretch: stretch.start_s),
        breathing_pauses=list(breathing.pauses),
        notes=[*recording.notes, *notes, *_doubts(breathing)],
        breathing=np.full(samples, np.nan, np.float32) if breathing.waveform is None else breathing.waveform,
    )


def _doubts(breathing: Breathing) -> list[str]:
    """The overall rate has no quality of its own."""
    known = breathing.minute_qualities[np.isfinite(breathing.minute_qualities)]
    if breathing.rate_bpm is None or not len(known) or known.mean() > _FAINT:
        return []
    return [f"Breathing shows only faintly, with a mean quality of {known.mean():.2f}: take its rate as a hint."]


def _known(values: Floats, index: int) -> float | None:
    return float(values[index]) if index < len(values) and np.isfinite(values[index]) else None
