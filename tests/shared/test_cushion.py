from functools import cache

import numpy as np
import pytest
from scipy import signal

from sternum.reference.filters import ballistic_band
from sternum.signal import kernels
from sternum_dsp import events
from sternum_dsp.counts import ADC_MID, GAP
from sternum_dsp.cushion import seat
from sternum_dsp.pipelines import cushion
from sternum_sim.adc import Adc
from sternum_sim.front_end import condition
from sternum_sim.subject import bcg
from sternum_sim.subject.heart import Heart
from sternum_sim.subject.lungs import Lungs
from tests.shared.float_twins.cushion import breath_peaks, pulse_correlation

FS = cushion.RATE_HZ


def digitize(signals):
    analog = condition(signals, FS, "cushion").counts
    return Adc().convert(analog, 32, np.random.default_rng(0)).mean(axis=2).astype(int) - ADC_MID


@cache
def person(rate_bpm=70, breaths_bpm=15, seconds=60, sensor="cushion", **story):
    story = {"movements_s": ()} | story
    subject = bcg.synthesize(seconds, heart=Heart(rate_bpm), lungs=Lungs(breaths_bpm), body=bcg.Body(sensor), **story)
    return subject, digitize(subject.signals)


def run(counts, code):
    return kernels.select(kernels.run(cushion.stages(1, "default"), counts)[1], code)


def between(table, start_s, end_s):
    return table[(table["at"] > start_s * FS) & (table["at"] < end_s * FS)]


@pytest.mark.parametrize("sensor", ["cushion", "mat"])
@pytest.mark.parametrize("rate_bpm", [40, 55, 70, 100, 140])
def test_the_heart_rate_is_never_halved_or_doubled(rate_bpm, sensor):
    rates_bpm = run(person(rate_bpm, 12, sensor=sensor)[1], events.HEART_RATE)["centi_bpm"] / 100
    assert (rates_bpm[60:] > 0).mean() > 0.7
    assert rates_bpm[rates_bpm > 0] == pytest.approx(rate_bpm, rel=0.15)
    assert rates_bpm[rates_bpm > 0].mean() == pytest.approx(rate_bpm, abs=1)


def given_bpm(signals):
    return run(digitize(signals.reshape(-1, 1)), events.HEART_RATE)["centi_bpm"] / 100


@pytest.mark.parametrize("sensor", ["cushion", "mat"])
@pytest.mark.parametrize("rate_bpm", [28, 50, 75])
@pytest.mark.parametrize(("size", "likeness"), [(0.7, 0.6), (1, 1)])
def test_a_second_complex_at_half_the_period_does_not_double_the_rate(rate_bpm, sensor, size, likeness):
    body = bcg.Body(sensor, second_complex=size, second_likeness=likeness)
    rates_bpm = given_bpm(bcg.synthesize(90, heart=Heart(rate_bpm), lungs=Lungs(11), body=body, movements_s=()).signals)
    assert (rates_bpm[90:] > 0).mean() > 0.5
    assert rates_bpm[rates_bpm > 0] == pytest.approx(rate_bpm, rel=0.15)


@pytest.mark.parametrize("beats_a_breath", [2.5, 3, 4])
def test_breathing_in_step_with_the_pulse_does_not_halve_it(beats_a_breath):
    lungs = Lungs(72 / beats_a_breath, 0)
    rates_bpm = given_bpm(bcg.synthesize(90, heart=Heart(72, 0.08), lungs=lungs, movements_s=()).signals)
    assert (rates_bpm[60:] > 0).mean() > 0.7
    assert rates_bpm[rates_bpm > 0] == pytest.approx(72, rel=0.15)


@pytest.mark.parametrize("size", [0.02, 0.2, 2])
def test_no_fan_or_hum_gives_an_empty_chair_a_pulse(size):
    chair = bcg.synthesize(60, movements_s=(), absences_s=((-10, 100),)).signals[:, 0]
    for hertz in [*np.geomspace(0.9, 118, 40), 19.3, 38.7, 49.7, 50.02, 59.7, 60.02]:
        assert not given_bpm(chair + size * bcg.machine(0, 60, FS, hertz)).any(), hertz


@pytest.mark.parametrize("hertz", [(24.3, 50), (19.3, 20.5), (9, 10.1)])
def test_two_machines_that_beat_against_each_other_are_no_pulse(hertz):
    assert not given_bpm(sum(bcg.machine(seed, 60, FS, each) for seed, each in enumerate(hertz))).any()


@pytest.mark.parametrize("hertz", [19.3, 50.02])
def test_a_pulse_is_found_beside_a_machine_and_ends_when_the_person_leaves(hertz):
    subject = bcg.synthesize(150, movements_s=(), absences_s=((90, 100),))
    rates_bpm = given_bpm(subject.signals[:, 0] + 0.2 * bcg.machine(0, 150, FS, hertz))
    assert np.median(rates_bpm[60:170]) == pytest.approx(70, abs=2)
    assert not rates_bpm[180:].any()


def test_clear_beats_need_no_breathing_wave():
    subject = bcg.synthesize(60, heart=Heart(55), body=bcg.Body(breathing_size=0), movements_s=())
    assert np.median(given_bpm(subject.signals)[60:]) == pytest.approx(55, abs=2)


def test_a_reversed_sensor_gives_the_same_heart_rate():
    upright, reversed_ = (run(sign * person()[1], events.HEART_RATE)["centi_bpm"][40:] / 100 for sign in (1, -1))
    assert upright.all()
    assert (np.abs(reversed_ - upright) < 0.5).mean() > 0.95  # rounding can tip a tie between two lags


def test_a_new_heart_rate_is_followed_and_the_old_one_does_not_linger():
    rates_bpm = run(np.concatenate([person(70)[1], person(100, 12)[1]]), events.HEART_RATE)["centi_bpm"] / 100
    assert rates_bpm[-40:] == pytest.approx(100, rel=0.08)
    assert ((rates_bpm[128:] > 0) & (rates_bpm[128:] < 90)).sum() <= 4


@pytest.mark.parametrize("breaths_bpm", [6, 15, 30])
def test_every_breath_is_counted_once_a_pulse_is_found(breaths_bpm):
    subject, counts = person(90, breaths_bpm, 90)
    breaths = run(counts, events.BREATH)
    assert len(breaths) >= breaths_bpm
    assert np.diff(breaths["at"] - breaths["age"]).tolist() == breaths["length"][1:].tolist()
    assert 60 * FS / breaths["length"][1:].mean() == pytest.approx(60 / np.diff(subject.breaths_s[2:]).mean(), abs=0.4)


def test_the_seat_tells_stillness_movement_and_absence():
    _, counts = person(seconds=130, movements_s=((30, 4),), absences_s=((60, 30),))
    states = run(counts, events.SEAT)
    for start_s, end_s, state in [
        (0, 30, seat.STILL),
        (31, 33.5, seat.MOVING),
        (36, 57, seat.STILL),
        (58, 60, seat.MOVING),
        (70, 90, seat.EMPTY),
        (90.5, 93, seat.MOVING),
        (100, 130, seat.STILL),
    ]:
        assert set(between(states, start_s, end_s)["occupancy"]) == {state}, start_s
    rates = run(counts, events.HEART_RATE)
    assert not between(rates, 31, 36)["centi_bpm"].any()
    assert not between(rates, 58, 95)["centi_bpm"].any()
    assert between(rates, 120, 130)["centi_bpm"].mean() > 5000
    assert len(between(run(counts, events.BREATH), 58, 95)) == 0


def test_a_held_breath_is_no_empty_seat():
    subject = bcg.synthesize(70, lungs=Lungs(pauses_s=((30, 25),)), movements_s=())
    counts = digitize(subject.signals)
    assert set(run(counts, events.SEAT)["occupancy"]) == {seat.STILL}
    assert between(run(counts, events.HEART_RATE), 35, 55)["centi_bpm"].mean() > 5000
    assert len(between(run(counts, events.BREATH), 38, 55)) == 0


@pytest.mark.parametrize("ring_hz", [None, 1.5, 3.3, 5, 9])
@pytest.mark.parametrize("drifts", [False, True])
def test_amplified_noise_gives_no_rate(ring_hz, drifts):
    noise = np.random.default_rng(1).standard_normal(120 * FS)
    noise = signal.lfilter(*signal.iirpeak(ring_hz, 2, FS), noise) if ring_hz else noise
    counts = digitize((np.cumsum(noise) if drifts else noise)[:, None])
    assert not run(counts, events.HEART_RATE)["centi_bpm"].any()
    assert len(run(counts, events.BREATH)) == 0


@pytest.mark.parametrize(("value", "state"), [(GAP, seat.MISSING), (2047, seat.MOVING), (0, seat.EMPTY)])
def test_a_dead_input_ends_the_rate_until_it_is_back(value, state):
    counts = person(seconds=90)[1].copy()
    counts[30 * FS : 45 * FS] = value
    assert set(between(run(counts, events.SEAT), 34, 45)["occupancy"]) == {state}
    rates = run(counts, events.HEART_RATE)
    assert not between(rates, 33, 48)["centi_bpm"].any()
    assert between(rates, 75, 90)["centi_bpm"] / 100 == pytest.approx(70, rel=0.1)


def test_the_level_is_that_of_the_float_reference():
    counts = person()[1]
    levels = run(counts, events.SEAT)["level_q6"] / 64
    sizes = np.abs(ballistic_band(counts[:, 0], FS)).reshape(-1, seat.BLOCK).mean(axis=1)
    assert levels == pytest.approx(signal.lfilter([1, 1, 1], 3, sizes), abs=0.1)


@pytest.mark.parametrize("rate_bpm", [55, 70, 140])
def test_the_correlation_is_that_of_the_float_twin(rate_bpm):
    counts = person(rate_bpm, 12)[1]
    expected = pulse_correlation(counts[:, 0].astype(float))
    found = run(counts, events.HEART_RATE)["correlation_q12"] / 4096
    assert found[-len(expected) :] == pytest.approx(expected, abs=0.003)


def test_the_breaths_are_those_of_the_float_twin():
    counts = person()[1]
    breaths = run(counts, events.BREATH)
    positions, expected = breaths["at"] - breaths["age"], breath_peaks(counts[:, 0].astype(float))
    assert len(positions) > 8
    assert positions == pytest.approx(expected[(expected > positions[0] - FS) & (expected < positions[-1] + FS)], abs=1)
