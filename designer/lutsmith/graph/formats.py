"""Word formats. A code is the integer on the wires; its value is the code times the LSB."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from lutsmith.arrays import FloatArray, IntArray

Coding = Literal["signed", "unsigned", "offset_binary"]


def code_range(bits: int, coding: Coding = "signed") -> tuple[int, int]:
    """The least and the greatest code of a word."""
    if coding == "signed":
        return -(1 << (bits - 1)), (1 << (bits - 1)) - 1
    return 0, (1 << bits) - 1


def zero_code(bits: int, coding: Coding) -> int:
    """The code whose value is 0."""
    return 1 << (bits - 1) if coding == "offset_binary" else 0


def signed_bits(low: int, high: int) -> int:
    """The narrowest signed word that holds every integer from `low` to `high`."""
    return 1 + max((end if end >= 0 else ~end).bit_length() for end in (int(low), int(high)))


@dataclass(frozen=True)
class Format:
    bits: int
    lsb: float
    coding: Coding = "signed"

    @property
    def code_range(self) -> tuple[int, int]:
        return code_range(self.bits, self.coding)

    @property
    def zero_code(self) -> int:
        return zero_code(self.bits, self.coding)

    def encode(self, values: FloatArray) -> IntArray:
        """The nearest codes, ties upward, saturated."""
        return np.asarray(np.clip(self._nearest(values), *self.code_range), dtype=np.int64)

    def decode(self, codes: IntArray) -> FloatArray:
        return np.asarray((codes - self.zero_code) * self.lsb, dtype=np.float64)

    def rounded(self, values: FloatArray) -> FloatArray:
        """The nearest values that the format holds."""
        return self.decode(self.encode(values))

    def count_clipped(self, values: FloatArray) -> int:
        """How many of `values` lie outside the format."""
        (low, high), nearest = self.code_range, self._nearest(values)
        return int(np.count_nonzero((nearest < low) | (nearest > high)))

    def _nearest(self, values: FloatArray) -> FloatArray:
        with np.errstate(over="ignore"):
            return np.floor(values / self.lsb + 0.5) + self.zero_code
