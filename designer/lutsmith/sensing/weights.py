"""The three kinds of weights that a chosen matrix can have.

Signs and real weights have an RMS of 1. Real weights are multiples of a power of two, so the
encoder applies exactly the matrix that the decoder was designed for.
"""

import numpy as np

from lutsmith.arrays import FloatArray, IntArray
from lutsmith.signals.matrices import sensing_matrix
from lutsmith.spec.signal_sections import WeightKind

_LARGEST_CODE = 127  # a real weight takes 8 bits


def random_matrix(kind: WeightKind, rows: int, columns: int, seed: int) -> FloatArray:
    """What a user would take without `sensing.design`: the built-in matrix of this seed."""
    if kind == "real":
        return rounded(sensing_matrix("gaussian", rows, columns, seed))
    signs = np.sign(sensing_matrix("bernoulli", rows, columns, seed))
    if kind == "signs":
        return np.asarray(signs)
    return np.asarray((1 + signs * signs.max()) / 2)  # the factor rules out a matrix of zeros


def rounded(matrix: FloatArray) -> FloatArray:
    """Real weights scaled to an RMS of 1, at the finest step with which they fit their word."""
    scaled = matrix / np.sqrt(np.mean(matrix**2))
    step = 2.0 ** np.ceil(np.log2(np.abs(scaled).max() / _LARGEST_CODE))
    return np.asarray(np.round(scaled / step) * step + 0.0)


def as_integers(matrix: FloatArray) -> tuple[IntArray, float]:
    """The smallest integers, and the power of two, whose product is the matrix."""
    step = 1.0
    while (matrix % step).any():
        step /= 2
    return np.asarray(matrix / step, np.int64), step
