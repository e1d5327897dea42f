"""The recorder in virtual time."""

import shutil
from datetime import datetime

import edfio
import numpy as np
import pytest

import sternum
from sternum.device.annotations import DIFFERENT
from sternum.device.clock import Clock
from sternum.device.recorder import Recorder
from sternum.model.stretches import RESET
from sternum_dsp import counts, wire
from tests.host.device.scripted import BLOCK, Scripted, block_frame, read_both, signal, spans


class Desk:
    def __init__(self, path, seconds=None):
        self.path = path / "out.edf"
        self.recorder = Recorder(self.path, seconds, False, datetime(2030, 2, 3, 4, 5, 6, 500_000))
        self.now_s = 0.0

    def run(self, device, seconds, connected=True):
        for _ in range(round(10 * seconds)):
            if self.recorder.done(self.now_s):
                break
            self.now_s += 0.1
            data = device.step(self.recorder.receiver.requests(self.now_s) if connected else b"") if device else b""
            self.recorder.feed(data if connected else b"", self.now_s)
        return self

    def close(self):
        self.report = self.recorder.close()
        samples, notes = read_both(self.path)
        assert self.report.samples == len(samples)
        assert self.report.samples_missing == (samples == counts.GAP).sum()
        return samples[:, 0], notes


def test_a_timed_recording_has_that_length_with_the_devices_beats_and_the_date(tmp_path):
    desk = Desk(tmp_path, 8).run(Scripted(), 20)
    samples, notes = desk.close()
    assert desk.now_s < 8.5
    assert np.array_equal(samples, signal(0, 2000))
    beats_s = np.array(spans(notes, "beat"))[:, 0]
    assert len(beats_s) >= 7
    np.testing.assert_allclose(beats_s % 0.8, 0.4, atol=0.005)
    assert notes[0][2].startswith("device: wearable on desk, script")
    assert edfio.read_edf(desk.path).startdatetime == datetime(2030, 2, 3, 4, 5, 6, 500_000)


def test_a_device_that_sent_before_the_host_came_is_recorded_from_its_start(tmp_path):
    device = Scripted()
    samples, notes = Desk(tmp_path, 25).run(device, 20, connected=False).run(device, 10).close()
    assert np.array_equal(samples, signal(0, 250 * 25))
    assert not spans(notes, "gap")


def test_a_device_long_under_way_is_recorded_from_now_whatever_stale_bytes_come_first(tmp_path):
    device, desk = Scripted(), Desk(tmp_path, 5)
    stale = device.hello() + device.block() + device.status()
    desk.run(device, 600, connected=False).recorder.feed(stale, desk.now_s)
    samples, _ = desk.run(device, 10).close()
    assert any(np.array_equal(samples, signal(start, start + 1250)) for start in range(149_000, 150_200, BLOCK))
    assert edfio.read_edf(desk.path).starttime.minute == 15
    assert desk.report.device.matches_host is True


def test_reconnection_leaves_no_sample_twice_and_none_missing(tmp_path):
    device, desk = Scripted(first_count=wire.WRAP - 100), Desk(tmp_path, 40)
    desk.run(device, 5).run(device, 25, connected=False).run(device, 5).run(device, 20, connected=False)
    samples, notes = desk.run(device, 5).close()
    assert np.array_equal(samples, signal(0, 10_000))
    assert not spans(notes, "gap")
    assert (desk.report.device.matches_host, desk.report.device.checked_share) == (True, 1.0)


def test_an_absence_longer_than_the_buffer_is_one_gap_and_time_goes_on(tmp_path):
    device = Scripted()
    desk = Desk(tmp_path).run(device, 5).run(device, 400, connected=False).run(device, 5)
    samples, notes = desk.close()
    ((start_s, length_s),) = spans(notes, "gap")
    assert start_s == 5
    assert length_s == pytest.approx(400 - 32, abs=1.5)
    expected = signal(0, 250 * 410)
    expected[1250 : round(250 * (start_s + length_s))] = counts.GAP
    assert np.array_equal(samples, expected)
    assert desk.report.resets == 0


@pytest.mark.parametrize("boot", [7, 8])
def test_a_reset_is_marked_and_lasts_as_long_as_the_device_was_away(tmp_path, boot):
    desk = Desk(tmp_path, 20).run(Scripted(), 10).run(None, 3).run(Scripted(boot), 20)
    samples, notes = desk.close()
    assert np.array_equal(samples, [*signal(0, 2500), *[counts.GAP] * 750, *signal(0, 1750)])
    assert spans(notes, RESET) == spans(notes, "gap") == [(10, 3)]
    assert (desk.report.resets, desk.report.device.matches_host) == (1, True)
    result = sternum.analyze(sternum.read(desk.path))
    assert [(s.start_s, s.end_s) for s in result.unusable if s.reason == RESET] == [(10, 13)]


def test_a_reset_into_another_profile_ends_the_file(tmp_path):
    desk = Desk(tmp_path).run(Scripted(), 3)
    with pytest.raises(sternum.SternumError, match="ends here"):
        desk.run(Scripted(8, rate_hz=240), 3)
    assert np.array_equal(desk.close()[0], signal(0, 750))


def test_indices_that_leap_days_ahead_do_not_fill_the_disk(tmp_path):
    device = Scripted()
    desk = Desk(tmp_path).run(device, 3)
    device.index += 250 * 86400
    samples, notes = desk.run(device, 5).close()
    assert len(samples) <= 250 * 9
    assert len(spans(notes, RESET)) == 1
    assert (samples[750:] != counts.GAP).sum() > BLOCK * 40


def test_stopping_finishes_the_second_and_fetches_what_is_missing(tmp_path):
    device = Scripted()
    desk = Desk(tmp_path).run(device, 3).run(device, 1, connected=False).run(device, 0.1)
    desk.recorder.stop(desk.now_s)
    assert np.array_equal(desk.run(device, 10).close()[0], signal(0, 1250))


def test_a_timed_recording_gives_up_on_a_device_that_stays_away(tmp_path):
    desk = Desk(tmp_path, 10).run(Scripted(), 2.5).run(None, 100)
    assert desk.now_s == pytest.approx(40, abs=0.2)
    assert spans(desk.close()[1], "gap") == [(2.5, 0.5)]


def test_no_samples_leave_no_file(tmp_path):
    desk = Desk(tmp_path)
    desk.recorder.feed(Scripted().hello(), 0.0)
    assert desk.run(None, 5).recorder.close() is None
    assert not desk.path.exists()


def test_results_that_differ_from_the_hosts_are_marked(tmp_path):
    desk = Desk(tmp_path).run(Scripted(), 2)
    desk.recorder.feed(block_frame(20, 500, signal(500, 525)), desk.now_s)
    assert len(spans(desk.close()[1], DIFFERENT)) == 1
    assert desk.report.device.matches_host is False


def test_a_clock_100_ppm_off_moves_no_sample_and_its_rate_is_stored(tmp_path):
    device, desk, rng = Scripted(revision=0), Desk(tmp_path), np.random.default_rng(0)
    desk.recorder.feed(device.hello(), 0.0)
    for step in range(1, 3001):
        desk.recorder.feed(device.step(), step / 10 / 1.0001 + rng.uniform(0.01, 0.06))
    assert np.array_equal(desk.close()[0], signal(0, 75_000))
    edf = edfio.read_edf(desk.path)
    assert edf.signals[0].sampling_frequency == 250
    stored = dict(field.split("=") for field in edf.recording.additional)
    assert float(stored["measured_hz"]) == pytest.approx(250.025, rel=5e-6)


@pytest.mark.parametrize("error", [-100e-6, 0, 100e-6])
def test_the_clock_is_not_misled_by_jitter_or_a_backlog(error):
    rng, clock = np.random.default_rng(1), Clock()
    device_s = np.arange(1, 6001) / 10
    host_s = 50 + device_s / (1 + error) + rng.exponential(0.03, len(device_s))
    for start, end in ((0, 300), (2500, 2800)):
        host_s[start:end] = host_s[end]
    for i, times_s in enumerate(zip(device_s, np.maximum.accumulate(host_s), strict=True)):
        clock.note(*times_s)
        assert i > 590 or clock.speed() is None
    assert clock.speed() == pytest.approx(1 + error, abs=2e-6)
    assert clock.host_s(0) == pytest.approx(50, abs=0.002)


@pytest.mark.parametrize(
    ("lag_s", "hours", "known"),
    [
        (lambda t: 0.217 * t, 0.1, False),
        (lambda t: 0.004 * t, 0.1, False),
        (lambda t: 30 - 0.05 * t, 0.1, False),
        (lambda t: np.minimum(0.2 * t, 32), 12, False),
        (lambda t: np.clip(0.2 * (t - 600), 0, 32), 12, True),
        (lambda t: np.maximum(0, 0.2 * (t - 120)), 0.2, True),
    ],
    ids=["growing", "creeping", "draining", "full-from-the-start", "full-all-night", "growing-later"],
)
def test_a_backlog_is_never_taken_for_the_clocks_error(lag_s, hours, known):
    rng, clock = np.random.default_rng(2), Clock()
    device_s = np.arange(0, 3600 * hours, 0.1 if hours < 1 else 10)
    host_s = device_s / 1.0001 + lag_s(device_s) + rng.exponential(0.01, len(device_s))
    for times_s in zip(device_s.tolist(), host_s.tolist(), strict=True):
        clock.note(*times_s)
    assert clock.speed() == (pytest.approx(1.0001, abs=2e-5) if known else None)


def test_a_link_that_falls_behind_stores_no_rate_and_the_true_start(tmp_path):
    device, desk = Scripted(revision=0), Desk(tmp_path)
    desk.recorder.feed(device.hello(), 0.0)
    for step in range(1, 901):
        desk.recorder.feed(device.step(), 0.1 + (step - 1) / 10 * 250 / 205.39)
    desk.close()
    edf = edfio.read_edf(desk.path)
    assert (desk.report.measured_fs, edf.recording.additional[-1]) == (None, "measured_hz=X")
    assert edf.startdatetime == datetime(2030, 2, 3, 4, 5, 6, 500_000)


def test_the_start_is_corrected_once_the_link_has_caught_up_and_no_mark_moves(tmp_path):
    device, desk = Scripted(), Desk(tmp_path)
    desk.recorder.feed(device.hello(), 0.0)
    for step in range(1, 301):
        desk.recorder.feed(device.step(), max(step / 10, 7.77 + step / 20))
    _, notes = desk.close()
    assert edfio.read_edf(desk.path).startdatetime == datetime(2030, 2, 3, 4, 5, 6, 500_000)
    np.testing.assert_allclose(np.array(spans(notes, "beat"))[:, 0] % 0.8, 0.4, atol=0.005)
    assert [path.name for path in tmp_path.iterdir()] == ["out.edf"]


@pytest.mark.parametrize("more_s", [0, 7])
@pytest.mark.parametrize("fate", ["deleted", "moved", "folder deleted", "replaced"])
def test_a_file_that_vanishes_during_the_recording_is_written_again_whole(tmp_path, fate, more_s):
    (tmp_path / "night").mkdir()
    device = Scripted()
    desk = Desk(tmp_path / "night").run(device, 3)
    assert desk.recorder.file_warning is None
    if fate == "moved":
        desk.path.rename(tmp_path / "trash.edf")
    elif fate == "folder deleted":
        shutil.rmtree(desk.path.parent)
    else:
        desk.path.unlink()
    if fate == "replaced":
        desk.path.write_text("someone's")
        desk.path = desk.path.with_name("out-2.edf")
    assert np.array_equal(desk.run(device, more_s).close()[0], signal(0, 250 * (3 + more_s)))
    assert desk.report.file == str(desk.path)
    assert desk.recorder.file_warning.endswith(str(desk.path))
    assert fate != "replaced" or desk.path.with_name("out.edf").read_text() == "someone's"


def test_a_file_that_is_emptied_during_the_recording_is_an_error(tmp_path):
    device = Scripted()
    desk = Desk(tmp_path).run(device, 3)
    desk.path.write_bytes(b"")
    with pytest.raises(sternum.SternumError, match="short"):
        desk.run(device, 1)
    with pytest.raises(sternum.SternumError, match="short"):
        desk.recorder.close()
