"""Heart and breathing from a ballistocardiogram."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from sternum.bcg import breaths, seat, stillness
from sternum.bcg.average import average_beat
from sternum.bcg.beats import Pulse, find_beats, join
from sternum.errors import SternumError
from sternum.measures import rates
from sternum.model import stretches
from sternum.model.marks import Beats, Breaths, Marks, Source
from sternum.model.recording import Recording, Stretch
from sternum.model.results import Curve
from sternum.model.settings import Settings

_LOWEST_HZ = 25  # a beat's main waves reach 10 Hz
_BRIDGED_S = 0.5  # a shorter gap costs the interval it lies in, but the template carries on
_AVERAGED_S = 300.0
_SURE_BREATHING = 0.8  # noise never reaches this quality, so it counts even where no pulse shows that someone is there
_SURE_BREATHS = 8
_JUDGED_S = 120.0  # a pause in breathing lowers the quality for less than half of this


def find_marks(recording: Recording, settings: Settings) -> Marks:
    if recording.fs < _LOWEST_HZ:
        raise SternumError(
            f"{recording.fs:g} Hz is too slow for a ballistocardiogram, which needs {_LOWEST_HZ} Hz: check `fs=`"
        )
    if settings.method != "default":
        from sternum.bcg import published

        return published.find_marks(recording, settings.method)

    source = Source.of(recording, "bcg", settings.method)
    gaps = stretches.missing(recording)
    trace = stillness.prepare(recording)
    if trace is None:
        reason = stretches.FLAT if recording.seconds >= stillness.FLAT_S else stretches.NOISY
        unusable = stretches.merge([*gaps, Stretch(0.0, recording.seconds, reason)])
        return Marks(source, unusable=unusable, notes=["The signal is flat, missing or too short."])

    obstacles = [*stillness.movement(trace), *stretches.from_flags(trace.flat, trace.slow_hz, stretches.FLAT)]
    obstacles = [replace(s, end_s=min(s.end_s, recording.seconds)) for s in obstacles]
    obstacles += [gap for gap in gaps if gap.end_s - gap.start_s > _BRIDGED_S]
    spans = stretches.between(obstacles, recording.seconds)
    pulses = find_beats(trace, spans)
    loud = seat.loud_levels(trace)
    beatless = [
        part for span, pulse in zip(spans, pulses, strict=True) for part in seat.explain(trace, *span, pulse, loud)
    ]
    unusable = stretches.merge([*gaps, *obstacles, *beatless, *stillness.clipping(recording)])

    pulse = join(pulses)
    pulse = pulse.where(~rates.touches(pulse.times_s, pulse.times_s, unusable))
    absent = [*obstacles, *(part for part in beatless if part.reason == stretches.EMPTY)]
    covered_s = np.diff(pulse.times_s) * rates.usable_intervals(pulse.times_s, unusable)
    return Marks(
        source,
        Beats(pulse.times_s, why_no_rate="no still stretch holds a beat that repeats more than noise would"),
        replace(_breaths(recording, trace, absent, pulse), why_no_rate="no still stretch holds a regular slow wave"),
        unusable,
        quality=float(covered_s @ pulse.fits[1:]) / recording.seconds,
        average_beat=_average_beat(recording, max(pulses, key=lambda pulse: len(pulse.times_s), default=pulse)),
    )


def _breaths(recording: Recording, trace: stillness.Trace, absent: list[Stretch], pulse: Pulse) -> Breaths:
    wave, qualities = np.full((2, len(trace.slow)), np.nan)
    found = []
    for start_s, end_s in stretches.between(absent, recording.seconds):
        if end_s - start_s >= breaths.SHORTEST_S:
            inside = slice(*np.searchsorted(pulse.times_s, (start_s, end_s)))
            own = Pulse(pulse.times_s[inside], pulse.linked[inside], pulse.fits[inside])
            part = breaths.find_breaths(trace, start_s, end_s, own)
            sure = part.qualities.mean() > _SURE_BREATHING and len(part.times_s) >= _SURE_BREATHS
            if sure or len(own.times_s):
                fair = ndimage.median_filter(part.qualities, int(_JUDGED_S * trace.slow_hz)) > breaths.FAIR
                found.append(part)
                wave[part.first :][: len(fair)] = np.where(fair, part.wave, np.nan)
                qualities[part.first :][: len(fair)] = part.qualities
    if np.isnan(wave).all():
        return Breaths()

    unknown = stretches.from_flags(np.isnan(wave), trace.slow_hz, stretches.NOISY)
    times_s = np.concatenate([part.times_s for part in found])
    positions = (np.arange(len(wave)) + 0.5) * recording.fs / trace.slow_hz
    return Breaths(
        times_s[~rates.touches(times_s, times_s, unknown)],
        unusable=unknown,
        rests_s=np.vstack([part.rests_s for part in found]),
        qualities=Curve(np.arange(len(wave)) / trace.slow_hz, qualities),
        waveform=np.interp(np.arange(len(recording.signals)), positions, wave / np.nanstd(wave)).astype(np.float32),
        source=max(found, key=lambda part: len(part.times_s)).source,
    )


def _average_beat(recording: Recording, pulse: Pulse) -> Curve | None:
    """Over the start of one posture, since the shape changes with it."""
    if len(pulse.times_s) == 0:
        return None
    first = max(0, int((pulse.times_s[0] - 1) * recording.fs))
    times_s = pulse.times_s[pulse.times_s < pulse.times_s[0] + _AVERAGED_S] - first / recording.fs
    return average_beat(recording.signals[first:][: int((times_s[-1] + 1) * recording.fs)], recording.fs, times_s)
