"""The buses of a parallel core, and which of their bits each block reads."""

from dataclasses import dataclass

from lutsmith.graph.shapes import Shape
from lutsmith.hardware.netlist import Expression, wire


@dataclass(frozen=True)
class Bus:
    """A wire of the top module: a word for each integer of a shape, the first one lowest."""

    name: str
    shape: Shape
    bits: int

    @property
    def lanes(self) -> int:
        return self.shape.size

    @property
    def width(self) -> int:
        return self.lanes * self.bits

    @property
    def wire(self) -> Expression:
        return wire(self.name, self.width)


@dataclass(frozen=True)
class Read:
    """A block's operand: `bits` bits of each word of a bus, from bit `offset` up, with the bus
    broadcast to `shape`. It is due `cycle` cycles after the block starts."""

    port: str
    bus: Bus
    shape: Shape
    bits: int
    offset: int = 0
    cycle: int = 0

    @classmethod
    def of_lanes(cls, port: str, bus: Bus, shape: Shape, bits: int, shift: int = 0) -> "Read":
        """At most `bits` bits of word >> shift."""
        offset = min(shift, bus.bits - 1)
        return cls(port, bus, shape, min(bits, bus.bits - offset), offset)

    @property
    def dropped(self) -> int:
        """How many bits of each word it leaves out."""
        return max(0, self.bus.bits - self.bits)
