import re

import numpy as np
import pytest

from sternum import Recording
from sternum.evaluation.simulation import simulate
from sternum_fw.profiles import PROFILES
from sternum_sim.adc import Adc
from sternum_sim.front_end import condition
from sternum_sim.rig import Setup
from sternum_sim.subject import ecg


def sine(frequency_hz, fs, seconds=30):
    return np.sin(2 * np.pi * frequency_hz * np.arange(round(seconds * fs)) / fs)[:, None]


@pytest.mark.parametrize(("scale", "offset"), [(1, 0), (1e-3, 0.1), (1e3, -5e4)])
def test_any_unit_and_offset_put_the_r_wave_at_600_counts(scale, offset):
    subject = ecg.synthesize(30)
    counts = condition(subject.signals * scale + offset, subject.fs, "wearable").counts[:, 0]
    peaks = [counts[round(250 * beat) - 5 : round(250 * beat) + 6].max() for beat in subject.beats_s[2:-1]]
    assert np.median(peaks) == pytest.approx(600, rel=0.07)


@pytest.mark.parametrize(
    ("profile", "low_hz", "high_hz"), [("wearable", 0.5, 40), ("cushion", 0.15, 30), ("emg", 20, 600)]
)
def test_each_profile_has_its_rate_and_band(profile, low_hz, high_hz):
    for frequency_hz, gain in ((low_hz, 0.707), ((low_hz * high_hz) ** 0.5, 1), (high_hz, 0.707)):
        analog = condition(sine(frequency_hz, 4000, 40), 4000, profile)
        assert len(analog.counts) == 40 * PROFILES[profile].rate_hz
        settled = analog.counts[len(analog.counts) // 2 :] / analog.counts_per_unit
        assert settled.std() * 2**0.5 == pytest.approx(gain, abs=0.03)


@pytest.mark.parametrize("fs", [100, 130, 513.6, 511.562])
def test_an_odd_rate_does_not_drift(fs):
    odd, even = (condition(sine(5, rate, 600), rate, "wearable").counts[-2000:-500] for rate in (fs, 250))
    assert np.abs(odd - even).max() < 15


def test_missing_samples_become_an_electrode_off_and_flat_input_stays_flat():
    signals = np.hstack([sine(5, 500), np.full((15_000, 1), 3.0), np.full((15_000, 1), np.nan)])
    signals[1000:2000, 0] = np.nan
    counts = condition(signals, 500, "wearable").counts
    assert np.flatnonzero(np.isnan(counts[:, 0])).tolist() == list(range(500, 1000))
    assert not counts[:, 1].any()
    assert np.isnan(counts[:, 2]).all()


@pytest.mark.parametrize(("unit", "scale"), [("mV", 1), ("uV", 1e3), ("µV", 1e3), ("V", 1e-3)])
def test_an_ecg_in_volts_gets_the_modules_gain_of_0_73_microvolts_a_count(unit, scale):
    counts = condition(sine(5, 500) * scale, 500, "wearable", [unit]).counts
    assert 1000 / counts[2000:].max() == pytest.approx(0.73, abs=0.01)


@pytest.mark.parametrize(
    ("profile", "unit", "gain"), [("wearable", "a.u.", 1100), ("wearable", "mV", None), ("emg", "mV", 1100)]
)
def test_any_other_input_is_ranged(profile, unit, gain):
    signals = 7 * sine(30, 2000, 8)
    np.testing.assert_array_equal(
        condition(signals, 2000, profile, [unit], gain).counts, condition(signals, 2000, profile).counts
    )


def test_a_tall_r_wave_is_clipped_and_the_result_names_a_gain_that_is_not():
    subject = ecg.synthesize(10)
    tall = Recording(2.5 * subject.signals[:, :1] / subject.signals[:, 0].max(), subject.fs, ["II"], ["mV"])
    clipped = simulate(tall, Setup(adc=Adc(0)))
    assert np.sum(clipped.capture.samples == 2047) > len(subject.beats_s)
    [advice] = [note for note in clipped.result.notes if "1,100 clips" in note]
    lowered = simulate(tall, Setup(adc=Adc(0), gain=float(re.search(r"gain of (\d+) would not", advice)[1])))
    assert 1500 < lowered.capture.samples.max() < 2047
    assert not any("clips" in note for note in lowered.result.notes)
