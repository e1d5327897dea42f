"""WFDB records, against the wfdb package."""

import subprocess
import sys
import tracemalloc
from datetime import datetime

import numpy as np
import pytest
import wfdb
from hypothesis import given
from hypothesis import strategies as st

import sternum
from sternum import SternumError
from sternum.files.physionet_annotations import encode

DIGITAL = np.random.default_rng(0).integers(-127, 128, (1001, 3))


def write(folder, name="record", digital=DIGITAL, form="16", names=("I", "II", "RESP")):
    count = len(names)
    options = {"fmt": [form] * count, "adc_gain": [100.5] * count, "baseline": [7] * count, "write_dir": str(folder)}
    wfdb.wrsamp(name, 250, ["mV"] * count, list(names), d_signal=digital, **options)
    return folder / name


@pytest.mark.parametrize(("form", "bits"), [("16", 16), ("24", 24), ("32", 32), ("80", 8), ("212", 12), ("516", 16)])
def test_each_sample_format_in_blocks(tmp_path, monkeypatch, form, bits):
    monkeypatch.setattr("sternum.files.frames.BLOCK_VALUES", 333)
    digital = DIGITAL << bits - 8
    digital[5, 1] = -(1 << bits - 1)
    expected = np.where(digital == digital[5, 1], np.nan, (digital - 7) / 100.5)
    np.testing.assert_array_equal(sternum.read(write(tmp_path, digital=digital, form=form)).signals, expected)


@pytest.mark.parametrize("form", ["8", "61", "160", "310", "311", "16+24", "16:3"])
def test_formats_that_wfdb_only_reads(tmp_path, monkeypatch, form):
    monkeypatch.setattr("sternum.files.frames.BLOCK_VALUES", 200)
    (tmp_path / "r.dat").write_bytes(np.random.default_rng(0).integers(0, 64, 3000, np.uint8).tobytes())
    (tmp_path / "r.hea").write_text("r 2 360 600\n" + f"r.dat {form} 200 10 3 0 0 0 ECG\n" * 2)
    np.testing.assert_array_equal(sternum.read(tmp_path / "r").signals, wfdb.rdrecord(tmp_path / "r").p_signal)


@pytest.mark.parametrize("folder", ["mitdb", "ludb", "rhythm12", "bidmc", "fsr", "resurfemg", "nstdb"])
def test_public_records_match_wfdb(data, folder):
    header = max((data / folder).glob("*.hea"))
    recording, record = sternum.read(header), wfdb.rdrecord(header.with_suffix(""))
    np.testing.assert_array_equal(recording.signals, record.p_signal)
    assert (recording.fs, recording.channels, recording.units) == (record.fs, record.sig_name, record.units)


@pytest.mark.parametrize("name", ["record", "record.hea", "record.dat", "./record"])
def test_a_record_goes_by_any_of_its_names(tmp_path, monkeypatch, name):
    monkeypatch.chdir(write(tmp_path).parent)
    assert sternum.read(name).file == name


def test_a_header_saved_again_as_utf16(tmp_path):
    header = write(tmp_path).with_suffix(".hea")
    header.write_text(header.read_text(), "utf-16")
    np.testing.assert_array_equal(sternum.read(header).signals, (DIGITAL - 7) / 100.5)


def test_a_path_that_looks_like_an_address_is_a_local_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    folder = tmp_path / "memory:" / "data [1]"
    folder.mkdir(parents=True)
    for file in tmp_path.glob(write(tmp_path, form="516").name + ".*"):
        file.rename(folder / file.name)
    assert sternum.read("memory://data [1]/record").signals.shape == DIGITAL.shape
    with pytest.raises(SternumError, match="only local files"):
        sternum.read("memory://other/record")


def test_reading_a_common_record_does_not_import_wfdb(tmp_path):
    script = "import sys, sternum; sternum.read(sys.argv[1]); print({'wfdb', 'pandas', 'scipy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script, write(tmp_path)], text=True) == "set()\n"


def test_a_header_without_a_rate_has_no_default(tmp_path):
    (write(tmp_path).with_suffix(".hea")).write_text("record 3\n" + "record.dat 16\n" * 3)
    with pytest.raises(SternumError, match="`fs=`"):
        sternum.read(tmp_path / "record")
    recording = sternum.read(tmp_path / "record", 360)
    assert (recording.fs, recording.channels[2], recording.signals[9, 2]) == (360, "channel 2", DIGITAL[9, 2] / 200)


def test_an_ecg_with_several_samples_a_frame_keeps_them_all(tmp_path):
    frames = np.column_stack([DIGITAL[:1000, 0].reshape(-1, 4), 4 * np.arange(250)])
    frames.astype("<i2").tofile(tmp_path / "r.dat")
    (tmp_path / "r.hea").write_text(
        "r 2 62.5 250\nr.dat 16x4 1/µV 16 0 0 0 0 II\nr.dat 16 1 16 0 0 0 0 RESP\n", "utf-8"
    )
    recording = sternum.read(tmp_path / "r")
    assert (recording.fs, recording.units[0]) == (250, "µV")
    np.testing.assert_array_equal(recording.signals.T, [DIGITAL[:1000, 0], np.minimum(np.arange(1000), 996)])


@pytest.mark.parametrize(
    ("lines", "names"),
    [(["a 1001", "b 1001"], ("I", "II", "RESP")), (["layout 0", "a 1001", "~ 50", "b 1001"], ("RESP", "I"))],
)
def test_segments_are_joined(tmp_path, lines, names):
    write(tmp_path, "a")
    write(tmp_path, "b", DIGITAL[:, : len(names)] * 2, names=names)
    signals = "".join(f"~ 0 100/mV 16 0 0 0 0 {name}\n" for name in ("I", "II", "RESP"))
    (tmp_path / "layout.hea").write_text(f"layout 3 250 0\n{signals}")
    frames = sum(int(line.split()[1]) for line in lines)
    (tmp_path / "all.hea").write_text("\n".join([f"all/{len(lines)} 3 250 {frames}", *lines]))
    np.testing.assert_array_equal(sternum.read(tmp_path / "all").signals, wfdb.rdrecord(tmp_path / "all").p_signal)


@pytest.mark.parametrize(
    ("header", "cause"),
    [
        ("r 1 250 5000\nrecord.dat 16", "record.dat is cut short, with 3,003 of 5,000 samples"),
        ("r 1 250 999999999999999\nrecord.dat 16", "record.dat is cut short"),
        ("r 1 250 5000\nrecord.dat 516", "damaged or cut short"),
        ("r 1 250 100\nother.dat 16", "other.dat is not beside the header"),
        ("r 1 250 100\n../ 16", "not beside the header"),
        ("r 1 250 100\nrecord.dat 17", "no sample format 17"),
        ("r 3 250 100\nrecord.dat 16", "announces 3 lines but has 1"),
        ("r 99999999 250", "channels, and the limit"),
        ("r 0 250 100", "holds no signal"),
        ("Erika Mustermann", "line 1 of r.hea is not valid"),
        ("r/2 3 250\nrecord 1001\n~ 99999999999", "gaps are far longer"),
        ("r/1 3 250\nr 1001", "segment r does not fit"),
        ("r/1 3 250\nabsent 1001", "absent.hea: No such file"),
    ],
)
def test_a_bad_record_is_refused_with_the_cause(tmp_path, header, cause):
    write(tmp_path)
    (tmp_path / "r.hea").write_text(header)
    with pytest.raises(SternumError, match=cause):
        sternum.read(tmp_path / "r")


def test_a_long_record_takes_four_bytes_a_sample_and_little_else(tmp_path):
    frames = 8 * 3600 * 250
    with (tmp_path / "r.dat").open("wb") as file:
        file.truncate(frames * 9 // 2)
    (tmp_path / "r.hea").write_text(f"r 3 250 {frames}\n" + "r.dat 212\n" * 3)
    tracemalloc.start()
    try:
        recording = sternum.read(tmp_path / "r")
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert recording.signals.shape == (frames, 3)
    assert peak < 4 * 3 * frames + 40e6


@pytest.mark.parametrize("folder", ["old/", "../", "/home/me/data/", "C:\\data\\"])
def test_a_header_that_names_a_folder_finds_the_file_beside_it(tmp_path, folder):
    header = write(tmp_path).with_suffix(".hea")
    header.write_text(header.read_text().replace("record", f"{folder}record"))
    np.testing.assert_array_equal(sternum.read(header).signals, (DIGITAL - 7) / 100.5)


@pytest.mark.parametrize(
    ("text", "start"),
    [("9:03:22.5 2/03/2024", datetime(2024, 3, 2, 9, 3, 22, 500000)), ("9:03:22", None), ("0:0:0 0/0/0", None)],
)
def test_the_start_time_needs_a_date(tmp_path, text, start):
    write(tmp_path).with_suffix(".hea").write_text(f"record 1 250 100 {text}\nrecord.dat 16")
    assert sternum.read(tmp_path / "record").start_time == start


@given(
    marks=st.lists(
        st.tuples(st.integers(1, 79_999), st.sampled_from(["N", "(AFIB", "(N", "coughs"])), unique_by=lambda m: m[0]
    ),
    fs=st.sampled_from([None, 250, 1000]),
)
def test_rhythms_and_comments_come_back_from_an_annotation_file(tmp_path, marks, fs):
    (tmp_path / "r.dat").write_bytes(bytes(200_000))
    (tmp_path / "r.hea").write_text("r 1 250\nr.dat 16")
    (tmp_path / "r.junk").write_bytes(b"\x05\x70\xff\xfc(cut short\0\0")
    samples, texts = zip(*sorted([*marks, (80_000, "(run"), (90_000, "run)")]), strict=True)
    symbols = ["N" if text == "N" else "+" if text.isupper() else '"' for text in texts]
    notes = [text * (text != "N") for text in texts]
    wfdb.wrann("r", "any", np.array(samples), symbols, aux_note=notes, fs=fs, write_dir=str(tmp_path))
    timed = [(sample / (fs or 250), text) for sample, text in sorted(marks)]
    rhythms = [(start, text[1:]) for start, text in timed if text[0] == "("]
    expected = [(start, end, text) for (start, text), (end, _) in zip(rhythms, [*rhythms[1:], (400, "")], strict=False)]
    expected += [(start, start, text) for start, text in timed if text == "coughs"]
    found = [(note.start_s, note.end_s, note.label) for note in sternum.read(tmp_path / "r").annotations]
    assert found == [*sorted(expected), (80_000 / (fs or 250), 90_000 / (fs or 250), "run")]


@pytest.mark.parametrize("fs", [250.0, 129.753, 1000.0])
def test_annotations_are_written_as_the_wfdb_package_writes_them(tmp_path, fs):
    ticks = np.cumsum([1, 0, 1023, 1024, 70_000, 2**31 + 5, 3, 1, 2, 9]).tolist()
    symbols, subtypes = list('NVSQ~"p+()'), [0, 0, 0, 0, -1, 0, 0, 0, 0, 0]
    texts = ["", "", "", "", "noisy", "breath", "", "(AFIB", "x" * 255, ""]
    wfdb.wrann("a", "b", np.array(ticks), symbols, np.array(subtypes), aux_note=texts, fs=fs, write_dir=str(tmp_path))
    assert encode(zip(ticks, symbols, subtypes, texts, strict=True), fs) == (tmp_path / "a.b").read_bytes()
