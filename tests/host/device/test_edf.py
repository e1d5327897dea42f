import errno
import os
import resource
import tracemalloc
from contextlib import closing, contextmanager
from dataclasses import replace

import edfio
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sternum
from sternum.device import edf
from sternum.device.annotations import Annotation
from sternum.device.capture import Capture
from sternum.device.edf_file import EdfFile
from sternum.model.arrays import runs
from sternum.signal.kernels import EVENT
from sternum_dsp import counts, events
from tests.host.device.scripted import BLOCK, DESCRIPTION, read_both, second_reader, signal, spans


def capture(samples, table=(), **changes):
    samples = np.asarray(samples, np.int16)
    samples = samples[:, None] if samples.ndim == 1 else samples
    return Capture(replace(DESCRIPTION, **changes), samples, samples[:, 0] != counts.GAP, np.array(list(table), EVENT))


@contextmanager
def disk_of(size):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "out.edf"


def test_gaps_are_annotated_in_edf_plus_c_and_read_back_as_nan(path):
    samples = signal(0, 250 * 700)
    samples[100:170_000] = counts.GAP
    samples[171_000:171_500] = counts.NO_CONTACT
    edf.save(path, capture(samples, [(events.BEAT, 172_010, 10, 0, 0)]))
    found, notes = read_both(path)
    assert np.array_equal(found[:, 0], samples)
    assert notes[1:] == [(0.4, 679.6, "gap"), (684.0, 2.0, "no contact"), (688.0, 0, "beat")]

    recording = sternum.read(path)
    assert (recording.fs, recording.channels, recording.units) == (250, ["ECG1"], ["mV"])
    expected = np.where(samples < counts.LOWEST, np.nan, samples / 500)
    np.testing.assert_allclose(recording.signals[:, 0], expected, atol=1e-4)
    assert [(mark.start_s, mark.reason) for mark in recording.marked] == [(0.4, "gap"), (684.0, "no contact")]


@pytest.mark.parametrize(("length", "gap"), [(0, (0, 1)), (1, (0.004, 0.996)), (300, (1.2, 0.8))])
def test_the_last_second_is_filled_up_with_a_gap(path, length, gap):
    edf.save(path, capture(signal(0, length)))
    assert spans(read_both(path)[1], "gap") == [gap]


@pytest.mark.parametrize(("unit", "scale"), [("µV", 0.31), ("mV", 523.7), ("V", 1.234e7), ("", 1), ("Ω²", -3e-9)])
def test_any_unit_and_gain_fit_the_header(path, unit, scale):
    edf.save(path, capture(signal(0, 250), unit=unit, counts_per_unit=[scale]))
    read_both(path)
    (channel,) = edfio.read_edf(path).signals
    assert channel.physical_dimension == {"µV": "uV", "Ω²": "2"}.get(unit, unit)
    np.testing.assert_allclose(channel.data * scale, signal(0, 250), atol=4)


def test_one_lead_off_of_two_is_not_called_no_contact(path):
    samples = np.zeros((500, 2))
    samples[100:300, 1] = samples[200:300, 0] = counts.NO_CONTACT
    edf.save(path, capture(samples, channels=["ECG1", "ECG2"], counts_per_unit=[1, 1]))
    assert read_both(path)[1][1:] == [(0.4, 0.4, "ECG2 off"), (0.8, 0.4, "no contact")]


def test_a_chattering_contact_is_one_stretch(path):
    samples = signal(0, 1000)
    samples[250:751:5] = counts.NO_CONTACT
    edf.save(path, capture(samples))
    assert spans(read_both(path)[1], "no contact") == [(1.0, 2.004)]


@given(order=st.permutations(range(35)), lost=st.integers(0, 20))
def test_the_file_is_right_after_every_block_in_whatever_order(tmp_path_factory, order, lost):
    path = tmp_path_factory.mktemp("order") / "out.edf"
    expected = np.full(1000, counts.GAP)
    with closing(edf.Writer(path, DESCRIPTION, False)) as writer:
        for start in BLOCK * np.array(order[lost:]):
            expected[start : start + BLOCK] = signal(start, start + BLOCK)
            writer.put(start, expected[start : start + BLOCK, None])
            writer.flush()
            samples, notes = read_both(path)
            assert (expected[len(samples) :] == counts.GAP).all()
            assert np.array_equal(samples[:, 0], expected[: len(samples)])
            gaps = runs(samples[:, 0] == counts.GAP).tolist()
            assert spans(notes, "gap") == [(start / 250, (end - start) / 250) for start, end in gaps]


def test_no_annotation_is_dropped_for_lack_of_room(path):
    with closing(edf.Writer(path, DESCRIPTION, False)) as writer:
        writer.put(0, signal(0, 2500)[:, None])
        writer.flush()
        path.chmod(0o600)
        for i in range(400):
            writer.annotate(Annotation(2300 + i % 200, f"note {i}"))
            writer.flush()
    samples, notes = read_both(path)
    assert np.array_equal(samples[:, 0], signal(0, 2500))
    assert {text for _, _, text in notes} == {f"note {i}" for i in range(400)}
    assert os.listdir(path.parent) == [path.name]
    assert path.stat().st_mode & 0o777 == 0o600


def test_memory_does_not_grow_with_the_recording_or_its_gaps(path):
    samples = signal(0, 2500)[:, None]
    tracemalloc.start()
    with closing(edf.Writer(path, DESCRIPTION, False)) as writer:
        for start_s in (*range(0, 7200, 10), 9000):
            writer.put(250 * start_s, samples)
            writer.annotate(Annotation(250 * start_s, "beat"))
            writer.flush()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < path.stat().st_size / 3
    assert spans(read_both(path)[1], "gap") == [(7200, 1800)]


@pytest.mark.parametrize("notes", [0, 100], ids=["appending", "widening"])
def test_a_full_disk_leaves_every_whole_second(path, notes):
    writer = edf.Writer(path, DESCRIPTION, False)
    writer.put(0, signal(0, 2500)[:, None])
    writer.flush()
    writer.put(2500, signal(2500, 2600)[:, None])
    for _ in range(notes):
        writer.annotate(Annotation(2500, "beat"))
    with disk_of(path.stat().st_size + 300), pytest.raises(sternum.SternumError, match="first 10 s are safe"):
        writer.close()
    assert np.array_equal(read_both(path)[0][:, 0], signal(0, 2500))
    assert os.listdir(path.parent) == [path.name]


def test_a_disk_that_is_full_from_the_start_leaves_no_file(path):
    with disk_of(100), pytest.raises(sternum.SternumError, match=os.strerror(errno.EFBIG)):
        edf.save(path, capture(signal(0, 250)))
    assert not path.exists()


def test_the_old_file_outlives_a_first_write_that_fails(path):
    path.write_text("last night")
    with disk_of(100), pytest.raises(sternum.SternumError, match=os.strerror(errno.EFBIG)):
        edf.save(path, capture(signal(0, 250)))
    assert (os.listdir(path.parent), path.read_text()) == ([path.name], "last night")


def test_overwriting_keeps_a_link_and_the_files_mode(path):
    target = path.with_name("target.edf")
    target.touch(0o600)
    path.symlink_to(target)
    edf.save(path, capture(signal(0, 250)))
    assert (path.is_symlink(), target.stat().st_mode & 0o777, len(read_both(target)[0])) == (True, 0o600, 250)


def test_a_deleted_file_that_cannot_be_written_again_is_not_called_safe(path):
    writer = edf.Writer(path, DESCRIPTION, False)
    writer.put(0, signal(0, 2500)[:, None])
    writer.flush()
    path.unlink()
    with disk_of(100), pytest.raises(sternum.SternumError, match="it was deleted"):
        writer.close()


@pytest.mark.filterwarnings("ignore:EDF header indicates")
def test_the_file_opens_between_any_two_writes(path, monkeypatch):
    write, lengths = EdfFile._write, []

    def write_and_read(file, offset, data):
        write(file, offset, data)
        lengths.append(len(sternum.read(path).signals))
        assert edfio.read_edf(path, lazy_load_data=False).duration == lengths[-1] / 250
        with second_reader().EdfReader(str(path)) as other:
            assert other.file_duration >= lengths[-1] / 250 - 1

    monkeypatch.setattr(EdfFile, "_write", write_and_read)
    with closing(edf.Writer(path, DESCRIPTION, False)) as writer:
        for start in range(0, 1000, 100):
            writer.put(start, signal(start, start + 100)[:, None])
            writer.flush()
    assert lengths == sorted(lengths)
    assert lengths[-1] == 1000


def test_a_file_that_appears_meanwhile_is_not_overwritten(path):
    writer = edf.Writer(path, DESCRIPTION, False)
    path.write_text("someone's")
    writer.put(0, signal(0, 10)[:, None])
    with pytest.raises(sternum.SternumError, match="exists"):
        writer.close()
    assert path.read_text() == "someone's"


def test_a_recording_cut_short_gives_its_whole_records_with_a_warning(path):
    edf.save(path, capture(signal(0, 2500)))
    path.write_bytes(path.read_bytes()[:-100])
    recording = sternum.read(path)
    np.testing.assert_allclose(500 * recording.signals[:, 0], signal(0, 2250), atol=0.05)
    assert "cut short" in recording.notes[0]
