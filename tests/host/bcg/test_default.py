from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy import signal

import sternum
from sternum.evaluation.cushion import Score, count_by_minute, score
from sternum.evaluation.matching import Counts
from sternum.evaluation.subjects import as_recording
from sternum_sim.subject import bcg
from sternum_sim.subject.heart import Heart
from sternum_sim.subject.lungs import Lungs

FS = 240


def analyze(values, fs=FS, method="default"):
    values = np.asarray(values, float)
    names = [f"BCG{i}" for i in range(1 if values.ndim == 1 else values.shape[1])]
    return sternum.analyze(sternum.Recording(values, fs, names), kind="bcg", method=method)


def scored(subject):
    return score(sternum.analyze(as_recording(subject)), subject.beats_s, []).scores()


def seconds_of(result, reason, start_s, end_s):
    return sum(max(0, min(s.end_s, end_s) - max(s.start_s, start_s)) for s in result.unusable if s.reason == reason)


def bursts(times_s, sizes):
    """A minute of 25 Hz bursts in white noise, as an AC-coupled accelerometer would see them."""
    since_s = np.arange(60 * FS)[:, None] / FS - times_s
    waves = sizes * np.sin(2 * np.pi * 25 * since_s) * np.exp(-((since_s / 0.03) ** 2).clip(0, 50))
    return waves.sum(axis=1) + 0.1 * np.random.default_rng(0).standard_normal(60 * FS)


@cache
def plain():
    subject = bcg.synthesize(60, movements_s=())
    return subject, analyze(subject.signals)


def test_twelve_people_are_counted_and_their_variability_is_followed():
    """`tools.benchmarks.cushion` scores fifty."""
    total, breaths = Score(), Counts()
    for seed in range(12):
        subject = bcg.anyone(seed, 120)
        result = sternum.analyze(as_recording(subject))
        total += score(result, subject.beats_s, [])
        breaths += count_by_minute(subject.breaths_s, result.breaths_s, np.array([0.0, 60.0]))
    beats, breaths = total.scores(), breaths.scores()
    assert min(beats["sensitivity_percent"], beats["predictivity_percent"]) >= 99.5
    assert min(breaths["sensitivity_percent"], breaths["predictivity_percent"]) >= 99
    assert len(total.correlations) == 12
    assert beats["spectrum_correlation"] >= 0.95
    assert beats["worst_error_bpm"] < 1


@pytest.mark.parametrize(("sensor", "fs"), [("cushion", 50), ("mat", 100), ("mat", 513.6), ("accelerometer", 1000)])
@pytest.mark.parametrize("rate_bpm", [40, 80, 140])
def test_no_sensor_halves_or_doubles_the_rate(sensor, fs, rate_bpm):
    scores = scored(bcg.synthesize(60, fs, seed=rate_bpm, heart=Heart(rate_bpm), body=bcg.Body(sensor)))
    assert scores["worst_error_bpm"] < 0.5
    assert scores["interval_error_ms"] < 10


@pytest.mark.parametrize("seed", range(50, 54))
def test_an_irregular_pulse_is_followed_beat_by_beat(seed):
    scores = scored(bcg.anyone(seed, 120, irregular=True))
    assert scores["coverage_percent"] > 90
    assert scores["interval_error_ms"] < 15


@pytest.mark.parametrize("rate_bpm", [45, 60, 72, 84])
def test_a_second_burst_as_loud_as_the_first_does_not_double_the_rate(rate_bpm):
    beats_s = bcg.synthesize(60, 25, heart=Heart(rate_bpm)).beats_s
    result = analyze(bursts(np.concatenate([beats_s, beats_s + 0.36 * np.sqrt(60 / rate_bpm)]), 1))
    assert result.heart_rate_bpm == pytest.approx(60 / np.diff(beats_s).mean(), abs=0.5)


@pytest.mark.parametrize("sensor", ["cushion", "mat", "accelerometer"])
@pytest.mark.parametrize(("rate_bpm", "size", "likeness"), [(28, 0.6, 0.7), (55, 0.8, 0.5), (78, 1, 1)])
def test_a_second_complex_at_half_the_period_does_not_double_the_rate(sensor, rate_bpm, size, likeness):
    body = bcg.Body(sensor, second_complex=size, second_likeness=likeness)
    scores = scored(bcg.synthesize(60, 100, heart=Heart(rate_bpm), lungs=Lungs(11), body=body))
    assert scores["worst_error_bpm"] < 0.5
    assert scores["interval_error_ms"] < 15


@pytest.mark.parametrize("rate_bpm", [25, 32])
@pytest.mark.parametrize("sensor", ["cushion", "mat", "accelerometer"])
def test_a_very_slow_pulse_is_read_as_it_is(sensor, rate_bpm):
    subject = bcg.synthesize(60, 100, heart=Heart(rate_bpm), lungs=Lungs(10), body=bcg.Body(sensor))
    assert scored(subject)["worst_error_bpm"] < 0.5


def test_complexes_that_alternate_in_size_alone_give_no_rate():
    beats_s = plain()[0].beats_s
    result = analyze(bursts(beats_s, 1 - 0.3 * (np.arange(len(beats_s)) % 2)))
    assert (result.heart_rate_bpm, len(result.beats_s)) == (None, 0)


@pytest.mark.parametrize("beats_a_breath", [2.5, 3, 4])
def test_breathing_in_step_with_the_pulse_does_not_halve_it(beats_a_breath):
    subject = bcg.synthesize(60, 100, heart=Heart(72, 0.08), lungs=Lungs(72 / beats_a_breath, 0))
    assert scored(subject)["worst_error_bpm"] < 0.5


@pytest.mark.parametrize("share", [0.15, 0.3])
def test_premature_beats_are_not_taken_for_second_complexes(share):
    subject = bcg.synthesize(60, 100, heart=Heart(60, ventricular_share=share))
    assert scored(subject)["worst_error_bpm"] < 1.5


@pytest.mark.parametrize(("swing", "source"), [(0.3, "beat size"), (0, None)])
def test_without_a_slow_wave_breathing_comes_from_the_beats_size_or_not_at_all(swing, source):
    beats_s = plain()[0].beats_s
    result = analyze(bursts(beats_s, 1 + swing * np.sin(2 * np.pi * beats_s / 5)))
    assert result.breathing_source == source
    assert result.breathing_rate_bpm == (pytest.approx(12, abs=0.3) if source else None)


def test_breathing_under_creep_gets_the_right_rate_or_none():
    errors_bpm = []
    for seed in range(20, 30):
        subject = bcg.anyone(seed, 120, 50, creep=3, breathing_size=2)
        if rate_bpm := sternum.analyze(as_recording(subject)).breathing_rate_bpm:
            errors_bpm.append(rate_bpm - 60 / np.diff(subject.breaths_s).mean())
    assert len(errors_bpm) >= 5
    assert np.abs(errors_bpm).max() < 2


@pytest.mark.parametrize("seed", range(4))
def test_a_pulse_on_drift_alone_gives_no_breathing_rate(seed):
    drift = np.cumsum(np.random.default_rng(seed).normal(0, 0.05, 60 * FS))
    result = analyze(bursts(plain()[0].beats_s, 1) + drift)
    assert result.heart_rate_bpm == pytest.approx(70, abs=1)
    assert result.breathing_rate_bpm is None


def test_a_long_recording_has_no_seams():
    scores = scored(bcg.anyone(1, 600, 100))
    assert scores["coverage_percent"] > 99.5
    assert scores["interval_error_ms"] < 8


@pytest.mark.parametrize(("gain", "offset"), [(-1, 0), (1e-6, 0), (1e6, 1e9)])
def test_polarity_unit_and_offset_change_nothing(gain, offset):
    subject, expected = plain()
    result = analyze(gain * subject.signals + offset)
    assert result.beats_s == pytest.approx(expected.beats_s, abs=0.002)
    assert result.breaths_s == pytest.approx(expected.breaths_s, abs=0.01)


@pytest.mark.parametrize("hum_hz", [17, 50, 60])
def test_hum_changes_nothing(hum_hz):
    subject, expected = plain()
    hum = np.sin(2 * np.pi * hum_hz * np.arange(len(subject.signals)) / FS)
    assert analyze(subject.signals[:, 0] + hum).heart_rate_bpm == pytest.approx(expected.heart_rate_bpm, abs=0.2)


def test_dead_and_noisy_channels_do_not_hide_a_good_one():
    subject, expected = plain()
    good = subject.signals[:, 0]
    noise = np.random.default_rng(0).standard_normal(len(good))
    result = analyze(np.column_stack([0 * good, noise, good, np.nan * good]))
    assert result.heart_rate_bpm == pytest.approx(expected.heart_rate_bpm, abs=0.2)
    assert result.breathing_rate_bpm == pytest.approx(expected.breathing_rate_bpm, abs=0.3)


def test_the_result_has_a_quality_a_shape_and_a_breathing_wave():
    subject, result = plain()
    assert result.unusable == []
    assert 0.7 < result.quality <= 1
    assert abs(result.average_beat.x[np.abs(result.average_beat.y).argmax()]) < 0.01
    assert np.corrcoef(result.breathing, subject.breathing)[0, 1] > 0.95
    assert result.hrv.rmssd_ms == pytest.approx(1000 * np.sqrt(np.mean(np.diff(subject.beats_s, 2) ** 2)), rel=0.1)


def test_movement_and_absence_are_marked_and_each_posture_is_learnt():
    subject = bcg.synthesize(240, movements_s=((40, 4),), absences_s=((110, 75),))
    result = analyze(subject.signals)
    assert seconds_of(result, "movement", 40, 44) > 3.5
    assert seconds_of(result, "empty", 110, 185) > 70
    for times_s in (result.beats_s, result.breaths_s):
        assert not ((times_s > 108) & (times_s < 187)).any()
    assert (result.minutes[2].heart_rate_bpm, result.minutes[2].breathing_rate_bpm) == (None, None)
    assert [result.minutes[i].heart_rate_bpm for i in (0, 1, 3)] == pytest.approx([70] * 3, abs=1)


def test_a_held_breath_is_a_pause_and_the_pulse_goes_on():
    subject = bcg.synthesize(150, lungs=Lungs(pauses_s=((60, 25),)), movements_s=())
    result = analyze(subject.signals)
    [pause] = result.breathing_pauses
    assert (pause.start_s, pause.end_s - pause.start_s) == pytest.approx((62, 25), abs=3)
    assert len(result.beats_s) == pytest.approx(len(subject.beats_s), abs=1)


@pytest.mark.parametrize("ring_hz", [None, 1.5, 4.5, 9])
@pytest.mark.parametrize("drifts", [False, True])
def test_noise_gives_no_rate(ring_hz, drifts):
    noise = np.random.default_rng(1).standard_normal(60 * FS)
    noise = signal.lfilter(*signal.iirpeak(ring_hz, 5, FS), noise) if ring_hz else noise
    result = analyze(np.cumsum(noise) if drifts else noise)
    assert (result.heart_rate_bpm, result.breathing_rate_bpm, result.quality) == (None, None, 0)
    assert sum(s.end_s - s.start_s for s in result.unusable) == pytest.approx(60)


@pytest.mark.parametrize("ring_hz", [2.6, 3.2, 4.3])
def test_a_floor_that_rings_for_long_gives_no_rate(ring_hz):
    noise = np.random.default_rng(2).standard_normal((2, 120 * 100))
    assert analyze(signal.lfilter(*signal.iirpeak(ring_hz, 12, 100), noise[0]) + 0.02 * noise[1], 100).quality == 0


def test_a_harmonic_of_even_breathing_is_no_pulse():
    subject, expected = plain()
    phases = 2 * np.pi * 27 / 60 * np.arange(60 * FS) / FS
    breathing = 10 * np.sin(phases) + 3 * np.sin(2 * phases + 1) + np.sin(3 * phases)
    result = analyze(bursts(subject.beats_s, 0.5) + breathing)
    assert result.heart_rate_bpm == pytest.approx(expected.heart_rate_bpm, abs=0.3)
    assert result.breathing_rate_bpm == pytest.approx(27, abs=0.3)


def test_clipped_breaths_are_marked_and_the_beats_between_them_count():
    subject, expected = plain()
    result = analyze(np.minimum(subject.signals, np.percentile(subject.signals, 80)))
    assert seconds_of(result, "clipped", 0, 60) == pytest.approx(12, abs=2)
    assert result.heart_rate_bpm == pytest.approx(expected.heart_rate_bpm, abs=1.5)


def test_breathing_alone_gives_no_heart_rate():
    subject, expected = plain()
    result = analyze(10 * subject.breathing + 0.02 * np.random.default_rng(0).standard_normal(len(subject.breathing)))
    assert result.heart_rate_bpm is None
    assert result.breathing_rate_bpm == pytest.approx(expected.breathing_rate_bpm, abs=0.2)


@pytest.mark.parametrize(("value", "reason"), [(np.nan, "gap"), (np.inf, "gap"), (400.0, "flat")])
def test_a_dead_stretch_is_marked_and_the_rest_is_analysed(value, reason):
    subject, expected = plain()
    values = subject.signals.copy()
    values[25 * FS : 35 * FS] = value
    result = analyze(values)
    assert seconds_of(result, reason, 25, 35) > 8
    assert not ((result.beats_s > 25) & (result.beats_s < 35)).any()
    assert result.heart_rate_bpm == pytest.approx(expected.heart_rate_bpm, abs=1)


@pytest.mark.parametrize("method", ["default", "published", "published-wavelet", "published-chebyshev"])
@pytest.mark.parametrize(
    "values", [[], [1.0], np.zeros(20 * FS), np.full(20 * FS, np.nan), np.sin(np.arange(3 * FS))], ids=range(5)
)
def test_nothing_to_analyse_gives_null_rates_and_a_note(values, method):
    result = analyze(values, method=method)
    assert (result.heart_rate_bpm, result.breathing_rate_bpm, len(result.beats_s)) == (None, None, 0)
    assert result.notes


def test_too_slow_a_rate_is_refused():
    with pytest.raises(sternum.SternumError, match="needs 25 Hz"):
        sternum.analyze(replace(as_recording(plain()[0]), fs=10))


@pytest.mark.parametrize(("hertz", "size"), [(1.35, 0.2), (1.55, 2), (2.33, 2)])
def test_a_fan_at_a_pulses_pace_gives_an_empty_chair_no_pulse(hertz, size):
    chair = bcg.synthesize(40, seed=3, movements_s=(), absences_s=((-10, 100),))
    shaking = size * bcg.machine(3, 40, chair.fs, hertz, wander=0.001)
    result = sternum.analyze(sternum.Recording(chair.signals + shaking[:, None], chair.fs, ["BCG"]))
    assert (result.heart_rate_bpm, len(result.beats_s)) == (None, 0)
