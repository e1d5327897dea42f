"""Input that holds no heart gets no figure, and what is no beat is not taken for one."""

import csv

import numpy as np
import pytest

import sternum
from sternum.evaluation.simulation import simulate
from sternum_sim.rig import Setup
from sternum_sim.subject import artefacts, ecg
from tools.benchmarks.no_heart import has_figure, on_device, synthetic


def test_a_sample_of_every_kind_gets_no_figure_on_the_host_or_from_the_devices_kernels():
    for kind, recording in synthetic(10 * len(artefacts.KINDS)):
        assert not has_figure(sternum.analyze(recording)), kind
        assert not has_figure(on_device(recording)), kind


@pytest.mark.parametrize("index", [115, 390])
def test_bursts_of_hum_at_a_hearts_pace_get_no_figure(index):
    *_, (kind, recording) = synthetic(index + 1, first=index)
    assert kind == "Synthetic: hum"
    assert not has_figure(sternum.analyze(recording))
    assert not has_figure(on_device(recording))


@pytest.mark.parametrize("index", [296, 384, 549])
def test_the_jolts_of_running_are_no_ventricular_tachycardia(index):
    *_, (kind, recording) = synthetic(index + 1, first=index)
    assert kind == "Synthetic: footfalls"
    assert len(sternum.detect_beats(recording.signals, recording.fs)) > 120
    assert not has_figure(sternum.analyze(recording))


def test_a_dead_input_gets_no_figure_from_the_firmware():
    recording = sternum.Recording(np.rint(512 + 0.2 * np.random.default_rng(0).standard_normal(7500)), 250, ["ECG"])
    for result in (sternum.analyze(recording), simulate(recording, Setup()).result):
        assert not has_figure(result)
        assert result.usable_share < 0.1
        assert result.atrial.fibrillation is None
        assert any(note.startswith("No heart rate") for note in result.notes)


@pytest.mark.parametrize(
    "name", ["zero_samples.csv", "not_worn_hum.csv", "noise_only.txt", "calibration_then_ecg.csv", "sinus_in_noise.txt"]
)
def test_awkward_signals_give_their_rate_or_none(data, name):
    with (data / "awkward" / "expected.csv").open() as file:
        [rate_bpm] = [row["heart_rate"] for row in csv.DictReader(file) if row["file"] == name]
    result = sternum.analyze(sternum.read(data / "awkward" / name))
    assert result.heart_rate_bpm == (pytest.approx(float(rate_bpm), abs=1) if rate_bpm else None)
    assert not result.atrial.fibrillation
    assert result.atrial.activity != "flutter"


def assert_only_beats(signal, subject, from_s=0.2):
    found_s = sternum.detect_beats(signal, subject.fs) / subject.fs
    truth_s = subject.beats_s[(subject.beats_s > from_s) & (subject.beats_s < 59.8)]
    assert found_s[(found_s > 0.2) & (found_s < 59.8)] == pytest.approx(truth_s, abs=0.016)


@pytest.mark.parametrize("fs", [128, 360])
@pytest.mark.parametrize("width_s", [0.08, 0.2, 0.5])
def test_calibration_pulses_before_the_ecg_are_not_beats(fs, width_s):
    subject = ecg.synthesize(60, fs, seed=2)
    start_s = subject.beats_s[subject.beats_s > 30][0] - 0.4
    times_s = np.arange(60 * fs) / fs
    pulses = (times_s % 1 < width_s) & (times_s < 29)
    assert_only_beats(np.where(times_s < start_s, pulses, subject.signals[:, 0]), subject, start_s)


@pytest.mark.parametrize("fs", [100, 250, 1000])
@pytest.mark.parametrize("offset_mv", [-1, 3, 300])
def test_single_samples_that_read_zero_are_not_beats(fs, offset_mv):
    subject = ecg.synthesize(60, fs, seed=2)
    signal = (subject.signals[:, 0] + offset_mv) * (np.random.default_rng(0).random(60 * fs) > 0.01)
    assert_only_beats(signal, subject)
    assert any("exactly 0" in note for note in sternum.analyze(sternum.Recording(signal, fs, ["ECG"])).notes)


@pytest.mark.parametrize("fs", [250, 1000])
@pytest.mark.parametrize("period_s", [0.11, 0.7, 2.0])
def test_a_scanners_spikes_are_not_beats(fs, period_s):
    subject = ecg.synthesize(60, fs, seed=2)
    signal = subject.signals[:, 0].copy()
    signal[:: round(period_s * fs)] += 2.5
    assert_only_beats(signal, subject)


@pytest.mark.parametrize("fs", [500, 2000])
@pytest.mark.parametrize("rate_bpm", [500, 600, 700])
def test_a_mouse_gets_a_note_on_the_range_and_is_not_flat(fs, rate_bpm):
    faster = rate_bpm / 90
    mouse = ecg.synthesize(20 * faster, fs / faster, heart=ecg.Heart(90)).signals
    result = sternum.analyze(sternum.Recording(mouse, fs, ["ECG"]))
    assert result.heart_rate_bpm is None
    assert any("outside the range" in note for note in result.notes)
    assert {stretch.reason for stretch in result.unusable} == {"too fast"}


@pytest.mark.parametrize("hum_hz", [8.3, 12.3, 27.1, 49.5])
def test_a_fan_or_hum_in_an_empty_chair_is_no_pulse(hum_hz):
    times_s = np.arange(90 * 200) / 200
    signal = np.sin(2 * np.pi * hum_hz * times_s) + 0.05 * np.random.default_rng(0).standard_normal(len(times_s))
    recording = sternum.Recording(signal, 200, ["BCG"])
    for result in (sternum.analyze(recording), simulate(recording, Setup("cushion")).result):
        assert not has_figure(result)
