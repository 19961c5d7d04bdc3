"""The blocks that turn a wide value into a word: by saturation alone, or through a table."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from lutsmith.designs.costs import CELLS_A_NEGATED_BIT, LUT_INPUTS
from lutsmith.hardware.estimates.parts import logic
from lutsmith.hardware.lanes import Lanes, reshaped
from lutsmith.hardware.netlist import LOW, Expression, Section, constant
from lutsmith.hardware.parallel.adder_graph import WeightedSum
from lutsmith.hardware.parallel.adder_netlist import Operand
from lutsmith.hardware.parallel.adders import Sums
from lutsmith.hardware.parallel.blocks import Block, Cost, GeneratedModule
from lutsmith.hardware.parallel.cells import netlist_parts
from lutsmith.hardware.parallel.rom import LogicRom


@dataclass(frozen=True)
class Saturation:
    """The saturation of a value of `given` bits to `bits` bits."""

    given: int
    bits: int

    @property
    def saturates(self) -> bool:
        return self.given > self.bits

    @property
    def greatest(self) -> Expression:
        return constant((1 << self.bits - 1) - 1, self.bits - 1)

    def place(
        self, section: Section, value: Lanes, result: Expression, name: str, cycles: int
    ) -> None:
        parameters = {"IN_BITS": self.given, "OUT_BITS": self.bits, "CYCLES": cycles}
        ports = {"value": value.bus, "shift": LOW, "greatest": self.greatest, "result": result}
        section.place("saturate", name, parameters, ports, value.size)

    @property
    def comparison_cells(self) -> int:
        """The cells that test for overflow. Up to three bits are tested within the result's own
        LUTs."""
        return (self.given - self.bits) // (LUT_INPUTS - 1)


class Saturator(Block):
    """Reads `value`. Where that always fits the result, it is only wires."""

    @property
    def limit(self) -> Saturation:
        return Saturation(self.reads[0].bits, self.result.bits)

    @property
    def cycles(self) -> int:
        return int(self.limit.saturates)

    @property
    def purpose(self) -> str:
        action = "saturated to" if self.limit.saturates else "as a word of"
        return f"a value {action} {self.result.bits} bits"

    def cost(self) -> Cost:
        bits = self.cycles * self.result.bits
        return Cost(self.cycles * self.limit.comparison_cells + bits, bits)

    def place(self, section: Section, operands: Sequence[Lanes]) -> None:
        (value,), result = operands, self.result
        if self.limit.saturates:
            self.limit.place(section, value, result.wire, result.name, self.cycles)
        else:
            reshaped(section, result.wire, value, value.axes, result.bits)


@dataclass(frozen=True, eq=False)
class TableReader(Block):
    """Reads `value`, saturates it to `limit_bits` bits, and looks it up."""

    purpose = "a value looked up in a table"
    limit_bits: int
    rom: LogicRom
    adders_per_stage: int
    limit_name: str  # of the modules that it may have inside
    interpolation_name: str

    @property
    def limit(self) -> Saturation:
        return Saturation(self.reads[0].bits, self.limit_bits)

    @property
    def steps(self) -> list[str]:
        """The steps of a lookup, each about as deep as an adder. An index of few bits needs no step
        of its own, since it saturates within the table's LUTs."""
        limit, stores_half = self.limit, self.rom.stores_half
        separate = stores_half or (limit.saturates and limit.given > LUT_INPUTS)
        return ["index"] * separate + ["entry"] + ["sign"] * stores_half

    @property
    def registered(self) -> list[str]:
        """The steps that end in a register. The last one does."""
        return self.steps[:: -self.adders_per_stage]

    @property
    def limits_apart(self) -> bool:
        """Whether saturation and table share a clock stage, where synthesis would mix them."""
        return self.limit.saturates and "index" in set(self.steps) - set(self.registered)

    @cached_property
    def interpolation(self) -> Sums | None:
        """entry + rise · fraction, rounded. Lane k of `part` is the rise where bit k is set."""
        rom, entries, count = self.rom, self.rom.table.entries, self.rom.table.fraction_bits
        if not count:
            return None
        rise = min(0, int(rom.rises.min())), max(0, int(rom.rises.max()))
        ranges = [*[rise] * count, (int(entries.min()), int(entries.max()))]
        operands = [
            Operand("part", count, rom.rise_bits, "the rise, for each set bit of the fraction"),
            Operand("entry", 1, rom.entry_bits, "the entry below"),
        ]
        row = WeightedSum({bit: 1 << bit for bit in range(count + 1)}, 1 << count - 1)
        return Sums(operands, ranges, [row], count, rom.entry_bits, self.adders_per_stage)

    @property
    def cycles(self) -> int:
        return self._table_cycles + (self.interpolation.cycles if self.interpolation else 0)

    @property
    def _table_cycles(self) -> int:
        return len(self.registered) + self.rom.is_in_memory

    @property
    def memory_bits(self) -> int:
        """Of one copy."""
        return self.rom.is_in_memory * self.rom.data_bits << self.rom.address_bits

    def cost(self) -> Cost:
        rom, limit, table = self.rom, self.limit, self.rom.table
        cells = ("index" in self.steps) * table.index_bits + max(limit.comparison_cells, 0)
        logic = rom.cells(limit.given) + (rom.rise_bits + 1) * table.fraction_bits
        negation = rom.stores_half * CELLS_A_NEGATED_BIT * rom.entry_bits
        bits_after = {
            "index": table.index_bits,
            "entry": rom.data_bits + table.fraction_bits + rom.stores_half,
            "sign": rom.entry_bits,
        }
        line = self.interpolation.cost() if self.interpolation else Cost(0, 0)
        registers = sum(bits_after[step] for step in self.registered) + line.register_bits
        return Cost(cells + logic + negation + line.cells, registers, line.adders, tables=1)

    def modules(self) -> list[GeneratedModule]:
        parts = self.rom.parts(has_register=bool({"index", "entry"} & set(self.registered)))
        modules = [GeneratedModule(self.rom.name, "rom", {"rom": self.rom}, parts)]
        if self.limits_apart:
            gates = logic(gate=self.limit.bits + self.limit.comparison_cells)
            modules.append(GeneratedModule(self.limit_name, "limit", {"limit": self.limit}, gates))
        if self.interpolation:
            purpose = "a point between two entries of a table, rounded to nearest"
            context = {"netlist": self.interpolation.netlist, "purpose": purpose}
            parts = netlist_parts(self.interpolation.netlist)
            modules.append(GeneratedModule(self.interpolation_name, "adders", context, parts))
        return modules

    def place(self, section: Section, operands: Sequence[Lanes]) -> None:
        rom, table, name = self.rom, self.rom.table, self.result.name
        index, fraction_bits = self._index(section, operands[0]), table.fraction_bits
        cycles = {step: int(step in self.registered) for step in ("index", "entry", "sign")}
        sizes = {"INDEX_BITS": table.index_bits, "FRACTION_BITS": fraction_bits}
        parameters = {**sizes, "WORD_BITS": rom.data_bits, "IS_ODD": rom.stores_half}
        parameters |= {"ADDRESS_CYCLES": cycles["index"], "ROM_CYCLES": int(rom.is_in_memory)}
        parameters |= {"WORD_CYCLES": cycles["entry"], "SIGN_CYCLES": cycles["sign"]}
        address = self.new_wire(section, "address", rom.address_bits)
        data = self.new_wire(section, "data", rom.data_bits)
        word = self.new_wire(section, "word", rom.data_bits) if fraction_bits else self.result.wire
        ports = {"index": index, "base": constant(0, rom.address_bits), "word": word}
        ports |= {"address": address, "data": data}
        section.place("table", name, parameters, ports, self.copies)
        self._place_roms(section, address, data)
        if fraction_bits:
            parameters = {**sizes, "ENTRY_BITS": rom.entry_bits, "RISE_BITS": rom.rise_bits}
            parameters["TABLE_CYCLES"] = self._table_cycles
            entry = self.new_wire(section, "entry", rom.entry_bits)
            parts = self.new_wire(section, "parts", fraction_bits * rom.rise_bits)
            ports = {"index": index, "word": word, "entry": entry, "parts": parts}
            section.place("interpolation_terms", f"{name}_terms", parameters, ports, self.copies)
            ports = {"part": parts, "entry": entry, "result": self.result.wire}
            section.place(self.interpolation_name, self.interpolation_name, {}, ports, self.copies)

    def _index(self, section: Section, value: Lanes) -> Expression:
        limit, name = self.limit, f"{self.result.name}_index"
        if limit.saturates:
            limited = self.new_wire(section, "limited", limit.bits)
            if self.limits_apart:
                ports = {"value": value.bus, "result": limited}
                section.place(self.limit_name, self.limit_name, {}, ports, self.copies)
            else:
                limit.place(section, value, limited, self.limit_name, cycles=0)
            value = Lanes(limited, value.axes)
        return reshaped(section, name, value, value.axes, self.rom.table.index_bits).bus

    def _place_roms(self, section: Section, address: Expression, data: Expression) -> None:
        rom, name = self.rom, f"{self.result.name}_rom"
        if not rom.table.per_output:
            section.place(rom.name, name, {}, {"address": address, "data": data}, self.copies)
            return
        for copy in range(self.copies):
            ports = {
                "address": address.part(copy * rom.address_bits, rom.address_bits),
                "data": data.part(copy * rom.data_bits, rom.data_bits),
            }
            section.place(rom.name, f"{name}{copy}", {"ROW": copy % len(rom.table.entries)}, ports)
