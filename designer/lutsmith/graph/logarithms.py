"""The formats of an integer logarithm, and how far each lies from the true one.

An Exponent joins the powers of two by straight lines, called chords. However many mantissa bits it
has, log₂ lies up to 0.086 octaves above a chord. A corrected logarithm adds that gap from a table.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from lutsmith.arrays import IntArray
from lutsmith.graph.operations import Exponent

# In floating point, log₂ 0 stands at about −1022. No real signal's logarithm goes beyond this.
LARGEST_LOGARITHM = 250
# The gap's table ignores so many low bits of the mantissa. Its slope is about 0.2 in RMS, so its
# steps then add about as much error as rounding its entries does.
GAP_SHIFT = 2
CHORD_VARIANCE = 6.6e-4  # of the gap over an octave, in squared octaves


class LogFormat(NamedTuple):
    mantissa_bits: int
    is_corrected: bool = False


def chord_name(logarithm: str) -> str:
    """The Exponent inside a corrected logarithm."""
    return f"{logarithm}_chord"


def gap_name(logarithm: str) -> str:
    """The Lookup inside a corrected logarithm."""
    return f"{logarithm}_chord_gap"


def is_gap(name: str) -> bool:
    return name.endswith(gap_name(""))


def chord_gaps(mantissa_bits: int) -> IntArray:
    """log₂(1 + f) − f in LSBs of the mantissa, at the middle of each step of the fraction f."""
    steps = 2 ** (mantissa_bits - GAP_SHIFT)
    fractions = (np.arange(steps) + 0.5) / steps
    return np.asarray(np.rint((np.log2(1 + fractions) - fractions) * 2**mantissa_bits), np.int64)


@cache
def logarithm_error(word: LogFormat) -> tuple[float, float]:
    """The mean and the variance of log₂ minus the integer logarithm, over one octave."""
    bits = word.mantissa_bits
    values = np.rint(2 ** (20 + (np.arange(4096) + 0.5) / 4096)).astype(np.int64)
    codes = Exponent("values", bits).integer({"values": values}, {})
    if word.is_corrected:
        codes = codes + chord_gaps(bits)[codes % 2**bits >> GAP_SHIFT]
    errors = np.log2(values) - codes / 2**bits
    return float(errors.mean()), float(errors.var())
