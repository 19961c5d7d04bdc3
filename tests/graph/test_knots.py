import numpy as np
import pytest

from lutsmith.graph.knots import ListedKnots


@pytest.mark.parametrize("count", [1, 2, 3, 7, 8, 9, 1000])
def test_listed_knots_are_found_as_numpy_finds_them(count):
    rng = np.random.default_rng(count)
    knots = np.sort(rng.standard_normal(count))
    sums = np.concatenate([3 * rng.standard_normal(500), knots, [-np.inf, np.inf]])[None]
    assert np.array_equal(ListedKnots(knots).segments(sums), np.searchsorted(knots, sums))
