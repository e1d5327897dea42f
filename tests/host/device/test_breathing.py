"""Breathing as the wearable reports it. One test shows that the shortcut of the others gives what `simulate` does."""

from dataclasses import replace

import numpy as np
import pytest

from sternum.device.profiles import interpret
from sternum.evaluation.breathing import pool, reference_rates_bpm
from sternum.evaluation.simulation import simulate
from sternum.evaluation.subjects import as_recording
from sternum_sim.adc import Adc
from sternum_sim.rig import Setup
from sternum_sim.subject.ecg import synthesize
from sternum_sim.subject.heart import Heart
from sternum_sim.subject.lungs import HABITS, Lungs
from tools.benchmarks.breathing_cases import MODULATIONS, real_cases, synthetic_case
from tools.benchmarks.breathing_device import scored, scored_published
from tools.benchmarks.shortcut import capture


def worn(subject, signals=None):
    recording = as_recording(subject)
    return interpret(capture(recording if signals is None else replace(recording, signals=signals), Setup()))


def rates_bpm(result):
    return [minute.breathing_rate_bpm for minute in result.minutes]


@pytest.mark.parametrize("method", ["default", "published"])
def test_simulate_gives_the_rate_and_the_host_reproduces_it(method):
    subject = synthesize(125, lungs=Lungs(10))
    recording, setup = as_recording(subject), Setup(method=method)
    result = simulate(recording, setup).result
    assert (result.device.matches_host, result.device.checked_share) == (True, 1)
    assert rates_bpm(result)[1] == pytest.approx(reference_rates_bpm([subject.breaths_s], 125)[1], abs=0.5)
    shortcut = interpret(capture(recording, setup))
    assert (shortcut.breaths_s.tolist(), shortcut.minutes) == (result.breaths_s.tolist(), result.minutes)


def test_bidmc_lead_ii_with_the_conversion_error(data):
    scores = [scored(case) for case in real_cases(data / "bidmc", ["II"])]
    total = pool(scores)
    assert np.concatenate([score.errors_bpm[np.isfinite(score.qualities)] for score in scores]).mean() < 0.45
    assert total["mean_error_bpm"] < 1.55  # two records give too little for any overall rate, which is scored as 0
    assert total["within_2_percent"] > 82
    assert total["pauses_per_hour"] < 1


@pytest.mark.parametrize("modulation", MODULATIONS)
@pytest.mark.parametrize("rate_bpm", [4, 7, 15, 28, 45])
def test_every_minute_is_within_one_breath(rate_bpm, modulation):
    arrhythmia, amplitude = MODULATIONS[modulation]
    score = scored(synthetic_case(Heart(max(65, 2.5 * rate_bpm), arrhythmia), Lungs(rate_bpm), amplitude))
    assert np.isfinite(score.qualities).all()
    assert score.errors_bpm.max() < 1


@pytest.mark.parametrize(
    "heart",
    [Heart(80, rhythm="fibrillation"), Heart(80, 0, 0, 0), Heart(80, ventricular_share=0.2), Heart(mayer_wave=0.04)],
)
def test_the_rate_holds_where_the_intervals_mislead(heart):
    assert scored(synthetic_case(heart, Lungs(13))).errors_bpm.max() < 1


@pytest.mark.parametrize("error_percent", [0, 3])
@pytest.mark.parametrize("heart", [Heart(55, 0), Heart(90, 0), Heart(70, 0, 0, 0), Heart(rhythm="fibrillation")])
def test_no_modulation_gives_no_confident_rate(heart, error_percent):
    score = scored(synthetic_case(heart, Lungs(), 0), Setup(adc=Adc(error_percent)))
    assert np.nan_to_num(score.qualities).max() < 0.25


@pytest.mark.parametrize("seed", range(8))
def test_no_modulation_gives_no_overall_rate_without_a_warning(seed):
    result = interpret(capture(synthetic_case(Heart(70, 0), Lungs(), 0)[0], Setup(seed=seed)))
    assert result.breathing_rate_bpm is None or any("only faintly" in note for note in result.notes)


def test_quality_is_high_unless_the_heart_is_too_slow_for_the_breathing():
    assert scored(synthetic_case(Heart(90), Lungs(30))).qualities.min() > 0.6
    assert np.nan_to_num(scored(synthetic_case(Heart(50), Lungs(30))).qualities).max() < 0.3


def test_the_conversion_error_spoils_the_published_r_height_and_not_the_default():
    def published(error_percent, method):
        setup = Setup(method="published", adc=Adc(error_percent), oversampling=1)
        return scored_published(capture(recording, setup), reference, method).errors_bpm.mean()

    recording, reference = synthetic_case(Heart(), Lungs(10))
    assert published(0, "published-height") < 0.5
    assert published(3, "published-height") > 2
    assert published(3, "published-rr") < 0.5
    by_size_alone = synthetic_case(Heart(sinus_arrhythmia=0), Lungs(10))
    assert scored(by_size_alone, Setup(oversampling=1)).errors_bpm.max() < 1
    assert scored(by_size_alone, Setup(adc=Adc(5))).errors_bpm.max() < 0.5


@pytest.mark.parametrize("sign", [1, -1])
def test_breaths_are_marked_at_the_end_of_the_breath_in(sign):
    subject = synthesize(120)
    found_s = worn(subject, sign * subject.signals).breaths_s
    assert len(found_s) >= len(subject.breaths_s) - 7  # it locks at the start, and lags at the end
    assert np.abs(found_s[:, None] - subject.breaths_s).min(axis=1).max() < 0.8


def test_a_change_of_rate_is_followed():
    slow, fast = (synthesize(120, heart=Heart(85), lungs=Lungs(rate_bpm, 0)) for rate_bpm in (12, 26))
    result = worn(slow, np.vstack([slow.signals, fast.signals]))
    assert rates_bpm(result)[1::2] == pytest.approx([12, 26], abs=0.5)


def test_a_change_of_posture_is_learnt():
    heart, lungs = Heart(sinus_arrhythmia=0), Lungs(14, 0)
    before, after = (synthesize(240, leads=(lead,), heart=heart, lungs=lungs) for lead in ("II", "V3"))
    signals = np.vstack([before.signals[:25_000], after.signals[25_000:]])
    assert rates_bpm(worn(before, signals)) == pytest.approx([14] * 4, abs=1)


def test_no_breath_is_made_up_while_the_electrode_is_off():
    subject = synthesize(240, lungs=Lungs(15, 0))
    subject.signals[60 * 250 : 120 * 250] = np.nan
    result = worn(subject)
    assert not ((result.breaths_s > 60) & (result.breaths_s < 120)).any()
    assert rates_bpm(result) == pytest.approx([15, None, 15, 15], abs=0.5)
    assert result.breathing_pauses == []


@pytest.mark.parametrize("lead", [0, 1])
@pytest.mark.parametrize("fault", ["off", "noise"])
def test_one_good_lead_of_two_is_enough(lead, fault):
    subject = synthesize(180, leads=("II", "V5"), heart=Heart(sinus_arrhythmia=0), lungs=Lungs(15, 0))
    subject.signals[:, lead] = np.random.default_rng(0).standard_normal(180 * 250) if fault == "noise" else np.nan
    assert rates_bpm(worn(subject)) == pytest.approx([15] * 3, abs=0.5)


def test_a_breath_lost_on_the_link_is_no_long_breath():
    captured = capture(as_recording(synthesize(120, lungs=Lungs(15, 0))), Setup())
    heard = replace(captured, events=captured.events[abs(captured.events["at"] - 85 * 250) > 8 * 250])
    assert len(interpret(heard).breaths_s) == len(interpret(captured).breaths_s) - 4
    assert rates_bpm(interpret(heard)) == pytest.approx([15, 15], abs=0.3)


@pytest.mark.parametrize("field", ["pauses_s", "apneas_s"])
def test_pauses_are_found_where_they_fill_most_of_the_time(field):
    subject = synthesize(400, seed=5, lungs=Lungs(**{field: tuple((start_s, 40) for start_s in range(30, 340, 60))}))
    found_s = [(pause.start_s, pause.end_s) for pause in worn(subject).breathing_pauses]
    assert found_s == pytest.approx(subject.pauses_s, abs=6)


@pytest.mark.parametrize("rate_bpm", [6, 8])
def test_pauses_are_found_in_slow_breathing(rate_bpm):
    subject = synthesize(300, seed=rate_bpm, heart=Heart(80), lungs=Lungs(rate_bpm, pauses_s=((90, 20), (200, 40))))
    found_s = [(pause.start_s, pause.end_s) for pause in worn(subject).breathing_pauses]
    assert found_s == pytest.approx(subject.pauses_s, abs=7)


def test_sighs_shallow_runs_and_speech_give_no_pause():
    assert worn(synthesize(900, seed=5, lungs=Lungs(habits=HABITS))).breathing_pauses == []


def test_a_pause_is_reported_and_a_short_rest_is_not():
    [pause] = worn(synthesize(180, lungs=Lungs(pauses_s=((50, 5), (110, 25))))).breathing_pauses
    assert (pause.start_s, pause.end_s) == pytest.approx((114, 139), abs=5)
