import csv
import inspect
from dataclasses import fields, is_dataclass
from datetime import datetime, time

import numpy as np
import pandas as pd
import pytest
import wfdb

import sternum
from sternum.files.moments import check_moment, to_seconds
from sternum.measures.summary import summarize
from sternum.model import results
from sternum.model.cutting import is_moment
from sternum.model.marks import Breaths, Marks, Source
from sternum.model.recording import Annotation, Stretch

LENGTHS = {"duration_s", "flow_lead_s", "inspiration_s", "expiration_s", "inspirations_s", "expirations_s"}
LENGTHS |= {"longest_interval_s", "times_s", "from_s"}


def rows(path):
    with open(path, encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def test_windows_of_a_minute_have_the_rates_of_the_minutes(night, whole):
    windows = sternum.analyze(night, window_s=60).windows
    assert [(w.start_s, w.end_s, w.usable_share) for w in windows] == [(0, 60, 1), (60, 120, 1)]
    for window, minute in zip(windows, whole.minutes, strict=True):
        assert (window.heart_rate_bpm, window.breathing_rate_bpm) == (minute.heart_rate_bpm, minute.breathing_rate_bpm)
        inside_s = whole.beats_s[(whole.beats_s >= window.start_s) & (whole.beats_s < window.end_s)]
        assert window.hrv.sdnn_ms == pytest.approx(1000 * np.diff(inside_s).std(ddof=1))


def test_ten_seconds_have_a_breathing_rate_however_slow_the_breaths():
    unusable = [Stretch(100, 130, "too noisy")]
    breaths = Breaths(np.arange(0.0, 180, 12), unusable=unusable)
    events = [Annotation(start_s, start_s + 10, "") for start_s in (13, 30, 110, 500)]
    marks = Marks(Source(None, "ecg", "default", 1, 180, ["II"]), breaths=breaths, unusable=unusable)
    windows = summarize(marks, events).windows
    assert [window.breathing_rate_bpm for window in windows] == [pytest.approx(5), pytest.approx(5), None, None]
    assert [window.usable_share for window in windows] == [1, 1, 0, 0]
    assert windows[2].notes[-1].startswith("No breathing rate")
    assert windows[3].notes == ["No figures: it lies outside the recording."]


def test_the_files_own_annotations_are_events(night, subject):
    tone, mark = sternum.analyze(night, events="annotations").windows
    assert (tone.start_s, tone.end_s, tone.label, mark.label, mark.heart_rate_bpm) == (20, 30, "tone", "mark", None)
    near_s = subject.breaths_s[(subject.breaths_s > 17) & (subject.breaths_s < 33)]
    assert tone.breathing_rate_bpm == pytest.approx(60 / np.diff(near_s).mean(), abs=2)


@pytest.mark.parametrize(
    "events",
    [
        "start,end,label\n50,70.5,rest\n",
        "50,70.5,rest\n",
        "Label;Start (s);End (s)\r\nrest;50;70,5\r\n",
        "onset\tduration\ttrial_type\n50\t20.5\trest\n",
        "start,end,label\n23:59:50,00:00:10.5,rest\n",
        "file,start,end,label\nday,1,2,other\nnight,2025-01-31 23:59:50,2025-02-01T00:00:10.500,rest\n",
        [(50, 70.5, "rest")],
        [Annotation(50, 70.5, "rest")],
        pd.DataFrame({"start_s": [50], "end_s": [70.5], "label": ["rest"]}),
        [pd.Series({"on": 50, "off": 70.5, "what": "rest"})],
        [(np.datetime64("2025-01-31T23:59:50", "ns"), np.timedelta64(70_500_000_000, "ns"), "rest")],
    ],
    ids=range(11),
)
def test_events_come_in_any_usual_form(night, tmp_path, events):
    if isinstance(events, str):
        (tmp_path / "events.csv").write_text(events)
        events = tmp_path / "events.csv"
    [window] = sternum.analyze(night, events=events, to_s=75).windows
    assert (window.start_s, window.end_s, window.label) == (50, 70.5, "rest")


@pytest.mark.parametrize(
    ("given", "seconds"),
    [("90", 90), ("23:30", 5400), ("1:00 am", 10800), ("21:59", -60), (time(22), 0), ("2025-02-01 22:00", 86400)],
)
def test_a_clock_time_is_the_one_within_the_recording_or_else_the_nearest(given, seconds):
    assert to_seconds(check_moment("from_s", given), datetime(2025, 1, 31, 22), 8 * 3600) == seconds


def test_an_event_without_a_duration_is_a_moment():
    events = pd.DataFrame({"onset": [1.0, 5.0], "duration": [20.0, np.nan]})
    windows = sternum.analyze_beats(np.arange(30.0), events=events).windows
    assert [(window.start_s, window.end_s) for window in windows] == [(1, 21), (5, 5)]


def test_numpys_nanoseconds_are_not_taken_for_seconds():
    with pytest.raises(sternum.SternumError, match="window_s"):
        sternum.analyze_beats(np.arange(30.0), window_s=np.timedelta64(10**10, "ns"))


def test_a_stretch_keeps_the_times_of_the_whole(command, night, whole):
    [line] = command("analyze", night, "--from", "00:00", "--to", 140, "--window", 40, "--json", "--out", "out").json
    assert (line["from_s"], line["samples"], line["start_time"]) == (60, 80 * 250, "2025-01-31T23:59:00")
    assert line["beats_s"] == pytest.approx(whole.beats_s[(whole.beats_s > 60) & (whole.beats_s < 140)], abs=0.005)
    assert [minute["start_s"] for minute in line["minutes"]] == [60]
    assert wfdb.rdann("out/night", "qrs").sample / 250 == pytest.approx(line["beats_s"], abs=0.004)
    assert [(row["start_s"], row["start_time"], row["end_time"]) for row in rows("out/night.windows.csv")] == [
        ("60", "2025-02-01T00:00:00.000", "2025-02-01T00:00:40.000"),
        ("100", "2025-02-01T00:00:40.000", "2025-02-01T00:01:20.000"),
    ]
    assert rows("out/night.beats.csv")[0]["clock_time"] == f"2025-02-01T00:00:{line['beats_s'][0] - 60 + 1e-7:06.3f}"


def test_the_terminal_lists_the_first_windows(command, night):
    lines = [" ".join(line.split()) for line in command("analyze", night, "--window", 10).out.splitlines()]
    assert sum(line.startswith("Window ") and "bpm" in line for line in lines) == 12
    assert "and 3 more, in --table, --out and --json" in lines


def test_every_field_in_seconds_is_known_to_be_a_moment_or_a_length():
    """A moment must be in `cutting.MOMENTS`, or it would count from the start of a stretch."""
    names = {field.name for _, kind in inspect.getmembers(results, is_dataclass) for field in fields(kind)}
    assert {name for name in names if name.endswith("_s") and not is_moment(name)} <= LENGTHS


@pytest.mark.parametrize(
    ("options", "status", "named"),
    [
        (["--from", "soon"], 2, "'soon' is no time"),
        (["--window", 10, "--events", "annotations"], 2, "--events"),
        (["--window", 0], 2, "--window"),
        (["--from", 200], 1, "give a --from inside it"),
        (["--from", 20, "--to", 10], 1, "a later --to"),
        (["--events", "absent.csv"], 1, "cannot read absent.csv"),
    ],
)
def test_a_wrong_time_is_refused(command, night, options, status, named):
    outcome = command("analyze", night, *options)
    assert outcome.status == status
    assert named in outcome.err


def test_a_clock_time_needs_a_start_time():
    with pytest.raises(sternum.SternumError, match="no start time"):
        sternum.analyze(sternum.Recording(np.zeros(2500), 250, ["ECG"]), from_s="00:00:01")


def test_a_stretch_outside_the_file_is_named_as_it_was_read(night):
    with pytest.raises(sternum.SternumError, match="from 01:00:00 by the clock to 180 s in a recording of 150 s"):
        sternum.analyze(night, from_s="1:00", to_s=180)
