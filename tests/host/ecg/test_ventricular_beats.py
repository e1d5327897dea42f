"""Smooth, wide ventricular beats in one lead, which resemble both T waves and the tug of an electrode."""

import numpy as np
import pytest

import sternum
from sternum.evaluation.heart_rates import heart_only
from sternum.evaluation.matching import match
from sternum.signal import kernels
from sternum_dsp import events
from sternum_dsp.pipelines import wearable
from sternum_sim.subject.ecg import synthesize
from sternum_sim.subject.heart import Heart
from tests.host.ecg import test_classes

COUNTS_PER_MV = 1365  # the AD8232's, at which the tallest of these beats clip


def on_host(signals):
    return sternum.detect_beats(signals, wearable.RATE_HZ) / wearable.RATE_HZ


def on_device(signals):
    counts = np.rint(COUNTS_PER_MV * signals).astype(int).clip(-2047, 2047)
    beats = kernels.select(kernels.run(wearable.stages(1, "default"), counts)[1], events.BEAT)
    return (beats["at"] - beats["age"]) / wearable.RATE_HZ


def run_of_forty(monkeypatch, lead, rate_bpm):
    monkeypatch.setitem(test_classes.COUPLING_S, "V", 60 / rate_bpm)
    return test_classes.scripted("N" * 25 + "V" * 40 + "N" * 20, wearable.RATE_HZ, (lead,))


@pytest.mark.parametrize("detect", [on_host, on_device])
@pytest.mark.parametrize("lead", ["I", "II", "V1", "V5"])
@pytest.mark.parametrize("share", [0.15, 0.5], ids=["single", "bigeminy"])
def test_premature_ones_are_found(detect, lead, share):
    missed = total = 0
    for rate_bpm in (55, 70, 90, 110):
        heart = Heart(rate_bpm, ventricular_share=share)
        subject = synthesize(60, wearable.RATE_HZ, seed=3, leads=(lead,), heart=heart)
        found_s, due_s = detect(subject.signals), subject.ventricular_beats_s[subject.ventricular_beats_s < 58]
        assert match(subject.beats_s, found_s, 0.1).false == 0
        missed, total = missed + match(due_s, found_s, 0.1).missed, total + len(due_s)
    # In V5 they are small, and in bigeminy at 90 a minute they lie on the T wave.
    assert missed <= (0.3 if (lead, share) == ("V5", 0.5) else 0.08) * total


@pytest.mark.parametrize("detect", [on_host, on_device])
@pytest.mark.parametrize("lead", ["I", "II", "V1", "V5"])
@pytest.mark.parametrize("rate_bpm", [120, 160, 200])
def test_a_fast_run_is_followed(monkeypatch, detect, lead, rate_bpm):
    recording, beats_s = run_of_forty(monkeypatch, lead, rate_bpm)
    found_s = detect(recording.signals)
    assert match(beats_s[20:70], found_s, 0.1).missed <= 5
    assert match(beats_s, found_s, 0.1).false == 0


@pytest.mark.parametrize("rate_bpm", [120, 160, 200])
def test_a_fast_run_is_not_called_noise(monkeypatch, rate_bpm):
    assert heart_only(run_of_forty(monkeypatch, "II", rate_bpm)[0]).usable_share == 1
