"""The cushion's results. The device gives a heart rate but no beats, so there is no variability."""

from dataclasses import replace

import numpy as np

from sternum.device.capture import Capture
from sternum.device.profiles.breathing import read_breathing
from sternum.measures import rates
from sternum.measures.summary import summarize
from sternum.model import stretches
from sternum.model.arrays import Floats
from sternum.model.recording import Stretch
from sternum.model.results import Result
from sternum_dsp import events
from sternum_dsp.cushion import seat

_REASONS = {seat.MOVING: stretches.MOVEMENT, seat.EMPTY: stretches.EMPTY}
_SEARCH_S = 25.0  # a pulse that is there has been found by then


def interpret(capture: Capture) -> Result:
    recording = capture.recording()
    block_s = seat.BLOCK / recording.fs
    absent = stretches.merge([*stretches.missing(recording), *_seat(capture, recording.fs)])
    reports = capture.with_code(events.HEART_RATE)
    reports = reports[reports["centi_bpm"] > 0]
    times_s, rates_bpm = (reports["at"] - reports["age"]) / recording.fs, reports["centi_bpm"] / 100
    breathing = read_breathing(capture, absent)
    breathing = replace(breathing, source="slow wave" if len(breathing.breaths_s) else None)
    unusable = stretches.merge([*absent, *_lulls(times_s, block_s, absent, recording.seconds)])
    still_s = sum(end_s - start_s for start_s, end_s in stretches.between(absent, recording.seconds))
    rate_bpm = _mean_rate(rates_bpm, block_s, min(still_s, 60))
    notes = [] if rate_bpm else ["No heart rate: the device found no pulse that repeats more than noise would."]
    result = summarize(recording, "bcg", capture.description.method, np.empty(0), breathing, unusable, notes)
    return replace(
        result,
        heart_rate_bpm=rate_bpm,
        minutes=[
            replace(minute, heart_rate_bpm=_mean_rate(rates_bpm[times_s // 60 == index], block_s, 60))
            for index, minute in enumerate(result.minutes)
        ],
        quality=len(reports) * block_s / recording.seconds if recording.seconds else None,
    )


def _seat(capture: Capture, rate_hz: float) -> list[Stretch]:
    """The latest state holds until the block that is under way has been judged."""
    judged = capture.with_code(events.SEAT)
    found = []
    for at, state in zip(judged["at"].tolist(), judged["occupancy"].tolist(), strict=True):
        end = len(capture.samples) if at + seat.BLOCK >= len(capture.samples) else at + 1
        if state in _REASONS:
            found.append(Stretch(max(0, at + 1 - seat.BLOCK) / rate_hz, end / rate_hz, _REASONS[state]))
    return found


def _lulls(times_s: Floats, block_s: float, absent: list[Stretch], seconds: float) -> list[Stretch]:
    """Where someone is still, and yet there is no heart rate for long."""
    rated = [Stretch(time_s - block_s / 2, time_s + block_s / 2, "rate") for time_s in times_s.tolist()]
    spans = stretches.between([*absent, *rated], seconds)
    return [Stretch(start_s, end_s, stretches.NOISY) for start_s, end_s in spans if end_s - start_s > _SEARCH_S]


def _mean_rate(rates_bpm: Floats, block_s: float, seconds: float) -> float | None:
    """The mean of rates over time is 60 / the mean interval. None if they cover too little of `seconds`."""
    return float(rates_bpm.mean()) if len(rates_bpm) * block_s > seconds * rates.MINUTE_COVERAGE else None
