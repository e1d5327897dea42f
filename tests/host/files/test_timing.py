"""Rates and gaps from timestamps and counters."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sternum import SternumError
from tests.host.files.tables import TABLES, clock


def table(times, name="time"):
    """The signal is the row's number, so it shows where each row went."""
    return [f"{name},ecg", *(f"{time},{row}" for row, time in enumerate(times))]


def gaps(recording):
    missing = np.flatnonzero(np.diff(np.isnan(recording.signals[:, 0]), prepend=False, append=False))
    return [(start, end - start) for start, end in missing.reshape(-1, 2).tolist()]


def noise(size):
    return np.random.default_rng(1).uniform(0, 1, size)


# What a logger makes of the true times, and by how many seconds that may blur a gap's length.
STAMPS = {
    "exact": (lambda t: t, 0),
    "rounded_to_ms": (lambda t: t.round(3), 0.002),
    "rounded_to_10_ms": (lambda t: t.round(2), 0.011),
    "jittery": (lambda t: t + 0.003 * noise(len(t)), 0.004),
    "jittery_out_of_order": (lambda t: t + 0.02 * noise(len(t)), 0.02),
    "bunched": (lambda t: np.ceil(t / 0.035) * 0.035, 0.035),
    "bunched_microseconds_apart": (lambda t: np.ceil(t / 0.25) * 0.25 + t % 0.25 * 1e-3, 0.25),
    "bunched_and_late": (lambda t: (np.ceil(t / 0.05) + noise(9999)[np.ceil(t / 0.05).astype(int)]) * 0.05, 0.06),
}


@pytest.mark.parametrize("fs", [130, 360, 513.6, 1000])
@pytest.mark.parametrize("way", STAMPS)
def test_rate_and_gap_from_imperfect_timestamps(read, fs, way):
    stamp, blur_s = STAMPS[way]
    times_s = np.arange(0, 12, 1 / fs)
    whole = read(table(stamp(times_s), "time_s"))
    assert whole.fs == pytest.approx(fs, rel=2e-3)
    assert (gaps(whole), len(whole.signals)) == ([], len(times_s))
    assert ["those of packets" in note for note in whole.notes] in ([[True]] if "bunched" in way else [[], [True]])
    assert way not in ("exact", "rounded_to_ms") or not whole.notes
    broken = read(table(stamp(times_s[(times_s < 5) | (times_s >= 7)]), "time_s"))
    assert broken.fs == pytest.approx(fs, rel=5e-3)
    ((start, length),) = gaps(broken)
    assert (start, length) == pytest.approx((5 * fs, 2 * fs), abs=blur_s * fs + 1.01)


@pytest.mark.parametrize("name", ["time", "Timestamp", "t", ""])
@pytest.mark.parametrize(("scale", "origin_s"), [(1, 0), (1e3, 0), (1e6, 60), (1e9, 0), (1, 1.7e9), (1e9, 1.7e9)])
def test_a_unit_that_is_not_named_is_found(read, name, scale, origin_s):
    recording = read(table([f"{(origin_s + n / 250) * scale:.3f}" for n in range(1000)], name))
    assert (recording.fs, gaps(recording)) == (pytest.approx(250, rel=1e-6), [])


@pytest.mark.parametrize(
    ("name", "step", "fs"), [("min", 1 / 30000, 500), ("millis", 1, 1000), ("time", 0.5, 2), ("time", 1 / 864e4, 100)]
)
def test_units_by_name_slow_series_and_spreadsheet_days(read, name, step, fs):
    assert read(table(np.arange(500) * step, name)).fs == pytest.approx(fs)


def test_a_time_column_that_counts_in_ones_gives_no_rate(read):
    with pytest.raises(SternumError, match=r"time column does not give a sampling rate.*`fs=`"):
        read(table(range(500)))
    assert (read(table(range(500)), 360).fs, read(table(range(500)), 360).notes) == (360, [])


def test_a_doubtful_unit_is_noted_and_fs_settles_it(read):
    lines = table(range(0, 250_000, 500))
    assert (read(lines).fs, read(lines).notes) == (2000, ["The time column has no unit: it was read as µs."])
    assert (read(lines, 2).fs, read(lines, 2).notes) == (2, [])


@pytest.mark.parametrize(
    "spell",
    [
        lambda text: text[11:],
        lambda text: text[14:],
        lambda text: text[11:].replace(".", ":"),
        lambda text: f"[{text[11:]} {text[8:10]}/12/2024]",
        lambda text: f"{text[8:10]}.12.2024 {text[11:]}",
        lambda text: f"11{text[13:]} PM" if text[11] == "2" else f"12{text[13:]} AM",
        lambda text: text.rstrip("0").removesuffix(".") + "+05:30",
        lambda text: text[:19],
    ],
)
def test_clock_times_across_midnight(read, spell):
    recording = read(table([spell(clock(n / 100, "2024-12-31 23:59:45.300")) for n in range(3000)]))
    assert (recording.fs, gaps(recording), recording.notes) == (pytest.approx(100, rel=2e-3), [], [])


def test_a_tick_count_that_overflows(read):
    recording = read(table((2**32 - 2_000_000 + 4000 * np.arange(1000)) % 2**32, "micros"))
    assert (recording.fs, gaps(recording), recording.notes) == (250, [], [])


def test_a_stall_that_catches_up_is_no_gap(read):
    times_s = np.arange(2500) / 250
    recording = read(table(np.where((times_s > 4) & (times_s < 5.5), 5.5, times_s)))
    assert gaps(recording) == []
    assert recording.fs == pytest.approx(250, rel=2e-3)


def test_a_clock_that_starts_again_leaves_a_gap_and_a_note(read):
    recording = read(table([*range(90_000, 90_400, 4), *range(0, 4000, 4)], "ms"))
    assert (recording.fs, gaps(recording)) == (250, [(100, 1)])
    assert "start again" in recording.notes[0]


@pytest.mark.parametrize("row", [0, 1, 300, 998, 999])
@pytest.mark.parametrize("garbled", [40, 99_999_999_999])
def test_one_garbled_timestamp_changes_nothing(read, row, garbled):
    times = 6_000_000 + 4000 * np.arange(1000)
    times[row] = garbled
    recording = read(table(times))
    assert (recording.fs, len(recording.signals)) == (250, 1000)


def test_rows_without_contact_may_come_faster(read):
    times_s = np.cumsum([0.005] * 1000 + [0.003] * 1000 + [0.005] * 1000)
    recording = read([f"{clock(t)[11:]} -> {'!' if 1000 <= n < 2000 else 500}" for n, t in enumerate(times_s)])
    assert (recording.fs, gaps(recording)) == (200, [(1000, 600)])
    assert [(mark.start_s, mark.end_s) for mark in recording.marked] == [(5, 8)]


@pytest.mark.parametrize(("source", "lost"), [("bitalino", 5), ("openbci_old", 3), ("openbci_new", 300)])
def test_a_counter_shows_lost_rows(read, source, lost):
    lines = TABLES[source].lines
    ((start, length),) = gaps(read(lines[: -150 - lost] + lines[-150:]))
    assert (start, length) == (450 - lost, pytest.approx(lost, rel=0.02))


def test_timestamps_that_contradict_the_header_are_noted(read):
    recording = read(["fs = 500", *table(np.arange(1000) / 250)])
    assert (recording.fs, gaps(recording)) == (500, [])
    assert recording.notes == ["The header's rate of 500 Hz was used, but the timestamps give 250 Hz."]


def test_times_that_run_backwards_are_refused(read):
    with pytest.raises(SternumError, match="run backwards"):
        read(table(np.arange(1000)[::-1] / 250))


def test_a_gap_of_years_is_refused(read):
    with pytest.raises(SternumError, match="gaps are far longer than its signal"):
        read(table([*range(0, 2000, 4), *range(10**12, 10**12 + 2000, 4)], "ms"))


# Where the period is one unit of the stamps' last place, one lost row looks just like a slightly slower clock.
RATES_HZ = st.floats(50, 2000).filter(lambda fs: min(abs(fs / 100 - 1), abs(fs / 1000 - 1)) > 1e-3)


@given(fs=RATES_HZ, lost=st.lists(st.tuples(st.integers(5, 900), st.integers(1, 40)), max_size=8))
def test_exact_timestamps_put_every_row_in_its_place(read, fs, lost):
    kept = np.setdiff1d(np.arange(1000), [row for start, count in lost for row in range(start, start + count)])
    recording = read(table(kept / fs, "seconds"))
    assert recording.fs == pytest.approx(fs, rel=1e-3)
    np.testing.assert_array_equal(np.flatnonzero(~np.isnan(recording.signals[:, 0])), kept)
