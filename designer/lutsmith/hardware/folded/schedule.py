"""The Plan of a folded core: its engines, its timetable and its ports."""

from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass

from lutsmith.fixedpoint.design import Design, FixedLayer
from lutsmith.hardware.circuit import Port
from lutsmith.hardware.folded.engines import Engine, Workload, ceil_div
from lutsmith.hardware.folded.sizing import cheapest_engine, price
from lutsmith.hardware.folded.timetable import Run, timetable

DEFAULT_MULTIPLIERS = 128  # with no interval given: what a mid-size FPGA has
_LATENCY_EXPONENT = 0.1  # halving the latency is worth 7 % more hardware


@dataclass(frozen=True, eq=False)
class Plan:
    interval: int
    input: Port
    output: Port
    engines: tuple[Engine, ...]
    runs: tuple[Run, ...]  # one a layer

    @property
    def multipliers(self) -> int:
        return sum(engine.multipliers for engine in self.engines)

    @property
    def entry_cycles(self) -> int:
        """From a vector's first beat in to cycle 0 of its timetable."""
        return self.input.beats + 1

    @property
    def finish(self) -> int:
        """The cycle of the timetable in which the last result is written."""
        return self.runs[-1].last_write

    @property
    def latency(self) -> int:
        return self.entry_cycles + self.finish + self.output.beats + 2


def plan(design: Design) -> Plan:
    """The cheapest folding found that meets `design.hardware`."""
    if design.hardware.interval is not None:
        return _cheapest(design, design.hardware.interval)
    interval = max(_given_beats(design), ceil_div(design.weight_count, DEFAULT_MULTIPLIERS))
    chosen = _cheapest(design, interval)
    while chosen.multipliers > DEFAULT_MULTIPLIERS and interval < design.weight_count:
        interval += ceil_div(interval, 16)
        chosen = _cheapest(design, interval)
    return chosen


def _sides(design: Design) -> list[tuple[int, int | None]]:
    return [
        (design.input_values, design.hardware.input_lanes),
        (design.output_values, design.hardware.output_lanes),
    ]


def _given_beats(design: Design) -> int:
    return max(ceil_div(values, lanes or values) for values, lanes in _sides(design))


def _cheapest(design: Design, interval: int) -> Plan:
    source, sink = (
        Port.of(values, lanes or ceil_div(values, interval), word, "axis")
        for (values, lanes), word in zip(_sides(design), (design.input, design.output), strict=True)
    )
    plans = []
    for engines, cycles in _arrangements(design, interval):
        period = max(cycles, source.beats, sink.beats)
        plans.append(Plan(period, source, sink, engines, timetable(engines, period)))
    return min(
        plans,
        key=lambda plan: sum(map(price, plan.engines)) * plan.latency**_LATENCY_EXPONENT,
    )


def _arrangements(design: Design, interval: int) -> Iterator[tuple[tuple[Engine, ...], int]]:
    """Sets of engines that meet the interval, each with the cycles that it needs a vector."""
    everything = Workload(dict(enumerate(design.layers, 1)))
    if alone := cheapest_engine(everything, interval, serial=True):
        yield (alone,), alone.serial_cycles
    # Otherwise the waits between one vector's layers are filled with those of other vectors.
    groupings = [
        _grouped(design, interval, lambda layer: layer.weights.shape),
        _grouped(design, interval, lambda layer: id(layer.weights)),
    ]
    if len(design.layers) <= interval:
        groupings.append((tuple(everything.layers),))
    for grouping in dict.fromkeys(groupings):
        works = [Workload({n: everything.layers[n] for n in numbers}) for numbers in grouping]
        engines = tuple(filter(None, (cheapest_engine(work, interval) for work in works)))
        yield engines, max(engine.busy_cycles for engine in engines)


def _grouped(
    design: Design, interval: int, key: Callable[[FixedLayer], Hashable]
) -> tuple[tuple[int, ...], ...]:
    """Layer numbers by `key`. A layer takes a cycle at least, so no group exceeds the interval."""
    groups: dict[Hashable, list[int]] = {}
    for number, layer in enumerate(design.layers, 1):
        groups.setdefault(key(layer), []).append(number)
    return tuple(
        sorted(
            tuple(group[first : first + interval])
            for group in groups.values()
            for first in range(0, len(group), interval)
        )
    )
