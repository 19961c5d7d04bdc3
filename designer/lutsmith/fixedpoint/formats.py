"""Two's-complement formats. A code is the integer; its value is the code times the LSB."""

from dataclasses import dataclass

import numpy as np

from lutsmith.arrays import FloatArray, IntArray


def code_range(bits: int) -> tuple[int, int]:
    """The least and the greatest code of a signed word."""
    return -(1 << (bits - 1)), (1 << (bits - 1)) - 1


def signed_bits(low: int, high: int) -> int:
    """The narrowest signed word that holds every integer from `low` to `high`."""
    return 1 + max((end if end >= 0 else ~end).bit_length() for end in (int(low), int(high)))


@dataclass(frozen=True)
class Format:
    bits: int
    lsb: float

    def encode(self, values: FloatArray) -> IntArray:
        """The nearest codes, ties upward, saturated."""
        low, high = code_range(self.bits)
        return np.asarray(np.clip(self._nearest(values), low, high), dtype=np.int64)

    def decode(self, codes: IntArray) -> FloatArray:
        return np.asarray(codes * self.lsb, dtype=np.float64)

    def rounded(self, values: FloatArray) -> FloatArray:
        """The nearest values that the format holds."""
        return self.decode(self.encode(values))

    def count_clipped(self, values: FloatArray) -> int:
        """How many of `values` lie outside the format."""
        low, high = code_range(self.bits)
        nearest = self._nearest(values)
        return int(np.count_nonzero((nearest < low) | (nearest > high)))

    def _nearest(self, values: FloatArray) -> FloatArray:
        with np.errstate(over="ignore"):
            return np.floor(values / self.lsb + 0.5)
