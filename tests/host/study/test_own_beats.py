from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sternum
from sternum.files.beats_table import read_corrections
from sternum.model.marks import Corrections
from sternum.model.recording import Stretch
from sternum.views.tables import write_corrections, write_tables
from sternum_sim.subject import bcg


def test_a_table_that_was_not_edited_gives_the_same_result(night, whole, tmp_path):
    write_tables(whole, tmp_path, "a")
    again = sternum.analyze(night, beats_s=tmp_path / "a.beats.csv").to_dict()
    assert "The beats are those given, with 0 added and 0 removed." in again["notes"]
    assert again | {"notes": []} == whole.to_dict() | {"notes": []}


def test_rates_variability_and_ectopy_follow_the_beats_and_classes(night, whole):
    beats_s = np.delete(whole.beats_s, 100)
    classes = ["N"] * len(beats_s)
    classes[30] = "V"
    result = sternum.analyze(night, beats_s=beats_s, beat_classes=classes)
    assert result.heart_rate_bpm == pytest.approx(60 / np.diff(beats_s).mean())
    assert (result.ectopy.v_count, result.hrv.nn_count) == (1, len(beats_s) - 3)
    assert result.hrv.sdnn_ms == pytest.approx(1000 * np.delete(np.diff(beats_s), [29, 30]).std(ddof=1))


def test_a_beat_without_a_class_gets_one_from_its_timing(night, whole):
    early_s = whole.beats_s.copy()
    early_s[50] -= 0.3
    classes = sternum.analyze(night, beats_s=early_s).beat_classes
    assert np.flatnonzero(classes != "N").tolist() == [50]


def test_breaths_and_p_waves_are_found_from_the_beats_given(night, whole):
    result = sternum.analyze(night, beats_s=whole.beats_s[whole.beats_s < 60])
    assert whole.breaths_s.max() > 130
    assert 40 < result.breaths_s.max() < 70


def test_an_excluded_stretch_counts_for_nothing_and_stays_in_the_table(command, night, whole, tmp_path):
    edits = tmp_path / "edits.csv"
    write_corrections(Corrections(whole.beats_s, None, [Stretch(60, 120, "excluded")]), edits)
    [line] = command("analyze", night, "--beats", edits, "--json", "--out", "out").json
    assert line["unusable"] == [{"start_s": 60, "end_s": 120, "reason": "excluded"}]
    assert (line["minutes"][1]["heart_rate_bpm"], line["minutes"][1]["breathing_rate_bpm"]) == (None, None)
    assert line["usable_share"] == pytest.approx(0.6)

    written = tmp_path / "out" / "night.beats.csv"
    assert read_corrections(written).excluded == [Stretch(60, 120, "excluded")]
    assert sternum.analyze(night, beats_s=pd.read_csv(written)).usable_share == pytest.approx(0.6)
    before = written.read_bytes()
    assert command("analyze", night, "--beats", "out", "--out", "out", "--to", 30).status == 0
    assert written.read_bytes() == before


def test_a_folder_gives_the_edits_that_view_saved_before_the_table_beside_them(command):
    Path("ann").mkdir()
    for name in ("a.txt", "b.txt", "ann/b.txt"):
        Path(name).write_text("RR\n" + "800\n810\n" * 10)
    Path("out").mkdir()
    for name, count in (("a", 5), ("a.txt", 6), ("b.txt", 7), ("ann-b", 8)):
        write_corrections(Corrections(np.arange(1.0, count + 1)), Path("out", f"{name}.beats.csv"))
    lines = command("analyze", "a.txt", "b.txt", "ann/b.txt", "--beats", "out", "--json").json
    assert [len(line["beats_s"]) for line in lines] == [6, 21, 8]  # b.txt.beats.csv could be either's


def test_a_cushion_takes_beats_too():
    subject = bcg.synthesize(40, seed=1)
    beats_s = np.arange(1.0, 39, 0.75)
    result = sternum.analyze(sternum.Recording(subject.signals, subject.fs, ["BCG"]), beats_s=beats_s)
    assert (result.heart_rate_bpm, result.ectopy) == (pytest.approx(80), None)
    found = sternum.analyze(sternum.Recording(subject.signals, subject.fs, ["BCG"]))
    assert np.ptp(result.average_beat.y) < 0.7 * np.ptp(found.average_beat.y)


@pytest.mark.parametrize(
    "text",
    [
        "time_s,interval_s,class\n2.25,,v\n\n1.5,,N\n3,0.1,\n1.5,,N\n",
        '\ufeffMy beats\r\n"Time (s)";Class\r\n1,5;N\r\n2,25;V\r\n3;\r\n;\r\n',
        "1.5\tN\n2.25\tV\n3\n",
        "time_s,class\ns,-\n# checked\n1.5,N\n2.25,V\n3,\n",
    ],
)
def test_the_table_is_read_as_a_spreadsheet_leaves_it(tmp_path, text):
    (tmp_path / "b.csv").write_text(text, encoding="utf-8", newline="")
    found = read_corrections(tmp_path / "b.csv")
    assert (found.beats_s.tolist(), found.classes.tolist()) == ([1.5, 2.25, 3], ["N", "V", ""])


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("time_s\n1\nsoon\n", "line 3 has 'soon'"),
        ("time_s,class\n1,N\n#REF!,N\n", "line 3 has '#REF!'"),
        ("time_s,class\n1,X\n", "line 2 has the class 'X'"),
        ("time_s\n1\n800\n", "ends at 150 s"),
        ("time_s\n1\n1.001\n", "two beats on one sample"),
        ("time_s,excluded_start_s,excluded_end_s\n,9,5\n", "line 2 excludes no stretch"),
        ("start_s,end_s\n1,2\n", "no column time_s"),
    ],
)
def test_a_wrong_table_is_refused(command, night, tmp_path, text, named):
    (tmp_path / "b.csv").write_text(text)
    outcome = command("analyze", night, "--beats", "b.csv")
    assert (outcome.status, outcome.out) == (1, "")
    assert named in outcome.err
