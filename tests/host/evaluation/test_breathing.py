import shutil
from pathlib import Path

import numpy as np
import pytest

import sternum
from sternum.evaluation.breathing import correlate, evaluate, pool, read_reference, reference_rates_bpm, score_rates
from sternum.evaluation.records import find_records

NAN = np.nan


def test_the_reference_is_the_mean_of_the_annotators_where_they_agree():
    first = np.arange(0, 180, 4.0)
    second = np.concatenate([np.arange(0, 60, 3.75), np.arange(60, 120, 3.0), [150]])
    assert reference_rates_bpm([first, second], 200) == pytest.approx([15.5, NAN, NAN], nan_ok=True)


def test_a_minute_with_no_estimate_is_a_miss_and_takes_the_overall_rate():
    total = pool([score_rates(np.array([15, NAN, 20, 9]), 16, np.array([14, 15, 16, NAN]))])
    assert (total["minutes"], total["unestimated_minutes"]) == (3, 1)
    assert total["mean_error_bpm"] == pytest.approx(2)
    assert total["within_2_percent"] == pytest.approx(100 / 3)


def test_a_record_with_no_rate_at_all_errs_by_the_whole_rate():
    assert pool([score_rates(np.array([NAN]), None, np.array([14.0]))])["mean_error_bpm"] == 14


def test_the_best_minutes_are_chosen_by_quality_not_by_error():
    rates_bpm, reference_bpm = np.array([19.0] + [10.0] * 9), np.full(10, 10.0)
    errors_bpm = [
        pool([score_rates(rates_bpm, 10, reference_bpm, qualities)])["best_90_error_bpm"]
        for qualities in (np.linspace(0, 1, 10), np.linspace(1, 0, 10))
    ]
    assert errors_bpm == [0, 1]


def test_correlation_forgives_sign_drift_and_a_lag_of_two_seconds_only():
    wave = np.random.default_rng(0).standard_normal(6000)
    assert correlate(np.linspace(0, 5, 6000) - np.roll(wave, 15), wave, 10) > 0.98
    assert correlate(np.roll(wave, 50), wave, 10) < 0.2
    assert correlate(np.full(6000, NAN), wave, 10) is None


def test_a_constant_guess_scores_as_it_is_known_to(data):
    references = [read_reference(record, sternum.read(record)) for record in find_records(data / "bidmc")]
    total = pool([score_rates(np.full(8, 17.8), 17.8, reference.rates_bpm) for reference in references])
    assert (round(total["mean_error_bpm"], 2), round(total["within_2_percent"])) == (2.16, 64)


def test_the_default_meets_its_targets_on_bidmc(data):
    total = evaluate(data / "bidmc", "default", (), False).total
    assert total["mean_error_bpm"] < 0.3
    assert total["within_2_percent"] >= 95
    assert total["best_90_error_bpm"] < 0.25
    assert total["correlation"] >= 0.88
    assert total["pauses_per_hour"] < 0.6


@pytest.mark.parametrize(
    ("method", "channels", "error_bpm", "correlation"),
    [
        ("default", ["II"], 0.4, 0.85),
        ("published", ["II", "AVR"], 2.5, 0.45),
        ("published-height", ["II"], 3.6, 0.38),
    ],
)
def test_fewer_leads_and_the_published_methods_keep_their_figures(data, method, channels, error_bpm, correlation):
    total = evaluate(data / "bidmc", method, channels, False).total
    assert total["mean_error_bpm"] < error_bpm
    assert total["correlation"] > correlation


def test_without_marks_the_respiration_channel_is_the_reference(command, data):
    [scores] = command("evaluate", "breathing", data / "neurokit-resp", "--json").json
    assert {row["reference"] for row in scores["records"]} == {"RESP peaks"}
    assert scores["total"]["minutes"] == 7
    assert scores["total"]["mean_error_bpm"] < 1.2
    assert scores["total"]["correlation"] > 0.75


def test_a_record_with_no_reference_is_named_and_the_rest_are_scored(command, data):
    for source in [*(data / "mitdb").glob("115.*"), *(data / "bidmc").glob("bidmc01.*")]:
        shutil.copyfile(source, source.name)
    outcome = command("evaluate", "breathing", Path(), "--json", "--method", "published-rr")
    assert outcome.status == 1
    assert outcome.err.startswith("sternum: 115: it has neither breath marks")
    assert outcome.json[0]["total"]["minutes"] == 8
