"""Lemmas 1 to 3, against known volumes, Monte Carlo and the multi-index sum."""

from itertools import product
from math import factorial, gamma, pi, prod

import numpy as np
import pytest

from lutsmith import InputError
from lutsmith.lemmas import inner_product_moment, monomial_moment, volume


def dirichlet_moment(p, powers):
    if any(power % 2 for power in powers):
        return 0.0
    shares = [(power + 1) / q for power, q in zip(powers, p, strict=True)]
    unit = [1 / q for q in p]
    return (
        prod(map(gamma, shares))
        / prod(map(gamma, unit))
        * gamma(1 + sum(unit))
        / gamma(1 + sum(shares))
    )


def multi_index_sum(p, u, power, entries):
    total = 0.0
    for alpha in product(range(power + 1), repeat=len(u)):
        if sum(alpha) == power:
            powers = [a + entries.count(n) for n, a in enumerate(alpha)]
            weight = factorial(power) / prod(map(factorial, alpha))
            total += weight * np.prod(u**alpha) * dirichlet_moment(p, powers)
    return total


@pytest.mark.parametrize(
    ("p", "expected"),
    [([2, 2], pi), ([2, 2, 2], 4 * pi / 3), ([1] * 4, 2**4 / 24), ([1, 2], 8 / 3)],
)
def test_known_volumes(p, expected):
    assert volume(p) == pytest.approx(expected, rel=1e-12)


def test_monomials_agree_with_rejection_sampling():
    p, cube = np.array([0.7, 1.5, 3.0]), np.random.default_rng(0).uniform(-1, 1, (2_000_000, 3))
    inside = cube[np.sum(np.abs(cube) ** p, axis=1) <= 1]
    assert volume(p) == pytest.approx(8 * len(inside) / len(cube), rel=0.005)
    for powers in ([2, 0, 0], [2, 2, 0], [0, 4, 2]):
        sampled = np.prod(inside**powers, axis=1).mean()
        assert monomial_moment(p, powers) == pytest.approx(sampled, rel=0.015)
    assert monomial_moment(p, [1, 2, 0]) == 0


@pytest.mark.parametrize("p", [[0.4] * 4, [0.4, 0.7, 1.3, 2.0], [0.25, 5.0, 1.0, 0.6]])
@pytest.mark.parametrize("entries", [(), (1,), (0, 2), (3, 3)])
def test_inner_products_agree_with_the_multi_index_sum(p, entries):
    u = np.random.default_rng(1).standard_normal(4)
    for power in (0, 1, 2, 3, 6, 9, 12):
        expected = multi_index_sum(p, u, power, entries)
        assert inner_product_moment(p, u, power, *entries) == pytest.approx(
            expected, rel=1e-9, abs=0
        )


@pytest.mark.parametrize(
    "call",
    [
        lambda: volume([0.5, 0]),
        lambda: monomial_moment([1, 1], [2, 0, 0]),
        lambda: monomial_moment(1, [0.5]),
        lambda: inner_product_moment(1, [1, 2], 2, 5),
    ],
)
def test_bad_arguments(call):
    with pytest.raises(InputError):
        call()
