"""Truncated power series. The first axis runs over the powers; the others broadcast."""

import numpy as np

from lutsmith.arrays import AnyArray


def product(first: AnyArray, second: AnyArray) -> AnyArray:
    result = first[0] * second
    for power in range(1, len(first)):
        result[power:] += first[power] * second[:-power]
    return np.asarray(result)


def pull_back(pull: AnyArray, factor: AnyArray) -> AnyArray:
    """The gradient of Σ pull · product(factor, other) with respect to `other`."""
    return product(factor, pull[::-1])[::-1]


def exponential(series: AnyArray) -> AnyArray:
    """exp of a series with no constant term: from cumulants to moments."""
    result = np.zeros_like(series)
    result[0] = 1
    slopes = _by_power(series)
    for power in range(1, len(series)):
        result[power] = (slopes[power:0:-1] * result[:power]).sum(axis=0) / power
    return result


def logarithm(series: AnyArray) -> AnyArray:
    """The inverse of `exponential`."""
    slopes = np.zeros_like(series)
    for power in range(1, len(series)):
        slopes[power] = power * series[power] - (slopes[:power] * series[power:0:-1]).sum(axis=0)
    return np.asarray(slopes / np.maximum(_by_power(np.ones(series.shape)), 1))


def _by_power(series: AnyArray) -> AnyArray:
    return (series.T * np.arange(len(series))).T
