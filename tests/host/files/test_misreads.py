"""Tables that could be read without complaint, and wrongly."""

import csv
from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sternum
from sternum import SternumError
from sternum.channels import choose, of_kind
from tests.host.files.tables import COUNTS, MV, TABLES, clock
from tests.host.files.test_timing import gaps, table


def wave(times_s):
    return np.sin(2 * np.pi * np.asarray(times_s))


def logged(times_s, stamps=None, name="time_s"):
    stamps = times_s if stamps is None else stamps
    return [f"{name},ecg", *(f"{stamp:.6f},{value:.5f}" for stamp, value in zip(stamps, wave(times_s), strict=True))]


def error_s(recording):
    """The furthest that a sample of `wave` lies from its time."""
    expected = wave(np.arange(len(recording.signals)) / recording.fs)
    return np.nanmax(np.abs(recording.signals[:, 0] - expected)) / (2 * np.pi)


RANDOM = np.random.default_rng(3)
LOOPS = {
    "slows_down": [0.004] * 2500 + [1 / 140] * 1400,
    "halves_exactly": [0.004] * 3000 + [0.008] * 100 + [0.004] * 1000,
    "speeds_up_fivefold": [0.01] * 1000 + [0.002] * 2000,
    "drifts": np.linspace(0.004, 0.0044, 5000),
    "jitters_a_little": RANDOM.normal(0.004, 0.0004, 5000),
    "jitters_a_lot": RANDOM.uniform(0.001, 0.007, 5000),
    "has_two_speeds": RANDOM.choice([0.004, 0.007], 5000, p=[0.93, 0.07]),
    "waits_for_a_card": ([0.004] * 49 + [0.0222]) * 100,
    "is_fast": [0.0007] * 9000 + [0.0012] * 5000,
}


@pytest.mark.parametrize("digits", [6, 3])
@pytest.mark.parametrize("loop", LOOPS)
def test_samples_with_stamps_of_their_own_are_put_at_their_times(read, loop, digits):
    times_s = np.concatenate([[0], np.cumsum(LOOPS[loop])])
    recording = read(logged(times_s, times_s.round(digits)))
    assert (recording.seconds, gaps(recording)) == (pytest.approx(times_s[-1], abs=0.02), [])
    assert error_s(recording) < 0.0012
    assert recording.notes == ["The timestamps are the samples' own, and uneven: each sample was put at its time."]


def test_a_pause_among_uneven_stamps_is_a_gap_and_a_nominal_rate_is_no_matter(read):
    times_s = np.concatenate([[0], np.cumsum(LOOPS["jitters_a_lot"])])
    recording = read(["fs=300", *logged(times_s[(times_s < 5) | (times_s > 7)])])
    ((start, length),) = np.array(gaps(recording)) / recording.fs
    assert (start, length, error_s(recording)) == pytest.approx((5, 2, 0), abs=0.015)


@pytest.mark.parametrize("delay", [lambda n: RANDOM.exponential(0.0005, n), lambda n: RANDOM.uniform(0, 0.003, n)])
def test_steady_samples_stamped_on_arrival_are_left_as_they_are(read, delay):
    times_s = np.arange(5000) / 250
    recording = read(logged(times_s, times_s + delay(5000)))
    np.testing.assert_allclose(recording.signals[:, 0], wave(times_s), atol=1e-5)


@pytest.mark.parametrize("seconds", [8, 60])
@pytest.mark.parametrize(("packet", "delay_s"), [(73, 0.004), (73, 0.06), (16, 0.02), (200, 0.1)])
def test_rows_counted_on_from_their_packets_arrival_are_left_as_they_are(read, packet, delay_s, seconds):
    rows = np.arange(130 * seconds)
    late_s = np.random.default_rng(0).uniform(0, delay_s, len(rows))[rows // packet]
    values = read(logged(rows / 130, rows / 130 + late_s)).signals[:, 0]
    np.testing.assert_allclose(values[~np.isnan(values)], wave(rows / 130), atol=1e-5)


def test_packets_whose_rate_changes_are_fitted_part_by_part(read):
    times_s = np.concatenate([[0], np.cumsum([0.004] * 5000 + [1 / 140] * 2800)])
    recording = read(logged(times_s, np.ceil(times_s / 0.035) * 0.035))
    assert (recording.seconds, gaps(recording)) == (pytest.approx(40, abs=0.1), [])
    rises = np.flatnonzero(np.diff(np.sign(recording.signals[10:, 0])) > 0) / recording.fs
    assert np.median(np.abs(np.diff(rises) - 1)) < 0.01
    assert "part by part" in recording.notes[0]


@pytest.mark.parametrize(
    "content",
    [
        table(np.arange(600) / 100),
        table(np.arange(600)[::-1] / 100),
        table([*range(0, 600, 2), *range(9000, 9600, 2)], "ms"),
        TABLES["bitalino"].lines,
    ],
)
def test_a_forced_rate_overrules_header_and_stamps_and_says_so(read, content):
    recording = read(content, 500, force_fs=130)
    assert (recording.fs, len(recording.signals), len(recording.notes)) == (130, 600, 1)


@pytest.mark.parametrize(
    ("lines", "fs"),
    [
        (["Original sample rate: 500 Hz", "Sample rate: 250 Hz"], 250),
        (["Sample rate: 250 Hz", "Sample rate (original): 500 Hz"], 250),
        (["ACC sample rate: 50 Hz", "Sample rate: 250 Hz"], 250),
        (["Sample rate: 50 Hz", "ECG sample rate: 250 Hz"], 250),
        (["accSampleRate=200, ecgSampleRate=250"], 250),
        (["fs_ppg=100", "fs_ecg=250"], 250),
        (["[Accelerometer]", "Sample rate=100", "[ECG]", "Sample rate=250"], 250),
        (["Notch filter", "Frequency: 60 Hz", "Sample rate: 250 Hz"], 250),
        (["ADC sample rate: 8 kHz", "Sample rate: 250 Hz"], 250),
        (["Sample rate: 1000 Hz", "Resampled to 250 Hz"], 250),
        (["Sample rate: 250 Hz", "Sampling frequency = 250.0"], 250),
        (["Sample rate: 4 ms"], 250),
        (["Delta_X\t0.004000"], 250),
        (["Frequency: 250 Hz"], 250),
        *(([f"Sample rate: {n} Hz"], 1000) for n in ("1 000", "1\u202f000", "1'000", "1,000.0", "1.000,0", "1.000")),
        (["Sampling rate (kHz): 1.024"], 1024),
        (["Sample rate: 2,048 Hz"], 2048),
    ],
)
def test_the_rate_is_chosen_by_meaning(read, lines, fs):
    assert read([*lines, "ECG", *MV]).fs == fs


@pytest.mark.parametrize(
    "lines",
    [
        ["Original sample rate: 500 Hz"],
        ["ACC sample rate: 200 Hz"],
        ["Frequency: 60 Hz"],
        ["Low-pass filter", "Frequency: 150 Hz"],
        ["Rate: 72 bpm"],
        ["Sample rate: 500 Hz", "Sample rate: 125 Hz"],
    ],
)
def test_a_rate_in_doubt_is_asked_for_or_taken_from_the_stamps(read, lines):
    with pytest.raises(SternumError, match="`fs=`"):
        read([*lines, "ECG", *MV])
    assert read([*lines, "ECG", *MV], 250).fs == 250
    assert read([*lines, *TABLES["sheet_seconds"].lines]).fs == 250


def test_the_rate_is_that_of_the_signal_asked_for(read):
    lines = ["ECG sample rate: 250", "EMG sample rate: 2000", "value", *MV]
    assert (read(lines).fs, read(lines, kind="emg").fs) == (250, 2000)


def test_a_column_that_repeats_the_rate_gives_it(read):
    recording = read(["value,sample_rate", *(f"{value},250" for value in MV)])
    assert (recording.fs, recording.channels) == (250, ["value"])


# The heading, a sample's row, a heart rate's row.
READOUTS = {
    "tagged": ("time,sensor,value", "{t},ECG,{v}", "{t},Heart Rate,87"),
    "tag_first": ("type;t;data", "ecg;{t};{v}", "hr;{t};87"),
    "headerless": ("", "{t} ECG {v}", "{t} HR 87"),
    "only_the_readout_tagged": ("time,value,what", "{t},{v},", "{t},87,BPM"),
    "own_columns": ("time,ecg,hr", "{t},{v},", "{t},,87"),
    "own_columns_no_time": ("ecg,hr", "{v},", ",87"),
    "counted": ("index,sensor,value", "{n},ECG,{v}", "{n},HR,87"),
    "serial": ("", "{v}", "BPM: 87"),
    "serial_with_commas": ("", "{v}", "HR,87"),
    "serial_tagged": ("", "ECG:{v}", "HR:87"),
    "serial_with_times": ("", "{c} -> {v}", "{c} -> BPM: 87"),
}


@pytest.mark.parametrize("way", READOUTS)
def test_rows_of_heart_rate_are_not_samples(read, way):
    heading, sample, readout = READOUTS[way]
    lines = [heading]
    for n, count in enumerate(COUNTS):
        lines.append(sample.format(t=n / 250, c=clock(n / 250)[11:], v=count, n=len(lines)))
        if n % 100 == 50:
            lines.append(readout.format(t=n / 250 + 0.001, c=clock(n / 250)[11:], n=len(lines)))
    recording = read(lines, 250)
    assert (recording.fs, choose(recording, None, ())) == (250, ("ecg", [0]))
    np.testing.assert_array_equal(recording.signals[:, 0], COUNTS)
    assert np.nanmin(recording.signals[:, 1]) == np.nanmax(recording.signals[:, 1]) == 87


@pytest.mark.parametrize(
    ("sample", "readout"), [("{t},{v}", "{t},HR,72"), ("{t},{v}", "HR,72"), ("{v}", "BPM 72"), ("{v}", "72 bpm")]
)
def test_a_readout_that_has_no_column_is_left_out(read, sample, readout):
    lines = [f"{sample}\n{readout}" if n % 100 == 50 else sample for n in range(600)]
    recording = read([line.format(t=n / 250, v=COUNTS[n]) for n, line in enumerate(lines)], 250)
    np.testing.assert_array_equal(recording.signals, COUNTS[:, None])
    assert recording.notes == ["6 row(s) with a heart rate or another readout were left out, first on line 52."]


def test_streams_numbered_under_a_vague_name_and_tags_in_any_case(read):
    rows = [(n / 250, count) for n, count in enumerate(COUNTS)]
    numbered = read(["time,id,value", *(f"{t},{id_},{id_ * count}" for t, count in rows for id_ in (1, 2))])
    assert (numbered.fs, numbered.channels) == (250, ["id 1", "id 2"])
    cased = read(["time,sensor,value", *(f"{t},{'ecg' if count % 5 else 'ECG'},{count}" for t, count in rows)])
    np.testing.assert_array_equal(cased.signals, COUNTS[:, None])


@pytest.mark.parametrize(
    ("heading", "rows"), [("time,lead,value", ("{},II,{}", "{},V5,{}")), ("time,II,V5", ("{},{},", "{},,{}"))]
)
def test_leads_that_follow_each_other_both_keep_their_samples(read, heading, rows):
    recording = read([heading, *(rows[n >= 400].format(n / 250, value) for n, value in enumerate(MV))])
    np.testing.assert_array_equal(recording.signals.T, [[*MV[:400], *[np.nan] * 200], [*[np.nan] * 400, *MV[400:]]])


@settings(max_examples=15)
@given(
    fs=st.integers(61, 9999),
    key=st.sampled_from(["Sample rate", "samplingFrequency", "fs", "ECG_sample_rate", "Abtastrate", "Fs (Hz)"]),
    mark=st.sampled_from([": ", "=", ",", "\t", ":= ", '": ']),
    thousands=st.sampled_from(["", " ", "'", ","]),
    others=st.permutations(["Original sample rate: 16000", "gyro_fs=52", "Notch frequency: 60 Hz", "Gain: 6", None]),
)
def test_any_rate_is_found_among_the_others(read, fs, key, mark, thousands, others):
    line = key + mark + f"{fs:,}".replace(",", thousands)
    assert read([*(other or line for other in others), "ECG", *MV[:50]]).fs == fs


def test_biosppy_names_several_channels(read):
    lines = ["# Sampling Rate (Hz):= 100.00", "# Labels:= ECG\tResp", *(f"{value}\t{-value}" for value in MV)]
    assert read(lines).channels == ["ECG", "Resp"]


@settings(max_examples=12)
@given(slower=st.integers(1, 6), packet=st.sampled_from([1, 10, 600]), numbered=st.booleans())
def test_streams_come_back_however_they_are_interleaved(read, slower, packet, numbered):
    tags, names = ((0, 1), ["channel 0", "channel 1"]) if numbered else (("ECG", "RESP"), ["ECG", "RESP"])
    rows = [(n // packet, 0, f"{n / 250},{tags[0]},{value}") for n, value in enumerate(MV)]
    rows += [(n // packet, 1, f"{n / 250},{tags[1]},{wave(n / 250):.5f}") for n in range(0, 600, slower)]
    recording = read(["time,channel,value", *(row for *_, row in sorted(rows, key=lambda row: row[:2]))])
    assert (recording.fs, recording.channels) == (250, names)
    np.testing.assert_array_equal(recording.signals[:, 0], MV)
    np.testing.assert_allclose(recording.signals[:594, 1], wave(np.arange(594) / 250), atol=0.004)


def test_the_stream_asked_for_keeps_its_rate_and_may_have_several_columns(read):
    rows = [(n / 250, f"ECG,{value},") for n, value in enumerate(MV)] + [(n / 50, f"ACC,{n % 7},9") for n in range(120)]
    recording = read(["time,sensor,u,v", *(f"{t},{row}" for t, row in sorted(rows))], channels=["ACC u"])
    assert (recording.fs, recording.channels) == (50, ["ACC u", "ACC v", "ECG"])
    np.testing.assert_array_equal(recording.signals[:, 0], np.arange(120) % 7)


@pytest.mark.parametrize(
    ("heading", "label"),
    [
        ("phase", lambda n: ("rest", "breath hold")[n // 100 % 2]),
        ("marker", lambda n: "R peak" * (n % 200 == 75)),
        ("device", lambda n: "Polar H10"),
        ("source", lambda n: f"part{n // 300}"),
    ],
)
def test_labels_on_the_rows_of_one_stream_split_nothing(read, heading, label):
    recording = read([f"time,value,{heading}", *(f"{n / 250},{v},{label(n)}" for n, v in enumerate(MV))])
    assert (recording.channels, recording.notes) == (["value"], [])
    np.testing.assert_array_equal(recording.signals[:, 0], MV)


@pytest.mark.parametrize("block", [2**18, 300])
@pytest.mark.parametrize(("row", "blank", "end"), [("{}", "", "\n"), ("{}", "", "\n\n"), ("{0},{0}", ",", "\r\n")])
@pytest.mark.parametrize(
    "missing", [np.r_[100:220], np.r_[50:53, 300:400], np.flatnonzero(RANDOM.random(590) < 0.1) + 5]
)
def test_blank_cells_are_missing_samples(read, monkeypatch, block, row, blank, end, missing):
    monkeypatch.setattr("sternum.files.text.body._BLOCK_CHARACTERS", block)
    lines = [row.format("II"), "", *(blank if n in missing else row.format(v) for n, v in enumerate(MV)), "", "", ""]
    recording = read(end.join(lines), 250)
    np.testing.assert_array_equal(recording.signals[:, 0], np.where(np.isin(np.arange(600), missing), np.nan, MV))
    assert recording.notes == [f"{len(missing)} blank row(s) were read as missing samples."]


def test_a_stray_blank_line_is_left_out_with_a_note(read):
    recording = read([*MV[:100], "", *MV[100:]], 250)
    assert (len(recording.signals), recording.notes[0][:30]) == (600, "1 blank row(s) were left out: ")


@pytest.mark.parametrize("first", [0, 7, 1023, 2048.0])
def test_a_headerless_column_keeps_its_first_and_last_sample(read, first):
    for values in ([first, *COUNTS], [*COUNTS, first]):
        np.testing.assert_array_equal(read(values, 250).signals[:, 0], values)


@pytest.mark.parametrize("name", ["Ticks", "timestamp", ""])
@pytest.mark.parametrize("fs", [125, 1000])
@pytest.mark.parametrize(("zero", "zone"), [(datetime(1, 1, 1), None), (datetime(1601, 1, 1), UTC)])
def test_ticks_of_dotnet_and_windows_are_a_tenth_of_a_microsecond(read, name, fs, zero, zone):
    start = datetime(2024, 3, 5, 14, 3, 22)
    first = (start - zero) // timedelta(seconds=1) * 10**7
    recording = read(table([first + n * 10**7 // fs for n in range(2000)], name))
    assert (recording.fs, gaps(recording)) == (pytest.approx(fs, rel=1e-5), [])
    assert abs(recording.start_time - start.replace(tzinfo=zone)) < timedelta(milliseconds=1)


def test_ticks_from_zero_have_no_known_length(read):
    with pytest.raises(SternumError, match="`fs=`"):
        read(table(range(0, 40_000_000, 40_000), "ElapsedTicks"))
    assert read(table(range(0, 40_000_000, 40_000), "ElapsedTicks"), 250).notes == []


def test_polars_nanoseconds_of_2020_are_not_ticks(read):
    assert read(table([640 * 10**15 + n * 7_692_308 for n in range(999)])).fs == pytest.approx(130)


@pytest.mark.parametrize("cut", [0, 11])
@pytest.mark.parametrize(("start", "jump_s"), [("2024-03-31 01:59:55", 3600), ("2024-10-27 02:59:55", -3600)])
def test_a_change_of_the_clocks_is_no_gap(read, cut, start, jump_s):
    recording = read(table([clock(n / 100 + jump_s * (n >= 500), start)[cut:] for n in range(1000)]))
    assert (recording.fs, len(recording.signals), gaps(recording)) == (100, 1000, [])
    assert "summer time" in recording.notes[0]


@pytest.mark.parametrize(("start", "zone"), [("2024-03-31 13:59:55", ""), ("2024-03-31 01:59:55", "Z")])
def test_an_hours_pause_by_day_or_in_utc_is_a_gap(read, start, zone):
    recording = read(table([clock(n / 100 + 3600 * (n >= 500), start) + zone for n in range(1000)]))
    assert gaps(recording) == [(500, 360_000)]


@pytest.mark.parametrize(("name", "kind"), [("BCG", "bcg"), ("EMG", "emg"), ("Belt", None), ("Pulse", None)])
@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Interval=\t0.004 s\nChannelTitle=\t{}\nRange=\t10.000 V", "{t}\t{v}"),
        ("Interval=\t0.004 s\nChannelTitle=\t{}\nRange=\t10.000 V", "{v}"),
        ("# Sampling Rate (Hz):= 250.00\n# Labels:= {}\n# Resolution:= 12", "{v}"),
        ("fs: 250\nSensor: {}", "{v}"),
    ],
)
def test_a_lone_channel_named_in_the_header_is_not_taken_for_an_ecg(read, name, kind, header, row):
    recording = read([header.format(name), *(row.format(t=n / 250, v=v) for n, v in enumerate(MV))])
    assert (recording.fs, recording.channels, of_kind(recording, "ecg")) == (250, [name], [])
    assert not kind or of_kind(recording, kind) == [0]
    with pytest.raises(SternumError, match="no channel is labelled as ECG"):
        choose(recording, "ecg", ())


@pytest.mark.parametrize("timed", [True, False])
def test_labchart_blocks_are_joined_with_a_gap_unless_they_differ(read, timed):
    lines = TABLES["labchart"].lines
    lines = lines if timed else [*lines[:9], *(line.partition("\t")[2] for line in lines[9:])]
    recording = read(lines * 2)
    np.testing.assert_array_equal(recording.signals[:, 1], [*MV, np.nan, *MV])
    assert recording.units == ["mmHg", "mV"]
    with pytest.raises(SternumError, match="blocks differ"):
        read([*lines, "Interval=\t0.001 s", *lines[1:]])


START = datetime(2024, 3, 25, 14, 3, 22, 417000)


@pytest.mark.parametrize(
    ("above", "stamp", "expected"),
    [
        ("", "2024-03-25T{}", START),
        ("", "2024-03-25 {}-05:30", START.replace(tzinfo=timezone(-timedelta(hours=5.5)))),
        ("", "25/03/2024 {}", START),
        ("", "03/25/2024 {}", START),
        ("", "05.03.2024 {}", START.replace(day=5)),
        ("", "05/03/2024 {}", None),
        ("", "1970-01-01 {}", None),
        ("", "{}", None),
        ("", "2024-03-25,{}", START),
        ("Start time: 25 Mar 2024 2:03:22.417 PM", "{}", START),
        ("Date: 2024-03-25\nTime: 14:03:22.417", "{}", START),
        ("Date of birth: 1964-08-12 00:00:00", "{}", None),
    ],
)
def test_a_tables_start_time(read, above, stamp, expected):
    rows = [f"{stamp.format(clock(n / 250)[11:])},{value}" for n, value in enumerate(MV)]
    assert read([above, "date," * stamp.count(",") + "time,ecg", *rows]).start_time == expected


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("sheet_unix", "2024-03-05T14:03:22.417+00:00"),
        ("polar", "2024-03-05T14:03:22.417"),
        ("apple_german", "2024-03-05T14:03:22.000+01:00"),
        ("labchart", "2020-01-01T12:00:00.000"),
    ],
)
def test_a_sources_start_time(read, source, expected):
    assert abs(read(TABLES[source].text).start_time - datetime.fromisoformat(expected)) < timedelta(microseconds=9)


@pytest.mark.parametrize(
    "lines",
    [
        ["Erika Mustermann", *MV],
        ["12.08.1964", *MV],
        ["Erika Mustermann,12.08.1964", *(f"{v},{v}" for v in MV)],
        [*MV, "Patient: Erika Mustermann", "12.08.1964"],
        [*MV[:99], *["Erika Mustermann"] * 99, *MV[:99]],
        ["time,who,value", *(f"{n // 2 / 250},{('Erika', 'Mustermann')[n % 2]},{v}" for n, v in enumerate(MV))],
        ["value,birth_date", *(f"{v},19640812" for v in MV)],
    ],
)
def test_a_name_or_birth_date_in_a_table_goes_no_further(read, lines):
    try:
        recording = read(lines, 250)
        said = f"{recording.channels} {recording.notes} {recording.signals.max():.0f}"
    except SternumError as error:
        said = str(error).partition("signal.csv")[2]
    assert not any(word in said for word in ("Erika", "Mustermann", "1964"))


AWKWARD = (
    "loop_slows_down.csv wrong_clock.csv two_streams.csv labchart.txt labels_comment_bcg.txt folder_prefix.hea "
    "matlab.mat workbook.xlsx sub-01_physio.tsv.gz"
)


@pytest.mark.parametrize("name", AWKWARD.split())
def test_awkward_files_give_their_kind_length_and_heart_rate(data, name):
    with (data / "awkward" / "expected.csv").open() as file:
        (row,) = (row for row in csv.DictReader(file) if row["file"] == name)
    recording = sternum.read(data / "awkward" / name, force_fs=130 if "--force-fs" in row["note"] else None)
    result = sternum.analyze(recording)
    assert (result.kind, recording.fs) == (row["kind"], float(row["fs"] or recording.fs))
    assert recording.seconds == pytest.approx(float(row["seconds"]), abs=0.01)
    assert result.heart_rate_bpm == pytest.approx(float(row["heart_rate"]), abs=0.2)
