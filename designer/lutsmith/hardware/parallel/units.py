"""A Unit is a module of the top level, in as many copies as its result needs."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

from lutsmith.hardware.parallel.wiring import Bus, Read


class Cost(NamedTuple):
    """Of one copy. `cells` are iCE40 logic cells, with no block RAM or DSP."""

    cells: float
    register_bits: int
    adders: int = 0
    multipliers: int = 0
    tables: int = 0


class Module(NamedTuple):
    name: str  # without the core's own
    template: str
    context: Mapping[str, object]


@dataclass(frozen=True, eq=False)
class Unit(ABC):
    """Unless it says otherwise, it has a copy for each lane and takes one cycle."""

    template: ClassVar[str]
    result: Bus
    reads: tuple[Read, ...]

    @property
    def copies(self) -> int:
        return self.result.lanes

    @property
    def result_bits(self) -> int:
        """Of one copy."""
        return self.result.width // self.copies

    @property
    def cycles(self) -> int:
        return 1

    @property
    def is_clocked(self) -> bool:
        return self.cycles > 0

    @property
    def registers_inputs(self) -> bool:
        """Whether it may read the core's input port, which no register drives."""
        return False

    @property
    def table_rows(self) -> int:
        """Above 1, copy i takes the parameter ROW = i % table_rows."""
        return 1

    @property
    @abstractmethod
    def purpose(self) -> str:
        """For comments."""

    @abstractmethod
    def cost(self) -> Cost: ...

    def rough_cells(self) -> float:
        """Of one copy, in no time however large the unit is."""
        return self.cost().cells

    def modules(self) -> list[Module]:
        """Its own, and those inside it."""
        return [Module(self.result.name, self.template, {"unit": self})]
