"""Constants, rounded to integers."""

import numpy as np
from fxpmath import Fxp

from lutsmith.arrays import FloatArray, IntArray
from lutsmith.designs.costs import digit_counts
from lutsmith.graph.formats import code_range


def nearest_codes(values: FloatArray, bits: int) -> IntArray:
    """Ties go to the even code, which keeps an odd table odd; then the codes saturate."""
    low, high = code_range(bits)
    # fxpmath takes a second for each million values that it has to saturate itself.
    inside = np.clip(values, low, high)
    word = Fxp(inside, signed=True, n_word=bits, n_frac=0, rounding="around", overflow="saturate")
    return np.asarray(word.val, dtype=np.int64)


def trial_codes(values: FloatArray, bits: int) -> IntArray:
    """As `nearest_codes`, in a hundredth of the time, for formats that are only being tried."""
    return np.asarray(np.clip(np.rint(values), *code_range(bits)), np.int64)


def cheap_codes(values: FloatArray, bits: int, price: float, is_trial: bool = False) -> IntArray:
    """The codes that minimise (code − value)² + price · digits."""
    nearest = (trial_codes if is_trial else nearest_codes)(values, bits)
    if not price:
        return nearest
    neighbours = np.clip([nearest + offset for offset in (0, -1, 1)], *code_range(bits))
    best = np.argmin((neighbours - values) ** 2 + price * digit_counts(neighbours), axis=0)
    return np.asarray(np.take_along_axis(neighbours, best[None], axis=0)[0])
