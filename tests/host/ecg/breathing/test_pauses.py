import numpy as np
import pytest

from sternum.model.arrays import runs
from tests.host.ecg.breathing.people import derive, person, times_s


def rests_s(subject):
    """The start and end of each stretch in which the lungs stay empty for over a second."""
    return [span for span in runs(subject.breathing == -1) / subject.fs if span[1] - span[0] > 1]


@pytest.mark.parametrize("modulation", ["rr", "amplitude", "both"])
@pytest.mark.parametrize("length_s", [13, 20, 45])
def test_a_pause_is_found_where_it_is_and_has_no_breaths(length_s, modulation):
    subject = person(modulation=modulation, seconds=240, pauses_s=((100, length_s),), seed=length_s)
    result = derive(subject)
    [pause], [rest_s] = result.breathing_pauses, rests_s(subject)
    assert [pause.start_s, pause.end_s] == pytest.approx(rest_s, abs=2)
    assert not np.any((result.breaths_s > rest_s[0]) & (result.breaths_s < rest_s[1]))


@pytest.mark.parametrize(("modulation", "least"), [("amplitude", 5), ("both", 5), ("rr", 4)])
def test_most_pauses_of_exactly_ten_seconds_are_found(modulation, least):
    subjects = [person(modulation=modulation, seconds=120, pauses_s=((50, 10),), seed=seed) for seed in range(6)]
    assert sum(len(derive(subject).breathing_pauses) == 1 for subject in subjects) >= least


@pytest.mark.parametrize("rate_bpm", [8, 15, 25])
def test_a_rest_of_six_seconds_is_no_pause(rate_bpm):
    assert not derive(person(rate_bpm, pauses_s=((80, 6),))).breathing_pauses


@pytest.mark.parametrize("modulation", ["rr", "both"])
def test_pauses_that_fill_half_of_the_time_are_found(modulation):
    subject = person(modulation=modulation, seconds=480, pauses_s=tuple((20 + 50 * i, 25) for i in range(9)))
    found_s = [[pause.start_s, pause.end_s] for pause in derive(subject).breathing_pauses]
    assert np.array(found_s) == pytest.approx(np.array(rests_s(subject)), abs=4)


def test_a_burst_of_noise_is_no_pause():
    subject = person(modulation="amplitude")
    noise = 0.15 * np.random.default_rng(0).standard_normal(subject.signals.shape)
    assert not derive(subject, signals=subject.signals + noise * (np.abs(times_s(subject) - 90) < 12)).breathing_pauses
