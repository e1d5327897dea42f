import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sternum
from sternum_sim.subject import ecg
from sternum_sim.subject.heart import Heart


def save(name, rate_bpm):
    np.save(name, ecg.synthesize(20, heart=Heart(rate_bpm=rate_bpm)).signals)
    return name


@pytest.fixture
def analysed(monkeypatch):
    """The files that were really analysed."""
    files, analyze = [], sternum.analyze
    monkeypatch.setattr(sternum, "analyze", lambda given, **o: files.append(given.file) or analyze(given, **o))
    return files


def test_the_table_has_a_row_for_each_file_even_one_that_failed(command, night, whole):
    outcome = command("analyze", "absent.edf", night, "--table", "new/study.csv")
    table = pd.read_csv("new/study.csv")
    assert (outcome.status, list(table["file"]), table.columns[0]) == (1, ["absent.edf", str(night)], "file")
    assert table["error"][0] in outcome.err
    assert table["hrv_rmssd_ms"].tolist() == pytest.approx([np.nan, whole.hrv.rmssd_ms], nan_ok=True)
    assert (table["start_time"][1], pd.isna(table["error"][1])) == ("2025-01-31T23:59:00", True)


def test_the_table_has_a_row_for_each_window_and_loses_no_file(command, night):
    command("analyze", night, save("short.npy", 70), "absent.edf", "--fs", 250, "--window", 60, "--table", "study.csv")
    table = pd.read_csv("study.csv")
    assert list(table["file"]) == [str(night), str(night), "short.npy", "absent.edf"]
    assert list(table["start_time"][:2]) == ["2025-01-31T23:59:00.000", "2025-02-01T00:00:00.000"]
    assert table["hrv_sdnn_ms"].notna().tolist() == [True, True, False, False]
    assert table["notes"][2] == "No windows: it is shorter than 60 s."


def test_the_table_replaces_only_an_earlier_table_and_is_no_input(command):
    Path("a.csv").write_text("ECG\n1\n2\n")
    assert command("analyze", save("b.npy", 70), "--fs", 250, "--table", "a.csv").status == 2
    assert Path("a.csv").read_text() == "ECG\n1\n2\n"
    assert command("analyze", "b.npy", "--fs", 250, "--table", "study.csv").status == 0
    assert command("analyze", "b.npy", "study.csv", "--fs", 250, "--table", "study.csv").status == 0
    assert list(pd.read_csv("study.csv")["file"]) == ["b.npy"]


def test_a_batch_redoes_only_what_failed_or_has_changed(command, analysed):
    def run(*more):
        analysed.clear()
        outcome = command("analyze", "a.npy", "b.npy", "c.npy", "--fs", 250, "--json", "--table", "study.csv", *more)
        return outcome.out, Path("study.csv").read_text()

    save("a.npy", 60), save("b.npy", 80)
    first = run()
    assert (run(), analysed) == (first, [])
    save("b.npy", 100), save("c.npy", 90)
    os.utime("b.npy", (1, 1))
    run()
    assert analysed == ["b.npy", "c.npy"]
    assert pd.read_csv("study.csv")["heart_rate_bpm"].tolist() == pytest.approx([60, 100, 90], abs=3)
    for entry in Path(".study.csv.finished").iterdir():
        entry.write_text("{")
    for more in ([], ["--redo"], ["--to", 15]):
        run(*more)
        assert len(analysed) == 3


def test_a_file_whose_outputs_are_gone_is_not_finished(command, analysed):
    arguments = "analyze", save("a.npy", 60), save("b.npy", 80), "--fs", 250, "--out", "out"
    first = command(*arguments).out
    Path("out/a.beats.csv").write_text("edited")
    Path("out/b.minutes.csv").unlink()
    assert (command(*arguments).out, analysed) == (first, ["a.npy", "b.npy", "b.npy"])
    assert Path("out/a.beats.csv").read_text() == "edited"


def test_a_record_is_redone_when_its_samples_change(command, analysed):
    Path("100.hea").write_text("100 1 250\nlead.dat 16 200 12 0 0 0 0 II\n")
    np.zeros(2500, "<i2").tofile("lead.dat")
    for _ in range(2):
        command("analyze", "100", "absent", "--table", "study.csv")
        os.utime("lead.dat", (1, 1))
    assert analysed == ["100", "100"]


def test_a_cluster_gives_what_one_process_gives(command, tmp_path, analysed):
    from distributed import LocalCluster

    local = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0", "local_directory": tmp_path}
    with LocalCluster(n_workers=1, threads_per_worker=1, **local) as cluster:  # in another process and folder
        os.mkdir("inner")
        os.chdir("inner")
        arguments = "analyze", save("a.npy", 60), "absent.npy", save("b.npy", 80), "--fs", 250, "--json"
        sent = command(*arguments, "--table", "study.csv", "--scheduler", cluster.scheduler_address)
    assert (sent.status, analysed) == (1, [])
    assert command(*arguments, "--table", "study.csv") == sent
    assert analysed == []
    assert command(*arguments) == sent


def test_a_table_is_not_written_under_a_workbooks_name(command, night):
    outcome = command("analyze", night, "--table", "study.XLSX")
    assert (outcome.status, outcome.out) == (2, "")
    assert "name it study.csv" in outcome.err
