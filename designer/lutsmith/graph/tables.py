"""A lookup's integers, and how an index reads them."""

from dataclasses import dataclass

import numpy as np

from lutsmith.arrays import IntArray


@dataclass(frozen=True, eq=False)
class Table:
    """A curve in integers.

    `entries` has one row for all values or one for each, lowest address first.

    An index is a signed address followed by `fraction_bits` bits. With none, a row holds
    2^address_bits entries. With some, it holds one more, and neighbours are interpolated:
    low + (((high − low) · fraction + half) >> fraction_bits).
    """

    entries: IntArray
    fraction_bits: int = 0

    @property
    def address_bits(self) -> int:
        return int(self.entries.shape[1]).bit_length() - 1

    @property
    def index_bits(self) -> int:
        return self.address_bits + self.fraction_bits

    @property
    def per_output(self) -> bool:
        return len(self.entries) > 1

    def positions(self, indices: IntArray) -> IntArray:
        """Where in its row each index reads."""
        return (indices >> self.fraction_bits) + (1 << (self.address_bits - 1))

    def __call__(self, indices: IntArray) -> IntArray:
        """The last axis of `indices` runs over the values."""
        rows, length = self.entries.shape
        entries, positions = self.entries.ravel(), self.positions(indices)
        if rows > 1:
            positions += length * np.arange(rows)
        low = entries[positions]
        if not self.fraction_bits:
            return low
        one = 1 << self.fraction_bits
        rise = (entries[positions + 1] - low) * (indices & (one - 1))
        return np.asarray(low + ((rise + one // 2) >> self.fraction_bits))
