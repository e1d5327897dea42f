import numpy as np
import pytest

from sternum.model.arrays import quantile, variance
from sternum.model.results import as_plain


@pytest.mark.parametrize("count", [1, 2, 101])
def test_quantile_and_variance_are_numpys(count):
    values = np.random.default_rng(count).normal(5, 2, (count, 3))
    assert variance(values) == pytest.approx(values.var(axis=0))
    for share in (0, 0.2, 0.998, 1):
        assert quantile(values[:, 0], share) == pytest.approx(np.quantile(values[:, 0], share))


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_a_long_array_goes_into_json_as_each_of_its_numbers_would(dtype):
    random = np.random.default_rng(0)
    halves = (random.integers(10**11, 10**12, 5000) + 0.5) / 10.0 ** random.integers(0, 20, 5000)
    powers = 10.0 ** np.arange(-30, 30)
    edges = [0.0, -0.0, np.nan, np.inf, -np.inf, *powers, *np.nextafter(powers, 0), *(powers * (1 - 7e-13))]
    values = np.array([*edges, *halves, *random.normal(size=5000) * random.choice(powers, 5000)], dtype)
    assert list(map(repr, as_plain(values))) == [repr(as_plain(value)) for value in values.tolist()]
