"""The units that measure a vector's level and apply it. Each takes one cycle."""

from dataclasses import dataclass
from typing import NamedTuple

from lutsmith.graph.formats import signed_bits
from lutsmith.graph.operations import Shift
from lutsmith.hardware.parallel.units import Cost, Unit
from lutsmith.hardware.parallel.wiring import Bits

# As Yosys maps them to iCE40.
_CELLS_A_PARTIAL_PRODUCT = 2.9
_CELLS_A_NEGATED_BIT = 2.6
_CELLS_A_COMPARED_BIT = 1.0
_CELLS_A_MANTISSA_CHOICE = 1.0


class Multiplier(Unit):
    """Reads `left` and `right`."""

    template = "multiply"
    purpose = "the product of two signals"

    def cost(self) -> Cost:
        left, right = (read.bits for read in self.reads)
        return Cost(_CELLS_A_PARTIAL_PRODUCT * left * right, self.result.bits, multipliers=1)


class Magnitude(Unit):
    """Reads `value`."""

    template = "magnitude"
    purpose = "the magnitude of a value"

    @property
    def word(self) -> Bits:
        return Bits.resized("value", self.reads[0].bits, self.result.bits)

    def cost(self) -> Cost:
        return Cost(_CELLS_A_NEGATED_BIT * self.result.bits, self.result.bits, adders=1)


class Octave(NamedTuple):
    """The values that match `pattern` have their leading one at `place`."""

    pattern: str
    place: int
    mantissa: Bits | None


@dataclass(frozen=True, eq=False)
class Logarithm(Unit):
    """Reads `value`, which is at most `greatest`."""

    template = "logarithm"
    purpose = "the place of the leading one, as a logarithm"
    mantissa_bits: int
    greatest: int

    @property
    def place_bits(self) -> int:
        return self.result.bits - self.mantissa_bits

    @property
    def octaves(self) -> list[Octave]:
        """From 2 up. Every value below that gives 0."""
        whole, octaves = self.reads[0].bits, []
        for place in reversed(range(1, max(self.greatest, 1).bit_length())):
            count = min(place, self.mantissa_bits)
            mantissa = Bits("value", whole, 0, place - count, count, self.mantissa_bits - count)
            pattern = ("1" + "?" * place).rjust(whole, "0")
            octaves.append(Octave(pattern, place, mantissa if count else None))
        return octaves

    def cost(self) -> Cost:
        choices = self.reads[0].bits * (1 + _CELLS_A_MANTISSA_CHOICE * self.mantissa_bits)
        return Cost(choices + self.result.bits, self.result.bits)


@dataclass(frozen=True, eq=False)
class Distance(Unit):
    """Reads `amount`. Its result is unsigned, and only a Shifter reads it."""

    template = "distance"
    purpose = "how many places a shift moves to the left"
    shift: Shift

    @property
    def compared_bits(self) -> int:
        """A literal of this width holds the magnitude of either limit."""
        largest = max(-self.shift.least, self.shift.most)
        return max(self.reads[0].bits, signed_bits(0, largest))

    @property
    def word(self) -> Bits:
        return Bits.resized("amount", self.reads[0].bits, self.compared_bits)

    def cost(self) -> Cost:
        cells = 2 * _CELLS_A_COMPARED_BIT * self.compared_bits + 2 * self.result.bits
        return Cost(cells, self.result.bits, adders=1)


class Shifter(Unit):
    """Reads `value` and `distance`."""

    template = "shift"
    purpose = "a value times a power of two"

    @property
    def word(self) -> Bits:
        return Bits.resized("value", self.reads[0].bits, self.result.bits)

    def cost(self) -> Cost:
        """A level of two-way multiplexers for each bit of the distance."""
        value, distance = (read.bits for read in self.reads)
        widths = (min(value + (2 << level) - 1, self.result.bits) for level in range(distance))
        return Cost(sum(widths), self.result.bits)
