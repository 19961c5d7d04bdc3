"""A table's contents, as a module of logic with an address in and data out."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lutsmith.arrays import IntArray
from lutsmith.graph.formats import signed_bits
from lutsmith.graph.tables import Table
from lutsmith.hardware.circuit import Rom

HALVED_FROM_BITS = 6  # of an address; below this, the negation costs more than half a table saves


class Run(NamedTuple):
    """The addresses that match `pattern` all read the same."""

    pattern: str
    entry: int
    rise: int  # to the next entry, in an interpolated table


@dataclass(frozen=True, eq=False)
class LogicRom:
    """A word is an entry, followed in an interpolated table by the rise to the next one."""

    name: str
    table: Table
    entry_bits: int

    @cached_property
    def stores_half(self) -> bool:
        """Whether the table is odd, so that only its upper half is stored."""
        table = self.table
        if table.fraction_bits or table.address_bits < HALVED_FROM_BITS:
            return False
        return bool(np.array_equal(table.entries, -table.entries[:, ::-1]))

    @cached_property
    def rises(self) -> IntArray:
        entries = self.table.entries
        return np.diff(entries) if self.table.fraction_bits else np.zeros_like(entries)

    @property
    def rise_bits(self) -> int:
        if not self.table.fraction_bits:
            return 0
        return max(2, signed_bits(self.rises.min(), self.rises.max()))

    @property
    def address_bits(self) -> int:
        return self.table.address_bits - self.stores_half

    @property
    def data_bits(self) -> int:
        return self.entry_bits + self.rise_bits

    def runs(self) -> list[list[Run]]:
        """For each row of the table, lowest index first. A flat stretch takes a single line."""
        rows = []
        for lower, upper in self._halves():
            if self.stores_half:
                rows.append(list(_runs(upper, "")))
            else:
                rows.append([*_runs(lower, "1"), *_runs(upper, "0")])
        return rows

    def described(self, top: str) -> Iterator[Rom]:
        """Each row, for the regression."""
        for row, (lower, upper) in enumerate(self._halves()):
            words = tuple(
                entry << self.rise_bits | rise % (1 << self.rise_bits)
                for entry, rise in (upper if self.stores_half else upper + lower)
            )
            parameters = {"ROW": row} if self.table.per_output else {}
            module = f"{top}_{self.name}"
            yield Rom(module, parameters, self.address_bits, self.data_bits, words, False)

    def _halves(self) -> Iterator[tuple[list[tuple[int, int]], list[tuple[int, int]]]]:
        """For each row, the entries and rises of the negative addresses, and of the others."""
        for entries, rises in zip(self.table.entries.tolist(), self.rises.tolist(), strict=True):
            words, half = list(zip(entries, rises, strict=False)), len(rises) // 2
            yield words[:half], words[half:]


def _runs(words: list[tuple[int, int]], prefix: str) -> Iterator[Run]:
    if prefix and len(set(words)) == 1:
        yield Run(prefix + "?" * (len(words).bit_length() - 1), *words[0])
    else:
        yield from _runs(words[: len(words) // 2], f"{prefix}0")
        yield from _runs(words[len(words) // 2 :], f"{prefix}1")
