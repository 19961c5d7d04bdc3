"""The whole parallel datapath: each layer's adders and lookups, and the delays between layers."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from lutsmith import progress
from lutsmith.fixedpoint.design import Bounds, Design, FixedLayer
from lutsmith.fixedpoint.formats import signed_bits
from lutsmith.hardware.parallel.cells import netlist_cells
from lutsmith.hardware.parallel.graph import Range, Row
from lutsmith.hardware.parallel.lookup import Lookup
from lutsmith.hardware.parallel.netlist import Bus, Netlist, make_netlist
from lutsmith.hardware.parallel.pipeline import schedule
from lutsmith.hardware.parallel.sharing import Taste
from lutsmith.hardware.parallel.trees import adder_graph, least_depth

_TASTES = (Taste(), Taste(0.5, 0.0), Taste(0.25, 1.0), Taste(1.5, 0.25))
_TASTED_WEIGHTS = 600  # larger matrices take the first taste only


@dataclass(frozen=True)
class Unit:
    """One layer."""

    sums: Netlist
    sources: list[int]  # the signal on each of the netlist's buses
    lookup: Lookup
    registered: list[str]  # the lookup's steps that end in a register
    interpolation: Netlist | None

    @property
    def limits_apart(self) -> bool:
        """Whether saturation and table share a clock stage, where synthesis would mix them."""
        return self.lookup.saturates and "index" in set(self.lookup.steps) - set(self.registered)

    @property
    def lookup_cycles(self) -> int:
        return len(self.registered) + (self.interpolation.cycles if self.interpolation else 0)

    @property
    def cycles(self) -> int:
        return self.sums.cycles + self.lookup_cycles


@dataclass(frozen=True)
class Delay:
    """Signal `signal`, from when it is `start` cycles old to when it is `end` cycles old."""

    signal: int
    start: int
    end: int


@dataclass(frozen=True)
class Plan:
    signals: list[Bus]  # the input, then each layer's output
    units: list[Unit]

    def age(self, signal: int, layer: int) -> int:
        """How long a signal has waited when a layer reads it."""
        return sum(unit.cycles for unit in self.units[signal:layer])

    @property
    def latency(self) -> int:
        return self.age(0, len(self.units))

    @property
    def delays(self) -> list[Delay]:
        delays = []
        for signal in range(len(self.units)):
            ages = {
                self.age(signal, n) for n, unit in enumerate(self.units) if signal in unit.sources
            }
            taps = sorted(ages | {0})
            delays += [Delay(signal, *span) for span in pairwise(taps)]
        return delays

    @property
    def delay_bits(self) -> int:
        buses = ((self.signals[delay.signal], delay.end - delay.start) for delay in self.delays)
        return sum(bus.lanes * bus.bits * cycles for bus, cycles in buses)

    def cells(self) -> float:
        """An estimate of the iCE40 logic cells."""
        cells = float(self.delay_bits + self.latency)
        for unit in self.units:
            lookup = unit.lookup.cells() + (
                netlist_cells(unit.interpolation) if unit.interpolation else 0
            )
            cells += netlist_cells(unit.sums) + len(unit.sums.outputs) * lookup
        return cells


def make_plan(
    design: Design, adders_per_stage: int, advance: progress.Advance = lambda: None
) -> Plan:
    signals, (bounds, sum_bounds) = _signal_buses(design), design.bounds()
    units = []
    for index, layer in enumerate(design.layers):
        sources = list(dict.fromkeys([index, *(source for source, _ in layer.skips)]))
        low, high = (ends >> layer.shift for ends in sum_bounds[index])
        least_bits = layer.output.bits if layer.table is None else 2
        lookup = Lookup(layer, max(least_bits, signed_bits(low.min(), high.max())))
        units.append(_unit(lookup, sources, signals, bounds, adders_per_stage))
        advance()
    return Plan(signals, units)


def _signal_buses(design: Design) -> list[Bus]:
    buses = [Bus("y", "y", design.input_values, design.input.bits, "the measurements")]
    for index, layer in enumerate(design.layers, 1):
        letter, meaning = "z", f"the output of layer {index}"
        if layer.table is not None or index == len(design.layers):
            letter, meaning = "x", f"the estimate after layer {index}"
        elif any(source == 0 for source, _ in layer.skips):
            letter, meaning = "r", f"the residual after layer {index}"
        name = f"{letter}{index}"
        buses.append(Bus(name, f"{name}_", len(layer.weights), layer.output.bits, meaning))
    return buses


def _unit(
    lookup: Lookup, sources: list[int], signals: list[Bus], bounds: list[Bounds], per_stage: int
) -> Unit:
    layer, steps = lookup.layer, lookup.steps
    ranges = [pair for source in sources for pair in zip(*bounds[source], strict=True)]
    buses = [signals[source] for source in sources]
    rows = _rows(layer, sources, signals)
    sums, depth = _best_netlist(
        ranges, rows, buses, layer.shift, lookup.input_bits, len(steps), per_stage, sources[0] == 0
    )
    registered = [
        s for n, s in enumerate(steps, 1) if (depth + n) % per_stage == 0 or n == len(steps)
    ]
    interpolation = (
        _interpolation(lookup, per_stage) if layer.table and layer.table.fraction_bits else None
    )
    return Unit(sums, sources, lookup, registered, interpolation)


def _rows(layer: FixedLayer, sources: list[int], signals: list[Bus]) -> list[Row]:
    rows = []
    for lane, (weights, bias) in enumerate(
        zip(layer.weights.tolist(), layer.bias.tolist(), strict=True)
    ):
        row = dict(enumerate(weights))
        for source, gain in layer.skips:
            place = lane + sum(signals[s].lanes for s in sources[: sources.index(source)])
            row[place] = row.get(place, 0) + gain
        rows.append(Row({place: weight for place, weight in row.items() if weight}, bias))
    return rows


def _best_netlist(
    ranges: Sequence[Range],
    rows: Sequence[Row],
    buses: Sequence[Bus],
    shift: int,
    bits: int,
    later_steps: int,
    per_stage: int,
    registers_inputs: bool,
) -> tuple[Netlist, int]:
    """The netlist of fewest cells, and its levels. The last stage is filled, since that is free."""
    room = max(1, least_depth(rows))
    room += -(room + later_steps) % per_stage
    candidates = []
    for taste in _TASTES[: 1 if sum(len(row.weights) for row in rows) > _TASTED_WEIGHTS else None]:
        graph, outputs = adder_graph(ranges, rows, shift, room, taste)
        pipeline = schedule(graph, outputs, shift, room, per_stage)
        candidates.append(make_netlist(pipeline, buses, shift, bits, registers_inputs))
    return min(candidates, key=netlist_cells), room


def _interpolation(lookup: Lookup, per_stage: int) -> Netlist:
    """entry + rise · fraction, rounded. Lane k of `part` is the rise where bit k is set, else 0."""
    table, bits = lookup.layer.table, lookup.layer.output.bits
    assert table is not None
    count = table.fraction_bits
    rise = min(0, int(lookup.rises.min())), max(0, int(lookup.rises.max()))
    ranges = [*[rise] * count, (int(table.entries.min()), int(table.entries.max()))]
    buses = [
        Bus("parts", "part", count, lookup.rise_bits, "the rise, for each set bit of the fraction"),
        Bus("entry", "entry", 1, bits, "the entry below"),
    ]
    row = Row({bit: 1 << bit for bit in range(count + 1)}, 1 << count - 1)
    return _best_netlist(ranges, [row], buses, count, bits, 0, per_stage, False)[0]
