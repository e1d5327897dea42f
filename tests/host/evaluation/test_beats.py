"""The beat scorer, and each accuracy figure as a floor."""

import numpy as np
import pytest
import wfdb

import sternum
from sternum.evaluation.beats import evaluate, score
from sternum.evaluation.matching import Counts, match
from sternum.evaluation.records import find_records
from sternum.evaluation.simulation import simulate
from sternum_dsp import events
from sternum_sim.rig import Setup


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


@pytest.mark.parametrize(
    ("folder", "channels", "method", "floor"),
    [
        ("mitdb", ["0"], "default", 99.8),
        ("mitdb", [], "default", 99.82),
        ("nstdb", ["0"], "default", 95.1),
        ("ludb", [], "default", 99.9),
        ("mitdb", ["0"], "published", 94.5),
        ("ludb", [], "published", 99.7),
        ("ludb", [], "published-euclidean", 99.8),
    ],
)
def test_f1_holds_its_floor(data, folder, channels, method, floor):
    evaluation = evaluate(data / folder, method, channels, device=False)
    assert not any("error" in row for row in evaluation.records)
    assert evaluation.total["f1_percent"] >= floor


@pytest.mark.parametrize("name", ["101", "112", "122"])
def test_the_device_finds_the_beats_of_a_real_record_in_time(data, name):
    run = simulate(sternum.read(data / "mitdb" / name).pick([0]), Setup())
    assert run.result.device.matches_host
    assert score(data / "mitdb" / name, 360, run.result.beats_s).scores()["f1_percent"] >= 99.5
    delays_s = run.capture.with_code(events.BEAT)["age"] / 250
    assert np.median(delays_s) < 0.35
    assert delays_s.max() < 2.4
