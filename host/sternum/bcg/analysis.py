"""Heart and breathing from a ballistocardiogram."""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy import ndimage

from sternum.bcg import breaths, seat, stillness
from sternum.bcg.average import average_beat
from sternum.bcg.beats import Pulse, find_beats, join
from sternum.bcg.estimates import STEP_S, estimate_breathing, estimate_pulse
from sternum.errors import SternumError
from sternum.measures import rates
from sternum.model import stretches
from sternum.model.arrays import Floats
from sternum.model.marks import Beats, Breaths, Marks, Source
from sternum.model.recording import Recording, Stretch
from sternum.model.results import Curve
from sternum.model.settings import Settings
from sternum.model.waves import Wave
from sternum.signal.survey import Survey

_LOWEST_HZ = 25  # a beat's main waves reach 10 Hz
_BRIDGED_S = 0.5  # a shorter gap costs the interval it lies in, but the template carries on
_AVERAGED_S = 300.0
_SURE_BREATHING = 0.8  # noise never reaches this quality, so it counts even where no pulse shows that someone is there
_SURE_BREATHS = 8
_JUDGED_S = 120.0  # a pause in breathing lowers the quality for less than half of this
_ESTIMATE_FIT = 0.25  # the quality of a rate from harmonics: half that of beats which just stand out
_NO_BEAT = "no still stretch holds a beat that repeats more than noise would"
_UNDECIDED = "the pulse cannot be told from one of half its rate"
_NO_SLOW_WAVE = "no still stretch holds a regular slow wave"


def find_marks(recording: Recording, settings: Settings) -> Marks:
    if recording.fs < _LOWEST_HZ:
        raise SternumError(
            f"{recording.fs:g} Hz is too slow for a ballistocardiogram, which needs {_LOWEST_HZ} Hz: check `fs=`"
        )
    if settings.method != "default":
        from sternum.bcg import published

        return published.find_marks(recording, settings.method)

    source = Source.of(recording, "bcg", settings.method)
    survey = Survey.of(recording)
    gaps, trace = survey.missing, stillness.prepare(survey)
    if trace is None:
        reason = stretches.FLAT if recording.seconds >= stillness.FLAT_S else stretches.NOISY
        unusable = stretches.merge([*gaps, Stretch(0.0, recording.seconds, reason)])
        return Marks(source, unusable=unusable, notes=["The signal is flat, missing or too short."])

    obstacles = [*stillness.movement(trace), *stretches.from_flags(trace.flat, trace.slow_hz, stretches.FLAT)]
    obstacles = [replace(s, end_s=min(s.end_s, recording.seconds)) for s in obstacles]
    obstacles += [gap for gap in gaps if gap.end_s - gap.start_s > _BRIDGED_S]
    spans = stretches.between(obstacles, recording.seconds)
    pulses, undecided = find_beats(trace, spans, partial(breaths.breathes, trace))
    estimates = estimate_pulse(trace, stretches.between([*obstacles, *undecided], recording.seconds), join(pulses))
    estimated_s = estimates.times_s if estimates else np.empty(0)
    loud = seat.loud_levels(trace)
    pulsing_s = np.concatenate([estimated_s, *(np.arange(s.start_s, s.end_s) for s in undecided)])
    beatless = [
        replace(part, reason=stretches.NOISY) if _any_within(pulsing_s, *span) else part  # nobody leaves without moving
        for span, pulse in zip(spans, pulses, strict=True)
        for part in seat.explain(trace, *span, pulse, loud)
    ]
    unusable = stretches.merge([*gaps, *obstacles, *beatless, *stillness.clipping(survey)])

    pulse = join(pulses)
    pulse = pulse.where(~rates.touches(pulse.times_s, pulse.times_s, unusable))
    absent = [*obstacles, *(part for part in beatless if part.reason == stretches.EMPTY)]
    covered_s = np.diff(pulse.times_s) * rates.usable_intervals(pulse.times_s, unusable)
    unplaced_s = STEP_S * int(rates.touches(estimated_s, estimated_s, unusable).sum())
    breathing = _breaths(recording, trace, absent, pulse, pulsing_s)
    breathing = _with_estimates(breathing, trace, stretches.between(absent, recording.seconds), pulse)
    return Marks(
        source,
        Beats(pulse.times_s, estimates, _UNDECIDED if undecided else _NO_BEAT),
        replace(breathing, why_no_rate=_NO_SLOW_WAVE),
        unusable,
        notes=_notes(unplaced_s, undecided, breathing),
        quality=(float(covered_s @ pulse.fits[1:]) + _ESTIMATE_FIT * unplaced_s) / recording.seconds,
        average_beat=_average_beat(
            recording, max(pulses, key=lambda pulse: len(pulse.times_s), default=pulse), settings
        ),
    )


def _any_within(times_s: Floats, start_s: float, end_s: float) -> bool:
    return bool(((times_s > start_s) & (times_s < end_s)).any())


def _notes(unplaced_s: float, undecided: list[Stretch], breathing: Breaths) -> list[str]:
    notes = []
    if unplaced_s:
        notes.append(f"For {unplaced_s:.0f} s the beats are too faint to place, and their harmonics give the rate.")
    if undecided:
        undecided_s = sum(stretch.end_s - stretch.start_s for stretch in undecided)
        notes.append(f"For {undecided_s:.0f} s the beats are left out: they alternate, and may be two to a heartbeat.")
    if breathing.estimates:
        estimated_s = STEP_S * len(breathing.estimates.times_s)
        notes.append(f"For {estimated_s:.0f} s drift hides single breaths and pauses, and a spectrum gives their rate.")
    return notes


def _with_estimates(
    breathing: Breaths, trace: stillness.Trace, spans: list[tuple[float, float]], pulse: Pulse
) -> Breaths:
    clock_s = np.arange(len(trace.slow)) / trace.slow_hz
    unknown = rates.touches(clock_s, clock_s, breathing.unusable) | (len(breathing.times_s) == 0)
    estimates = estimate_breathing(trace, spans, pulse, unknown)
    return replace(breathing, estimates=estimates, source=breathing.source or "slow wave") if estimates else breathing


def _breaths(
    recording: Recording, trace: stillness.Trace, absent: list[Stretch], pulse: Pulse, pulsing_s: Floats
) -> Breaths:
    """`pulsing_s` are times with a pulse but no placed beats. Someone is there all the same."""
    wave, qualities = np.full((2, len(trace.slow)), np.nan)
    found = []
    for start_s, end_s in stretches.between(absent, recording.seconds):
        if end_s - start_s >= breaths.SHORTEST_S:
            own = pulse.between(start_s, end_s)
            part = breaths.find_breaths(trace, start_s, end_s, own)
            sure = part.qualities.mean() > _SURE_BREATHING and len(part.times_s) >= _SURE_BREATHS
            if sure or len(own.times_s) or _any_within(pulsing_s, start_s, end_s):
                fair = ndimage.median_filter(part.qualities, int(_JUDGED_S * trace.slow_hz)) > breaths.FAIR
                found.append(part)
                wave[part.first :][: len(fair)] = np.where(fair, part.wave, np.nan)
                qualities[part.first :][: len(fair)] = part.qualities
    if np.isnan(wave).all():
        return Breaths()

    unknown = stretches.from_flags(np.isnan(wave), trace.slow_hz, stretches.NOISY)
    times_s = np.concatenate([part.times_s for part in found])
    # A slow sample stands for the middle of its span, and a `Wave` begins at sample 0, so it gets half steps.
    halves = np.interp(np.arange(2 * len(wave)) / 2 - 0.5, np.arange(len(wave)), wave / np.nanstd(wave))
    return Breaths(
        times_s[~rates.touches(times_s, times_s, unknown)],
        unusable=unknown,
        rests_s=np.vstack([part.rests_s for part in found]),
        qualities=Curve(np.arange(len(wave)) / trace.slow_hz, qualities),
        waveform=Wave(halves.astype(np.float32), recording.fs / trace.slow_hz / 2, recording.samples),
        source=max(found, key=lambda part: len(part.times_s)).source,
    )


def _average_beat(recording: Recording, pulse: Pulse, settings: Settings) -> Curve | None:
    """Over the start of one posture, since the shape changes with it."""
    times_s = pulse.times_s
    if settings.corrections and len(times_s):
        given_s = settings.corrections.beats_s
        times_s = given_s[(given_s > times_s[0] - _BRIDGED_S) & (given_s < times_s[-1] + _BRIDGED_S)]
    if len(times_s) == 0:
        return None
    first = max(0, int((times_s[0] - 1) * recording.fs))
    times_s = times_s[times_s < times_s[0] + _AVERAGED_S] - first / recording.fs
    return average_beat(recording.piece(first, first + int((times_s[-1] + 1) * recording.fs)), recording.fs, times_s)
