"""The block that lists a vector's strongest entries."""

from collections.abc import Sequence
from dataclasses import dataclass

from lutsmith.designs.costs import CELLS_A_PARTIAL_PRODUCT
from lutsmith.hardware.detectors import Detector
from lutsmith.hardware.lanes import Lanes, reshaped
from lutsmith.hardware.netlist import Section
from lutsmith.hardware.parallel.blocks import Block, Cost


@dataclass(frozen=True, eq=False)
class DetectionList(Block):
    purpose = "the list of the strongest entries"
    detector: Detector

    @property
    def copies(self) -> int:
        return 1

    @property
    def cycles(self) -> int:
        return self.detector.cycles

    def cost(self) -> Cost:
        """A register's multiplexer shares its cell, and a comparator takes a cell for each bit."""
        counts = self.detector.resources()
        cells = counts["register_bits"] + counts["adders"] * self.detector.key_bits
        cells += round(CELLS_A_PARTIAL_PRODUCT * counts["product_area"])
        return Cost(cells, counts["register_bits"], counts["adders"], counts["multipliers"])

    def place(self, section: Section, operands: Sequence[Lanes]) -> None:
        name, (source,) = self.result.name, operands
        values = reshaped(section, f"{name}_values", source, source.axes, self.detector.bits)
        ports = {"in": values.bus, "out": self.result.wire}
        section.place("detect", name, self.detector.parameters, ports)
