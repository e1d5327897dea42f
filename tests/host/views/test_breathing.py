import csv

import numpy as np
import pytest

import sternum
from sternum.evaluation.subjects import as_recording
from sternum.measures.summary import summarize
from sternum.model.marks import Breaths, Marks, Source
from sternum.model.recording import Stretch
from sternum.views.report import render_report
from sternum.views.tables import write_tables
from sternum.views.terminal import render
from sternum_sim.subject import ecg, resp
from sternum_sim.subject.lungs import Lungs


def rows(folder, table):
    with (folder / f"a.{table}.csv").open() as file:
        return list(csv.DictReader(file))


def test_the_table_of_breaths_gives_the_headline_rate(tmp_path):
    breaths = Breaths(np.r_[0:60:3, 80:120:3].astype(float), unusable=[Stretch(58, 79, "no sign of breathing")])
    result = summarize(Marks(Source(None, "ecg", "default", 1, 120, ["II"]), breaths=breaths))
    write_tables(result, tmp_path, "a")
    intervals_s = [float(row["interval_s"]) for row in rows(tmp_path, "breaths") if row["interval_s"]]
    assert 60 / np.mean(intervals_s) == result.breathing_rate_bpm == 20
    assert rows(tmp_path, "breathing_unusable") == [{"start_s": "58", "end_s": "79", "reason": "no sign of breathing"}]


def test_a_breathing_channel_has_its_phases_in_the_table_and_the_summary(tmp_path):
    recording = as_recording(resp.synthesize())
    result = sternum.analyze(recording)
    write_tables(result, tmp_path, "a")
    breath = rows(tmp_path, "breaths")[5]
    assert [float(breath["inspiration_s"]), float(breath["expiration_s"])] == pytest.approx([1.6, 2.4], abs=0.5)
    assert "Breath in" in render(result, as_json=False)
    assert b"Breathing channel" in render_report(recording, result)


def test_a_night_shows_apnea_the_belt_and_the_saturation():
    lungs = Lungs(apneas_s=tuple((start_s, 25) for start_s in range(30, 600, 60)))
    lead, belt = (person.synthesize(660, 100, lungs=lungs).signals for person in (ecg, resp))
    saturation = np.where(np.arange(len(lead)) < 1000, 0, 94.0)
    recording = sternum.Recording(np.column_stack([lead, belt, saturation]), 100, ["ECG", "Thorax", "SaO2"])
    result = sternum.analyze(recording)
    assert result.spo2.y[[5, 50]] == pytest.approx([np.nan, 94], nan_ok=True)
    page = render_report(recording.pick([0]), result).decode()
    for words in ("Apnea screen, each minute", "no diagnosis", "Oxygen saturation", "Breathing in Thorax", "correlate"):
        assert words in page
    assert "Apnea screen" in render(sternum.analyze_beats(result.beats_s), as_json=False)
