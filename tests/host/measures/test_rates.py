"""Rates leave out what cannot be trusted."""

import numpy as np
import pytest

from sternum.measures import rates
from sternum.model import stretches
from sternum.model.marks import Train
from sternum.model.recording import Stretch


def test_an_interval_across_an_unusable_stretch_is_not_a_long_one():
    train = Train(np.array([0, 1, 2, 9, 10.0]))
    assert rates.mean_rate_bpm(train, []) == 24
    assert rates.mean_rate_bpm(train, [Stretch(4, 5, "gap")]) == 60
    assert rates.mean_rate_bpm(train, [Stretch(0, 10, "gap")]) is None


def test_only_whole_minutes_that_are_covered_have_a_rate():
    times_s = np.concatenate([np.arange(0, 70, 0.5), np.arange(120, 200, 1.0)])
    found = rates.minute_rates_bpm(times_s, [Stretch(70, 119, "flat")], 200)
    assert found.tolist() == pytest.approx([120, np.nan, 60], nan_ok=True)


def test_overlapping_stretches_take_the_most_telling_reason():
    merged = stretches.merge([Stretch(0, 10, "too noisy"), Stretch(4, 6, "no contact"), Stretch(9, 12, "too noisy")])
    assert merged == [Stretch(0, 4, "too noisy"), Stretch(4, 6, "no contact"), Stretch(6, 12, "too noisy")]
    assert stretches.between(merged, 20) == [(12, 20)]
