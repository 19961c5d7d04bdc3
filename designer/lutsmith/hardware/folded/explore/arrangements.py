"""Which steps may share an engine, how wide the ports may be, and the Folding that follows."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial

from lutsmith.designs.design import Design
from lutsmith.graph.graph import role_of
from lutsmith.graph.operations import Gather, Operation, Product, Transform
from lutsmith.graph.shapes import Shape
from lutsmith.hardware.arithmetic import ceil_div, count_bits
from lutsmith.hardware.circuit import Port, ports
from lutsmith.hardware.folded.capacity import words_of
from lutsmith.hardware.folded.explore.detectors import DetectorChoice
from lutsmith.hardware.folded.explore.sizing import best_engine, buffers_price, total_price
from lutsmith.hardware.folded.schedule.engines import Engine, Workload
from lutsmith.hardware.folded.schedule.lane_engines import (
    MOST_ENTRIES,
    GatherEngine,
    TransformEngine,
    needs_lane_engines,
    pipeline_key,
)
from lutsmith.hardware.folded.schedule.matrix_engine import MatrixWorkload
from lutsmith.hardware.folded.schedule.plan import Folding, Stream
from lutsmith.hardware.folded.schedule.steps import Step, cut
from lutsmith.hardware.folded.schedule.timetable import timetable

_HASTES = (1, 4, 16)  # an engine that only gathers, or has no front, is also tried this much faster

Streams = tuple[Stream, Stream]
Grouping = tuple[tuple[Step, ...], ...]


class Arrangements:
    """The ways to fold one design, with `batch_size` snapshots side by side.

    A design with a transform or a gather `has_lane_engines`. It has few weights, so its memory is
    mostly buffers. They are then priced too, and lanes are powers of two, which wastes none."""

    def __init__(self, design: Design, logic_area: int, batch_size: int) -> None:
        self.design, self.words = design, words_of(design, logic_area, batch_size)
        self.steps = cut(design.graph, self.words.batching.count)
        self.has_lane_engines = needs_lane_engines(design.graph)
        self._detectors = DetectorChoice(self.words, design.hardware)
        self._workload = cache(lambda steps: Workload(steps, self.words))
        self._matrix_workload = cache(lambda steps: MatrixWorkload(steps, self.words))
        self._engine, self._lane_engine = cache(self._cheapest_engine), cache(self._new_lane_engine)
        self._timetable = cache(partial(timetable, self.steps))
        self._coarsest = cache(self._kind)
        # No interval can be shorter, since one engine does the whole of a step.
        self.least_cycles = max(map(self._least_cycles, self.steps))
        self.whole: MatrixWorkload | None = None  # for a single engine
        ample = len(self.steps) * self.least_cycles
        if not self.has_lane_engines and len(self._grouped(self._kind, ample, True)) == 1:
            self.whole = self._matrix_workload(self.steps)

    def serial(self, engines: Sequence[Engine], streams: Streams) -> Folding:
        """The folding in which each engine finishes one vector before it starts the next."""
        runs = self._timetable(tuple(engines), None)
        spans = (
            max(run.end for run in own) - own[0].start
            for own in ([run for run in runs if run.engine is engine] for engine in engines)
        )
        interval = max(*spans, self._least_interval(streams))
        detector = self._detectors.at(interval)
        return Folding(self.words, interval, *streams, tuple(engines), runs, detector)

    def interleaved(self, engines: Sequence[Engine], streams: Streams, least: int = 1) -> Folding:
        """The folding in which other vectors' steps fill the waits between one vector's steps."""
        busy = (engine.busy_cycles for engine in engines)
        interval = max(least, *busy, self._least_interval(streams))
        runs, detector = self._timetable(tuple(engines), interval), self._detectors.at(interval)
        return Folding(self.words, interval, *streams, tuple(engines), runs, detector)

    def _least_interval(self, streams: Streams) -> int:
        return max(self._detectors.least_interval, *(stream.port.beats for stream in streams))

    def timetables(
        self, engines: Sequence[Engine], streams: Streams, interval: int | None
    ) -> Iterator[Folding]:
        """The foldings on these engines that meet the spec's interval, if it gives one."""
        serial = self.serial(engines, streams)
        if interval is None or serial.interval <= interval:
            yield serial
        else:
            yield self.interleaved(engines, streams)
            yield self.interleaved(engines, streams, interval)

    def price(self, plan: Folding) -> float:
        return total_price(plan.engines) + (buffers_price(plan) if self.has_lane_engines else 0)

    def teams(self, cycles: int) -> Iterator[tuple[Engine, ...]]:
        """Sets of engines, none of which is busy for more than `cycles` a vector."""
        keys = self._size, self._constants, self._coarsest
        groupings = [self._grouped(key, cycles, mixes) for mixes in (False, True) for key in keys]
        for grouping in dict.fromkeys(groupings):
            is_cheap = [all(map(self._is_cheap, steps)) for steps in grouping]
            for haste in _HASTES if any(is_cheap) else (1,):
                yield tuple(
                    self._engine(steps, max(_passes(steps), cycles // haste) if hastens else cycles)
                    for steps, hastens in zip(grouping, is_cheap, strict=True)
                )

    def one_lane_cycles(self) -> int:
        """The interval at which every lane engine can do with one entry a cycle."""
        grouping = self._grouped(self._constants, _lane_cycles(self.steps, 1), False)
        own = (steps for steps in grouping if all(map(self._runs_in_lanes, steps)))
        return max((_lane_cycles(steps, 1) for steps in own), default=1)

    def _cheapest_engine(self, steps: tuple[Step, ...], cycles: int) -> Engine:
        if all(map(self._runs_in_lanes, steps)):
            entries, most = 1, min(MOST_ENTRIES, max(step.entries for step in steps))
            while entries < most and _lane_cycles(steps, entries) > cycles:
                entries *= 2
            return self._lane_engine(steps, entries)
        engine = best_engine(self._matrix_workload(steps), cycles)
        assert engine, "the largest tile takes one cycle a batch"
        return engine

    def _new_lane_engine(self, steps: tuple[Step, ...], entries: int) -> Engine:
        kind = GatherEngine if self._is_cheap(steps[0]) else TransformEngine
        return kind(self._workload(steps), entries)

    def _grouped(self, key: Callable[[Step], Hashable], cycles: int, mixes: bool) -> Grouping:
        """No group has more steps than the fastest engine can do in `cycles`.

        With `mixes`, a step with no front joins the group of the product or gather after it, or
        before it. A transform's pipeline would only delay such a step."""
        groups: dict[Hashable, list[Step]] = {}
        hosts = [s for s in self.steps if isinstance(self._front(s), Product | Gather)]
        for number, step in enumerate(self.steps):
            host = step
            if mixes and hosts and not step.front:
                host = next((other for other in self.steps[number:] if other in hosts), hosts[-1])
            name = (self._coarsest(host), key(host)) if host.front else None
            groups.setdefault(name, []).append(step)
        sizes = (cycles // max(map(self._least_cycles, group)) for group in groups.values())
        cuts = (
            tuple(group[first : first + size])
            for group, size in zip(groups.values(), sizes, strict=True)
            for first in range(0, len(group), size)
        )
        return tuple(sorted(cuts, key=lambda steps: self.steps.index(steps[0])))

    def _front(self, step: Step) -> Operation | None:
        return self.design.graph.operations.get(step.front or "")

    def _is_cheap(self, step: Step) -> bool:
        return not isinstance(self._front(step), Product | Transform)

    def _runs_in_lanes(self, step: Step) -> bool:
        return self.has_lane_engines and not step.matrix_shape

    def _least_cycles(self, step: Step) -> int:
        return _lane_cycles([step], MOST_ENTRIES) if self._runs_in_lanes(step) else step.batches

    def _kind(self, step: Step) -> Hashable:
        """Only fronts that agree on this can share an engine."""
        graph, signal = self.design.graph, step.front or ""
        if isinstance(front := self._front(step), Transform):
            return pipeline_key(graph, signal)
        return isinstance(front, Gather), self.words.batch_shapes[signal]._replace(entries=0)

    def _size(self, step: Step) -> Hashable:
        return step.matrix_shape or step.entries

    def _constants(self, step: Step) -> Hashable:
        """A transform has none of its own. Those of one role have the same units behind them."""
        front = self._front(step)
        return (
            tuple(front.names) if isinstance(front, Product | Gather) else role_of(step.front or "")
        )

    def streams(self, beats: int) -> Streams:
        graph, hardware = self.design.graph, self.design.hardware
        source, sink = (
            Stream(
                port if lanes or hardware.stream_bits else self._widened(port, shape),
                shape,
                self.words.batching,
            )
            for port, shape, lanes in zip(
                ports(self.design, beats),
                (graph.shapes[graph.input], graph.shapes[graph.output]),
                (hardware.input_lanes, hardware.output_lanes),
                strict=True,
            )
        )
        return source, sink

    def _widened(self, port: Port, shape: Shape) -> Port:
        if self.has_lane_engines:
            port = replace(port, lanes=min(1 << count_bits(port.lanes), port.values))
        return _aligned(port, shape)


def _passes(steps: Sequence[Step]) -> int:
    return sum(step.batches for step in steps)


def _lane_cycles(steps: Sequence[Step], entries: int) -> int:
    """The cycles that these steps take at so many entries a cycle."""
    return sum(step.batches * ceil_div(step.entries, entries) for step in steps)


def _aligned(port: Port, shape: Shape) -> Port:
    """The port, with a few more lanes if that keeps each beat within a snapshot. That saves
    memory."""
    if shape.snapshots == 1 or port.lanes > shape.values:
        return port
    divisors = (lanes for lanes in range(port.lanes, shape.values + 1) if shape.values % lanes == 0)
    return replace(port, lanes=next(divisors))
