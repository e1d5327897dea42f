"""Each source's layout, as it is written and as people save it again."""

import csv
import re

import numpy as np
import pytest

import sternum
from sternum.channels import choose, of_kind
from sternum.model.recording import Stretch
from tests.host.files.tables import BORN, COUNTS, MV, NAME, TABLES, UV


def in_a_code_page(text):
    encoded = text.replace("\u2212", "-").encode("gbk" if "姓名" in text else "cp1252", "replace")
    return encoded.replace(b",?V", b",uV")


RESAVED = {
    "as_written": lambda text: text,
    "byte_order_mark": lambda text: text.encode("utf-8-sig"),
    "utf16": lambda text: text.encode("utf-16"),
    "utf16_unmarked": lambda text: text.encode("utf-16-be"),
    "code_page": in_a_code_page,
    "windows_line_ends": lambda text: text.replace("\n", "\r\n"),
    "mac_line_ends": lambda text: text.replace("\n", "\r"),
    "no_last_line_end": lambda text: text[:-1],
    "upper_case": lambda text: text.upper().replace("Μ", "µ"),
    "title": lambda text: "Morning session\n\n" + text,
    "empty_rows": lambda text: text[:-900] + text[-900:].replace("\n", "\n\n  \n"),
    "zeros_at_the_end": lambda text: text + "\0" * 512,
}


def assert_reads_as(recording, table):
    kind, indices = choose(recording, None, table.options.get("channels", ()))
    used = recording.pick(indices)
    assert (kind, [name.lower() for name in used.channels]) == ("ecg", [table.channel.lower()])
    assert used.units[0].lower() == table.unit.lower()
    assert used.fs == pytest.approx(table.fs, rel=2e-3 if "->" in table.text else 1e-6)
    np.testing.assert_allclose(used.signals[:, 0], table.values, atol=1e-9)


@pytest.mark.parametrize("way", RESAVED)
@pytest.mark.parametrize("source", TABLES)
def test_a_source_saved_again_gives_the_same_signal(read, source, way):
    table = TABLES[source]
    recording = read(RESAVED[way](table.text), table.options.get("fs"))
    assert_reads_as(recording, table)
    notes = [note for note in recording.notes if "those of packets" not in note or source != "arduino_with_times"]
    assert notes == ["The first line is incomplete, and was left out."] * source.startswith("arduino")


@pytest.mark.parametrize("delimiter", [";", "\t", "|", " "])
@pytest.mark.parametrize("decimal", [".", ","])
@pytest.mark.parametrize("source", [name for name in TABLES if name.startswith("sheet")])
def test_any_separator_with_either_decimal_mark(read, source, delimiter, decimal):
    assert_reads_as(read(TABLES[source].text.replace(",", delimiter).replace(".", decimal)), TABLES[source])


@pytest.mark.parametrize("source", ["polar", "openbci_new", "bitalino", "biopac", "apple_german", "arduino_with_times"])
def test_a_file_of_many_blocks_reads_like_one_block(read, source, monkeypatch):
    monkeypatch.setattr("sternum.files.text.body._BLOCK_CHARACTERS", 500)
    assert_reads_as(read(TABLES[source].text), TABLES[source])


@pytest.mark.parametrize(
    ("source", "channels"),
    [
        ("bitalino", ["A2"]),
        ("opensignals_two_devices", ["CH1", "CH2", "CH1"]),
        ("openbci_new", [*(f"EXG Channel {n}" for n in range(4)), "Accel Channel 0"]),
        ("polar", ["ecg"]),
        ("physionet_interval", ["MLII", "RESP"]),
    ],
)
def test_counters_times_and_digital_inputs_are_not_channels(read, source, channels):
    assert read(TABLES[source].text).channels == channels


def test_openbci_does_not_say_which_channel_is_the_ecg(read):
    with pytest.raises(sternum.SternumError, match=r"`channels=` from 0 'EXG Channel 0', 1 "):
        choose(read(TABLES["openbci_old"].text), None, ())


@pytest.mark.parametrize("source", ["arduino", "arduino_with_times"])
def test_an_exclamation_mark_is_no_contact(read, source):
    recording = read(TABLES[source].text, 200)
    assert recording.marked == [Stretch(200 / recording.fs, 260 / recording.fs, "no contact")]


def test_a_log_with_no_contact_throughout_is_read(read):
    assert read(["!"] * 400, 200).marked == [Stretch(0, 2, "no contact")]


@pytest.mark.parametrize("prefix", ["", "14:03:22.417 -> "])
def test_a_log_s_torn_first_and_last_lines_are_left_out(read, prefix):
    steep = np.where(np.arange(len(COUNTS)) % 100 == 50, 900, COUNTS)
    recording = read([f"{prefix}{count}" for count in (4, *steep, 39)], 200)
    np.testing.assert_array_equal(recording.signals[:, 0], steep)
    assert recording.notes == [f"The {end} line is incomplete, and was left out." for end in ("first", "last")]


def test_a_log_printed_by_python_as_bytes(read):
    np.testing.assert_array_equal(read([b"%d\r\n" % count for count in COUNTS], 200).signals[:, 0], COUNTS)


@pytest.mark.parametrize("rate", ["512.469 เฮิรตซ์", "\u200f512.469 הרץ", "512,469 de hertzi", '"512,469\xa0Hz"'])
def test_apple_s_rate_in_any_script(read, rate):
    assert read(TABLES["apple_chinese"].text.replace("512.469赫兹", rate)).fs == 512.469


@pytest.mark.parametrize("change", [('"sensor": ["ECGBIT"]', '"mode": 0'), ('["ECGBIT"]', '["ECGBIT", "RAW"]')])
def test_opensignals_needs_no_sensor_type_for_each_label(read, change):
    assert change[0] in TABLES["bitalino"].text
    assert_reads_as(read(TABLES["bitalino"].text.replace(*change)), TABLES["bitalino"])


@pytest.mark.parametrize("spread", [True, False])
def test_a_slower_biopac_channel_keeps_its_times(read, spread):
    header = ["a.acq", "0.5 msec/sample", "2 channels", "EMG", "mV", "ECG", "mV", "CH1\tCH2\t", "2400\t600\t"]
    slow = {4 * n if spread else n: value for n, value in enumerate(MV)}
    recording = read(header + [f"{n % 7 / 10}\t{slow.get(n, '')}\t" for n in range(2400)])
    assert recording.fs == 2000
    np.testing.assert_allclose(recording.signals[:, 1], np.interp(np.arange(2400) / 4, np.arange(600), MV))


def test_serial_plotter_tags_name_the_channels(read):
    recording = read([f"resp:{n % 50},ecg:{count}" for n, count in enumerate(COUNTS)][::-1], 200)
    assert recording.channels == ["resp", "ecg"]
    np.testing.assert_array_equal(recording.signals[::-1, 1], COUNTS)


@pytest.mark.parametrize("source", ["apple_english", "apple_german", "apple_chinese", "biopac"])
def test_nothing_personal_comes_out_wherever_the_file_is_cut(read, source):
    lines = TABLES[source].lines
    cuts = [lines[:end] for end in range(1, 18)] + [lines[:end] + lines[14:] for end in range(1, 14)]
    for kept in cuts:
        try:
            said = repr(read(kept, 512))
        except sternum.SternumError as error:
            said = str(error)
        assert not re.search("|".join([*NAME.split(), BORN]), said)


def test_apple_values_split_by_a_spreadsheet_are_refused(read):
    lines = TABLES["apple_german"].lines[:13] + [f"{int(value)},{round(abs(value) % 1 * 1000)}" for value in UV]
    with pytest.raises(sternum.SternumError, match="split its values at the decimal comma"):
        read([line.replace(",", ";") for line in lines])


@pytest.mark.parametrize(
    ("source", "old", "new", "cause"),
    [
        ("bitalino", '"label":', '"label"', "OpenSignals header is damaged"),
        ("bitalino", '"I1", ', "", "lists 5 columns, but its rows have 6"),
        ("biopac", "3 channels", "5 channels", "AcqKnowledge header is incomplete|do not fit"),
    ],
)
def test_a_header_that_does_not_fit_its_rows_is_refused(read, source, old, new, cause):
    with pytest.raises(sternum.SternumError, match=cause):
        read(TABLES[source].text.replace(old, new))


def test_real_exports_give_their_rate_length_and_heart_rate(data):
    with (data / "exports" / "expected.csv").open() as file:
        expected = list(csv.DictReader(file))
    assert len(expected) >= 9
    for row in expected:
        recording = sternum.read(data / "exports" / row["file"])
        assert recording.fs == pytest.approx(float(row["sampling_rate_hz"]), rel=0.01)
        assert (len(recording.signals), recording.notes) == (int(row["samples"]), [])
        if row["ecg_channel"]:
            result = sternum.analyze(recording)
            assert (result.kind, list(result.channels)) == ("ecg", [row["ecg_channel"]])
            assert result.heart_rate_bpm == pytest.approx(float(row["heart_rate_bpm"]), abs=2)
        else:
            assert of_kind(recording, "ecg") == []


def test_settings_above_a_column_of_microvolts_are_not_an_apple_watchs(read):
    recording = read(["Site,Lab 2", "Run,7", "time,uV", *(f"{n / 250},{value}" for n, value in enumerate(UV))])
    assert (recording.fs, recording.channels) == (250, ["uV"])
