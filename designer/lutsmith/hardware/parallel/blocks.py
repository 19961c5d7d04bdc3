"""A Block is the hardware of one operation in a parallel core, in a copy for each lane."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from lutsmith.hardware.estimates.parts import Parts
from lutsmith.hardware.lanes import Lanes
from lutsmith.hardware.netlist import Expression, Section
from lutsmith.hardware.parallel.wiring import Bus, Read


class Cost(NamedTuple):
    """The cost of one copy. `cells` are iCE40 logic cells, with no block RAM or DSP."""

    cells: float
    register_bits: int
    adders: int = 0
    multipliers: int = 0
    tables: int = 0


class GeneratedModule(NamedTuple):
    """A module whose structure the design decides: an adder graph, or a table in logic."""

    name: str  # without the core's own
    template: str  # in hdl_templates/parallel
    context: Mapping[str, object]
    parts: Parts


@dataclass(frozen=True, eq=False)
class Block(ABC):
    """Unless it says otherwise, it has a copy for each lane and takes one cycle."""

    result: Bus
    reads: tuple[Read, ...]

    @property
    def copies(self) -> int:
        return self.result.lanes

    @property
    def cycles(self) -> int:
        return 1

    @property
    def registers_inputs(self) -> bool:
        """Whether it may read the core's input port, which no register drives."""
        return False

    @property
    @abstractmethod
    def purpose(self) -> str:
        """What it computes, for a comment."""

    @abstractmethod
    def cost(self) -> Cost: ...

    def rough_cells(self) -> float:
        """The cells of one copy, estimated at once however large the block is."""
        return self.cost().cells

    def modules(self) -> list[GeneratedModule]:
        """Those that it instantiates beside the library's."""
        return []

    @abstractmethod
    def place(self, section: Section, operands: Sequence[Lanes]) -> None:
        """Places the instances that drive its result, from the bits of each of its reads."""

    def new_wire(self, section: Section, role: str, bits: int) -> Expression:
        """A wire with a word of so many bits for each copy."""
        return section.netlist.new_wire(f"{self.result.name}_{role}", self.copies * bits)
