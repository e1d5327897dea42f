import gzip
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pytest

import sternum
from sternum_sim.subject import ecg

RNG = np.random.default_rng(4)
MS = np.round(850 + 45 * np.sin(1.3 * np.arange(200)) + RNG.normal(0, 12, 200)).astype(int)
ENDS_S = np.cumsum(MS) / 1000
START = datetime(2025, 3, 4, 23, 59)
PHONE = [START + timedelta(seconds=np.ceil(end_s) + RNG.uniform(0, 0.05)) for end_s in ENDS_S]  # a packet a second
HRM = (
    "[Params]\r\nVersion=106\r\nDate=20250304\r\nStartTime=23:59:00.0\r\nInterval={}\r\n\r\n[Note]\r\n\r\n[HRData]\r\n"
)


def lines(*columns, between=","):
    return "".join(between.join(map(str, row)) + "\n" for row in zip(*columns, strict=True))


FORMS = {
    "ms": lines(MS),
    "s": lines(MS / 1000),
    "named": "RR\n" + lines(MS),
    "decimal commas": "IBI (s)\n" + lines(MS / 1000).replace(".", ","),
    "times of ends": lines(ENDS_S, MS / 1000, between="\t"),
    "times of starts": "time_ms,rr_ms\n" + lines(np.cumsum(MS) - MS, MS),
    "numbered": "beat,RR-interval [ms]\n" + lines(range(len(MS)), MS),
    "phone": "Phone timestamp;RR-interval [ms]\n" + lines([at.isoformat() for at in PHONE], MS, between=";"),
    "unix": "timestamp, rr, since_start\n" + lines(1_741_132_740_000 + np.cumsum(MS), MS, np.cumsum(MS)),
    "hrm": HRM.format(238) + lines(MS),
    "flow": "duration,offline\n" + lines(MS, ["false"] * len(MS)),
}


def analyze(tmp_path, text, **options):
    (tmp_path / "strap.txt").write_text(text)
    return sternum.analyze(tmp_path / "strap.txt", **options)


@pytest.mark.parametrize("form", FORMS)
def test_intervals_are_recognised_without_a_rate(tmp_path, form):
    result = analyze(tmp_path, FORMS[form])
    assert (result.kind, result.unusable) == ("rr", [])
    assert result.beats_s == pytest.approx(np.append(0, ENDS_S), abs=1e-5)
    assert result.hrv.rmssd_ms == pytest.approx(np.sqrt(np.mean(np.diff(MS) ** 2)))
    if form in ("phone", "unix", "hrm"):
        assert abs(result.start_time.replace(tzinfo=None) - START) < timedelta(seconds=0.5)


@pytest.mark.parametrize("form", ["times of ends", "phone"])
def test_rows_that_were_lost_leave_a_gap_by_their_times(tmp_path, form):
    rows = FORMS[form].splitlines(keepends=True)
    result = analyze(tmp_path, "".join(rows[:100] + rows[103:]))
    [gap] = result.unusable
    assert (gap.end_s - gap.start_s, result.beats_s[-1]) == pytest.approx((2.55, ENDS_S[-1]), abs=0.3)
    assert result.hrv.nn_count >= len(MS) - 6


def test_packed_intervals_take_no_memory_for_the_samples_that_they_lack(tmp_path):
    (tmp_path / "rr.txt.gz").write_bytes(gzip.compress(FORMS["named"].encode()))
    recording = sternum.read(tmp_path / "rr.txt.gz")
    assert recording.signals.strides == (0, 0)
    assert recording.marks.beats.times_s == pytest.approx(np.append(0, ENDS_S))


def test_a_row_without_its_time_moves_no_other(tmp_path):
    stamps = ["" if row in (0, 50) else end_s for row, end_s in enumerate(ENDS_S)]
    result = analyze(tmp_path, "time,RR\n" + lines(stamps, MS))
    assert result.beats_s == pytest.approx(ENDS_S)
    assert [stretch.end_s for stretch in result.unusable] == pytest.approx([ENDS_S[50]], abs=0.002)


def test_missed_and_extra_beats_are_left_out(tmp_path):
    true_s = np.append(0, ENDS_S)
    faulty_s = np.sort(np.r_[np.delete(true_s, [40, 90, 91]), true_s[130] + 0.3, true_s[160] + [0.2, 0.55]])
    clean = sternum.analyze_beats(true_s)
    for result in (sternum.analyze_beats(faulty_s), analyze(tmp_path, lines(np.rint(1000 * np.diff(faulty_s))))):
        assert result.beats_s == pytest.approx(np.delete(true_s, [40, 90, 91]))
        assert [stretch.reason for stretch in result.unusable] == ["missed beat"] * 2
        assert result.heart_rate_bpm == pytest.approx(clean.heart_rate_bpm, abs=0.1)
        assert result.hrv.rmssd_ms == pytest.approx(clean.hrv.rmssd_ms, rel=0.03)
    assert sternum.analyze(tmp_path / "strap.txt", beats_s=true_s).unusable == []


def test_ectopic_beats_and_fibrillation_are_neither_missed_nor_extra():
    ectopic_s = np.tile([0.8] * 6 + [0.5, 1.1] + [0.8] * 6 + [0.45, 0.4, 1.2], 10)
    for intervals_s in (ectopic_s, RNG.gamma(16, 0.04, 300)):
        result = sternum.analyze_beats(np.cumsum(intervals_s))
        assert (len(result.beats_s), result.unusable) == (len(intervals_s), [])


def test_given_classes_are_taken_as_they_are():
    classes = ["N"] * 200
    classes[7] = "V"
    result = sternum.analyze_beats(ENDS_S, beat_classes=classes, window_s=60)
    assert (result.ectopy.v_count, result.hrv.nn_count, len(result.windows)) == (1, 197, 2)


def test_the_command_cuts_intervals_and_writes_their_report(command):
    Path("strap.hrm").write_text(FORMS["hrm"])
    [line] = command("analyze", "strap.hrm", "--from", "00:00", "--window", 50, "--json", "--out", "out").json
    assert line["beats_s"] == pytest.approx(ENDS_S[ENDS_S >= 60])
    assert [window["start_s"] for window in line["windows"]] == [60, 110]
    assert "Heart rate" in Path("out/strap.html").read_text(encoding="utf-8")
    assert command("analyze", "out/strap.beats.csv", "--json").json[0]["beats_s"] == pytest.approx(line["beats_s"])


def test_beat_times_are_taken_when_the_kind_says_so(tmp_path):
    assert analyze(tmp_path, lines(ENDS_S), kind="rr").beats_s == pytest.approx(ENDS_S)


COUNTS = np.round(512 + 150 * ecg.synthesize(12, seed=1).signals[:, 0])


@pytest.mark.parametrize(
    "values",
    [COUNTS, COUNTS[::2] / 310, COUNTS[:400], RNG.normal(512, 15, 5000), 512 + 90 * np.sin(1.25 * np.arange(5000))],
)
def test_samples_of_the_same_size_still_ask_for_their_rate(tmp_path, values):
    with pytest.raises(sternum.SternumError, match="`fs=`, or `kind='rr'` if"):
        analyze(tmp_path, lines(values))


def test_a_rate_or_a_waveform_beside_them_means_samples(tmp_path):
    assert analyze(tmp_path, FORMS["ms"], fs=250).kind == "ecg"
    assert analyze(tmp_path, "ECG,RR\n" + lines(COUNTS, [800] * len(COUNTS)), fs=250).channels == ["ECG"]
    assert analyze(tmp_path, FORMS["named"], fs=250).kind == "rr"


@pytest.mark.parametrize(
    ("text", "options", "named"),
    [
        (HRM.format(5) + "70\n72\n", {}, "heart rates"),
        (HRM.format(238), {}, "no beat intervals"),
        (lines([3, -40, 12] * 20), {"kind": "rr"}, "no column of beat intervals"),
        (FORMS["hrm"], {"kind": "ecg"}, "no samples"),
    ],
    ids=range(4),
)
def test_what_is_not_intervals_is_refused(tmp_path, text, options, named):
    with pytest.raises(sternum.SternumError, match=named):
        analyze(tmp_path, text, **options)


def test_a_table_of_beats_says_how_its_classes_come_to_count(tmp_path):
    rows = "".join(f"{0.8 * n:.1f},0.8,{'V' if n == 50 else 'N'}\n" for n in range(1, 101))
    (path := tmp_path / "a.beats.csv").write_text(f"time_s,interval_s,class\n{rows}")
    assert any("classes" in note and "beats_s=" in note for note in sternum.analyze(path).notes)
    assert list(sternum.analyze(path, beats_s=path).beat_classes).count("V") == 1
