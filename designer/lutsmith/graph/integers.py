"""Exact integers: int64 where that cannot overflow, and Python's own otherwise."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lutsmith.arrays import AnyArray
from lutsmith.graph.formats import signed_bits

_DOUBLE_LIMIT, _INT64_LIMIT = 2**53, 2**63


class Bounds(NamedTuple):
    """Limits that no input can take a signal beyond. Each is a Signal that holds one vector."""

    low: AnyArray
    high: AnyArray

    @property
    def least(self) -> int:
        return int(self.low.min())

    @property
    def greatest(self) -> int:
        return int(self.high.max())

    @property
    def bits(self) -> int:
        """The width of the signed word that holds every value."""
        return signed_bits(self.least, self.greatest)


def magnitude(values: AnyArray) -> int:
    return max(-int(values.min(initial=0)), int(values.max(initial=0)))


def held(values: AnyArray, largest: int) -> AnyArray:
    """`values`, in a type that holds every integer up to `largest` in size."""
    return values.astype(np.int64 if largest < _INT64_LIMIT else object, copy=False)


def exact_product(left: AnyArray, right: AnyArray) -> AnyArray:
    largest = max(magnitude(left), 1) * max(magnitude(right), 1)
    return np.asarray(held(left, largest) * held(right, largest))


def exact_matmul(
    matrix: AnyArray, values: AnyArray, arranged: Callable[[AnyArray], AnyArray] = np.asarray
) -> AnyArray:
    """matrix @ arranged(values), where `arranged` may only move and repeat values.

    BLAS forms the sums that doubles hold exactly, many times faster than NumPy's integers.
    """
    largest = max(int(np.abs(matrix).sum(axis=1).max()), 1) * max(magnitude(values), 1)
    if largest < _DOUBLE_LIMIT:
        return np.asarray(matrix.astype(np.float64) @ arranged(values.astype(np.float64)), np.int64)
    return np.asarray(held(matrix, largest) @ arranged(held(values, largest)))


def exact_sum(terms: list[AnyArray]) -> AnyArray:
    largest = sum(map(magnitude, terms))
    return np.asarray(sum((held(term, largest) for term in terms[1:]), held(terms[0], largest)))


def leading_bits(values: AnyArray) -> AnyArray:
    """floor(log₂) of positive integers."""
    if magnitude(values) < _DOUBLE_LIMIT:
        return np.asarray(np.frexp(values.astype(np.float64))[1] - 1, np.int64)
    lengths = [int(value).bit_length() for value in values.ravel()]
    return np.array(lengths, np.int64).reshape(values.shape) - 1


def product_bounds(left: Bounds, right: Bounds) -> Bounds:
    corners = np.stack(
        [exact_product(one, other).astype(object) for one in left for other in right]
    )
    return Bounds(corners.min(axis=0), corners.max(axis=0))
