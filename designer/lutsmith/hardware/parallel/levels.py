"""The blocks that measure a vector's level and apply it."""

from collections.abc import Sequence
from dataclasses import dataclass

from lutsmith.designs.costs import CELLS_A_MAGNITUDE_BIT, CELLS_A_PARTIAL_PRODUCT
from lutsmith.graph.formats import signed_bits
from lutsmith.graph.operations import Shift
from lutsmith.hardware.arithmetic import index_bits
from lutsmith.hardware.lanes import Lanes
from lutsmith.hardware.netlist import Section, constant
from lutsmith.hardware.parallel.blocks import Block, Cost


class SignalProduct(Block):
    purpose = "the product of two signals"

    def cost(self) -> Cost:
        left, right = (read.bits for read in self.reads)
        cells = CELLS_A_PARTIAL_PRODUCT * left * right
        return Cost(cells, self.result.bits, self._is_gate, multipliers=not self._is_gate)

    def place(self, section: Section, operands: Sequence[Lanes]) -> None:
        a, b = operands
        parameters = {"A_BITS": a.bits, "B_BITS": b.bits, "OUT_BITS": self.result.bits}
        parameters["IN_LOGIC"] = self._is_gate
        ports = {"a": a.bus, "b": b.bus, "product": self.result.wire}
        section.place("multiply", self.result.name, parameters, ports, self.copies)

    @property
    def _is_gate(self) -> bool:
        """A factor of two bits needs one adder at most, and no DSP block."""
        return min(read.bits for read in self.reads) <= 2


class Magnitude(Block):
    purpose = "the magnitude of a value"

    def cost(self) -> Cost:
        return Cost(CELLS_A_MAGNITUDE_BIT * self.result.bits, self.result.bits, adders=1)

    def place(self, section: Section, operands: Sequence[Lanes]) -> None:
        parameters = {"IN_BITS": operands[0].bits, "OUT_BITS": self.result.bits}
        ports = {"value": operands[0].bus, "result": self.result.wire}
        section.place("magnitude", self.result.name, parameters, ports, self.copies)


@dataclass(frozen=True, eq=False)
class Logarithm(Block):
    purpose = "the place of the leading one, as a logarithm"
    mantissa_bits: int
    can_be_negative: bool

    def cost(self) -> Cost:
        choices = self.reads[0].bits * (1 + self.mantissa_bits)
        return Cost(choices + self.result.bits, self.result.bits)

    def place(self, section: Section, operands: Sequence[Lanes]) -> None:
        parameters = {
            "IN_BITS": operands[0].bits,
            "OUT_BITS": self.result.bits,
            "MANTISSA_BITS": self.mantissa_bits,
            "CAN_BE_NEGATIVE": self.can_be_negative,
            "HALVINGS_A_CYCLE": index_bits(operands[0].bits - 1),
        }
        ports = {"value": operands[0].bus, "result": self.result.wire}
        section.place("logarithm", self.result.name, parameters, ports, self.copies)


@dataclass(frozen=True, eq=False)
class Shifter(Block):
    """It reads the amount, and a cycle later the value."""

    purpose = "a value times a power of two"
    shift: Shift

    @property
    def cycles(self) -> int:
        return 2

    def cost(self) -> Cost:
        """A level of two-way multiplexers for each bit of the distance. The copies that have one
        amount share the logic of the distance."""
        (amount, value), distance = self.reads, self._distance_bits
        widths = (min(value.bits + (2 << n) - 1, self.result.bits) for n in range(distance))
        compared = max(amount.bits, signed_bits(0, max(-self.shift.least, self.shift.most)))
        clipping = 2 * compared + 2 * distance
        return Cost(sum(widths) + clipping * amount.bus.lanes / self.copies, self.result.bits)

    def place(self, section: Section, operands: Sequence[Lanes]) -> None:
        (amount, values), is_right = operands, self.shift.direction == "right"
        origin = self.shift.most if is_right else self.shift.least
        lanes = values.size if amount.size == 1 else 1
        parameters = {
            "LANES": lanes,
            "IN_BITS": values.bits,
            "OUT_BITS": self.result.bits,
            "AMOUNT_BITS": amount.bits,
            "ORIGIN_BITS": signed_bits(origin, origin),
            "DISTANCE_BITS": self._distance_bits,
            "TO_THE_RIGHT": is_right,
            "REACH_CYCLES": 0,
            "BITS_A_CYCLE": self._distance_bits,
        }
        ports = {
            "amount": amount.bus,
            "origin": constant(origin, parameters["ORIGIN_BITS"], is_signed=True),
            "span": constant(self.shift.most - self.shift.least, self._distance_bits),
            "values": values.bus,
            "results": self.result.wire,
        }
        section.place("shifter", self.result.name, parameters, ports, self.copies // lanes)

    @property
    def _distance_bits(self) -> int:
        return index_bits(self.shift.most - self.shift.least + 1)
