"""Marks with no samples, as a device's log gives them: cut, corrected, and measured by event."""

import numpy as np
import pytest

import sternum
from sternum.measures.corrections import exclude
from sternum.model.marks import Beats, Breaths, Estimates, Marks, Source, Steps
from sternum.model.recording import Recording, Stretch
from sternum.model.results import SLOW_WALK, STILL

TIMES_S = np.arange(240.0)
RATES = Estimates(TIMES_S, np.where(TIMES_S < 120, 60.0, 90.0), 1.0)


def recording(kind, **parts):
    return Recording.of_marks(Marks(Source(None, kind, "default", 250.0, 250 * 240, ["a"]), **parts))


def walk(reported_s=240):
    """Still for two minutes, and then a step a second."""
    times_s = TIMES_S[:reported_s]
    walking = times_s >= 120
    steps = Steps(times_s, 1.0 * walking, np.where(walking, SLOW_WALK, STILL).astype(object), int(walking.sum()))
    return recording("ecg", beats=Beats(TIMES_S), steps=steps)


def test_a_stretch_has_only_its_own_rates():
    cushion = recording("bcg", beats=Beats(estimates=RATES))
    assert sternum.analyze(cushion, to_s=120).heart_rate_bpm == pytest.approx(60)
    assert sternum.analyze(cushion, from_s=120).heart_rate_bpm == pytest.approx(90)


def test_a_stretch_has_only_its_own_steps():
    result = sternum.analyze(walk(), from_s=60, to_s=180)
    assert (result.motion.steps, result.motion.activity) == (60, SLOW_WALK)
    assert [(minute.steps, minute.activity) for minute in result.minutes] == [(0, STILL), (60, SLOW_WALK)]


def test_where_reports_of_steps_stop_they_are_unknown_and_it_says_why():
    result = sternum.analyze(walk(150), events=[(125, 145), (180, 220), (230, 260)])
    seen, unseen, beyond = result.windows
    assert (seen.steps, unseen.steps, result.motion.activity) == (20, None, None)
    assert any(note.startswith("No steps or activity") for note in unseen.notes)
    assert any(note.startswith("No activity at the end") for note in result.notes)
    assert "It lies partly outside the recording." in beyond.notes


def test_an_excluded_stretch_takes_its_rates_with_it():
    kept = exclude(Breaths(estimates=RATES), [Stretch(119.5, 240, "excluded")]).estimates
    assert (kept.times_s[-1], set(kept.rates_bpm)) == (118, {60})
