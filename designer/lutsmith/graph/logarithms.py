"""How far the integer logarithm lies from the true one."""

from functools import cache

import numpy as np

from lutsmith.graph.operations import Exponent

# In floating point, log₂ 0 stands at about −1022. No real signal's logarithm goes beyond this.
LARGEST_LOGARITHM = 250


@cache
def exponent_error(mantissa_bits: int) -> tuple[float, float]:
    """The mean and the variance of log₂ minus an integer Exponent, over one octave."""
    values = np.rint(2 ** (20 + (np.arange(4096) + 0.5) / 4096)).astype(np.int64)
    codes = Exponent("values", mantissa_bits).integer({"values": values}, {})
    errors = np.log2(values) - codes / 2**mantissa_bits
    return float(errors.mean()), float(errors.var())
