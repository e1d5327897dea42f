"""Rates leave out what cannot be trusted."""

import numpy as np
import pytest

from sternum.measures import rates
from sternum.model import stretches
from sternum.model.marks import Train
from sternum.model.recording import Stretch


def test_an_interval_across_an_unusable_stretch_is_not_a_long_one():
    train = Train(np.array([0, 1, 2, 3, 7, 8, 9, 10.0]))
    assert rates.mean_rate_bpm(train, [], 0, 11) == 42
    assert rates.mean_rate_bpm(train, [Stretch(4, 5, "gap")], 0, 11) == 60
    assert rates.mean_rate_bpm(train, [Stretch(0, 10, "gap")], 0, 11) is None


@pytest.mark.parametrize(
    ("span_s", "pieces", "piece_s", "enough"),
    [
        (10, 1, 4, False),
        (10, 1, 6, True),
        (30, 3, 3, False),
        (30, 4, 3, True),
        (300, 14, 5, False),
        (300, 16, 5, True),
        (3600, 3, 50, False),
        (3600, 1, 61, True),
    ],
)
def test_a_rate_needs_a_quarter_of_its_span_or_an_unbroken_minute(span_s, pieces, piece_s, enough):
    starts_s = (piece_s + 2) * np.arange(pieces)
    unusable = [Stretch(start_s + piece_s + 0.1, start_s + piece_s + 1, "too noisy") for start_s in starts_s]
    train = Train((starts_s[:, None] + np.arange(piece_s + 1.0)).ravel())
    assert rates.mean_rate_bpm(train, unusable, 0, span_s) == (60 if enough else None)


def test_only_whole_minutes_that_are_covered_have_a_rate():
    times_s = np.concatenate([np.arange(0, 70, 0.5), np.arange(120, 200, 1.0)])
    found = rates.minute_rates_bpm(times_s, [Stretch(70, 119, "flat")], 200)
    assert found.tolist() == pytest.approx([120, np.nan, 60], nan_ok=True)


def test_overlapping_stretches_take_the_most_telling_reason():
    merged = stretches.merge([Stretch(0, 10, "too noisy"), Stretch(4, 6, "no contact"), Stretch(9, 12, "too noisy")])
    assert merged == [Stretch(0, 4, "too noisy"), Stretch(4, 6, "no contact"), Stretch(6, 12, "too noisy")]
    assert stretches.between(merged, 20) == [(12, 20)]
