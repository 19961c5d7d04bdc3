"""Tables, with or without interpolation."""

from collections.abc import Sequence
from functools import cached_property
from itertools import accumulate

import numpy as np

from lutsmith.graph.formats import signed_bits
from lutsmith.graph.operations import Lookup
from lutsmith.graph.tables import Table
from lutsmith.hardware.arithmetic import Multiplier, ceil_div, index_bits
from lutsmith.hardware.folded.schedule.steps import Step
from lutsmith.hardware.folded.units.base import Unit
from lutsmith.hardware.folded.wiring.memories import Memory
from lutsmith.hardware.folded.wiring.pipeline import ROM_CYCLES, UnitWiring
from lutsmith.hardware.folded.words import LEAST_BITS
from lutsmith.hardware.images.contents import TableRows
from lutsmith.hardware.lanes import Lanes
from lutsmith.hardware.netlist import Expression


class LookupUnit(Unit):
    """Each lane has a ROM, which holds the tables of all the steps."""

    kind = "lookup"
    slot_names = ("index",)
    is_costly = True

    @cached_property
    def latencies(self) -> Sequence[int]:
        return [ROM_CYCLES + (self._interpolator.cycles + 1 if self._fraction_bits else 0)]

    @property
    def products(self) -> list[tuple[Multiplier, int]]:
        return [(self._interpolator, self.beat.size)] if self._fraction_bits else []

    @cached_property
    def operand_bits(self) -> list[int]:
        return [max(table.index_bits for table in self._tables.values())]

    def lower(self, wiring: UnitWiring, operands: Sequence[Lanes], stage: int) -> Expression:
        start, copies, roms = stage - self.latencies[0], self.beat.size, self._roms(wiring)
        index, width = self._aligned(wiring, operands[0], start), roms[0].contents.width
        sizes = {"INDEX_BITS": index.bits, "FRACTION_BITS": self._fraction_bits}
        address_bits, word_role = roms[0].address_bits, "word" * bool(self._fraction_bits)
        ports = {
            "index": index.bus,
            "base": wiring.address("base", start, self._walks(), address_bits),
            "address": wiring.new_wire("address", start + 1, copies * address_bits),
            "data": wiring.new_wire("data", start + 2, copies * width),
            "word": wiring.new_wire(word_role, start + ROM_CYCLES, copies * width),
        }
        parameters = {**sizes, "WORD_BITS": width, "ADDRESS_BITS": address_bits}
        wiring.section.place("table", wiring.named(word_role), parameters, ports, copies)
        wiring.section.count(copies, tables=1, register_bits=address_bits + width)
        for number, rom in enumerate(roms):
            address, data = (
                bus.part(number * bus.width // len(roms), bus.width // len(roms))
                for bus in (ports["address"], ports["data"])
            )
            wiring.memories.read(wiring.section, rom, address, data)
        if not self._fraction_bits:
            return ports["word"]
        return self._interpolated(wiring, index, ports["word"], stage)

    def _aligned(self, wiring: UnitWiring, index: Lanes, stage: int) -> Lanes:
        """The index with as many address bits and fraction bits as any of the tables has."""
        tables, most = self._tables, self._fraction_bits
        if len({(table.address_bits, table.fraction_bits) for table in tables.values()}) == 1:
            return index
        bits = max(table.address_bits for table in tables.values()) + most
        shifts = {step: most - table.fraction_bits for step, table in tables.items()}
        masks = {step: (1 << table.address_bits + most) - 1 for step, table in tables.items()}
        ports = {
            "index": index.bus,
            "shift": wiring.unsigned("shift", stage, shifts, index_bits(max(shifts.values()) + 1)),
            "mask": wiring.unsigned("mask", stage, masks, bits),
            "aligned": wiring.new_wire("aligned", stage, index.size * bits),
        }
        parameters = {"IN_BITS": index.bits, "OUT_BITS": bits, "SHIFT_BITS": ports["shift"].width}
        wiring.section.place("align_index", wiring.named("aligned"), parameters, ports, index.size)
        return Lanes(ports["aligned"], index.axes)

    def _interpolated(
        self, wiring: UnitWiring, index: Lanes, word: Expression, stage: int
    ) -> Expression:
        multiplier, bits, fraction_bits = self._interpolator, self._entry_bits, self._fraction_bits
        parameters = {"INDEX_BITS": index.bits, "FRACTION_BITS": fraction_bits, "ENTRY_BITS": bits}
        parameters |= {"RISE_BITS": self._rise_bits, "TABLE_CYCLES": ROM_CYCLES}
        copies = self.beat.size
        ports = {"index": index.bus, "word": word}
        ports["result"] = wiring.new_wire("", stage, copies * bits)
        parameters |= multiplier.parameters
        wiring.section.place("interpolate", wiring.name, parameters, ports, copies)
        wiring.section.count(copies, **multiplier.resources(bits + fraction_bits))
        registers = ROM_CYCLES * fraction_bits + (multiplier.cycles + 1) * bits
        wiring.section.count(copies, adders=1, register_bits=registers)
        return ports["result"]

    def _roms(self, wiring: UnitWiring) -> list[Memory]:
        """The contents for each value of a beat, or one for all."""
        lanes = self.beat.values if any(t.per_output for t in self._stored.values()) else 1
        formats = tuple(self._stored), self._entry_bits, self._rise_bits
        return [
            wiring.memories.new(
                wiring.named(f"tables{lane if lanes > 1 else ''}"),
                TableRows(*formats, lane, lanes),
                self._is_writable,
            )
            for lane in range(lanes)
        ]

    def _walks(self) -> dict[Step, tuple[int, int]]:
        """Where each step's table starts in the ROM, and how far apart its rows lie."""
        rows = {n: ceil_div(len(t.entries), self.beat.values) for n, t in self._stored.items()}
        lengths = {name: 1 << table.address_bits for name, table in self._stored.items()}
        starts = accumulate((rows[name] * lengths[name] for name in rows), initial=0)
        walks = {n: (at, lengths[n] * (rows[n] > 1)) for n, at in zip(rows, starts, strict=False)}
        return {step: walks[name] for step, name in self._names.items()}

    @cached_property
    def _tables(self) -> dict[Step, Table]:
        parameters = self.words.graph.parameters
        return {step: op.tabulated(parameters) for step, op in self.operations(Lookup).items()}

    @cached_property
    def _names(self) -> dict[Step, str]:
        return {step: lookup.table for step, lookup in self.operations(Lookup).items()}

    @cached_property
    def _stored(self) -> dict[str, Table]:
        """The longest first, so that each starts at a multiple of its length."""
        tables = {self._names[step]: table for step, table in self._tables.items()}
        return dict(sorted(tables.items(), key=lambda item: -item[1].address_bits))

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
        rises = [np.diff(table.entries) for table in self._tables.values() if table.fraction_bits]
        if rises and self._is_writable:
            return self._entry_bits + 1
        return max((max(LEAST_BITS, signed_bits(r.min(), r.max())) for r in rises), default=0)

    @property
    def _interpolator(self) -> Multiplier:
        return self.words.multiplier(self._rise_bits, self._fraction_bits + 1)
