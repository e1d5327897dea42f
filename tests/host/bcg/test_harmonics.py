import numpy as np
import pytest
from scipy import signal

import sternum
from sternum.bcg import stillness
from sternum.bcg.beats import join
from sternum.bcg.estimates import estimate_pulse
from sternum.evaluation.records import read_annotations
from sternum.signal.survey import Survey
from sternum_sim.subject import bcg

FS = 100


def recording(values, fs=FS):
    return sternum.Recording(values, fs, ["BCG"])


def estimate(values):
    return estimate_pulse(stillness.prepare(Survey.of(recording(values))), [(0, 60)], join([]))


def noise(seed):
    return np.random.default_rng(seed).standard_normal(60 * FS)


def test_faint_pulses_get_the_right_rate_or_none():
    people = [bcg.anyone(seed, 60, FS, sensor="mat", tremor=0.3) for seed in range(20)]
    found = [(each, person) for person in people if (each := estimate(person.signals))]
    assert len(found) >= 10
    for each, person in found:
        assert each.rates_bpm.mean() == pytest.approx(60 / np.diff(person.beats_s).mean(), rel=0.03)


def test_a_real_bed_in_noise_gets_rates_from_harmonics(data):
    bed = sternum.read(data / "fsr" / "quiet_a")
    values = bed.signals[int(40 * bed.fs) : int(281 * bed.fs), 0].astype(float)
    added = stillness.beat_band(np.random.default_rng(0).standard_normal(len(values)), bed.fs)
    added *= 2 * stillness.beat_band(values, bed.fs).std() / added.std()
    result = sternum.analyze(recording(values + added, bed.fs), kind="bcg")
    beats_s = read_annotations(data / "fsr" / "quiet_a", "ecg", bed.fs).beats_s - 40
    rated = [minute for minute in result.minutes if minute.heart_rate_bpm]
    assert len(rated) >= 3
    for minute in rated:
        inside_s = beats_s[(beats_s > minute.start_s) & (beats_s < minute.start_s + 60)]
        assert minute.heart_rate_bpm == pytest.approx(60 / np.diff(inside_s).mean(), abs=2)
    assert any("harmonics" in note for note in result.notes)
    assert "empty" not in {stretch.reason for stretch in result.unusable}
    assert result.quality > 0


def test_noise_has_no_harmonics_however_it_rings():
    for seed, ring_hz in enumerate(np.geomspace(1.5, 12, 20)):
        assert not estimate(signal.lfilter(*signal.iirpeak(ring_hz, 6, FS), noise(seed)) + 0.02 * noise(seed + 50))
        assert not estimate(np.cumsum(noise(seed)))


@pytest.mark.parametrize("size", [0.3, 3])
def test_no_fan_or_hum_gives_a_rate(size):
    for seed, hertz in enumerate([*np.geomspace(0.8, 45, 20), 19.3, 49.7, 50.02, 59.7]):
        assert not estimate(noise(seed) + size * bcg.machine(seed, 60, FS, hertz, 1, 0.002)), hertz


def test_the_harmonics_of_breathing_give_no_rate():
    for seed in range(20):
        wave = bcg.anyone(seed, 60, FS).breathing
        assert not estimate(wave + 0.4 * wave**2 + 0.2 * np.abs(wave) ** 3 + 0.01 * noise(seed))
