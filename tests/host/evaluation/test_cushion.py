import shutil

import numpy as np
import pytest

import sternum
from sternum.evaluation.cushion import Score, absences, count_by_minute, score, score_record
from sternum.evaluation.matching import Counts
from sternum.measures.summary import summarize
from sternum.model.marks import Beats, Marks, Source
from sternum.model.recording import Stretch
from tools.benchmarks.cushion import fsr_breathing_errors_bpm

MARKED_S = np.cumsum(0.8 + 0.05 * np.random.default_rng(0).standard_normal(224))


def result_of(beats_s, unusable=()):
    return summarize(Marks(Source(None, "bcg", "default", 1, 180, ["BCG"]), Beats(beats_s), unusable=unusable))


def pooled(data, condition, **options):
    headers = sorted((data / "fsr").glob(f"{condition}*.hea"))
    assert len(headers) == 2
    return sum((score_record(header.with_suffix(""), **options) for header in headers), Score()).scores()


@pytest.mark.parametrize("delay_s", [-0.1, 0.25, 0.6])
def test_a_constant_delay_is_no_error(delay_s):
    scores = score(result_of(MARKED_S + delay_s), MARKED_S, []).scores()
    assert scores["interval_error_ms"] == pytest.approx(0, abs=1e-6)
    assert (scores["coverage_percent"], scores["spectrum_correlation"]) == pytest.approx((100, 1))


def test_a_halved_rate_is_scored_as_one():
    scores = score(result_of(MARKED_S[::2]), MARKED_S, []).scores()
    assert scores["rms_error_bpm"] == pytest.approx(37.5, abs=1)
    assert (scores["coverage_percent"], scores["sensitivity_percent"]) == pytest.approx((50, 50), abs=1)
    assert scores["interval_error_ms"] > 700


def test_what_is_called_unusable_costs_coverage_and_what_is_empty_does_not():
    middle = [Stretch(60, 120, "")]
    result = result_of(MARKED_S[(MARKED_S < 60) | (MARKED_S > 120)], middle)
    scores = score(result, MARKED_S, []).scores()
    assert (scores["reported_percent"], scores["coverage_percent"]) == pytest.approx((66.7, 66.7), abs=1)
    scores = score(result, MARKED_S, middle).scores()
    assert (scores["minutes"], scores["reported_percent"], scores["coverage_percent"]) == (2, 100, 100)
    assert score(result_of(MARKED_S), MARKED_S, middle).given_while_empty == pytest.approx(75 + 1, abs=1)


def test_counts_are_compared_minute_by_minute():
    detected_s = np.array([1.0, 2, 3, 4, 61])
    assert count_by_minute(np.array([10.0, 20, 70, 80]), detected_s, np.array([0.0, 60])) == Counts(3, 1, 2)


@pytest.mark.parametrize(
    ("name", "edges_s"),
    [("quiet_a", [7, 314]), ("quiet_b1", [11]), ("speech_normal", [9, 158]), ("speech_whisper1", [9])],
)
def test_the_load_shows_the_occupancy_that_the_data_set_states(data, name, edges_s):
    recording = sternum.read(data / "fsr" / name)
    found_s = [edge for s in absences(recording) for edge in (s.start_s, s.end_s) if 0 < edge < recording.seconds - 1]
    assert found_s == pytest.approx(edges_s, abs=1.1)


def test_the_host_on_a_quiet_bed(data):
    scores = pooled(data, "quiet")
    assert (scores["minutes"], scores["reported_percent"], scores["given_while_empty"]) == (7, 100, 0)
    assert scores["rms_error_bpm"] < 0.5
    assert scores["interval_error_ms"] < 18
    assert scores["coverage_percent"] > 80


@pytest.mark.parametrize(("name", "fewest"), [("quiet_a", 4), ("quiet_b1", 1)])
def test_the_breathing_rate_on_a_quiet_bed_is_the_one_in_the_ecgs_intervals(data, name, fewest):
    errors_bpm = fsr_breathing_errors_bpm(data / "fsr" / name)
    assert np.isfinite(errors_bpm).sum() >= fewest
    assert np.nanmax(np.abs(errors_bpm)) < 2


def test_the_device_on_a_quiet_bed(data):
    scores = pooled(data, "quiet", device=True)
    assert scores["rms_error_bpm"] < 1
    assert scores["reported_percent"] > 70
    assert scores["given_while_empty"] == 0


@pytest.mark.parametrize("device", [False, True])
def test_speech_gives_no_wrong_minute(data, device):
    scores = pooled(data, "speech", device=device)
    assert scores["minutes"] == 2
    assert (scores["worst_error_bpm"] or 0) <= 5
    assert scores["given_while_empty"] == 0


def test_the_command_scores_a_folder_and_goes_on_past_a_broken_record(data, command, tmp_path):
    for path in (data / "fsr").glob("quiet_a.*"):
        shutil.copyfile(path, tmp_path / path.name)
    (tmp_path / "broken.hea").write_text("no header")
    (tmp_path / "broken.ecg").touch()
    outcome = command("evaluate", "cushion", tmp_path, "--method", "published", "--json")
    [line] = outcome.json
    assert (outcome.status, [bool(row.get("error")) for row in line["records"]]) == (1, [True, False])
    assert line["total"]["minutes"] == 4
    assert line["total"]["rms_error_bpm"] < 3
