"""Workbooks, archives, MATLAB, and the formats of medical devices."""

import bz2
import gzip
import json
import lzma
import sys
from datetime import datetime, timedelta

import numpy as np
import pydicom
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat

import sternum
from sternum import SternumError
from sternum.channels import choose
from sternum.files.formats import FORMATS
from tests.host.files import samples
from tests.host.files.samples import aecg, cell, lead_set, mat5, mat73, saved, unzipped, xlsx, zipped
from tests.host.files.tables import COUNTS, MV, NAME, TABLES
from tests.host.files.test_edf import edf
from tests.host.files.test_read import DAMAGE, damaged

TIMES = np.arange(len(MV)) / 250
CSV = TABLES["sheet_seconds"].text.encode()
ROWS = [["Time (s)", "ECG (mV)"], *np.column_stack([TIMES, MV]).tolist()]
HEADER = "r 1 250\nr.dat 16 100 16 0 0 0 0 II\n"
SIDECAR = json.dumps({"SamplingFrequency": 250, "Columns": ["ecg", "trigger"], "ecg": {"Units": "mV"}})
PHYSIO = gzip.compress("".join(f"{value}\t0\n" for value in MV).encode())


def analysed(recording, kind=None, channels=()):
    return recording.pick(choose(recording, kind, channels)[1])


MATLAB = {
    "signal_and_fs": {"signal": MV, "Fs": 250},
    "column": {"ecg": MV[:, None], "sampling_rate": 250.0},
    "time_vector": {"t": TIMES, "x": MV},
    "time_column": {"ecg": np.column_stack([TIMES, MV])},
    "struct": {"rec": {"data": MV, "srate": 250, "name": NAME, "born": 19640812}},
    "struct_named_for_its_signal": {"ECG": {"data": MV, "fs": 250}, "resp": {"data": MV[:300], "fs": 125}},
    "settings_apart": {"data": MV, "info": {"SampleRate": 250, "notch": {"frequency": 50}}},
    "rates_by_name": {"ecg": MV, "fs_ecg": 250, "acc": MV[:120], "fs_acc": 50, "rpeaks": np.arange(30) * 200},
    "beside_others": {"ecg": MV, "resp": -MV, "fs": 250},
    "biopac": {
        "data": np.c_[-MV, MV],
        "isi": 4,
        "isi_units": "ms",
        "labels": cell("RSP", "ECG"),
        "units": cell("V", "mV"),
    },
    "spike2": {
        "Ch1": {"title": "ECG", "interval": 0.004, "values": MV},
        "Ch2": {"title": "BP", "interval": 0.01, "values": MV},
    },
    "fieldtrip": {"d": {"trial": cell(np.array([-MV, MV]), 0)[:1], "label": cell("Fz", "EKG"), "fsample": 250}},
}


@pytest.mark.parametrize("write", [mat5, mat73])
@pytest.mark.parametrize("layout", MATLAB)
def test_a_matlab_file_gives_its_ecg(read, write, layout):
    recording = read(write(MATLAB[layout]), name="a.mat")
    assert recording.fs == 250
    np.testing.assert_array_equal(analysed(recording).signals, MV[:, None])


@pytest.mark.parametrize(
    "layout", [name for name, held in MATLAB.items() if "{" not in str(held)[1:] and name != "biopac"]
)
def test_an_npz_file_gives_its_ecg(read, layout):
    recording = read(saved(np.savez_compressed, **MATLAB[layout], extra=np.array([{}])), name="a.npz")
    assert recording.fs == 250
    np.testing.assert_array_equal(analysed(recording).signals, MV[:, None])


def test_physionets_val_takes_its_rate_and_scale_from_the_info_file_or_asks(read, tmp_path):
    counts = np.array([COUNTS, np.where(np.arange(600) == 9, -32768, COUNTS)], np.int16)
    content = saved(savemat, {"val": counts}, format="4")
    with pytest.raises(SternumError, match="`fs=`"):
        read(content, name="100m.mat")
    assert np.isnan(read(content, 360, "100m.mat").signals[9]).tolist() == [False, True]
    (tmp_path / "100m.info").write_text(
        "Source: record mitdb/100\nSampling frequency: 360 Hz  Sampling interval: 0.002777777778 sec\n"
        "Row\tSignal\tGain\tBase\tUnits\n1\tMLII\t200\t1024\tmV\n2\tV5\t200\t  1024\t  mV\n"
    )
    recording = read(content, name="100m.mat")
    assert (recording.fs, recording.channels, recording.units) == (360, ["MLII", "V5"], ["mV", "mV"])
    np.testing.assert_array_equal(recording.signals.T, np.where(counts < 0, np.nan, (counts - 1024) / 200))


def test_labcharts_matlab_export_is_cut_into_its_channels_and_blocks(read):
    export = {
        "data": np.r_[np.ones(240), MV, -MV],
        "datastart": [[1, -1], [241, 841]],
        "dataend": [[240, -1], [840, 1440]],
        "samplerate": [[100, 0], [250, 250]],
        "titles": np.array(["Belt", "ECG "]),
    }
    with pytest.raises(SternumError, match="from 'Belt', 'block 1/ECG', 'block 2/ECG'"):
        read(mat5(export), name="a.mat")
    recording = read(mat5(export), name="a.mat", channels=["block 1/ECG"])
    assert (recording.fs, recording.channels) == (250, ["Belt", "block 1/ECG"])
    np.testing.assert_array_equal(recording.signals[:590], np.c_[np.ones(600), MV][:590])


def test_labcharts_16_bit_counts_are_scaled(read):
    counts = np.tile(np.array([32767, 0, -32768], np.int16), 200)
    export = {"data": counts, "datastart": 1, "dataend": 600, "samplerate": 250, "titles": "ECG"}
    recording = read(mat5({**export, "scaleoffset": 10, "scaleunits": 0.5}), name="a.mat")
    assert recording.signals[:3, 0].tolist() == [16388.5, 5, -16379]


@pytest.mark.parametrize(
    ("content", "names", "pick"),
    [
        (mat5({"a": -MV, "b": MV, "fs": 250}), "'a', 'b'", "b"),
        (mat5({"ecg_rest": -MV, "ecg_run": MV, "fs": 250}), "'ecg_rest', 'ecg_run'", "ECG_run"),
        (mat73({"ecg1": MV[:400], "ecg2": MV, "fs": 250}), "'ecg1', 'ecg2'", "ecg2"),
        (mat5({"a": {"ecg": -MV, "fs": 100}, "b": {"ecg": MV, "fs": 250}}), "'a/ecg', 'b/ecg'", "b/ecg"),
        (xlsx({"Rest": ROWS[:99], "Run": ROWS}), "'Rest/ECG', 'Run/ECG'", "Run/ECG"),
        (xlsx({"Rest": ROWS[:99], "Run": ROWS}), "'Rest/ECG', 'Run/ECG'", "run"),
        (
            aecg(lead_set({"II": COUNTS}), lead_set({"II": MV - 10}, scale=1)),
            "'series 1/II', 'series 2/II'",
            "series 2",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_several_signals_are_listed_and_one_can_be_picked(read, content, names, pick):
    with pytest.raises(SternumError, match=f"several signals: pick one with `channels=` from {names}$"):
        read(content, name="a.mat" if b"MATLAB" in content[:6] else "a")
    recording = read(content, channels=[pick])
    assert recording.fs == 250
    np.testing.assert_allclose(analysed(recording, None, [pick]).signals, MV[:, None], atol=1e-12)


JUNK = st.recursive(
    st.text("abé", max_size=5) | st.floats() | st.booleans() | st.just(1j) | st.just(np.zeros((0, 3))),
    lambda inner: (
        st.dictionaries(st.sampled_from("abc"), inner, min_size=1)
        | st.lists(inner, max_size=3).map(lambda values: cell(None, *values)[1:])
    ),
    max_leaves=8,
)


@given(junk=JUNK, dtype=st.sampled_from(["i2", "u2", "i4", "f4", "f8"]), compressed=st.booleans())
def test_whatever_else_a_matlab_file_holds_passes_the_check_of_its_structure(read, junk, dtype, compressed):
    recording = read(mat5({"junk": junk, "ecg": COUNTS.astype(dtype), "fs": 250}, compressed))
    np.testing.assert_array_equal(recording.signals[:, 0], COUNTS)


def test_variables_named_as_leads_are_one_recording(read):
    assert read(mat5({"I": MV, "II": MV, "aVF": MV, "fs": 250})).channels == ["I", "II", "aVF"]


@pytest.mark.parametrize("write", [xlsx, samples.ods])
def test_a_workbook_is_read_like_any_table(read, write):
    recording = read(write({"About": [["Name", NAME], ["Age", 59]], "Data": [["Morning"], [], *ROWS]}))
    assert (recording.fs, recording.channels, recording.units) == (250, ["ECG"], ["mV"])
    np.testing.assert_array_equal(recording.signals[:, 0], MV)


START = datetime(2024, 3, 25, 23, 59, 59)


@pytest.mark.parametrize(
    "sheets",
    [
        {"a": [["when", "ecg"], *([START + timedelta(seconds=t), v] for t, v in ROWS[1:])]},
        {"a": [[None, (START + timedelta(seconds=t)).time(), v] for t, v in ROWS[1:]]},
        {"a": [[timedelta(seconds=t), v] for t, v in ROWS[1:]]},
        {"a": [[f"{t},{v}"] for t, v in ROWS]},
        {"a": [[t, str(v).replace(".", ",")] for t, v in ROWS]},
        {"settings": [["Sample rate (Hz)", 250], ["Notch", 50]], "a": [[v, None] for _, v in ROWS * 1]},
    ],
)
def test_dates_times_and_text_in_a_workbooks_cells(read, sheets):
    recording = read(xlsx(sheets))
    assert recording.fs == 250
    np.testing.assert_array_equal(recording.signals, MV[:, None])


def test_formulas_give_their_stored_values_or_say_that_there_are_none(read):
    members = unzipped(xlsx({"a": ROWS}))
    sheet = members["xl/worksheets/sheet1.xml"].replace(b"<v>", b"<f>A1*2</f><v>")
    np.testing.assert_array_equal(read(zipped({**members, "xl/worksheets/sheet1.xml": sheet})).signals[:, 0], MV)
    with pytest.raises(SternumError, match="if they are formulas, open and save it"):
        read(xlsx({"a": [ROWS[0], *([t, "=A2*2"] for t in TIMES)]}))


PACKED = {
    "a.csv.gz": gzip.compress(CSV),
    "a.csv.bz2": bz2.compress(CSV),
    "a.xz": lzma.compress(CSV),
    "a.edf.gz": gzip.compress(edf()),
    "a.zip": zipped({f"x/{NAME}.csv": CSV, "x/README.txt": CSV, "__MACOSX/x/._a.csv": CSV, "x/info.txt": "fs 3"}),
    "wfdb.zip": zipped({"d/r.hea": HEADER, "d/r.dat": COUNTS.astype("<i2").tobytes(), "d/r.atr": bytes(5000)}),
    "bids.zip": zipped({"sub-1_physio.tsv.gz": PHYSIO, "sub-1_physio.json": SIDECAR}),
    "book.zip": zipped({"a.xlsx": xlsx({"a": ROWS})}),
    "climbs.zip": zipped({"../../climbs.csv": CSV}),
}


@pytest.mark.parametrize("name", PACKED)
def test_a_packed_recording_is_read_and_leaves_nothing_behind(read, tmp_path, monkeypatch, name):
    (scratch := tmp_path / "in" / "here").mkdir(parents=True)
    monkeypatch.setattr("tempfile.tempdir", str(scratch))
    recording = read(PACKED[name], name=name)
    assert (recording.fs, len(recording.signals)) == ((200, 2000) if "edf" in name else (250, 600))
    assert (choose(recording, None, ()), recording.notes) == (("ecg", [0]), [])
    assert {path.name for path in tmp_path.rglob("*")} == {"in", "here", name}


def test_a_zip_with_several_recordings_lists_them(read):
    with pytest.raises(SternumError, match=r"2 recordings \('a.csv', 'b/c.edf'\): unpack it"):
        read(zipped({"a.csv": CSV, "b/c.edf": edf()}))


@pytest.mark.parametrize("sidecar", ["sub-1/func/sub-1_task-a_physio.json", "task-a_physio.json"])
def test_bids_takes_its_rate_and_names_from_json_beside_or_above(read, tmp_path, sidecar):
    (tmp_path / "sub-1" / "func").mkdir(parents=True)
    (tmp_path / "task-b_physio.json").write_text('{"SamplingFrequency": 9}')
    (tmp_path / sidecar).write_text(SIDECAR)
    recording = read(PHYSIO, name="sub-1/func/sub-1_task-a_physio.tsv.gz")
    assert (recording.fs, recording.channels, recording.units) == (250, ["ecg"], ["mV"])
    np.testing.assert_array_equal(recording.signals[:, 0], MV)
    for text, cause in ((SIDECAR.replace(', "trigger"', ""), "lists 1 columns"), ("[" * 10**5, "not valid BIDS JSON")):
        (tmp_path / sidecar).write_text(text)
        with pytest.raises(SternumError, match=cause):
            read(PHYSIO, name="sub-1/func/sub-1_task-a_physio.tsv.gz")


@given(
    counts=st.lists(st.integers(-32768, 32767), min_size=24, max_size=96),
    leads=st.integers(1, 12),
    fs=st.integers(50, 2000),
    step_nv=st.integers(1, 30_000),
    in_all=st.booleans(),
    comment=st.binary(max_size=9),
)
def test_any_ishne_file_comes_back(read, counts, leads, fs, step_nv, in_all, comment):
    counts = np.reshape(counts[: len(counts) // leads * leads], (-1, leads))
    stated = counts.size if in_all else len(counts)
    recording = read(samples.ishne(counts, fs, step_nv=step_nv, stated=stated, comment=comment))
    np.testing.assert_allclose(recording.signals, np.where(counts == -32768, np.nan, counts * step_nv / 1e6))
    assert (recording.fs, recording.channels[:3], recording.notes) == (fs, ["II", "V5", "ECG3"][:leads], [])
    assert (recording.start_time, recording.units[0]) == (datetime(2024, 3, 25, 14, 3, 22), "mV")


def test_an_ishne_file_cut_short_and_without_a_date(read):
    recording = read(samples.ishne(np.c_[COUNTS, COUNTS], day=(-9, -9, -9))[:-401])
    assert (len(recording.signals), recording.start_time) == (499, None)
    assert "shorter than its header says" in recording.notes[0]


@given(
    counts=st.lists(st.integers(-9999, 9999), min_size=1, max_size=50),
    step=st.sampled_from(['value="0.002" unit="s"', 'value="2" unit="ms"', 'value="0.002"']),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_any_aecg_file_gives_its_rhythm_and_not_its_median_beat(read, counts, step, encoding):
    recording = read(aecg(lead_set({"I": counts, "AVR": counts[::-1]}, step=step)).decode().encode(encoding))
    assert (recording.fs, recording.channels, recording.units) == (500, ["I", "aVR"], ["uV", "uV"])
    assert recording.start_time == datetime(2024, 3, 25, 14, 3, 22, 417000)
    np.testing.assert_allclose(recording.signals, 2.5 * np.c_[counts, counts[::-1]] + 10, atol=1e-9)


def test_aecg_leads_that_follow_each_other_keep_their_times(read):
    sets = lead_set({"I": COUNTS[:250]}, "20240325140359") + lead_set({"V1": COUNTS[:250]}, "20240325140400")
    assert np.isnan(read(aecg(sets)).signals).tolist() == [[False, True]] * 250 + [[True, False]] * 250


def deflate(data):
    data.file_meta.TransferSyntaxUID = pydicom.uid.DeflatedExplicitVRLittleEndian


@pytest.mark.parametrize("change", [None, deflate])
def test_a_dicom_ecg_gives_its_rhythm(read, change):
    recording = read(samples.dicom(change))
    np.testing.assert_array_equal(recording.signals, pydicom.examples.waveform.waveform_array(0))
    assert (recording.fs, recording.channels[1], recording.units[1], recording.notes) == (1000, "Lead II", "uV", [])
    assert (recording.start_time, choose(recording, None, ())[1]) == (datetime(2013, 1, 25, 10, 59, 19), [*range(12)])


def test_dicom_padding_shifted_dates_and_images(read):
    def change(data):
        data.LongitudinalTemporalInformationModified = "MODIFIED"
        data.WaveformSequence[0].add_new("WaveformPaddingValue", "OW", b"\x50\0")

    recording = read(samples.dicom(change))
    assert recording.start_time is None
    np.testing.assert_array_equal(np.isnan(recording.signals), pydicom.examples.waveform.waveform_array(0) == 100)
    with pytest.raises(SternumError, match="holds no DICOM waveform"):
        sternum.read(pydicom.examples.get_path("ct"))


@pytest.mark.parametrize("compressed", [False, True])
def test_acqknowledge_channels_at_different_rates(read, compressed):
    content = samples.acq({"RSP100C": (np.arange(150), 4), "ECG100C": (COUNTS, 1)}, compressed=compressed)
    recording = read(content, name="a.acq")
    assert (recording.fs, recording.channels, recording.units) == (500, ["RSP100C", "ECG100C"], ["mV", "mV"])
    np.testing.assert_allclose(recording.signals[:597], np.c_[np.arange(600) / 4, COUNTS][:597] / 100)
    assert read(content, name="a.acq", channels=["RSP100C"], force_fs=100).signals.shape == (150, 2)


def short(data):
    del data.WaveformSequence[1]
    data.WaveformSequence[0].NumberOfWaveformSamples, data.WaveformSequence[0].WaveformData = 10, bytes(240)


FILES = {
    "a.mat": mat5(MATLAB["struct"] | MATLAB["biopac"] | {"data": MV[:40]}, compressed=False),
    "packed.mat": mat5(MATLAB["struct"]),
    "hdf5.mat": mat73(MATLAB["struct"]),
    "a.npz": saved(np.savez, ecg=MV[:40], name=NAME),
    "a.xlsx": xlsx({"a": [["Name", NAME], *ROWS]}),
    "a.zip": PACKED["a.zip"],
    "a.gz": PACKED["a.edf.gz"],
    "a.ecg": samples.ishne(np.c_[COUNTS[:20]]),
    "a.xml": aecg(lead_set({"I": COUNTS[:20]})),
    "a.dcm": samples.dicom(short),
    "a.acq": samples.acq({"ECG": (COUNTS, 1)}),
}


@pytest.mark.parametrize("name", FILES)
def test_no_name_or_birth_date_comes_out(read, name):
    recording = read(FILES[name], 250, name, kind="ecg", channels=[] if name != "a.mat" else ["rec/data"])
    said = str({key: value for key, value in vars(recording).items() if key not in ("signals", "file")})
    assert not any(word in said for word in (*NAME.split(), "1964"))


@settings(max_examples=20)
@pytest.mark.parametrize("name", [name for name in FILES if name != "a.xlsx"])
@given(
    damages=st.lists(DAMAGE, min_size=1, max_size=3),
    stride=st.sampled_from([1, 2, 5, 17]),
    end=st.sampled_from([None, -9, 600]),
)
def test_a_damaged_file_gives_a_recording_or_one_line_with_no_name(read, name, damages, stride, end):
    content = damaged(FILES[name], [(at * stride, *rest) for at, *rest in damages], overwrite=True)[:end]
    try:
        outcome = read(content, 250, name)
    except SternumError as error:
        outcome = str(error)
    assert outcome.isprintable() if isinstance(outcome, str) else not np.isinf(outcome.signals).any()
    assert not isinstance(outcome, str) or "Mustermann" not in outcome or name == "a.zip"


@pytest.mark.parametrize(
    ("name", "library"),
    [("a.xlsx", "python_calamine"), ("hdf5.mat", "h5py"), ("a.dcm", "pydicom"), ("a.acq", "bioread")],
)
def test_without_its_library_a_format_names_the_extra(read, monkeypatch, name, library):
    ours = [f"sternum.files.{module}" for module in (*(format_.module for format_ in FORMATS), "workbook_sheets")]
    for module in [module for module in sys.modules if module.startswith(f"{library}.") or module in ours]:
        monkeypatch.delitem(sys.modules, module)
    monkeypatch.delattr("sternum.files.workbook_sheets", raising=False)
    monkeypatch.setitem(sys.modules, library, None)
    with pytest.raises(SternumError, match=r"need the extra sternum\[formats\]: run `.*pip install"):
        read(FILES[name], name=name)


@pytest.mark.parametrize(
    ("content", "name", "said"),
    [
        (b"%PDF-1.7\n1 0 obj", "a", "a PDF.*export"),
        (b"\x89HDF\r\n\x1a\n", "a.h5", "an HDF5 file.*h5py"),
        (b"RIFF\n\0\0\0WAVEfmt ", "a", "a sound file"),
        (b"PAR1\x15\x04", "a", "a Parquet file.*CSV"),
        (b"\x01\x02\x03" * 99, "a.adicht", "a LabChart file: export"),
        (bytes(16) + b"SCPECG", "a", "an SCP-ECG file.*EDF"),
        (b'<?xml version="1.0"?>\n<!DOCTYPE RestingECG SYSTEM "r.dtd"><RestingECG>', "a.xml", "GE MUSE XML: export"),
        (b'<?xml version="1.0"?><other/>', "a.xml", "XML, but not HL7 aECG: export"),
        (b'{"ecg": [1, 2, 3]}', "a.txt", "JSON.*CSV"),
        (b"<!DOCTYPE html><html>", "a.csv", "an HTML page"),
        (gzip.compress(bytes(257) + b"ustar" + bytes(300)), "a.tar.gz", "tar archive: unpack"),
        (zipped({"word/document.xml": ""}), "a.docx", "a Word"),
        (b"\xd0\xcf\x11\xe0" + bytes(999), "a.xls", "is no workbook"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_format_that_is_not_read_is_named_with_the_way_out(read, content, name, said):
    with pytest.raises(SternumError, match=said):
        read(content, name=name)
