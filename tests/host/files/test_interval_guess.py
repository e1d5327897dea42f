"""Columns that are long enough to be either intervals or a waveform."""

import numpy as np
import pytest

from sternum.files.interval_guess import look_like_intervals
from sternum_sim.subject import ecg

COUNT = 1500


def noise(deviation):
    return np.random.default_rng(0).normal(0, deviation, COUNT)


@pytest.mark.parametrize(
    "intervals_ms",
    [
        850 + 40 * np.sin(2 * np.pi * np.arange(COUNT) / 4.5) + noise(15),
        700 + noise(130),
        850 + np.convolve(noise(12), np.ones(6), "same") + noise(6),
    ],
    ids=["breathing", "fibrillation", "slow swings"],
)
def test_intervals_are_known(intervals_ms):
    assert look_like_intervals(intervals_ms.round())


@pytest.mark.parametrize("deviation", [2, 8])
@pytest.mark.parametrize("step", [1, 2])
def test_a_noisy_ecg_in_10_bit_counts_is_not(step, deviation):
    lead_mv = ecg.synthesize(15, seed=2).signals[::step, 0][:COUNT]
    assert not look_like_intervals((512 + 250 * lead_mv + noise(deviation)).round())
