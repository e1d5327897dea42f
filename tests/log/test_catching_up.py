"""What a link has lost comes from the log, in `simulate` and in a recording."""

from dataclasses import replace

import edfio
import numpy as np
import pytest
import wfdb

import sternum
from sternum.device.recorder import Recorder
from sternum.evaluation.simulation import simulate
from sternum.evaluation.subjects import as_recording, default_subject
from sternum_dsp import events, log_format, wire
from sternum_fw.log import limits
from sternum_sim.link import Faults
from sternum_sim.rig import Setup, assemble
from sternum_sim.storage import Storage
from sternum_sim.subject.walk import Walk
from tests.firmware.bench import Host, exact, heartbeats, ramp
from tools.benchmarks.storage import EPOCH, download_from


def test_twelve_minutes_without_a_link_cost_no_sample_with_a_card_and_no_beat_with_flash(data):
    options = {"channels": [0], "seconds": 750, "dropout": (15, 720)}
    card, flash = (sternum.simulate(data / "mitdb" / "101", storage=kind, **options) for kind in ("sd", "flash"))
    assert (card.link.samples_received, card.link.gaps) == (750 * 250, [])
    assert (card.device.matches_host, card.device.checked_share, card.device.log) == (True, 1.0, "logging")
    assert 650 < sum(gap.end_s - gap.start_s for gap in flash.link.gaps) < 720
    labels = wfdb.rdann(str(data / "mitdb" / "101"), "atr", sampto=750 * 360).symbol
    assert len(card.beats_s) == pytest.approx(sum(label in "NAQ" for label in labels), abs=5)
    found, expected = flash.to_dict(), card.to_dict()
    for key in ("beats_s", "beat_classes", "breaths_s", "minutes", "unusable", "hrv", "atrial"):
        assert found[key] == expected[key], key


@pytest.mark.parametrize("runtime", ["cpython", None])
def test_a_cushion_catches_up_over_a_bad_link_and_across_the_counters_wrap(runtime):
    recording = as_recording(default_subject("cushion", 55, 0))
    setup = Setup("cushion", faults=Faults(0.15, 0.05, ((3, 47),)), first_count=wire.WRAP - 2000, runtime=runtime)
    card, flash = (simulate(recording, replace(setup, storage=Storage(kind))) for kind in ("sd", "flash"))
    assert card.capture.received.all()
    assert (card.result.device.matches_host, card.result.device.checked_share) == (True, 1.0)
    assert not flash.capture.received.all()
    expected = card.capture.events.copy()
    expected["b"][(expected["code"] == events.SEAT) & ~flash.capture.received[expected["at"]]] = 0  # the level
    assert flash.capture.events.tolist() == expected.tolist()


def test_flash_keeps_where_an_electrode_was_off():
    recording = as_recording(default_subject("wearable", 45, 0)).pick([0, 0])
    signals = recording.signals.copy()
    signals[round(10 * recording.fs) : round(15 * recording.fs)] = np.nan
    setup = Setup(method="published", faults=Faults(dropouts_s=((0, 40),)), storage=Storage("flash"), walk=Walk())
    result = simulate(replace(recording, signals=signals), setup).result
    assert result.link.gaps[0].end_s > 20
    assert [(round(each.start_s), round(each.end_s), each.reason) for each in result.unusable] == [
        (10, 15, "no contact")
    ]
    assert result.motion.steps > 0


@pytest.mark.parametrize("kind", ["flash", "sd"])
def test_a_host_that_comes_late_can_check_one_lead_and_the_log_loses_nothing_by_it(kind, tmp_path):
    analog = heartbeats(60)
    host = Host(analog)
    with assemble(analog, "counts", exact(storage=Storage(kind, slow=True), walk=Walk())) as rig:
        while rig.now_s < 38:
            rig.step(b"")
        while rig.now_s < 52:
            host.step(rig)
        [saved] = download_from(rig, tmp_path).files
    assert (host.receiver.holds_start, host.receiver.device().matches_host) == (False, True)
    assert (saved.seconds > 50, saved.missing_s) == (True, 0)


def test_the_live_signal_goes_first():
    analog = heartbeats(100)
    host, lags_s = Host(analog), []
    with assemble(analog, "counts", exact(storage=Storage("sd"), faults=Faults(dropouts_s=((2, 78),)))) as rig:
        while rig.now_s < 100:
            host.step(rig)
            if host.receiver.log.link.reading and host.receiver.log.blocks:
                lags_s.append(rig.now_s - max(block.index for block in host.blocks[-10:]) / 250)
    assert len(lags_s) > 10
    assert max(lags_s) < 0.6


@pytest.mark.parametrize(
    ("storage", "state", "said"),
    [
        (Storage("sd", absent_s=((0, 99),)), "no card", "finds no card"),
        (Storage("sd", absent_s=((3, 99),)), "no card", "finds no card"),
        (Storage("sd", formatted=False), "card unreadable", "format it as FAT32"),
        (Storage("sd", free_mb=0), "card full", "card is full"),
    ],
    ids=["missing", "pulled", "unformatted", "full"],
)
def test_a_cards_fault_is_reported_and_sampling_goes_on(storage, state, said):
    result = simulate(as_recording(default_subject("cushion", 10, 0)), Setup("cushion", storage=storage)).result
    assert (result.device.log, result.device.samples_missed, result.link.gaps) == (state, 0, [])
    assert sum(said in note for note in result.notes) == 1


@pytest.mark.parametrize("board", ["pico-w", "esp32-s3"])
def test_a_card_that_is_slow_and_is_pulled_for_a_moment_loses_nothing(board):
    recording = as_recording(default_subject("cushion", 60, 0))
    storage = Storage("sd", slow=True, absent_s=((15, 4),))
    result = simulate(recording, Setup("cushion", board=board, storage=storage, faults=Faults(dropouts_s=((2, 52),))))
    assert (result.result.device.samples_missed, result.result.link.gaps) == (0, [])


def record(recorder, rig, until_s, shift_s=0.0):
    while rig.now_s < until_s and not recorder.done(rig.now_s + shift_s):
        data = rig.step(recorder.receiver.requests(rig.now_s + shift_s))
        recorder.feed(data, rig.now_s + shift_s)


def test_a_recording_is_filled_in_from_before_a_power_cut_and_after_it(tmp_path, monkeypatch):
    monkeypatch.setattr("sternum.device.edf._OPEN_S", 5)  # so that the holes lie in seconds that would be closed
    analog = ramp(60, "cushion")
    recorder = Recorder(tmp_path / "a.edf", 90, False, EPOCH)
    setup = exact(profile="cushion", storage=Storage("sd", tmp_path))
    with assemble(analog, "counts", replace(setup, faults=Faults(dropouts_s=((5, 99),)))) as rig:
        record(recorder, rig, 30)
    with assemble(analog, "counts", replace(setup, seed=1, faults=Faults(dropouts_s=((0, 45),)))) as rig:
        record(recorder, rig, 99, shift_s=35)
    report = recorder.close()
    recording = sternum.read(report.file)
    [reset] = [note for note in recording.annotations if note.label == "device reset"]
    assert (report.resets, recorder.left_in_log, report.device.matches_host) == (1, False, True)
    assert (reset.start_s, reset.end_s) == (pytest.approx(29.5, abs=0.5), pytest.approx(35, abs=0.5))
    end, start = recording.indices(np.array([reset.start_s, reset.end_s]))
    np.testing.assert_array_equal(recording.signals[:end], analog.counts[:end])
    np.testing.assert_array_equal(recording.signals[start:], analog.counts[: recording.samples - start])
    assert report.samples_missing == start - end


def test_a_recording_gets_the_beats_of_its_gap_from_flash(tmp_path):
    recorder = Recorder(tmp_path / "a.edf", 40, False, EPOCH)
    setup = exact(storage=Storage("flash"), faults=Faults(dropouts_s=((2, 34),)))
    with assemble(heartbeats(45, 2), "counts", setup) as rig:
        record(recorder, rig, 60)
    assert recorder.close().samples_missing > 15 * 250
    beats_s = [note.onset for note in edfio.read_edf(tmp_path / "a.edf").annotations if note.text == "beat"]
    assert len(beats_s) > 35
    assert 0.5 < min(np.diff(beats_s)) < max(np.diff(beats_s)) < 1.3


def test_without_the_key_the_radio_gives_nothing_stored_and_the_recording_goes_on(tmp_path):
    recorder = Recorder(tmp_path / "a.edf", 30, False, EPOCH)
    setup = exact(storage=Storage("sd"), faults=Faults(dropouts_s=((2, 25),)), key=bytes(range(16)))
    with assemble(heartbeats(35, 2), "counts", setup) as rig:
        record(recorder, rig, 40)
        link = recorder.receiver.log.link
        link.read(range(20))
        for _ in range(20):
            recorder.feed(rig.step(link.requests(rig.now_s) + link.about_segments(log_format.END_SEGMENT, 1, 1)), 40)
    assert (link.pages_received, link.notes, link.status.following < log_format.CARD_PAGES) == (0, [], True)
    assert "lacks its key" in recorder.receiver.locked
    assert 0 < recorder.close().samples_missing < 20 * 250


@pytest.mark.parametrize(
    ("board", "profile", "storage", "said"),
    [
        ("esp32-s3", "wearable", "flash", "stops sampling for up to 400 ms while its flash is erased"),
        ("esp32-c3", "cushion", "sd", "no four pins"),
        ("pico-w", "emg", "sd", "too little time"),
    ],
)
def test_what_a_board_cannot_do_is_refused_with_the_reason(command, board, profile, storage, said):
    outcome = command("flash", "--board", board, "--profile", profile, "--storage", storage, "--port", "none")
    assert (outcome.status, said in outcome.err) == (2, True)
    assert limits.refusal(board, profile, "none") is None


def test_simulate_refuses_too():
    with pytest.raises(sternum.SternumError, match="`storage=`: emg"):
        sternum.simulate(profile="emg", storage="flash")
    with pytest.raises(sternum.SternumError, match="none, flash"):
        sternum.simulate(storage="tape")
