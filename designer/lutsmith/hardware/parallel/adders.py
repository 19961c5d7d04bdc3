"""The block that forms a linear group's sums from shifts and adds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate

from lutsmith.designs.costs import adder_cells
from lutsmith.graph.integers import Bounds
from lutsmith.graph.operations import Convolution, Product, Reduce
from lutsmith.hardware.lanes import Lanes
from lutsmith.hardware.netlist import Section
from lutsmith.hardware.parallel.adder_graph import Range, WeightedSum
from lutsmith.hardware.parallel.adder_netlist import AdderNetlist, Operand, make_netlist
from lutsmith.hardware.parallel.adder_stages import schedule
from lutsmith.hardware.parallel.blocks import Block, Cost, GeneratedModule
from lutsmith.hardware.parallel.cells import netlist_cells, netlist_parts
from lutsmith.hardware.parallel.linear import LinearGroup
from lutsmith.hardware.parallel.sharing import CostWeights
from lutsmith.hardware.parallel.trees import build_adders, least_depth

# Each is the best for some matrices. Those with more weights than this take only the first.
_COST_WEIGHTS = (
    CostWeights(),
    CostWeights(0.5, 0.0),
    CostWeights(0.25, 1.0),
    CostWeights(1.5, 0.25),
)
_WEIGHTS_FOR_ALL_TRIALS = 600


@dataclass(frozen=True, eq=False)
class Sums:
    """Rows of sums over some operands, of which `bits` bits from bit `shift` up are wanted."""

    operands: Sequence[Operand]
    ranges: Sequence[Range]  # of each operand's lanes in turn
    rows: Sequence[WeightedSum]
    shift: int
    bits: int
    adders_per_stage: int
    later_steps: int = 0  # that follow before the register which ends the last stage
    registers_inputs: bool = False

    @cached_property
    def depth(self) -> int:
        """The levels of adders. The last stage is filled, since that is free."""
        least = max(1, least_depth(self.rows))
        return least + -(least + self.later_steps) % self.adders_per_stage

    @property
    def cycles(self) -> int:
        return self.depth // self.adders_per_stage + self.registers_inputs

    @cached_property
    def netlist(self) -> AdderNetlist:
        """The netlist of fewest cells among those tried."""
        is_small = sum(len(row.weights) for row in self.rows) <= _WEIGHTS_FOR_ALL_TRIALS
        trials = _COST_WEIGHTS if is_small else _COST_WEIGHTS[:1]
        return min(map(self._netlist, trials), key=netlist_cells)

    def cost(self) -> Cost:
        return Cost(netlist_cells(self.netlist), self.netlist.register_bits, self.netlist.adders)

    def _netlist(self, cost_weights: CostWeights) -> AdderNetlist:
        graph, outputs = build_adders(self.ranges, self.rows, self.shift, self.depth, cost_weights)
        pipeline = schedule(graph, outputs, self.shift, self.depth, self.adders_per_stage)
        return make_netlist(pipeline, self.operands, self.shift, self.bits, self.registers_inputs)


@dataclass(frozen=True, eq=False)
class Adders(Block):
    """A linear group as an adder graph, which is built only when it is needed. The block has a read
    for each of the group's sources."""

    group: LinearGroup
    bounds: Mapping[str, Bounds]
    shift: int
    adders_per_stage: int
    later_steps: int

    @cached_property
    def sums(self) -> Sums:
        operands, ranges = [], list[Range]()
        for source, read in zip(self.group.sources, self.reads, strict=True):
            lanes = read.shape.size // (self.copies if read.shape.snapshots > 1 else 1)
            operands.append(Operand(read.port, lanes, read.bus.bits, read.bus.name))
            low, high = (end.reshape(-1, lanes) for end in self.bounds[source])
            ranges += zip(low.min(axis=0).tolist(), high.max(axis=0).tolist(), strict=True)
        firsts = accumulate((operand.lanes for operand in operands), initial=0)
        rows = self.group.rows(dict(zip(self.group.sources, firsts, strict=False)))
        timing = self.adders_per_stage, self.later_steps, self.registers_inputs
        return Sums(operands, ranges, rows, self.shift, self.result.bits, *timing)

    @property
    def copies(self) -> int:
        return self.group.copies

    @property
    def cycles(self) -> int:
        return self.sums.cycles

    @property
    def registers_inputs(self) -> bool:
        return self.group.sources == [self.group.graph.input]

    @property
    def purpose(self) -> str:
        if self.group.has(Convolution):
            return "the newest sample times a filter's taps, a term for each delay"
        if self.group.has(Product):
            return "a constant matrix times a vector"
        return "the total of some values" if self.group.has(Reduce) else "a weighted sum"

    def cost(self) -> Cost:
        return self.sums.cost()

    def rough_cells(self) -> float:
        digits = self.group.digits()
        return sum(count * adder_cells(self.bounds[source].bits) for source, count in digits)

    def modules(self) -> list[GeneratedModule]:
        context = {"netlist": self.sums.netlist, "purpose": self.purpose}
        return [
            GeneratedModule(self.result.name, "adders", context, netlist_parts(self.sums.netlist))
        ]

    def place(self, section: Section, operands: Sequence[Lanes]) -> None:
        ports = {read.port: lanes.bus for read, lanes in zip(self.reads, operands, strict=True)}
        ports["result"] = self.result.wire
        section.place(self.result.name, self.result.name, {}, ports, self.copies)
