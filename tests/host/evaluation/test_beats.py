"""The beat scorer, and each accuracy figure as a floor."""

import csv

import numpy as np
import pytest
import wfdb

import sternum
from sternum.device.profiles import interpret
from sternum.evaluation.beats import evaluate, score
from sternum.evaluation.heart_rates import Tally, heart_only, score_minutes, score_strips
from sternum.evaluation.matching import Counts, match
from sternum.evaluation.records import find_records, has_annotations
from sternum.evaluation.simulation import simulate
from sternum.evaluation.split import held_out
from sternum_dsp import events
from sternum_sim.rig import Setup
from tools.benchmarks import shortcut


def test_matching_is_one_to_one():
    assert match(np.array([1.0, 2.0, 3.0]), np.array([0.9, 1.1, 2.16, 3.15]), 0.15) == Counts(2, 1, 2)


def test_only_beats_outside_ventricular_flutter_are_scored(tmp_path):
    wfdb.wrann("r", "atr", np.array([100, 150, 200, 300, 400, 500]), list("N~[V]V"), write_dir=tmp_path)
    assert score(tmp_path / "r", 100, np.array([1.0, 1.5, 3.5])) == Counts(found=1, missed=1, false=1)


def test_the_scorer_reproduces_a_peers_known_figure(data):
    import neurokit2

    total = Counts()
    for record in find_records(data / "nstdb", "atr"):
        lead = neurokit2.ecg_clean(sternum.read(record).signals[:, 0], 360)
        total += score(record, 360, neurokit2.ecg_findpeaks(lead, 360)["ECG_R_Peaks"] / 360)
    assert total.scores()["f1_percent"] == pytest.approx(90.90, abs=0.02)


# Each floor lies well below the measured figure. The second is for the worst record, which the pool would hide.
@pytest.mark.parametrize(
    ("folder", "channels", "method", "floor", "record_floor"),
    [
        ("mitdb", ["0"], "default", 99.82, 98.5),
        ("mitdb", [], "default", 99.82, 98.5),
        ("svdb", ["0"], "default", 99.85, 99.0),
        ("exercise", [], "default", 98.0, 93.0),
        ("nstdb", ["0"], "default", 95.0, 78.0),
        ("ludb", [], "default", 99.6, 85.0),
        ("mitdb", ["0"], "published", 94.0, 0),
        ("ludb", [], "published", 99.5, 0),
        ("ludb", [], "published-euclidean", 99.5, 0),
    ],
)
def test_f1_holds_its_floor_and_no_record_collapses(data, folder, channels, method, floor, record_floor):
    evaluation = evaluate(data / folder, method, channels, device=False)
    assert not any("error" in row for row in evaluation.records)
    assert evaluation.total["f1_percent"] >= floor
    assert min(row["f1_percent"] for row in evaluation.records) >= record_floor


@pytest.mark.parametrize("scorer", [score_minutes, score_strips])
@pytest.mark.parametrize("folder", ["exercise", "nstdb"])
def test_most_spans_in_motion_get_a_rate_and_few_of_those_are_wrong(data, folder, scorer):
    records = [record for record in held_out(data / folder) if has_annotations(record, "atr")]
    tally = sum((scorer(record, sternum.read(record).pick([0])) for record in records), Tally())
    assert tally.given_percent >= 80
    assert tally.wrong_percent <= 1.5


def test_records_that_people_called_noisy_are_unusable_and_normal_ones_are_not(data):
    with (data / "cinc2017" / "labels.csv").open() as file:
        labels = {row["record"]: row["label"] for row in csv.DictReader(file)}
    flagged = {"noisy": [], "normal": []}
    for record in held_out(data / "cinc2017"):
        if labels[record.name] in flagged:
            flagged[labels[record.name]].append(heart_only(sternum.read(record)).usable_share <= 0.5)
    assert np.mean(flagged["noisy"]) >= 0.55
    assert np.mean(flagged["normal"]) <= 0.03


@pytest.mark.parametrize("name", ["101", "112", "122"])
def test_the_device_finds_the_beats_of_a_real_record_in_time(data, name):
    captured = shortcut.capture(sternum.read(data / "mitdb" / name).pick([0]), Setup())
    assert score(data / "mitdb" / name, 360, interpret(captured).beats_s).scores()["f1_percent"] >= 99.5
    delays_s = captured.with_code(events.BEAT)["age"] / 250
    assert np.median(delays_s) < 0.35
    assert delays_s.max() < 2.4


def test_the_firmware_gives_the_beats_of_that_shortcut(data):
    whole = sternum.read(data / "mitdb" / "101").pick([0])
    start = whole.cut(0, 150 * 360)
    run = simulate(start, Setup())
    assert run.result.device.matches_host
    beats = run.capture.with_code(events.BEAT).tolist()
    assert len(beats) > 140
    assert beats == shortcut.capture(start, Setup()).with_code(events.BEAT).tolist()
