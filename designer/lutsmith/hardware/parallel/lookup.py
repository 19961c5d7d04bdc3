"""The units that turn a wide value into a word: by saturation alone, or through a table."""

from dataclasses import dataclass
from functools import cached_property

from lutsmith.designs.costs import CELLS_A_NEGATED_BIT, LUT_INPUTS
from lutsmith.hardware.parallel.adder_graph import Row
from lutsmith.hardware.parallel.adders import Sums
from lutsmith.hardware.parallel.netlist import Operand
from lutsmith.hardware.parallel.rom import LogicRom
from lutsmith.hardware.parallel.units import Cost, Module, Unit
from lutsmith.hardware.parallel.wiring import Bits


@dataclass(frozen=True)
class Limit:
    """From `value`, of `given` bits, to `limited`, which holds its `bits` bits in a `width`."""

    given: int
    bits: int
    width: int

    @property
    def saturates(self) -> bool:
        return self.given > self.bits

    @property
    def upper(self) -> Bits:
        """The bits that equal the sign in a value that fits."""
        return Bits("value", self.given, 0, self.bits - 1, self.given - self.bits)

    @property
    def lower(self) -> Bits:
        return Bits.resized("value", self.given, self.bits)

    @property
    def word(self) -> Bits:
        if self.saturates:
            return Bits.resized("limited", self.bits, self.width)
        return Bits.resized("value", self.given, self.width)

    @property
    def comparison_cells(self) -> int:
        """A comparison of up to three bits fits the LUTs that choose."""
        return (self.given - self.bits) // (LUT_INPUTS - 1)


class Saturator(Unit):
    """Reads `value`. Where that always fits the result, it is only wires."""

    template = "saturate"

    @property
    def limit(self) -> Limit:
        return Limit(self.reads[0].bits, self.result.bits, self.result.bits)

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


@dataclass(frozen=True, eq=False)
class TableReader(Unit):
    """Reads `value`, saturates it to `limit_bits` bits, and looks it up."""

    template = "lookup"
    purpose = "a value looked up in a table"
    limit_bits: int
    rom: LogicRom
    adders_per_stage: int
    limit_name: str  # of the modules that it may have inside
    interpolation_name: str

    @property
    def limit(self) -> Limit:
        return Limit(self.reads[0].bits, self.limit_bits, self.rom.table.index_bits)

    @property
    def steps(self) -> list[str]:
        """Each is about as deep as an adder. A few bits saturate within the table's own LUTs."""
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

    @property
    def fields(self) -> dict[str, Bits]:
        """The parts of the wires `index` and `data`."""
        rom, table = self.rom, self.rom.table
        return {
            "address": Bits("index", table.index_bits, 0, table.fraction_bits, rom.address_bits),
            "offset": Bits("index", table.index_bits, 0, 0, table.fraction_bits),
            "entry": Bits("data", rom.data_bits, 0, rom.rise_bits, rom.entry_bits),
            "rise": Bits("data", rom.data_bits, 0, 0, rom.rise_bits),
        }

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
        row = Row({bit: 1 << bit for bit in range(count + 1)}, 1 << count - 1)
        return Sums(operands, ranges, [row], count, rom.entry_bits, self.adders_per_stage)

    @property
    def cycles(self) -> int:
        return len(self.registered) + (self.interpolation.cycles if self.interpolation else 0)

    @property
    def table_rows(self) -> int:
        return len(self.rom.table.entries)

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

    def modules(self) -> list[Module]:
        modules = [*super().modules(), Module(self.rom.name, "rom", {"rom": self.rom})]
        if self.limits_apart:
            modules.append(Module(self.limit_name, "limit", {"limit": self.limit}))
        if self.interpolation:
            purpose = "a point between two entries of a table, rounded to nearest"
            context = {"netlist": self.interpolation.netlist, "purpose": purpose}
            modules.append(Module(self.interpolation_name, "adders", context))
        return modules
