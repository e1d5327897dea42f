"""Tables from no known source."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sternum import SternumError
from sternum.channels import choose
from tests.host.files.tables import COUNTS, MV, TABLES, UV


def test_no_rate_in_the_file_and_none_given_asks_for_fs(read):
    with pytest.raises(SternumError, match=r"no sampling rate.*`fs=`"):
        read(["ECG", *MV])


@pytest.mark.parametrize(
    ("line", "fs"),
    [
        ("# Sampling Rate (Hz):= 360.00", 360),
        ("fs,500", 500),
        ("sample_rate=128", 128),
        ("Sampling frequency: 1,000 Hz", 1000),
        ("Sample rate: 2 kHz", 2000),
        ("Abtastrate;512,5 Hz", 512.5),
        ("Interval=\t0.004 s", 250),
    ],
)
def test_a_rate_above_the_table_is_used(read, line, fs):
    recording = read(["Notch filter: 50 Hz", line, "ECG", *MV])
    assert (recording.fs, recording.channels, len(recording.signals)) == (fs, ["ECG"], len(MV))


@pytest.mark.parametrize(("source", "by"), [("bitalino", "header"), ("sheet_seconds", "timestamps")])
def test_the_files_rate_wins_over_fs_and_says_so(read, source, by):
    table = TABLES[source]
    recording = read(table.text, 123)
    assert recording.fs == table.fs
    assert recording.notes == [f"The rate is {table.fs} Hz by the file's {by}, so `fs=123` was not used."]
    assert read(table.text, table.fs).notes == []


@pytest.mark.parametrize("delimiter", [",", ", ", ";", "\t", " "])
@pytest.mark.parametrize("values", [MV, COUNTS])
@pytest.mark.parametrize("title", ["", "Morning session\n"])
def test_all_values_on_one_line(read, delimiter, values, title):
    np.testing.assert_array_equal(read(title + delimiter.join(map(str, values)), 250).signals, values[:, None])


def test_a_line_longer_than_the_part_that_is_examined(read):
    values = np.tile(UV, 200)
    np.testing.assert_array_equal(read("[" + ", ".join(map(str, values)) + "]", 250).signals[:, 0], values)


def test_a_channel_a_line(read):
    lines = [["time", *(np.arange(len(MV)) / 250)], ["II", *MV], ["V5", *-MV]]
    recording = read([";".join(map(str, line)).replace(".", ",") for line in lines])
    assert (recording.fs, recording.channels) == (250, ["II", "V5"])
    np.testing.assert_array_equal(recording.signals, np.column_stack([MV, -MV]))


@pytest.mark.parametrize("header", [[], ["ECG"]])
@pytest.mark.parametrize("values", [MV, UV, UV + 5000])
def test_a_lone_column_with_decimal_commas_is_not_two_columns(read, header, values):
    recording = read(header + [f"{value:.3f}".replace(".", ",") for value in values], 250)
    np.testing.assert_allclose(recording.signals, values[:, None])


def test_two_columns_of_whole_numbers_are_not_one_with_a_decimal_comma(read):
    assert read([f"{count},{count + 7}" for count in COUNTS], 250).signals.shape == (len(COUNTS), 2)


@pytest.mark.parametrize("join", ["\n", ","])
def test_commas_between_and_inside_numbers_are_refused(read, join):
    with pytest.raises(SternumError, match="commas stand both between its columns and inside its numbers"):
        read(join.join(f"{n / 250:.3f},{value:.3f}".replace(".", ",") for n, value in enumerate(MV)))


@pytest.mark.parametrize(
    "spell",
    [
        lambda value: f'"{value:,.3f}"',
        lambda value: f"{value:,.3f}".translate(str.maketrans(",.", ".,")),
        lambda value: f"{value:,.3f}".translate(str.maketrans(",.", "\xa0,")),
        lambda value: f"{value:.6E}",
        lambda value: f"{value} uV",
        lambda value: f"{value}".replace("-", "\u2212"),
        lambda value: f"({-value})" if value < 0 else value,
        lambda value: f"{-value}-" if value < 0 else value,
    ],
)
def test_other_spellings_of_a_number(read, spell):
    recording = read(["n;ECG", *(f"{n};{spell(value)}" for n, value in enumerate(UV))], 250)
    np.testing.assert_allclose(recording.signals[:, 0], UV)


@pytest.mark.parametrize("mark", [",", "."])
def test_counts_on_both_sides_of_a_thousand_show_a_thousands_mark(read, mark):
    lines = [f"{n};{count:,}".replace(",", mark) for n, count in enumerate(COUNTS + 500)]
    np.testing.assert_array_equal(read(lines, 250).signals[:, 0], COUNTS + 500)


def test_a_comma_that_could_be_either_mark_is_noted(read):
    (note,) = read([f"{n};{count:,}" for n, count in enumerate(COUNTS + 32_000)], 250).notes
    assert "read with a decimal comma" in note


@pytest.mark.parametrize(("cell", "noted"), [("", 0), ("-", 0), ("NaN", 0), ("inf", 0), ("#DIV/0!", 0), ("4?2", 1)])
def test_a_bad_cell_is_one_missing_sample(read, cell, noted):
    lines = list(TABLES["sheet_seconds"].lines)
    lines[101] = f"0.400,{cell}"
    recording = read(lines)
    np.testing.assert_array_equal(recording.signals[:, 0], np.where(np.arange(len(UV)) == 100, np.nan, UV))
    assert ["on line 102, in column 2" in note for note in recording.notes] == [True] * noted


def test_comments_totals_and_columns_of_words_are_passed_over(read):
    lines = [f'"rest, seated",{line}' for line in TABLES["sheet_seconds"].lines]
    recording = read([*lines[:50], "# electrode pressed, twice", *lines[50:], "Total,718.8,31000"])
    np.testing.assert_array_equal(recording.signals, UV[:, None])
    assert recording.notes == ["The last row holds totals, and was left out."]


def test_a_stray_quote_costs_one_sample(read):
    recording = read([*COUNTS[:100], '4"0', *COUNTS[101:300], '"', *COUNTS[300:]], 250)
    assert (len(recording.signals), np.isnan(recording.signals).sum()) == (len(COUNTS), 1)


def test_lines_run_together_are_noted(read):
    lines = list(TABLES["sheet_milliseconds"].lines)
    lines[50:52] = [lines[50] + lines[51]]
    recording = read(lines)
    assert len(recording.signals) == len(UV)
    assert "line 51" in recording.notes[0]


def test_a_log_with_many_messages_is_refused(read):
    with pytest.raises(SternumError, match="text in place of a number, first on line 3"):
        read([line for count in COUNTS for line in (count, count, "beat")], 250)


@pytest.mark.parametrize(
    ("header", "names", "units"),
    [
        (["# time II V5"], ["II", "V5"], ["", ""]),
        (["Time (s) II (mV) V5 [uV]"], ["II", "V5"], ["mV", "uV"]),
        (["Clock Leads Leads", "time II V5", "s mV mV"], ["II", "V5"], ["mV", "mV"]),
        (["Recorded on the second floor"], ["channel 0", "channel 1"], ["", ""]),
    ],
)
def test_names_and_units_above_columns_parted_by_spaces(read, header, names, units):
    recording = read(header + [f"{n / 250:8.3f} {value:8.3f} {-value:8.3f}" for n, value in enumerate(MV)])
    assert (recording.fs, recording.channels, recording.units) == (250, names, units)


@pytest.mark.parametrize(
    ("name", "encoding"), [("Kanal Ä", "cp1252"), ("Отведение первое", "cp1251"), ("心電図", "cp932")]
)
def test_names_in_a_code_page(read, name, encoding):
    assert read("\n".join([name, *map(str, MV)]).encode(encoding), 250).channels == [name]


def test_a_name_cannot_steer_the_terminal(read):
    assert read(["a\x1b]0;x\x07b,c", *(f"{value},{value}" for value in MV)], 250).channels[0].isprintable()


def test_unnamed_counters_times_and_digital_inputs_are_known_by_their_values(read):
    recording = read([f"{n % 256},{n // 100 % 2},{5000 + 4 * n},{count}" for n, count in enumerate(COUNTS)])
    assert recording.fs == 250
    np.testing.assert_array_equal(recording.signals, COUNTS[:, None])


@pytest.mark.parametrize(
    ("header", "first", "name"),
    [
        (["x,y"], lambda n: n / 250, "y"),
        (["ECG_ms,ECG_uV"], lambda n: 4 * n, "ECG_uV"),
        (["fs=250", "ECG sample,ECG mV"], str, "ECG mV"),
        (["time,ECG time series"], lambda n: f"0 days 00:00:{n / 250:09.6f}", "ECG time series"),
    ],
)
def test_times_and_signals_under_misleading_names(read, header, first, name):
    recording = read(header + [f"{first(n)},{value}" for n, value in enumerate(MV)])
    assert (recording.fs, recording.channels, choose(recording, None, ())) == (250, [name], ("ecg", [0]))


def test_a_setting_above_a_lone_column_is_not_its_name(read):
    assert read(["# Sampling Rate (Hz):= 1000.00", "# Resolution:= 12", *MV]).channels == ["channel 0"]


def test_a_counter_alone_is_no_signal(read):
    with pytest.raises(SternumError, match="only times, counters or digital inputs"):
        read(list(range(500)), 250)


@pytest.mark.parametrize("rows", [1, 2, 3, 10])
def test_a_very_short_or_flat_table_is_read(read, rows):
    assert read(["ECG", *[0] * rows], 250).signals.shape == (rows, 1)
    assert read(["time,value", *(f"{n / 250},0" for n in range(rows))], 250).signals.shape == (rows, 1)


def test_too_many_columns_are_refused(read):
    with pytest.raises(SternumError, match="1,100 channels, and the limit is 1,024"):
        read([",".join(["1.5"] * 1100)] * 40, 250)


@given(
    values=st.lists(st.lists(st.floats(-1e6, 1e6), min_size=3, max_size=3), min_size=20, max_size=40),
    delimiter=st.sampled_from([",", ";", "\t", "|", " "]),
    decimal=st.sampled_from(".,"),
    quoted=st.booleans(),
    line_end=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-32"]),
)
def test_any_numbers_in_any_dialect_come_back(read, values, delimiter, decimal, quoted, line_end, encoding):
    quote = '"' * (quoted or delimiter == decimal)
    rows = [["I", "II", "V1"], *([repr(value).replace(".", decimal) for value in row] for row in values)]
    text = line_end.join(delimiter.join(quote + cell + quote for cell in row) for row in rows)
    np.testing.assert_array_equal(read(text.encode(encoding), 250).signals, values)
