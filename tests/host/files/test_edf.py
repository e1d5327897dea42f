"""EDF, EDF+ and BDF, written by edfio and by Sternum's recorder."""

from datetime import date, datetime, time

import edfio
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sternum
from sternum import SternumError
from tests.host.files.tables import beats

ECG = beats(2000, 200)


def edf(*signals, **options):
    signals = signals or [edfio.EdfSignal(ECG, 200, label="ECG", physical_dimension="uV", transducer_type="AgCl")]
    return edfio.Edf(signals, patient=edfio.Patient(name="Mustermann"), **options).to_bytes()


def patched(data, offset, text):
    return data[:offset] + text + data[offset + len(text) :]


def test_edf_gives_physical_values_and_labels_but_no_patient(read):
    data = edf(annotations=[edfio.EdfAnnotation(1, 2, "gap")])
    recording = read(data, name="any.name")
    np.testing.assert_allclose(recording.signals[:, 0], edfio.read_edf(data).signals[0].data, atol=1e-9)
    assert (recording.fs, recording.channels, recording.units, recording.sensors) == (200, ["ECG"], ["uV"], ["AgCl"])
    assert (recording.marked, recording.notes) == ([], [])
    assert "Mustermann" not in repr(recording)


def test_bdf_keeps_24_bits(read):
    data = edfio.Bdf([edfio.BdfSignal(ECG, 200, label="EKG1-REF")], annotations=[]).to_bytes()
    np.testing.assert_allclose(read(data).signals[:, 0], ECG, atol=1e-4)


@pytest.mark.parametrize("block", [2**20, 1])
def test_the_ecg_keeps_its_rate_and_samples_among_faster_and_slower_signals(read, tmp_path, monkeypatch, block):
    monkeypatch.setattr("sternum.files.frames.BLOCK_VALUES", block)
    waves = {label: np.sin(np.arange(10 * fs) / fs) for label, fs in (("EMG", 512), ("Resp", 25))}
    data = edf(
        *(edfio.EdfSignal(wave, len(wave) / 10, label=label) for label, wave in waves.items()),
        edfio.EdfSignal(ECG, 200, label="ECG"),
    )
    recording = read(data)
    assert (recording.fs, recording.notes) == (200, ["Resampled to 200 Hz: EMG (512 Hz)."])
    np.testing.assert_allclose(recording.signals[:, 2], ECG, atol=0.02)
    for column in recording.signals.T[:2]:
        np.testing.assert_allclose(column[1:-8], np.sin(np.arange(1, 1992) / 200), atol=1e-3)
    muscle = sternum.read(tmp_path / "signal.csv", kind="emg")
    assert (muscle.fs, muscle.notes) == (512, [])


def test_a_file_cut_short_gives_its_whole_records_and_a_note(read):
    recording = read(edf()[:-1000])
    np.testing.assert_allclose(recording.signals[:, 0], ECG[:1400], atol=0.02)
    assert recording.notes == ["The file is cut short: 7 whole data records of 10 were read."]


@pytest.mark.parametrize(("stated", "notes"), [(b"-1      ", 0), (b"4       ", 1), (b"99999999", 1)])
def test_the_size_of_the_file_counts_and_not_the_headers_claim(read, stated, notes):
    recording = read(patched(edf(), 236, stated))
    assert (len(recording.signals), len(recording.notes)) == (2000, notes)


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda data: data[:300], "ends inside its EDF header"),
        (lambda data: data[:600], "before its first whole data record"),
        (lambda data: patched(data, 252, b"9999"), "9,999 channels"),
        (lambda data: patched(data, 252, b"many"), "no valid number of signals"),
        (lambda data: patched(data, 472, b"99999999"), "before its first whole data record"),
        (lambda data: patched(data, 244, b"0       "), "no sampling rate"),
        (lambda data: data[1:], "does not begin as .edf files do"),
    ],
)
def test_a_damaged_file_is_refused_with_the_cause(read, damage, cause):
    with pytest.raises(SternumError, match=cause):
        read(damage(edf()), name="night.edf")


def test_a_signal_with_no_scale_is_read_as_counts(read):
    recording = read(patched(edf(), 376, b"0       0       "))
    assert (recording.signals.max(), recording.units) == (32767, [""])
    assert "raw counts" in recording.notes[0]


def discontinuous(onsets):
    data = patched(edf(annotations=[edfio.EdfAnnotation(0, None, "room for longer onsets")]), 192, b"EDF+D")
    size = (len(data) - 768) // 10
    for record, onset in enumerate(onsets):
        data = patched(data, 768 + record * size + 400, f"+{onset}\x14\x14\0".encode())
    return data


def test_discontinuous_records_go_to_their_times(read):
    signal = read(discontinuous([5, 6, 7, 10.5, 11.5, 12.5, 13.5, 14.5, 15.5, 16.5])).signals[:, 0]
    np.testing.assert_allclose(signal, np.concatenate([ECG[:600], np.full(500, np.nan), ECG[600:]]), atol=0.02)


@pytest.mark.parametrize(("last", "cause"), [(10**9, "gaps are far longer"), (3, "overlap"), ("x", "not every data")])
def test_impossible_record_times_are_refused(read, last, cause):
    with pytest.raises(SternumError, match=cause):
        read(discontinuous([*range(9), last]))


def own(version):
    digital = np.arange(2000, dtype=np.int16)
    digital[200:400], digital[1000:1100], digital[1500:1600] = -32768, -32767, -32768
    marks = [(1, 1, "gap"), (2, None, "beat"), (3, 1, "coffee"), (5, 0.5, "no contact"), (7.5, 0.5, "device reset")]
    return edf(
        edfio.EdfSignal.from_digital(digital, 200, label="ECG1"),
        recording=edfio.Recording(equipment_code="Sternum", additional=[f"format={version}"]),
        annotations=[edfio.EdfAnnotation(*mark) for mark in marks],
    )


def test_sternums_own_recording_gives_gaps_and_their_reasons(read):
    recording = read(own(1))
    assert np.flatnonzero(np.isnan(recording.signals)).tolist() == [
        *range(200, 400),
        *range(1000, 1100),
        *range(1500, 1600),
    ]
    marks = [(mark.start_s, mark.end_s, mark.reason) for mark in recording.marked]
    assert marks == [(1, 2, "gap"), (5, 5.5, "no contact"), (7.5, 8, "device reset")]


def test_the_lowest_values_are_ordinary_in_anothers_recording(read):
    assert not np.isnan(read(own(1).replace(b"Sternum", b"Another")).signals).any()


def test_a_newer_format_is_refused(read):
    with pytest.raises(SternumError, match="format 4, newer than 3: update Sternum"):
        read(own(4))


@given(
    start=st.datetimes(datetime(1986, 1, 1), datetime(2084, 1, 1)).filter(lambda start: start != datetime(2000, 1, 1)),
    notes=st.lists(
        st.tuples(
            st.integers(0, 19), st.sampled_from([None, 0.25, 60]), st.text("abé (", min_size=1).map("x{}x".format)
        ),
        unique_by=lambda note: note[0],
    ),
)
def test_the_start_with_its_fraction_and_any_annotations_come_back(read, start, notes):
    annotations = [edfio.EdfAnnotation(half / 2, length, text) for half, length, text in notes]
    recording = read(
        edf(recording=edfio.Recording(startdate=start.date()), starttime=start.time(), annotations=annotations)
    )
    assert recording.start_time == start
    assert [(round(note.start_s, 6), round(note.end_s, 6), note.label) for note in recording.annotations] == [
        (half / 2, min(10, half / 2 + (length or 0)), " ".join(text.split())) for half, length, text in sorted(notes)
    ]


@pytest.mark.parametrize("startdate", [None, date(1985, 1, 1)])
def test_a_withheld_date_is_no_start_time(read, startdate):
    assert read(edf(recording=edfio.Recording(startdate=startdate), starttime=time(22, 10))).start_time is None


def test_the_patients_name_is_taken_out_of_an_annotation(read):
    (note,) = read(edf(annotations=[edfio.EdfAnnotation(1, 2, "Mrs MUSTERMANN coughs")])).annotations
    assert note.label == "Mrs X coughs"


def test_annotations_stay_with_their_samples_under_a_forced_rate(read):
    (note,) = read(edf(annotations=[edfio.EdfAnnotation(1, 2, "walk")]), force_fs=100).annotations
    assert (note.start_s, note.end_s) == (2, 6)


@pytest.mark.parametrize(("digits", "year"), [(b"85", 1985), (b"99", 1999), (b"00", 2000), (b"84", 2084)])
def test_two_digits_of_a_year_count_from_1985(read, digits, year):
    plain = patched(patched(edf(), 88, b"a recording".ljust(80)), 168, b"25.03." + digits + b"14.03.22")
    assert read(plain).start_time == datetime(year, 3, 25, 14, 3, 22)
