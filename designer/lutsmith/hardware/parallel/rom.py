"""A table's contents, as a module with an address in and data out."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import NamedTuple

import numpy as np

from lutsmith.arrays import IntArray
from lutsmith.designs import costs
from lutsmith.graph.formats import signed_bits
from lutsmith.graph.tables import Table
from lutsmith.hardware.circuit import Rom
from lutsmith.hardware.estimates.parts import Parts, Storage

_PRICED_ROWS = 8  # of a table with one for each value; they stand for the rest
_LISTED_SHARE = 0.2  # Yosys takes a case statement for a memory if it lists so many addresses


class TableWord(NamedTuple):
    entry: int
    rise: int  # to the next entry, in an interpolated table


class Listing(NamedTuple):
    """A case statement. Wildcards would be shorter, but double the logic that Yosys makes."""

    cases: list[tuple[int, TableWord]]  # with their addresses, lowest index first
    default: TableWord  # the commonest


@dataclass(frozen=True, eq=False)
class LogicRom:
    """A word is an entry, followed in an interpolated table by the rise to the next one."""

    name: str
    table: Table
    entry_bits: int
    may_use_memory: bool = False

    @property
    def is_in_memory(self) -> bool:
        """Whether it answers a cycle later, from a register, so that it fits block RAM."""
        return self.may_use_memory and self.table.address_bits >= costs.MEMORY_FROM_BITS

    @cached_property
    def stores_half(self) -> bool:
        return costs.stores_half(self.table) and not self.is_in_memory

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

    def listings(self) -> Iterator[Listing]:
        """A case statement for each row of the table."""
        count = 1 << self.address_bits
        first = 0 if self.stores_half else count // 2
        for entries, rises in zip(*map(np.ndarray.tolist, self._stored), strict=True):
            words = list(map(TableWord, entries, rises))
            ((default, _),) = Counter(words).most_common(1)
            addresses = (place % count for place in range(first, first + count))
            listed = (a for a in addresses if self.is_in_memory or words[a] != default)
            yield Listing([(address, words[address]) for address in listed], default)

    def described(self, top: str, stalls: bool) -> Iterator[Rom]:
        """Each row of the table as a Rom, for the regression to read."""
        for row, (entries, rises) in enumerate(zip(*self._stored, strict=True)):
            words = entries.astype(object) << self.rise_bits | rises % (1 << self.rise_bits)
            parameters = {"ROW": row} if self.table.per_output else {}
            sizes = self.address_bits, self.data_bits
            yield Rom(
                f"{top}_{self.name}",
                parameters,
                *sizes,
                tuple(words.tolist()),
                self.is_in_memory,
                self.is_in_memory and stalls,
            )

    def parts(self, has_register: bool) -> Parts:
        """Of one row, as the mean of the first few. With a register before or behind it, Yosys
        may put even a table that is written as logic into block RAM."""
        rows = list(
            islice(zip(self.described("", False), self.listings(), strict=True), _PRICED_ROWS)
        )
        memories = []
        for rom, listing in rows:
            is_dense = len(listing.cases) >= _LISTED_SHARE * len(rom.words)
            is_clocked = self.is_in_memory or (has_register and is_dense)
            memories.append(Storage(len(rom.words), self.data_bits, rom.words, is_clocked))
        return Parts(dict.fromkeys(memories, 1 / len(rows)))

    def cells(self, index_bits: int) -> float:
        """The cells of one row with its registers, counting only the entries that such an index
        reaches."""
        if self.is_in_memory:
            return self.data_bits
        count = 1 << self.address_bits
        reach = 1 << max(index_bits - self.table.fraction_bits - 1, 0)
        places = np.arange(count)
        places = places[(places < reach) | ((places >= count - reach) & (not self.stores_half))]
        entries, rises = (part[:_PRICED_ROWS, places] for part in self._stored)
        total = sum(costs.rom_cells(row, self.entry_bits) for row in entries)
        total += sum(costs.rom_cells(row, self.rise_bits) for row in rises) if self.rise_bits else 0
        return total / len(entries)

    @cached_property
    def _stored(self) -> tuple[IntArray, IntArray]:
        """The entries and the rises of each row, from address 0."""
        half = self.rises.shape[1] // 2
        order = np.arange(half, half + (1 << self.address_bits)) % (2 * half)
        return self.table.entries[:, order], self.rises[:, order]
