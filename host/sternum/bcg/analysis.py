"""Heart and breathing from a ballistocardiogram."""

from dataclasses import replace
from itertools import compress

import numpy as np
from scipy import ndimage

from sternum.bcg import breaths, seat, stillness
from sternum.bcg.average import average_beat
from sternum.bcg.beats import Pulse, find_beats, join
from sternum.errors import SternumError
from sternum.measures import rates
from sternum.measures.hrv import variability
from sternum.measures.summary import summarize
from sternum.model import stretches
from sternum.model.recording import Recording, Stretch
from sternum.model.results import Breathing, Curve, Result

_LOWEST_HZ = 25  # a beat's main waves reach 10 Hz
_BRIDGED_S = 0.5  # a shorter gap costs the interval it lies in, but the template carries on
_AVERAGED_S = 300.0
_SURE_BREATHING = 0.8  # noise never reaches this quality, so it counts even where no pulse shows that someone is there
_SURE_BREATHS = 8
_JUDGED_S = 120.0  # a pause in breathing lowers the quality for less than half of this


def analyze(recording: Recording, method: str = "default") -> Result:
    if recording.fs < _LOWEST_HZ:
        raise SternumError(
            f"{recording.fs:g} Hz is too slow for a ballistocardiogram, which needs {_LOWEST_HZ} Hz: check `fs=`"
        )
    if method != "default":
        from sternum.bcg import published

        return published.analyze(recording, method)

    gaps = stretches.missing(recording)
    trace = stillness.prepare(recording)
    if trace is None:
        reason = stretches.FLAT if recording.seconds >= stillness.FLAT_S else stretches.NOISY
        unusable = stretches.merge([*gaps, Stretch(0.0, recording.seconds, reason)])
        return summarize(
            recording, "bcg", method, np.empty(0), Breathing(), unusable, ["The signal is flat, missing or too short."]
        )

    obstacles = [*stillness.movement(trace), *stretches.from_flags(trace.flat, trace.slow_hz, stretches.FLAT)]
    obstacles = [replace(s, end_s=min(s.end_s, recording.seconds)) for s in obstacles]
    obstacles += [gap for gap in gaps if gap.end_s - gap.start_s > _BRIDGED_S]
    spans = stretches.between(obstacles, recording.seconds)
    pulses = find_beats(trace, spans)
    loud = seat.loud_levels(trace)
    lulls = [
        lull for span, pulse in zip(spans, pulses, strict=True) for lull in seat.explain(trace, *span, pulse, loud)
    ]
    unusable = stretches.merge([*gaps, *obstacles, *lulls, *stillness.clipping(recording)])

    pulse = join(pulses)
    pulse = pulse.where(~rates.touches(pulse.times_s, pulse.times_s, unusable))
    absent = [*obstacles, *(lull for lull in lulls if lull.reason == stretches.EMPTY)]
    breathing = _breathing(recording, trace, absent, pulse)
    result = summarize(recording, "bcg", method, pulse.times_s, breathing, unusable, _notes(pulse, breathing))
    covered_s = np.diff(pulse.times_s) * rates.usable_intervals(pulse.times_s, unusable)
    return replace(
        result,
        hrv=variability(pulse.times_s, unusable),
        quality=float(covered_s @ pulse.fits[1:]) / recording.seconds,
        average_beat=_average_beat(recording, max(pulses, key=lambda pulse: len(pulse.times_s), default=pulse)),
    )


def _breathing(recording: Recording, trace: stillness.Trace, absent: list[Stretch], pulse: Pulse) -> Breathing:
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
        return Breathing()

    unknown = stretches.from_flags(np.isnan(wave), trace.slow_hz, stretches.NOISY)
    times_s = np.concatenate([part.times_s for part in found])
    times_s = times_s[~rates.touches(times_s, times_s, unknown)]
    pauses = [pause for part in found for pause in part.pauses]
    doubted = rates.touches(np.array([p.start_s for p in pauses]), np.array([p.end_s for p in pauses]), unknown)
    minute_rates = rates.minute_rates_bpm(times_s, unknown, recording.seconds)
    minutes = (np.arange(len(wave)) / trace.slow_hz // 60).astype(int)
    minute_qualities = (np.bincount(minutes, np.nan_to_num(qualities)) / np.bincount(minutes))[: len(minute_rates)]
    positions = (np.arange(len(wave)) + 0.5) * recording.fs / trace.slow_hz
    return Breathing(
        breaths_s=times_s,
        rate_bpm=rates.mean_rate_bpm(times_s, unknown),
        minute_rates_bpm=minute_rates,
        minute_qualities=np.where(np.isnan(minute_rates), np.nan, minute_qualities),
        pauses=list(compress(pauses, ~doubted)),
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


def _notes(pulse: Pulse, breathing: Breathing) -> list[str]:
    notes = []
    if len(pulse.times_s) == 0:
        notes.append("No heart rate: no still stretch holds a beat that repeats more than noise would.")
    if breathing.rate_bpm is None:
        notes.append("No breathing rate: no still stretch holds a regular slow wave.")
    return notes
