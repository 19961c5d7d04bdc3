"""Tables, with or without interpolation."""

from collections.abc import Sequence
from functools import cached_property
from itertools import accumulate

import numpy as np

from lutsmith.graph.formats import signed_bits
from lutsmith.graph.operations import Lookup
from lutsmith.graph.tables import Table
from lutsmith.hardware.folded.memories import Contents, packed, padded
from lutsmith.hardware.folded.netlist.arithmetic import ceil_div, product, product_cycles
from lutsmith.hardware.folded.netlist.expressions import (
    FALSE,
    Constant,
    Expression,
    joined,
    zeros,
)
from lutsmith.hardware.folded.pipeline import ROM_CYCLES, Pipeline
from lutsmith.hardware.folded.steps import Step
from lutsmith.hardware.folded.units.base import Lane, Unit
from lutsmith.hardware.folded.words import LEAST_BITS


class LookupUnit(Unit):
    """Each lane has a ROM. A word holds an entry, and above it the rise to the next entry."""

    kind, formula = "lookup", "the table's entry at the index"
    slot_names = ("index",)
    is_costly = True

    @cached_property
    def latencies(self) -> Sequence[int]:
        if not self._fraction_bits:
            return [ROM_CYCLES]
        return [ROM_CYCLES + product_cycles(self._rise_bits, self._fraction_bits + 1) + 1]

    @property
    def multipliers(self) -> int:
        return self.beat.size if self._fraction_bits else 0

    @cached_property
    def operand_bits(self) -> list[int]:
        return [max(table.index_bits for table in self._tables.values())]

    def lower(self, module: Pipeline, stage: int) -> None:
        start, roms = stage - self.latencies[0], self._roms(module)
        bits, address_bits, copies = roms[0].bits, roms[0].address_bits, self.beat.size
        if roms[1:]:
            module.paragraph("Each lane holds the tables of the values that it serves.")
            addresses = module.net(f"addresses_s{start + 1}", address_bits, copies)
            entries = module.net(f"words_s{start + 2}", bits, copies)
            for copy in range(copies):
                rom = roms[copy // self.beat.snapshots]
                module.memories.read(module, f"table{copy}", rom, addresses[copy], entries[copy])
        lane = Lane(self, module, stage)
        block, index = lane.block, lane.operand()
        choices = {step: self._address(module, step, index, start, roms[0]) for step in self.tasks}
        address = module.by_step(block, "address", start + 1, choices)
        block.count("tables")
        if roms[1:]:
            block.drive(addresses[lane.index], address)
            word = entries[lane.index]
        else:
            word = block.net(f"word_s{start + 2}", bits)
            module.memories.read(block, "table", roms[0], address, word)
        entry = block.register(f"entry_s{start + ROM_CYCLES}", word.part(0, self._entry_bits))
        lane.give(self._between(lane, index, word, entry, start) if self._fraction_bits else entry)

    @cached_property
    def _tables(self) -> dict[Step, Table]:
        parameters = self.words.graph.parameters
        return {step: op.tabulated(parameters) for step, op in self.operations(Lookup).items()}

    @cached_property
    def _names(self) -> dict[Step, str]:
        return {step: lookup.table for step, lookup in self.operations(Lookup).items()}

    @cached_property
    def _fraction_bits(self) -> int:
        return max(table.fraction_bits for table in self._tables.values())

    @cached_property
    def _entry_bits(self) -> int:
        return max(map(self.words.parameter, self._names.values()))

    @cached_property
    def _is_writable(self) -> bool:
        return bool(self.words.shared_writable_bits(self._names.values()))

    @cached_property
    def _rise_bits(self) -> int:
        if self._is_writable:
            return self._entry_bits + 1
        rises = [np.diff(table.entries) for table in self._tables.values() if table.fraction_bits]
        return max(LEAST_BITS, *(signed_bits(rise.min(), rise.max()) for rise in rises))

    @cached_property
    def _stored(self) -> dict[str, Table]:
        """Longest first, so that each starts at a multiple of its length."""
        tables = {self._names[step]: table for step, table in self._tables.items()}
        return dict(sorted(tables.items(), key=lambda item: -item[1].address_bits))

    def _rows(self, table: Table) -> int:
        """In one lane's ROM."""
        return ceil_div(len(table.entries), self.beat.values)

    def _roms(self, module: Pipeline) -> list[Contents]:
        """One for each value of a beat, or one for all."""
        lanes = self.beat.values if any(t.per_output for t in self._stored.values()) else 1
        bits = self._entry_bits + (self._rise_bits if self._fraction_bits else 0)
        return [
            Contents(
                f"{module.path}_tables{lane if lanes > 1 else ''}",
                bits,
                [word for table in self._stored.values() for word in self._words(table, lane)],
                self._is_writable,
            )
            for lane in range(lanes)
        ]

    def _words(self, table: Table, lane: int) -> list[int]:
        rows, length = table.entries, 1 << table.address_bits
        if table.per_output:
            rows = padded(rows[lane :: self.beat.values], self._rows(table), rows.shape[1])
        fields = [(rows, self._entry_bits)]
        if table.fraction_bits:
            fields.append((np.diff(rows), self._rise_bits))
        # Rolled into two's-complement order, so that an index is its own address.
        entries, *rises = (
            packed(np.roll(values[:, :length], length // 2, axis=1).reshape(-1, 1), bits)
            for values, bits in fields
        )
        if not rises:
            return entries
        return [low | rise << self._entry_bits for low, rise in zip(entries, rises[0], strict=True)]

    def _address(
        self, module: Pipeline, step: Step, index: Expression, stage: int, rom: Contents
    ) -> Expression:
        table = self._tables[step]
        lengths = (self._rows(other) << other.address_bits for other in self._stored.values())
        bases = dict(zip(self._stored, accumulate(lengths, initial=0), strict=False))
        first_row = bases[self._names[step]] >> table.address_bits
        row_bits = rom.address_bits - table.address_bits
        row = module.plus_beat(first_row, self._rows(table), row_bits, stage)
        return joined(row, index.part(table.fraction_bits, table.address_bits))

    def _between(
        self, lane: Lane, index: Expression, word: Expression, entry: Expression, start: int
    ) -> Expression:
        block, most = lane.block, self._fraction_bits
        block.paragraph("Interpolation. The half below the entry rounds to nearest.")
        choices = {
            step: joined(index.part(0, own), zeros(most - own)) if own else zeros(most)
            for step, own in ((step, table.fraction_bits) for step, table in self._tables.items())
        }
        chosen = lane.module.by_step(block, "fraction", start + 1, choices)
        fraction = block.delayed("fraction", chosen, start + 1, start + ROM_CYCLES)
        above = word.above(self._entry_bits)
        rise = block.register(f"rise_s{start + ROM_CYCLES}", above, is_signed=True)
        factor = block.wire(
            f"factor_s{start + ROM_CYCLES}", joined(FALSE, fraction), is_signed=True
        )
        bits = self._entry_bits + most
        climb = product(block, "climb", lane.stage - 1, rise, factor, bits)
        entry = block.delayed("entry", entry, start + ROM_CYCLES, lane.stage - 1)
        half = Constant(most, 1 << most - 1, name="HALF")
        block.count("adders")
        exact = block.wire(f"exact_s{lane.stage - 1}", joined(entry, half) + climb.resized(bits))
        return block.register(f"value_s{lane.stage}", exact.above(most))
