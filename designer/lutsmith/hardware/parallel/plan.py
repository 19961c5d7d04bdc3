"""The whole datapath in time: when each unit starts, and the delays that this takes."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from lutsmith.graph.graph import Graph
from lutsmith.hardware.parallel.lowering import Lowering
from lutsmith.hardware.parallel.units import Unit
from lutsmith.hardware.parallel.wiring import Bits, Bus, Names, Read

_TOP_NAMES = ("valid", "enable", "last", "unused", "i", "code", "delay", "g_input", "g_output")


@dataclass(frozen=True)
class Delay:
    """A stretch of a bus's delay line."""

    early: str
    late: str
    width: int
    cycles: int
    register_bits: int  # without those that nothing reads, which synthesis removes


@dataclass(frozen=True)
class Instance:
    """A unit in the top module. Its wires and its delays are those of its reads."""

    unit: Unit
    start: int  # in cycles after the input
    label: str
    loop_label: str
    wires: list[tuple[Read, str]]
    delays: list[tuple[str, Delay]]  # with their labels; only those that no earlier unit needs

    @property
    def end(self) -> int:
        return self.start + self.unit.cycles


class Plan:
    def __init__(self, graph: Graph, adders_per_stage: int, top: str = "") -> None:
        self._names = Names((top, *_TOP_NAMES))
        lowering = Lowering(graph, adders_per_stage, self._names)
        self.units, self.buses = lowering.units, lowering.buses
        self.input, self.output = self.buses[graph.input], self.buses[graph.output]
        self._readers: dict[Bus, list[tuple[Unit, Read]]] = defaultdict(list)
        self._makers = {unit.result: unit for unit in self.units}
        for unit in self.units:
            for read in unit.reads:
                self._readers[read.bus].append((unit, read))

    @property
    def latency(self) -> int:
        return self._ready(self.output, self._starts)

    def moving(self, flags: str) -> Bits:
        """Of a register with a flag for each pipeline stage, those that move on to the next."""
        return Bits(flags, self.latency, 0, 0, self.latency - 1)

    def leaving(self, flags: str) -> Bits:
        return Bits(flags, self.latency, 0, self.latency - 1, 1)

    @cached_property
    def instances(self) -> list[Instance]:
        instances, lines = [], {bus: self._line(bus) for bus in self._readers}
        taps = {bus: {0: bus.name} | {age: d.late for age, d in lines[bus]} for bus in lines}
        for unit in self.units:
            start, wires, delays = self._starts[unit], [], []
            for read in unit.reads:
                age, line = start - self._ready(read.bus, self._starts), lines[read.bus]
                wires.append((read, taps[read.bus][age]))
                while line and line[0][0] <= age:
                    _, delay = line.pop(0)
                    delays.append((self._names.claim(f"u_{delay.late}"), delay))
            labels = (self._names.claim(f"{prefix}_{unit.result.name}") for prefix in "ug")
            instances.append(Instance(unit, start, next(labels), next(labels), wires, delays))
        return instances

    @property
    def delay_bits(self) -> int:
        return sum(delay.register_bits for each in self.instances for _, delay in each.delays)

    @property
    def partly_read(self) -> list[str]:
        """The wires of which some unit leaves bits out."""
        wires = (wire for each in self.instances for read, wire in each.wires if read.dropped)
        return list(dict.fromkeys(wires))

    def cells(self) -> float:
        """An estimate of the iCE40 logic cells."""
        logic = sum(unit.copies * unit.cost().cells for unit in self.units)
        return logic + self.delay_bits + self.latency

    def rough_cells(self) -> float:
        """With no adder graphs, and so with no delays."""
        return sum(unit.copies * unit.rough_cells() for unit in self.units)

    @cached_property
    def _starts(self) -> dict[Unit, int]:
        """From its earliest cycle, each unit moves to its latest if fewer bits wait then."""
        starts: dict[Unit, int] = {}
        for unit in self.units:
            ready = max(self._ready(read.bus, starts) for read in unit.reads)
            starts[unit] = max(ready, int(not unit.registers_inputs))
        for unit in reversed(self.units[:-1]):
            latest = min(starts[reader] for reader, _ in self._readers[unit.result]) - unit.cycles
            buses, waiting = {unit.result, *(read.bus for read in unit.reads)}, {}
            for start in dict.fromkeys((starts[unit], latest)):
                starts[unit] = start
                spans = (span for bus in buses for span in self._spans(bus, starts))
                waiting[start] = sum(bits for _, _, bits in spans)
            starts[unit] = min(waiting, key=waiting.__getitem__)
        return starts

    def _ready(self, bus: Bus, starts: dict[Unit, int]) -> int:
        maker = self._makers.get(bus)
        return starts[maker] + maker.cycles if maker else 0

    def _spans(self, bus: Bus, starts: dict[Unit, int]) -> list[tuple[int, int, int]]:
        """The ages at which two neighbouring taps read a bus, and the registers between them."""
        ready = self._ready(bus, starts)
        reads = [(starts[unit] - ready, read.dropped) for unit, read in self._readers[bus]]
        spans = []
        for early, late in pairwise(sorted({0, *(age for age, _ in reads)})):
            bits = bus.bits - min(dropped for age, dropped in reads if age >= late)
            spans.append((early, late, (late - early) * bus.lanes * bits))
        return spans

    def _line(self, bus: Bus) -> list[tuple[int, Delay]]:
        """Each stretch, with the age at its end."""
        line, name = [], bus.name
        for early, late, bits in self._spans(bus, self._starts):
            delay = Delay(
                name, self._names.claim(f"{bus.name}_d{late}"), bus.width, late - early, bits
            )
            line.append((late, delay))
            name = delay.late
        return line
