"""What cannot be trusted in an ECG, on the host and from a device alike."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sternum.ecg.artefacts import are_footfalls, is_chopped_hum
from sternum.ecg.outrun import too_fast
from sternum.measures import rates
from sternum.measures.prematurity import classify
from sternum.model import stretches
from sternum.model.arrays import Flags, Floats, Ints
from sternum.model.marks import Beats, Marks, Source
from sternum.model.recording import Recording, Stretch
from sternum.signal import kernels
from sternum_dsp import events, quality

SLOWEST_BPM, FASTEST_BPM = 30, 250
ALIKE = 200  # of 256: a beat at least this similar to the usual one has the same origin
_FEWEST_BEATS = 3  # a beat is known by its repeating, so fewer may be anything
_SHORTEST_S = 4.0  # three beats at the slowest rate
_EDGE_S = 0.4  # how far the jump of a failing electrode may lie from the stretch that is marked

QUALITY_REASONS = {
    quality.NOISY: stretches.NOISY,
    quality.FLAT: stretches.FLAT,
    quality.CLIPPED: stretches.CLIPPED,
    quality.NO_CONTACT: stretches.NO_CONTACT,
}


@dataclass(frozen=True, eq=False)
class Detection:
    """What a beat detector gives."""

    beats: Ints
    alike: Flags  # for each beat: whether it has the usual shape
    unusable: list[Stretch]
    cleaned: Recording | None = None  # what the detector saw: the leads without hum and spikes


def judge(recording: Recording, method: str, detection: Detection, missing: Sequence[Stretch] | None = None) -> Marks:
    """The beats that can be believed, with all that is unusable. The `missing` stretches are sought unless given."""
    unusable = [*(stretches.missing(recording) if missing is None else missing), *detection.unusable]
    if is_chopped_hum(recording, detection.beats) or are_footfalls(recording, detection.beats):
        clear_s = stretches.between(unusable, recording.seconds)
        unusable += [Stretch(start_s, end_s, stretches.NOISY) for start_s, end_s in clear_s]
    unusable = stretches.merge([*unusable, *too_fast(recording, detection.beats / recording.fs, unusable)])
    real = _real_beats(detection.beats / recording.fs, detection.alike, unusable, recording.seconds)
    beats_s = detection.beats[real] / recording.fs
    reason = _why_no_rate(beats_s, unusable, recording.seconds)
    beats = Beats(beats_s, classes=classify(beats_s, detection.alike[real]), why_no_rate=reason, tells_origin=False)
    return Marks(Source.of(recording, "ecg", method), beats, unusable=unusable, notes=_out_of_range(beats_s, unusable))


def read_quality(table: np.ndarray[Any, Any], rate_hz: float, seconds: float) -> list[Stretch]:
    """The quality kernel's events as stretches. Gaps are left out: the samples themselves place them more exactly."""
    changes = kernels.select(table, events.QUALITY)
    times_s = ((changes["at"] + 1 - changes["age"]) / rate_hz).clip(0, seconds).tolist()
    found = [
        Stretch(start_s, end_s, QUALITY_REASONS[reason])
        for start_s, end_s, reason in zip(times_s, [*times_s[1:], seconds], changes["reason"].tolist(), strict=False)
        if reason in QUALITY_REASONS
    ]
    return stretches.merge(found)


def _real_beats(beats_s: Floats, alike: Flags, unusable: Sequence[Stretch], seconds: float) -> Flags:
    """A beat where there is no signal is an artefact, and so is an odd one at its edge. One in noise stays,
    provided that a heart was seen somewhere.
    """
    blank = [stretch for stretch in unusable if stretch.reason in (stretches.CLIPPED, stretches.NO_CONTACT)]
    margins_s = np.where(alike, 0, _EDGE_S)
    real = ~rates.touches(beats_s - margins_s, beats_s + margins_s, blank)
    seen = rates.usable_intervals(beats_s[real], unusable).any()
    return real & (seen and real.sum() >= _FEWEST_BEATS and seconds >= _SHORTEST_S)


def _why_no_rate(beats_s: Floats, unusable: Sequence[Stretch], seconds: float) -> str:
    if seconds < _SHORTEST_S:
        return f"{seconds:.3g} s of signal is too short, and {_SHORTEST_S:g} s are needed"
    found = "no interval is usable" if len(beats_s) else f"fewer than {_FEWEST_BEATS} beats were found"
    return f"{found} ({', '.join(sorted({stretch.reason for stretch in unusable}))})" if unusable else found


def _out_of_range(beats_s: Floats, unusable: Sequence[Stretch]) -> list[str]:
    intervals_s = np.diff(beats_s)[rates.usable_intervals(beats_s, unusable)]
    within = not len(intervals_s) or 0.98 * SLOWEST_BPM <= 60 / np.median(intervals_s) <= 1.02 * FASTEST_BPM
    if within and all(stretch.reason != stretches.TOO_FAST for stretch in unusable):
        return []
    return [
        f"The heart rate is outside the range of {SLOWEST_BPM} to {FASTEST_BPM} a minute that the detector "
        "is made for: beats may be missing. Check the sampling rate."
    ]
