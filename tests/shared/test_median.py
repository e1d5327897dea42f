"""The running median against its float reference."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from sternum.reference.median import remove_baseline
from sternum.signal import kernels
from sternum_dsp import median
from sternum_dsp.counts import GAP


@given(length=st.integers(1, 101), seed=st.integers(0, 1000), top=st.sampled_from([1, 50, 16_000]))
def test_the_baseline_is_within_half_a_count_of_the_float_reference(length, seed, top):
    samples = np.random.default_rng(seed).integers(-top, top + 1, (400, 1))
    output, _ = kernels.run([(median.remove_baseline, median.new_state(length))], samples)
    delay = length // 2
    assert np.abs(output[delay:, 0] - remove_baseline(samples[:, 0].astype(float), length)[: 400 - delay]).max() <= 0.5


def test_a_gap_passes_through_and_the_level_before_it_is_forgotten():
    samples = np.repeat([100, GAP, -700], 20)[:, None]
    output, _ = kernels.run([(median.remove_baseline, median.new_state(9))], samples)
    assert output[:, 0].tolist() == [0] * 20 + [GAP] * 20 + [0] * 20
