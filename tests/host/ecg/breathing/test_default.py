import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sternum
from sternum.evaluation.matching import match
from sternum.evaluation.subjects import as_recording
from sternum.model.recording import Recording, Stretch
from sternum_sim.subject.ecg import synthesize
from sternum_sim.subject.heart import Heart
from sternum_sim.subject.lungs import Lungs
from tests.host.ecg.breathing.people import (
    correlation,
    derive,
    errors_bpm,
    from_beats,
    minute_qualities,
    minute_rates_bpm,
    person,
    times_s,
    truth_bpm,
)

LOW_QUALITY = 0.3


@pytest.mark.parametrize("modulation", ["rr", "amplitude", "both"])
@pytest.mark.parametrize("rate_bpm", [4, 6, 10, 15, 22, 30, 45])
def test_every_rate_is_found_within_one_breath_a_minute(rate_bpm, modulation):
    subject = person(rate_bpm, max(60, 2.5 * rate_bpm), modulation, seed=rate_bpm)
    result = sternum.analyze(as_recording(subject))
    assert [minute.breathing_rate_bpm for minute in result.minutes] == pytest.approx(truth_bpm(subject), abs=1)
    assert not result.breathing_pauses


@pytest.mark.parametrize("leads", [("II",), ("aVR",), ("I", "III"), ("I", "II", "III", "aVF", "V1", "V3", "V5")])
def test_the_wave_rises_on_the_breath_in_and_each_breath_is_timed(leads):
    subject = person(12, leads=leads)
    result = derive(subject)
    counts = match(subject.breaths_s, result.breaths_s, 0.6)
    assert correlation(subject, result) > 0.9
    assert counts.missed <= 1
    assert counts.false == 0
    assert minute_qualities(result).min() > 0.7


def test_the_wave_keeps_its_sign_through_a_long_recording():
    subject = person(seconds=1200, fs=125, modulation="amplitude")
    assert correlation(subject, derive(subject)) > 0.9


def test_a_change_of_rate_is_followed():
    slow, fast = person(8, 80, seconds=120), person(28, 80, seconds=120, seed=1)
    joined = {
        "signals": np.vstack([slow.signals, fast.signals]),
        "beats_s": np.append(slow.beats_s, fast.beats_s + 120),
    }
    expected_bpm = [*truth_bpm(slow), *truth_bpm(fast)]
    assert minute_rates_bpm(derive(slow, **joined)) == pytest.approx(expected_bpm, abs=1)


@pytest.mark.parametrize(
    "heart",
    [
        {"rhythm": "fibrillation"},
        {"rhythm": "flutter-variable"},
        {"rhythm": "second-degree-block-1"},
        {"ventricular_share": 0.1},
        {"ventricular_share": 0.3},
        {"ventricular_share": 0.5},
    ],
    ids=str,
)
def test_an_irregular_heart_does_not_pass_for_breathing(heart):
    subject = person(13, 80, heart=heart)
    assert errors_bpm(subject, derive(subject)).max() < 1


def test_a_pacemaker_with_aliased_spikes_leaves_the_shape_to_go_by():
    subject = person(modulation="amplitude", heart={"jitter": 0, "mayer_wave": 0})
    signals = subject.signals.copy()
    spikes = ((subject.beats_s - 0.06) * subject.fs).astype(int)
    signals[spikes, 0] += np.random.default_rng(0).uniform(0, 3, len(spikes))
    assert errors_bpm(subject, derive(subject, signals=signals)).max() < 1


@pytest.mark.parametrize("modulation", ["rr", "amplitude"])
def test_dropped_and_false_beats_are_left_out(modulation):
    subject = person(modulation=modulation)
    beats_s = np.sort(np.append(np.delete(subject.beats_s, np.s_[5::17]), subject.beats_s[9:-1:23] + 0.4))
    assert errors_bpm(subject, derive(subject, beats_s=beats_s)).max() < 1


@pytest.mark.parametrize("factor", [0.5, 1.5])
def test_a_jump_in_r_height_is_no_breath_and_no_pause(factor):
    subject = person(modulation="amplitude")
    result = derive(subject, signals=subject.signals * np.where(times_s(subject) > 95, factor, 1))
    assert errors_bpm(subject, result).max() < 1
    assert not result.breathing_pauses


@pytest.mark.parametrize("sway_hz", [0.05, 0.33, 0.5])
def test_a_swaying_baseline_does_not_outvote_the_heart(sway_hz):
    subject = person(14, modulation="rr")
    swaying = subject.signals + 0.3 * np.sin(2 * np.pi * sway_hz * times_s(subject))
    assert errors_bpm(subject, derive(subject, signals=swaying)).max() < 1


def test_the_baseline_alone_gives_a_rate_of_low_quality():
    subject = person(modulation="none")
    result = derive(subject, signals=subject.signals + 0.1 * subject.breathing[:, None])
    assert errors_bpm(subject, result).max() < 1
    assert minute_qualities(result).max() <= LOW_QUALITY + 1e-9


@pytest.mark.parametrize("rhythm", ["sinus", "fibrillation"])
@pytest.mark.parametrize("seed", range(6))
def test_no_modulation_gives_no_confident_rate_and_no_pause(seed, rhythm):
    result = derive(person(15, 50 + 12 * seed, "none", heart={"rhythm": rhythm}, seed=seed))
    assert minute_qualities(result).max() < LOW_QUALITY
    assert not result.breathing_pauses


@pytest.mark.parametrize("fs", [125, 360])
def test_identical_beats_give_no_rate(fs):
    subject = person(15, 71, "none", heart={"jitter": 0, "mayer_wave": 0}, fs=fs, noise_mv=0, wander_mv=0)
    result = derive(subject)
    assert (result.breathing_rate_bpm, len(result.breaths_s)) == (None, 0)


@pytest.mark.parametrize(("rate_bpm", "heart_bpm"), [(22, 40), (25, 50), (30, 50), (30, 60), (35, 60), (45, 85)])
def test_a_heart_too_slow_to_sample_the_breathing_gives_a_low_quality(rate_bpm, heart_bpm):
    result = derive(person(rate_bpm, heart_bpm))
    assert minute_qualities(result).max() < LOW_QUALITY
    assert not result.breathing_pauses


@pytest.mark.parametrize("fs", [50, 100, 513.6, 2000])
def test_any_sampling_rate_gives_the_same_breathing(fs):
    subject = person(seconds=60, fs=fs)
    result = derive(subject)
    assert errors_bpm(subject, result).max() < 0.5
    assert len(result.breathing) == len(subject.signals)


@pytest.mark.parametrize(("gain", "offset"), [(1e-3, 0), (-1e3, 0), (1, 100)])
def test_unit_polarity_and_offset_do_not_matter(gain, offset):
    subject = person(seconds=60)
    changed = derive(subject, signals=gain * subject.signals + offset)
    assert changed.breaths_s == pytest.approx(derive(subject).breaths_s, abs=0.11)


@pytest.mark.parametrize("fault", ["missing", "flat", "noise", "half missing"])
def test_a_bad_second_lead_does_not_hurt(fault):
    subject = person(modulation="amplitude", leads=("II", "V5"))
    signals = subject.signals.copy()
    noise = np.random.default_rng(0).standard_normal(len(signals))
    half = np.where(times_s(subject)[:, 0] > 90, np.nan, signals[:, 1])
    signals[:, 1] = {"missing": np.nan, "flat": 2.0, "noise": noise, "half missing": half}[fault]
    assert errors_bpm(subject, derive(subject, signals=signals)).max() < 1


@pytest.mark.parametrize("method", ["default", "published", "published-height", "published-rr"])
def test_an_unusable_stretch_has_no_breaths_no_wave_and_no_pause(method):
    subject = person(seconds=240)
    gap = (times_s(subject) >= 55) & (times_s(subject) < 125)
    result = derive(subject, method, [Stretch(55, 125, "gap")], signals=np.where(gap, np.nan, subject.signals))
    assert not np.any((result.breaths_s > 55) & (result.breaths_s < 125))
    assert np.isnan(result.breathing[gap[:, 0]]).all()
    assert np.isnan(minute_rates_bpm(result)).tolist() == [False, True, False, False]
    assert result.breathing_rate_bpm == pytest.approx(15, abs=1)
    assert not result.breathing_pauses


def test_twenty_seconds_are_enough_for_a_rate():
    assert derive(person(seconds=20)).breathing_rate_bpm == pytest.approx(15, abs=1)


@pytest.mark.parametrize("method", ["default", "published", "published-height", "published-rr"])
@given(
    seed=st.integers(0, 1000),
    seconds=st.sampled_from([0, 0.1, 3, 9, 30, 70]),
    fs=st.sampled_from([50, 128, 1000]),
    leads=st.integers(1, 3),
    beats_per_s=st.sampled_from([0, 0.15, 1, 5]),
    scale=st.sampled_from([0, 1e-9, 1, 1e9]),
    missing=st.sampled_from([0, 0.001, 1]),
)
def test_any_signal_and_any_beats_give_a_well_formed_result(
    method, seed, seconds, fs, leads, beats_per_s, scale, missing
):
    rng = np.random.default_rng(seed)
    signals = scale * rng.standard_normal((round(seconds * fs), leads))
    signals[rng.random(signals.shape) < missing] = np.nan
    beats = np.flatnonzero(rng.random(len(signals)) < beats_per_s / fs)
    result = from_beats(Recording(signals, fs, ["I", "II", "III"][:leads]), beats, [], method)
    assert np.all(np.diff(result.breaths_s, prepend=-1e-9, append=seconds + 1e-9) > 0)
    assert not np.any((minute_qualities(result) < 0) | (minute_qualities(result) > 1))
    assert len(result.breathing) == len(signals)


@pytest.mark.parametrize(("rate_bpm", "heart_bpm"), [(45, 60), (35, 55), (45, 70)])
def test_breathing_faster_than_half_the_heart_rate_is_unknown_and_its_mirror_is_not(rate_bpm, heart_bpm):
    result = derive(person(rate_bpm, heart_bpm))
    assert (result.breathing_rate_bpm, len(result.breaths_s)) == (None, 0)
    assert any("faster than half the heart rate" in note for note in result.notes)
    assert derive(person(heart_bpm - rate_bpm, heart_bpm)).breathing_rate_bpm == pytest.approx(
        heart_bpm - rate_bpm, abs=1
    )


def test_the_wow_of_a_tape_is_no_breathing():
    subject = synthesize(240, heart=Heart(70, 0), lungs=Lungs(17), amplitude_modulation=0.1, noise_mv=0.03)
    clock_s = times_s(subject)[:, 0]
    played_s = clock_s + 0.03 * np.sin(2 * np.pi * clock_s / 6)
    signals = np.interp(played_s, clock_s, subject.signals[:, 0])[:, None]
    result = derive(subject, signals=signals, beats_s=np.interp(subject.beats_s, played_s, clock_s))
    assert result.breathing_rate_bpm == pytest.approx(17, abs=1)
    assert any("10.0 a minute, as from a tape" in note for note in result.notes)


def test_slow_breathing_after_rest_is_no_tape():
    rest = synthesize(120, seed=1, heart=Heart(56))
    slow = synthesize(120, seed=1, heart=Heart(56, sinus_arrhythmia=0.15), lungs=Lungs(6))
    recording = sternum.Recording(np.vstack([rest.signals, slow.signals]), rest.fs, ["II"])
    result = sternum.analyze(recording, window_s=120)
    assert [window.breathing_rate_bpm for window in result.windows] == pytest.approx([15, 6], abs=0.7)
    assert not any("tape" in note for note in result.notes)


@pytest.mark.parametrize("arrhythmia", [0.0, 0.04])
def test_a_ventilator_is_as_steady_as_a_tape_and_is_breathing(arrhythmia):
    result = derive(synthesize(240, heart=Heart(70, arrhythmia), lungs=Lungs(10, unevenness=0)))
    assert result.breathing_rate_bpm == pytest.approx(10, abs=0.1)
    assert not any("tape" in note for note in result.notes)
