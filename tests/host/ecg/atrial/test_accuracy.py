"""Floors on the public recordings, through `sternum evaluate atrial`."""

import re
import shutil

import pytest

import sternum
from sternum.errors import SternumError
from sternum.evaluation.atrial import evaluate, read_labels
from sternum.evaluation.records import find_records
from sternum.evaluation.split import held_out


def some(folder, names, target):
    for name in names:
        for file in folder.glob(f"{name}.*"):
            shutil.copy(file, target)
    return target


def scored(folder, target, channels=(), wanted=None):
    """The people who are held out, or those of them with a `wanted` label."""
    labels = read_labels(folder)
    names = [record.name for record in held_out(folder) if not wanted or labels[record.name] in wanted]
    return evaluate(some(folder, [*names, "labels"], target), "default", channels, False)


@pytest.mark.parametrize("channels", [(), ("ii",)], ids=["12 leads", "lead II"])
def test_ludb_p_peaks(data, tmp_path, channels):
    total = scored(data / "ludb", tmp_path, channels).total
    assert total["sensitivity_percent"] >= 98
    assert total["predictivity_percent"] >= 98


@pytest.mark.parametrize(("channels", "flutter_percent"), [((), 75), (("II",), 50)], ids=["12 leads", "lead II"])
def test_rhythm12_classes(data, tmp_path, channels, flutter_percent):
    evaluation = scored(data / "rhythm12", tmp_path, channels)
    assert evaluation.total["flutter_called_flutter_percent"] >= flutter_percent
    assert evaluation.total["sinus_called_flutter_percent"] == 0
    assert evaluation.total["sinus_called_coupled_percent"] >= 90
    assert evaluation.total["fibrillation_called_fibrillation_percent"] >= 75
    counts = {row["label"]: sum(list(row.values())[1:]) for row in evaluation.tables["confusion"]}
    assert counts == {"af": 19, "avb1": 9, "flutter": 12, "other": 5, "sinus": 24}


def test_noisy_strips_are_not_fibrillation(data, tmp_path):
    total = scored(data / "cinc2017", tmp_path, wanted=("af", "noisy")).total
    assert total["noisy_called_fibrillation_percent"] <= 3
    assert total["fibrillation_f1_percent"] >= 80


def test_mitdb_201_blocked_p_waves(data, tmp_path):
    total = evaluate(some(data / "mitdb", ["201"], tmp_path), "default", (), False).total
    assert total["not_conducted"] == 37
    assert total["not_conducted_found"] >= 22


def test_mitdb_rhythms_second_by_second(data, tmp_path):
    total = evaluate(some(data / "mitdb", ["106", "119", "201", "203"], tmp_path), "default", (), False).total
    assert total["sinus_called_coupled_percent"] >= 95
    assert total["fibrillation_called_fibrillation_percent"] >= 85


def test_the_flutter_of_mitdb_203_is_flutter_or_fibrillation_and_never_sinus(data, tmp_path):
    """In these two leads it cannot be told from the fibrillation around it."""
    rows = evaluate(some(data / "mitdb", ["203"], tmp_path), "default", (), False).tables["confusion_in_seconds"]
    [seconds] = [row for row in rows if row["label"] == "flutter"]
    assert seconds["flutter"] + seconds["fibrillation"] >= 280
    assert seconds["coupled"] + seconds["uncoupled"] == 0


@pytest.mark.parametrize("leads", [[0], [0, 1]], ids=len)
@pytest.mark.parametrize("name", ["102", "104"])
def test_a_paced_record_is_not_coupled(data, name, leads):
    atrial = sternum.analyze(sternum.read(data / "mitdb" / name).pick(leads)).atrial
    assert atrial.activity != "coupled"
    assert atrial.pr_ms is None or atrial.pr_ms < 300  # a few stretches of both are in sinus rhythm


def test_no_strip_of_exercise_is_flutter(data):
    for record in find_records(data / "exercise"):
        recording = sternum.read(record)
        found, length = list(sternum.analyze(recording).atrial.episodes), round(10 * recording.fs)
        for start in range(0, recording.samples - length, length):
            found.append(sternum.analyze(recording.cut(start, start + length)).atrial)
        assert "flutter" not in {each.activity for each in found}, record.name


def test_the_command_scores_the_device_and_goes_on_after_a_bad_record(command, data, tmp_path):
    some(data / "rhythm12", ["JS00190", "JS00008", "labels"], tmp_path)
    (tmp_path / "JS00008.mat").unlink()
    outcome = command("evaluate", "atrial", tmp_path, "--device", "--channel", "II")
    assert (outcome.status, outcome.err.count("\n"), "JS00008" in outcome.err) == (1, 1, True)
    assert re.search(r"Confusion.*flutter +0 +0 +1 +0 +0 +0", outcome.out, re.DOTALL)


def test_labels_without_their_columns_are_refused(tmp_path):
    (tmp_path / "labels.csv").write_text("name,rhythm\n")
    with pytest.raises(SternumError, match="lacks the column"):
        evaluate(tmp_path, "default", (), False)


@pytest.mark.parametrize("channel", ["II", "III", "aVF", "V1"])
def test_with_steady_conduction_the_flutter_period_divides_the_interval(data, channel):
    result = sternum.analyze(data / "rhythm12" / "JS00803", channels=[channel])
    assert result.atrial.flutter_period_ms == pytest.approx(60_000 / result.heart_rate_bpm / 2, abs=5)


def test_a_fast_sinus_rhythm_with_ectopy_is_neither_fibrillation_nor_flutter(data):
    atrial = sternum.analyze(data / "svdb" / "880", channels=[0]).atrial
    assert {episode.activity for episode in atrial.episodes} <= {"coupled", None}
