import numpy as np
import pytest

from tests.host.ecg.breathing.people import correlation, derive, errors_bpm, person, times_s


@pytest.mark.parametrize("rate_bpm", [6, 12, 20])
def test_qrs_areas_follow_the_lungs(rate_bpm):
    subject = person(rate_bpm, leads=("I", "III"))
    result = derive(subject, "published")
    assert abs(correlation(subject, result)) > 0.9
    assert errors_bpm(subject, result).max() < 1


@pytest.mark.parametrize(
    ("shares", "winner"),
    [((1, 0), "QRS area of I"), ((0, 1), "QRS area of III"), ((1, -1), "arctan of the QRS areas of I over III")],
)
def test_the_steadiest_candidate_wins_and_is_named(shares, winner):
    subject = person(modulation="none", leads=("V2", "III", "I"), noise_mv=0)
    swings = 0.05 * subject.breathing[:, None] * [0, shares[1], shares[0]]
    # What disturbs the ratio is the other lead's own flicker; or both leads flicker together, which the ratio cancels.
    flicker = 0.1 * np.random.default_rng(0).standard_normal(180).repeat(250)[:, None]
    flickering = [0, 1, 1] if all(shares) else [0, not shares[1], not shares[0]]
    assert (
        derive(subject, "published", signals=subject.signals * (1 + swings + flicker * flickering)).breathing_source
        == winner
    )


@pytest.mark.parametrize(("leads", "names"), [(("V5",), {"V5"}), (("II", "V5", "V6"), {"II", "V5"})])
def test_without_leads_i_and_iii_the_first_two_are_taken(leads, names):
    subject = person(leads=leads)
    result = derive(subject, "published")
    assert set(result.breathing_source.split()) & set(leads) <= names
    assert errors_bpm(subject, result).max() < 1


@pytest.mark.parametrize(
    ("method", "own", "other", "source"),
    [("published-height", "amplitude", "rr", "R height of II"), ("published-rr", "rr", "amplitude", "R-R count")],
)
def test_each_wearable_estimate_sees_its_own_modulation_only(method, own, other, source):
    seeing, blind = person(12, modulation=own), person(12, modulation=other)
    result = derive(seeing, method)
    assert result.breathing_source == source
    assert np.median(errors_bpm(seeing, result)) < 0.5
    assert np.median(errors_bpm(blind, derive(blind, method))) > 2


def test_the_running_median_takes_a_wandering_baseline_out():
    subject = person(leads=("I", "III"))
    wandering = subject.signals + np.sin(2 * np.pi * 0.02 * times_s(subject))
    assert errors_bpm(subject, derive(subject, "published", signals=wandering)).max() < 1
