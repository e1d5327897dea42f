"""Long tables, which are read a piece at a time."""

import tracemalloc

import numpy as np
import pytest

import sternum
from tests.host.files.tables import clock
from tests.host.files.test_misreads import error_s, logged
from tests.host.files.test_timing import gaps, table


@pytest.fixture
def pieces(monkeypatch):
    def of(rows):
        monkeypatch.setattr("sternum.files.limits.PIECE_ROWS", rows)
        monkeypatch.setattr("sternum.files.text.body._BLOCK_CHARACTERS", 2000)

    return of


KEPT = np.setdiff1d(np.arange(20_000), np.r_[2040:2100, 4090, 6000:6500, 8230:8233])
OFF = (np.arange(20_000) % 3000 > 1500) & (np.arange(20_000) < 18_000)
TABLES = {
    "exact": table(KEPT / 250),
    "rounded": table((KEPT / 360).round(3)),
    "counted": ["fs=250", *table(KEPT % 4096, "index")],
    "midnight": table([clock(n / 250, "2024-03-05 23:59:30")[11:] for n in KEPT]),
    "restarts": table(np.arange(20_000) % 7000 * 4 + 5, "time_ms"),
    "blank": ["fs=250", *(n * n % 97 if n % 2000 < 1900 else "" for n in range(19_000))],
    "no_contact": ["fs=250", *np.where(OFF, "!", np.arange(20_000) ** 2 % 97 + 400)],
    "late_channel": ["fs=250", "ecg,resp,spare", *(f"{n % 97},{n % 89 if n > 9000 else ''}," for n in range(20_000))],
}


@pytest.mark.parametrize("rows", [2048, 3001])
@pytest.mark.parametrize("name", TABLES)
def test_the_result_does_not_depend_on_where_the_pieces_end(read, pieces, name, rows):
    whole = read(TABLES[name])
    pieces(rows)
    pieced = read(TABLES[name])
    np.testing.assert_array_equal(pieced.signals, whole.signals)
    assert (pieced.fs, pieced.channels, pieced.marked, pieced.notes) == (
        whole.fs,
        whole.channels,
        whole.marked,
        whole.notes,
    )


def test_packets_in_pieces_keep_every_sample(read, pieces):
    pieces(4096)
    recording = read(table(np.ceil(np.arange(30_000) / 130 / 0.25) * 0.25))
    assert recording.fs == pytest.approx(130, rel=2e-4)
    np.testing.assert_array_equal(recording.signals[:, 0], np.arange(30_000))


@pytest.mark.parametrize(
    "steps_s", [[0.004] * 9000 + [0.007] * 9000, np.random.default_rng(0).uniform(1, 7, 18_000) / 1e3]
)
def test_uneven_stamps_in_pieces_stay_on_time(read, pieces, steps_s):
    pieces(4096)
    times_s = np.concatenate([[0], np.cumsum(steps_s)])
    recording = read(logged(times_s))
    assert (gaps(recording), error_s(recording)) == ([], pytest.approx(0, abs=0.002))


@pytest.mark.parametrize(("offset", "dtype"), [(0, np.float32), (2**23, np.float32), (10**9, np.float64)])
def test_a_long_table_is_single_precision_where_that_loses_nothing(read, pieces, monkeypatch, offset, dtype):
    pieces(2048)
    monkeypatch.setattr("sternum.files.limits.DOUBLE_PRECISION_TABLE_VALUES", 3000)
    values = np.arange(12_000) % 97 + offset * (np.arange(12_000) > 8000)
    recording = read(["ecg", *values], 250)
    assert recording.signals.dtype == dtype
    np.testing.assert_array_equal(recording.signals[:, 0], values)


def test_each_further_row_with_a_timestamp_takes_less_than_its_stamp_would(tmp_path, monkeypatch):
    monkeypatch.setattr("sternum.files.limits.PIECE_ROWS", 2**13)
    monkeypatch.setattr("sternum.files.limits.DOUBLE_PRECISION_TABLE_VALUES", 2**13)
    monkeypatch.setattr("sternum.files.text.layout._HEAD_CHARACTERS", 2**12)
    monkeypatch.setattr("sternum.files.text.body._BLOCK_CHARACTERS", 2**13)
    peaks = []
    for rows in (60_000, 160_000):
        (tmp_path / "emg.csv").write_text("time,emg\n" + "".join(f"{n / 2000},{n % 97}\n" for n in range(rows)))
        tracemalloc.start()
        try:
            assert len(sternum.read(tmp_path / "emg.csv").signals) == rows
            peaks.append(tracemalloc.get_traced_memory()[1])
        finally:
            tracemalloc.stop()
    assert (peaks[1] - peaks[0]) / 100_000 < 7
