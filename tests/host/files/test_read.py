"""NumPy arrays, paths, and files that are not what they should be."""

import io
import os

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sternum
from sternum import SternumError
from tests.host.files.tables import COUNTS, MV, TABLES
from tests.host.files.test_edf import discontinuous, own


def npy(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


@pytest.mark.parametrize("array", [MV, MV[:, None], MV[None], MV.astype(">f4"), COUNTS.astype(np.uint16)])
def test_an_array_of_one_signal(read, array):
    np.testing.assert_array_equal(read(npy(array), 250).signals, array.reshape(-1, 1))


@pytest.mark.parametrize("turn", [np.array, np.transpose, np.asfortranarray])
def test_the_longer_axis_is_time_and_a_time_column_gives_the_rate(read, turn):
    recording = read(npy(turn(np.column_stack([np.arange(len(MV)) / 360, MV, -MV]))))
    assert recording.fs == 360
    np.testing.assert_array_equal(recording.signals.T, [MV, -MV])


def test_fields_name_the_channels(read):
    assert read(npy(np.rec.fromarrays([MV, COUNTS], names="resp,ecg")), 250).channels == ["resp", "ecg"]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (npy(MV), "no sampling rate.*`fs=`"),
        (npy(np.array([{"ecg": 1}])), "pickled objects, which are never loaded"),
        (npy(MV)[:-8], "cut short"),
        (npy(MV).replace(b"(600,), }" + b" " * 12, b"(600000000000000,), }"), "cut short"),
        (npy(np.zeros((5, 5, 5))), r"shape \(5, 5, 5\)"),
        (npy(MV * 1j), "real numbers"),
        (b"", "it is empty"),
        (b"\n \n", "no rows of numbers"),
        (b"time,ecg\n", "no rows of numbers"),
        (np.random.default_rng(0).bytes(5000), "it is binary"),
        (COUNTS.astype("<i2").tobytes(), "it is binary"),
        (b"PK\x03\x04" + bytes(100), "ZIP archive that is damaged"),
        (b"\x1f\x8b\x08" + bytes(100), "compressed file that is damaged"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_that_cannot_be_read_is_named_with_the_cause(read, content, cause):
    with pytest.raises(SternumError, match=rf"^cannot read .*signal\.csv: .*{cause}"):
        read(content)


def test_a_path_that_is_no_readable_file(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    (tmp_path / "loop").symlink_to("loop")
    causes = {"absent": "No such file", "": "a folder", "pipe": "a pipe", "loop": "links", "x" * 300: "too long"}
    for name, cause in causes.items():
        with pytest.raises(SternumError, match=cause):
            sternum.read(tmp_path / name)


@pytest.mark.parametrize("fs", [0, -250, np.nan, np.inf])
def test_an_impossible_rate_is_refused(read, fs):
    with pytest.raises(SternumError, match="impossible"):
        read(TABLES["bitalino"].text, fs)


SAMPLES = {
    **{name: "\n".join(table.lines[:60]).encode() for name, table in TABLES.items()},
    "edf": own(1),
    "edf+d": discontinuous(range(10)),
    "npy": npy(np.column_stack([np.arange(50) / 250, MV[:50]])),
    "hea": b"r 2 360 100\nr.dat 212x2 200(5)/mV 11 1024 955 298 0 MLII\nr.dat 212 200 11 1024 992 195 0 V1\n",
}
DAMAGE = st.tuples(
    st.integers(0, 800),
    st.integers(0, 12),
    st.binary(max_size=4) | st.sampled_from([b"\n", b",", b'"', b"-", b"0", b"9" * 9, b"1e308", b"nan", b"!", b" "]),
)


def damaged(content, damages, overwrite):
    for at, length, new in damages:
        at %= len(content)
        content = content[:at] + new + content[at + (len(new) if overwrite else length) :]
    return content


@settings(max_examples=15)
@pytest.mark.parametrize("name", SAMPLES)
@given(damages=st.lists(DAMAGE, min_size=1, max_size=4), overwrite=st.booleans())
def test_a_damaged_file_gives_a_recording_or_one_line(read, tmp_path, name, damages, overwrite):
    (tmp_path / "r.dat").write_bytes(bytes(450))
    content = damaged(SAMPLES[name], damages, overwrite)
    try:
        outcome = read(content, 250, f"r.{name}")
    except SternumError as error:
        outcome = str(error)
    assert outcome.isprintable() if isinstance(outcome, str) else not np.isinf(outcome.signals).any()
