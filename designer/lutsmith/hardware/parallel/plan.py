"""The whole datapath in time: when each block starts, and the delays that this takes."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from lutsmith.graph.graph import Graph
from lutsmith.hardware import library
from lutsmith.hardware.netlist import Names
from lutsmith.hardware.parallel.blocks import Block
from lutsmith.hardware.parallel.lowering import Lowering
from lutsmith.hardware.parallel.wiring import Bus, Read

_TOP_NAMES = ("enable", "unused")


@dataclass(frozen=True)
class Delay:
    """A stretch of a bus's delay line."""

    early: str
    late: str
    width: int
    cycles: int
    is_reset: bool  # the flags that mark valid samples are
    register_bits: int  # without those that nothing reads, which synthesis removes


@dataclass(frozen=True)
class Placement:
    """A block in the top module. Its wires and its delays are those of its reads."""

    block: Block
    start: int  # in cycles after the input
    wires: list[tuple[Read, str]]
    delays: list[Delay]  # only those that no earlier block needs

    @property
    def end(self) -> int:
        return self.start + self.block.cycles


class ParallelPlan:
    def __init__(
        self, graph: Graph, adders_per_stage: int, top: str = "", turns: int = 1, dsps: int = 0
    ) -> None:
        """In a stream, `turns` channels share each copy of the datapath, whose filters may take
        `dsps` DSP blocks."""
        self.names = Names((top, *_TOP_NAMES, *library.module_names()))
        lowering = Lowering(graph, adders_per_stage, self.names, turns, dsps)
        self.blocks, self.buses = lowering.blocks, lowering.buses
        self.input, self.output = self.buses[graph.input], self.buses[graph.output]
        self.valid = lowering.valid
        self._readers: dict[Bus, list[tuple[Block, Read]]] = defaultdict(list)
        self._makers = {block.result: block for block in self.blocks}
        for block in self.blocks:
            for read in block.reads:
                self._readers[read.bus].append((block, read))

    @property
    def latency(self) -> int:
        return self._ready(self.output, self._starts)

    @cached_property
    def placements(self) -> list[Placement]:
        placements, lines = [], {bus: self._line(bus) for bus in self._readers}
        taps = {bus: {0: bus.name} | {age: d.late for age, d in lines[bus]} for bus in lines}
        for block in self.blocks:
            start, wires, delays = self._starts[block], [], []
            for read in block.reads:
                age, line = (
                    start + read.cycle - self._ready(read.bus, self._starts),
                    lines[read.bus],
                )
                wires.append((read, taps[read.bus][age]))
                while line and line[0][0] <= age:
                    delays.append(line.pop(0)[1])
            placements.append(Placement(block, start, wires, delays))
        return placements

    @property
    def delay_bits(self) -> int:
        return sum(delay.register_bits for each in self.placements for delay in each.delays)

    def cells(self) -> float:
        """An estimate of the iCE40 logic cells."""
        logic = sum(block.copies * block.cost().cells for block in self.blocks)
        return logic + self.delay_bits + self.latency

    def rough_cells(self) -> float:
        """A quicker estimate of the cells, which builds no adder graphs and so counts no delay
        lines."""
        return sum(block.copies * block.rough_cells() for block in self.blocks)

    @cached_property
    def _starts(self) -> dict[Block, int]:
        """From its earliest cycle, each block moves to its latest if fewer bits wait then."""
        starts: dict[Block, int] = {}
        for block in self.blocks:
            first = int(not block.registers_inputs)
            starts[block] = max(
                max(self._ready(read.bus, starts), first) - read.cycle for read in block.reads
            )
        for block in reversed(self.blocks[:-1]):
            latest = min(starts[user] + read.cycle for user, read in self._readers[block.result])
            latest -= block.cycles
            buses, waiting = {block.result, *(read.bus for read in block.reads)}, {}
            for start in dict.fromkeys((starts[block], latest)):
                starts[block] = start
                spans = (span for bus in buses for span in self._spans(bus, starts))
                waiting[start] = sum(bits for _, _, bits in spans)
            starts[block] = min(waiting, key=waiting.__getitem__)
        return starts

    def _ready(self, bus: Bus, starts: dict[Block, int]) -> int:
        maker = self._makers.get(bus)
        return starts[maker] + maker.cycles if maker else 0

    def _spans(self, bus: Bus, starts: dict[Block, int]) -> list[tuple[int, int, int]]:
        """The ages at which two neighbouring taps read a bus, and the registers between them."""
        ready = self._ready(bus, starts)
        reads = [
            (starts[block] + read.cycle - ready, read.dropped) for block, read in self._readers[bus]
        ]
        spans = []
        for early, late in pairwise(sorted({0, *(age for age, _ in reads)})):
            bits = bus.bits - min(dropped for age, dropped in reads if age >= late)
            spans.append((early, late, (late - early) * bus.lanes * bits))
        return spans

    def _line(self, bus: Bus) -> list[tuple[int, Delay]]:
        """The stretches of a bus's delay line, each with the total delay at its end."""
        line, name = [], bus.name
        for early, late, bits in self._spans(bus, self._starts):
            delay = Delay(
                name,
                self.names.claim(f"{bus.name}_d{late}"),
                bus.width,
                late - early,
                bus == self.valid,
                bits,
            )
            line.append((late, delay))
            name = delay.late
        return line
