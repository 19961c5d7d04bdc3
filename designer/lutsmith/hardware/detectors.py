"""The timing and the size of the library modules that list detections."""

from collections import Counter
from dataclasses import dataclass, field, replace
from typing import Self

from lutsmith.graph.graph import Graph
from lutsmith.graph.operations import Detect
from lutsmith.graph.shapes import Shape
from lutsmith.hardware.arithmetic import Multiplier, ceil_div, count_bits

# More cycles an entry would save little: four cells of the sorter are small beside any engine.
_FEW_CELLS = 4
_SERIAL_STAGES = 11  # of lib/detect_serial.v, besides its squares, scan, sorter and fetch


def mergers(entries: int, count: int) -> list[tuple[int, int, int]]:
    """For each level of lib/detect.v's tree: a list's length before and after, and how many."""
    longest, spans = 1 << count_bits(count), (2 << level for level in range(count_bits(entries)))
    return [(min(n // 2, longest), min(n, longest), ceil_div(entries, n)) for n in spans]


@dataclass(frozen=True)
class Detector:
    """lib/detect.v, which takes a whole vector a clock."""

    operation: Detect
    shape: Shape  # of the vector
    bits: int  # of its values
    logic_area: int = field(default=0, kw_only=True)  # as for a Multiplier

    @classmethod
    def of(cls, graph: Graph, bits: int, logic_area: int = 0) -> Self:
        operation = graph.of_kind(Detect)[graph.output]
        shape, bits = graph.shapes[operation.source], max(2, min(bits, operation.bits))
        return cls(operation, shape, bits, logic_area=logic_area)

    @property
    def squarer(self) -> Multiplier:
        """An entry of one value needs none, and its magnitude takes as long as a DSP block."""
        return Multiplier(self.bits, self.bits, self.logic_area if self.values > 1 else 0)

    @property
    def values(self) -> int:
        """Of an entry."""
        return self.shape.snapshots * self.shape.parts

    @property
    def out_lanes(self) -> int:
        """How many words of the list leave at once."""
        return self.operation.count * (1 + self.values)

    @property
    def parameters(self) -> dict[str, int]:
        operation, (snapshots, entries, parts) = self.operation, self.shape
        sizes = {"ENTRIES": entries, "SNAPSHOTS": snapshots, "PARTS": parts, "BITS": self.bits}
        records = {"COUNT": operation.count, "OUT_BITS": operation.bits}
        peaks = {"REACH": operation.reach, "CIRCULAR": operation.circular}
        squares = {"IN_LOGIC": self.squarer.is_in_logic, "SQUARE_CYCLES": self.squarer.cycles}
        return sizes | records | peaks | squares

    @property
    def cycles(self) -> int:
        merging = sum(1 + count_bits(length) for length, _, _ in self._mergers())
        return self.squarer.cycles + count_bits(self.values) + 1 + merging

    def resources(self) -> Counter[str]:
        entries, record = self.shape.entries, self.key_bits + self.values * self.bits
        places = sum(count * kept * (1 + count_bits(n)) for n, kept, count in self._mergers())
        counts = self._energy(entries, self.values)
        waiting = entries * (1 + count_bits(self.values)) * self.values * self.bits
        counts["register_bits"] += waiting + (entries + places) * record
        counts["adders"] += places // 2 + entries * self.operation.reach
        return counts

    @property
    def key_bits(self) -> int:
        energy = self.bits if self.values == 1 else 2 * self.bits - 1 + count_bits(self.values)
        return energy + count_bits(self.shape.entries) + 1

    def _energy(self, copies: int, values: int) -> Counter[str]:
        """Of instances of lib/energy.v, each for so many values."""
        if self.values == 1:
            return Counter(adders=copies, register_bits=copies * self.bits)
        squarer = self.squarer.resources(2 * self.bits)
        counts = Counter({name: copies * values * count for name, count in squarer.items()})
        adders = copies * (values - 1)
        return counts + Counter(adders=adders, register_bits=adders * 2 * self.bits)

    def _mergers(self) -> list[tuple[int, int, int]]:
        return mergers(self.shape.entries, self.operation.count)


@dataclass(frozen=True)
class WholeDetector(Detector):
    """lib/detect_whole.v, which first collects the vector from an engine."""

    @property
    def cycles(self) -> int:
        """From the vector's last beat to the list."""
        return super().cycles + 1

    def resources(self) -> Counter[str]:
        return super().resources() + Counter(register_bits=self.shape.size * self.bits)


@dataclass(frozen=True)
class SerialDetector(Detector):
    """lib/detect_serial.v, which takes `turns` cycles for each entry."""

    turns: int = 1
    whole_records: bool = False  # whether a record leaves in one cycle, or a word at a time

    @classmethod
    def fastest(cls, whole: Detector) -> "SerialDetector":
        return cls(whole.operation, whole.shape, whole.bits, 1, True, logic_area=whole.logic_area)

    @classmethod
    def within(cls, whole: Detector, interval: int) -> "SerialDetector | None":
        """The smallest that is done before the next vector, if any is."""
        slowest = max(whole.values, ceil_div(whole.operation.count, _FEW_CELLS))
        options = (
            replace(cls.fastest(whole), turns=turns, whole_records=whole_records)
            for turns in range(slowest, 0, -1)
            for whole_records in (False, True)
        )
        return next((option for option in options if option.cycles <= interval), None)

    @property
    def out_lanes(self) -> int:
        return 1 + self.values * self.whole_records

    @property
    def parameters(self) -> dict[str, int]:
        return super().parameters | {"TURNS": self.turns, "OUT_LANES": self.out_lanes}

    @property
    def cycles(self) -> int:
        """From the vector's last beat to the list's."""
        scan = (self.shape.entries + 2 * self.operation.reach) * self.turns
        fetch = self.operation.count * (1 + self.values) // self.out_lanes
        squaring = self.squarer.cycles + count_bits(self._squarers)
        return _SERIAL_STAGES + squaring + scan + self._ranks + fetch

    def resources(self) -> Counter[str]:
        keys, words = self._cells + 2 * self.operation.reach + 3, 2 * self.values + 1
        return self._energy(1, self._squarers) + Counter(
            adders=self._cells + 2 * self.operation.reach + 1,
            register_bits=(keys + self._ranks) * self.key_bits + words * self.bits,
        )

    @property
    def _squarers(self) -> int:
        return ceil_div(self.values, self.turns)

    @property
    def _cells(self) -> int:
        return ceil_div(self.operation.count, self.turns)

    @property
    def _ranks(self) -> int:
        return self._cells * ceil_div(self.operation.count, self._cells)
