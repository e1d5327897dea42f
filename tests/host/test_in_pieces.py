"""An analysis never holds a file's samples whole, and gives the same wherever the pieces end."""

import pickle

import numpy as np
import pytest
from edfio import Edf, EdfSignal

import sternum
from sternum.ecg.breathing import derive_breathing
from sternum.model.on_demand import Signals, held
from sternum.model.waves import Wave
from sternum_sim.subject import bcg, ecg, emg

SUBJECT = ecg.synthesize(150)
FS = round(SUBJECT.fs)
LEADS = np.column_stack([SUBJECT.signals[:, 0], -0.6 * np.roll(SUBJECT.signals[:, 0], 2)])
TIMES_S = np.arange(len(LEADS))[:, None] / FS


def changed(*changes):
    signals = LEADS + 3
    for where, value in changes:
        signals[where] = value
    return signals


FAULTS = {
    "gaps": (changed((np.s_[1000::1001], np.nan), (np.s_[999::2002], np.nan), (np.s_[9000:9900], np.nan)), FS),
    "flat": (changed((np.s_[9000:12000], 2)), FS),
    "dropouts": (changed((np.s_[::331], 0)), FS),
    "spikes": (changed((np.s_[::331], 9)), FS),
    "hum": (LEADS + 0.3 * np.sin(2 * np.pi * 50 * TIMES_S), FS),
    "slow": (LEADS[:: FS // 100], FS / (FS // 100)),
}


def refuse_wholes(monkeypatch):
    for kind in (Signals, Wave):
        monkeypatch.setattr(kind, "whole", None)


@pytest.mark.parametrize("fault", FAULTS)
def test_an_ecg_gives_the_same_wherever_the_pieces_end(fault, monkeypatch):
    recording = sternum.Recording(*FAULTS[fault], ["I", "II"])
    monkeypatch.setattr("sternum.model.on_demand.PIECE_VALUES", 10**7)
    whole = sternum.analyze(recording)
    monkeypatch.setattr("sternum.model.on_demand.PIECE_VALUES", 2 * 1001)
    refuse_wholes(monkeypatch)
    assert sternum.analyze(recording).to_dict() == whole.to_dict()
    assert whole.heart_rate_bpm == pytest.approx(60 / np.diff(SUBJECT.beats_s).mean(), abs=1)


@pytest.mark.parametrize("fault", ["dropouts", "spikes", "hum", "slow"])
def test_the_ends_of_a_filters_blocks_move_no_beat(fault, monkeypatch):
    beats = sternum.detect_beats(*FAULTS[fault])
    monkeypatch.setattr("sternum.signal.filters._BLOCK", 993)
    np.testing.assert_array_equal(sternum.detect_beats(*FAULTS[fault]), beats)


def test_a_cushion_gives_the_same_wherever_the_pieces_end(monkeypatch):
    sitter = bcg.synthesize(70, 500, movements_s=())
    signals = np.column_stack([sitter.signals[:, 0], np.full(len(sitter.signals), np.nan), -sitter.signals[:, 0]])
    signals[1000::1001, 0] = signals[:50] = signals[4000:6500] = np.nan
    signals[9000:10100] = signals[9000]
    recording = sternum.Recording(signals, sitter.fs, ["BCG1", "BCG2", "BCG3"])
    whole = sternum.analyze(recording, kind="bcg")
    monkeypatch.setattr("sternum.model.on_demand.PIECE_VALUES", 1001)
    monkeypatch.setattr("sternum.model.on_demand.InMemory.whole", None)
    refuse_wholes(monkeypatch)
    assert sternum.analyze(recording, kind="bcg").to_dict() == whole.to_dict()
    assert {"gap", "flat"} <= {stretch.reason for stretch in whole.unusable}
    assert whole.heart_rate_bpm == pytest.approx(60 / np.diff(sitter.beats_s).mean(), abs=3)


def test_breaths_are_the_same_wherever_the_hours_that_are_judged_together_end(data, monkeypatch):
    recording = sternum.read(data / "mitdb" / "119")
    beats = sternum.detect_beats(recording.signals, recording.fs)
    whole = derive_breathing(recording, beats, [], "default")
    monkeypatch.setattr("sternum.ecg.breathing.fusion._PIECE", 2770)
    parts = derive_breathing(recording, beats, [], "default")
    assert len(whole.times_s) > 500
    assert (parts.times_s.tolist(), parts.unusable) == (whole.times_s.tolist(), whole.unusable)
    np.testing.assert_allclose(parts.qualities.y, whole.qualities.y, atol=1e-9)
    np.testing.assert_array_equal(parts.waveform[:], whole.waveform[:])


def write_edf(path, fs, **signals):
    Edf([EdfSignal(values, fs, label=name) for name, values in signals.items()]).write(path)
    return path


def test_a_file_is_analysed_without_its_samples_or_a_waveform_being_held_whole(tmp_path, monkeypatch):
    belt, muscle = np.sin(2 * np.pi * TIMES_S[:, 0] / 4), emg.synthesize(20)
    files = [
        write_edf(tmp_path / "ecg.edf", FS, ECG=LEADS[:, 0], Resp=belt, SpO2=95 + belt),
        write_edf(tmp_path / "emg.edf", round(muscle.fs), EMG1=muscle.signals[:, 0], EMG2=-muscle.signals[:, 0]),
    ]
    for file in files:
        monkeypatch.undo()
        loaded = sternum.analyze(sternum.read(file), from_s=1)
        monkeypatch.setattr("sternum.model.on_demand.PIECE_VALUES", 3001)
        refuse_wholes(monkeypatch)
        opened = pickle.loads(pickle.dumps(sternum.analyze(file, from_s=1)))
        assert opened.to_dict() == loaded.to_dict()
        assert opened.breathing_rate_bpm
        monkeypatch.undo()
        assert (type(opened.breathing), opened.breathing.shape) == (np.ndarray, (opened.samples,))
        np.testing.assert_array_equal(opened.breathing, loaded.breathing)


def test_a_long_emgs_envelope_is_held_at_a_lower_rate_and_gives_the_same_areas(monkeypatch):
    muscle = emg.synthesize(30)
    recording = sternum.Recording(muscle.signals[:, 0], muscle.fs, ["EMG"])
    monkeypatch.setattr("sternum.emg.analysis._PIECE_S", 11)
    short = sternum.analyze(recording)
    monkeypatch.setattr("sternum.emg.analysis._WHOLE_ENVELOPE", 0)
    long = sternum.analyze(recording)
    assert 10 * len(held(long, "envelope").values) == len(held(short, "envelope").values)
    assert [burst.area for burst in long.bursts] == pytest.approx([burst.area for burst in short.bursts], rel=0.01)
    assert np.nanmean(np.abs(long.envelope - short.envelope)) < 0.02 * np.nanmean(short.envelope)


@pytest.mark.parametrize("which", [np.s_[:], np.s_[7:500:3], np.s_[::-5], np.s_[990:], np.s_[5:5]])
def test_any_slice_of_a_wave_is_that_of_its_array(which, monkeypatch):
    values = np.where(np.arange(27) == 9, np.nan, np.sin(np.arange(27.0)))
    monkeypatch.setattr("sternum.model.on_demand.PIECE_VALUES", 50)
    expected = np.interp(np.arange(1000), 36.5 * np.arange(27), values).astype(np.float32)
    np.testing.assert_array_equal(Wave(values, 36.5, 1000)[which], expected[which])
