from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

import sternum
from sternum import Recording, SternumError
from sternum.evaluation import breathing
from sternum.evaluation.apnea import count_pauses
from sternum.evaluation.matching import match
from sternum.evaluation.subjects import as_recording
from sternum_sim.subject import bcg, ecg, resp
from sternum_sim.subject.lungs import HABITS, Lungs


def analyze(subject, **changes):
    return sternum.analyze(as_recording(replace(subject, **changes)))


@pytest.mark.parametrize("sensor", resp.SENSORS)
@pytest.mark.parametrize("rate_bpm", [10, 15, 30, 45])
def test_each_breath_is_found_with_its_times_in_and_out(sensor, rate_bpm):
    subject = resp.synthesize(180, sensor=sensor, lungs=Lungs(rate_bpm), seed=rate_bpm)
    result = analyze(subject)
    counts = match(subject.breaths_s, result.breaths_s, 0.8)
    assert (result.kind, result.heart_rate_bpm) == ("resp", None)
    assert counts.missed + counts.false <= 2
    shares = np.array([result.breath_phases.inspiration_s, result.breath_phases.expiration_s]) * rate_bpm / 60
    assert shares == pytest.approx([0.4, 0.6], abs=0.1 if sensor == "thermistor" else 0.06)


@pytest.mark.parametrize(("fs", "gain", "offset"), [(4, 1, 0), (31.25, -1, 0), (1000, 1e-3, 50)])
def test_rate_unit_and_polarity_do_not_matter(fs, gain, offset):
    subject = resp.synthesize(120, fs, lungs=Lungs(5))
    result = analyze(subject, signals=gain * subject.signals + offset)
    assert result.breaths_s == pytest.approx(subject.breaths_s, abs=0.8)
    assert len(result.breathing) == len(subject.signals)


def test_flow_shows_the_obstructive_apneas_that_a_belt_hides_and_is_preferred():
    lungs = Lungs(apneas_s=tuple((start_s, 30) for start_s in range(30, 660, 60)), effort=0.7)
    belt, flow = (resp.synthesize(720, sensor=sensor, lungs=lungs) for sensor in ("belt", "flow"))
    both = analyze(belt, signals=np.hstack([belt.signals, flow.signals]), channels=("Belt", "Flow"))
    assert not analyze(belt).breathing_pauses
    assert (both.channels, count_pauses(flow.pauses_s, both.breathing_pauses)) == (["Flow"], (11, 11, 0))
    assert both.apnea.pauses_per_hour == pytest.approx(55, abs=1)
    assert both.apnea.minutes_per_hour >= 55
    assert np.nanmax(both.breath_phases.expirations_s) < 5


def test_someone_awake_has_no_pause_and_no_apnea():
    result = analyze(resp.synthesize(3600, lungs=Lungs(habits=HABITS)))
    assert (result.apnea.pauses_per_hour, result.apnea.minutes_per_hour) == (0, 0)


@pytest.mark.parametrize(("value", "reason"), [(np.nan, "gap"), (9.0, "flat")])
def test_a_lost_signal_is_no_pause_but_a_noiseless_rest_is(value, reason):
    subject = resp.synthesize(240, lungs=Lungs(pauses_s=((40, 20),)), cardiac=0, noise=0, wander=0)
    subject.signals[150 * 25 : 180 * 25] = value
    result = analyze(subject)
    assert count_pauses(subject.pauses_s, result.breathing_pauses) == (1, 1, 0)
    assert reason in {stretch.reason for stretch in result.unusable if stretch.start_s < 165 < stretch.end_s}


NOTHING = {
    "flat": lambda noise: 0 * noise,
    "white noise": lambda noise: noise,
    "drift": np.cumsum,
    "filtered noise": lambda noise: signal.lfilter(*signal.butter(2, 1, fs=100), noise),
    "bursts of noise": lambda noise: noise * (np.arange(len(noise)) % 4000 < 1500),
    "pops": lambda noise: signal.lfilter([1], [1, -0.99], noise > 3) + 0.01 * noise,
    "hum": lambda noise: np.sin(2 * np.pi * 49.75 * np.arange(len(noise)) / 100),
    "a pulse": lambda noise: np.sin(2 * np.pi * 1.3 * np.arange(len(noise)) / 100) + 0.05 * noise,
    "an ECG": lambda noise: ecg.synthesize(len(noise) / 100, 100, amplitude_modulation=0).signals,
}


@pytest.mark.parametrize("seconds", [60, 660])
@pytest.mark.parametrize("name", NOTHING)
def test_what_holds_no_breathing_gives_nothing(name, seconds):
    noise = np.random.default_rng(0).standard_normal(100 * seconds)
    result = sternum.analyze(Recording(NOTHING[name](noise), 100, ["RESP"]))
    assert (len(result.breaths_s), result.breathing_rate_bpm, result.breathing_pauses) == (0, None, [])
    assert result.to_dict()["apnea"] == {"minutes_per_hour": None, "pauses_per_hour": None}
    assert any(note.startswith("No breathing rate") for note in result.notes)


@given(
    seed=st.integers(0, 1000),
    seconds=st.sampled_from([0, 0.1, 3, 12, 13, 30, 70]),
    fs=st.sampled_from([2, 9.5, 128]),
    scale=st.sampled_from([0, 1e-9, 1e9]),
    missing=st.sampled_from([0, 0.01, 0.8, 1]),
)
def test_any_signal_gives_a_well_formed_result(seed, seconds, fs, scale, missing):
    rng, times_s = np.random.default_rng(seed), np.arange(round(seconds * fs)) / fs
    wave = scale * (np.sin(times_s * rng.uniform(0, 4)) + rng.random() * rng.standard_normal(len(times_s)))
    result = sternum.analyze(Recording(np.where(rng.random(len(wave)) < missing, np.nan, wave), fs, ["Flow"]))
    assert np.all(np.diff(result.breaths_s, prepend=-1e-9, append=seconds + 0.5) > 0)
    assert len(result.breathing) == len(wave)


def test_too_slow_a_channel_is_refused():
    with pytest.raises(SternumError, match="`fs=`"):
        sternum.analyze(Recording(np.zeros(100), 1, ["RESP"]))


@pytest.mark.parametrize("person", [ecg, bcg])
def test_a_channel_beside_the_heart_is_compared_and_changes_nothing(person):
    subject = person.synthesize(180, 100, **({"movements_s": ()} if person is bcg else {}))
    alone = analyze(subject)
    for seed, agrees in ((0, True), (1, False)):
        belt = resp.synthesize(180, 100, seed=seed, lungs=Lungs(15 if agrees else 22))
        result = analyze(
            subject, signals=np.hstack([subject.signals, belt.signals]), channels=(*subject.channels, "Belt")
        )
        other = result.breathing_channel
        assert (result.kind, result.breaths_s.tolist()) == (alone.kind, alone.breaths_s.tolist())
        assert (other.channel, other.minutes_compared, other.within_2_share) == ("Belt", 3, agrees)
        assert (other.correlation > 0.8, other.mean_difference_bpm < 0.5) == (agrees, agrees)


def test_bidmc_is_within_the_target(data):
    assert breathing.evaluate(data / "bidmc", "default", (), False, "resp").total["mean_error_bpm"] < 0.3
