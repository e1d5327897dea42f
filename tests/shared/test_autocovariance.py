import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from sternum.reference.autocovariance import autocovariance, ternary
from sternum_dsp.autocovariance import SUMS, clear_ternary, push_ternary, ternary_slots
from sternum_dsp.viper import zeros

BASE = 5


def window_after(values, length, lags):
    state = zeros(BASE + ternary_slots(length, lags) + 1)
    clear_ternary(state, BASE, length, lags)
    for value in values:
        push_ternary(state, BASE, int(value), -2, 3)
    return state


@given(st.lists(st.integers(-9, 9), max_size=120), st.integers(1, 40), st.integers(0, 39))
def test_sums_equal_the_reference_and_stay_inside_their_region(values, length, lags):
    lags %= length
    state = window_after(values, length, lags)
    expected = autocovariance(ternary(np.array(values[-length:], float), -2, 3), lags)
    assert list(state[BASE + SUMS :][: lags + 1]) == expected.tolist()
    assert not any(state[:BASE])
    assert state[-1] == 0


@given(st.lists(st.integers(-9, 9), min_size=1, max_size=120), st.integers(0, 39))
def test_a_window_that_only_grows_needs_no_more_values_than_lags(values, lags):
    state = zeros(ternary_slots(lags + 1, lags))
    clear_ternary(state, 0, lags + 1, lags, sliding=False)
    for value in values:
        push_ternary(state, 0, value, -2, 3)
    assert list(state[SUMS:][: lags + 1]) == autocovariance(ternary(np.array(values, float), -2, 3), lags).tolist()
