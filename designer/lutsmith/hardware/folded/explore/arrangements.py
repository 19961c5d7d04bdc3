"""Which steps may share an engine, how wide the ports may be, and the Folding that follows."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import replace
from functools import cache

from lutsmith.designs.design import Design
from lutsmith.graph.operations import Product
from lutsmith.graph.shapes import Shape
from lutsmith.hardware.circuit import Port, ports
from lutsmith.hardware.folded.capacity import words_of
from lutsmith.hardware.folded.explore.sizing import best_engine
from lutsmith.hardware.folded.schedule.engines import Engine, Workload
from lutsmith.hardware.folded.schedule.plan import Folding, Stream
from lutsmith.hardware.folded.schedule.steps import Step, cut
from lutsmith.hardware.folded.schedule.timetable import timetable

_HASTES = (1, 4, 16)  # an engine with no product is cheap, so it is also tried this much faster

Streams = tuple[Stream, Stream]
Grouping = tuple[tuple[Step, ...], ...]


class Arrangements:
    """The ways to fold one design."""

    def __init__(self, design: Design) -> None:
        self.design, self.words, self.steps = design, words_of(design), cut(design.graph)
        self.workload = cache(lambda steps: Workload(steps, self.words))
        self.engine = cache(self._cheapest_engine)
        can_share = len(self._grouped(self._layout, len(self.steps), mixes=True)) == 1
        self.whole = self.workload(self.steps) if can_share else None  # for a single engine

    def serial(self, engines: Sequence[Engine], streams: Streams) -> Folding:
        """No step waits for another vector's."""
        runs = timetable(self.steps, engines, None)
        spans = (
            max(run.end for run in own) - own[0].start
            for own in ([run for run in runs if run.engine is engine] for engine in engines)
        )
        interval = max(*spans, *(stream.port.beats for stream in streams))
        return Folding(self.words, interval, *streams, tuple(engines), runs)

    def interleaved(self, engines: Sequence[Engine], streams: Streams, least: int = 1) -> Folding:
        """The waits between one vector's steps are filled with those of other vectors."""
        busy = (engine.busy_cycles for engine in engines)
        interval = max(least, *busy, *(stream.port.beats for stream in streams))
        runs = timetable(self.steps, engines, interval)
        return Folding(self.words, interval, *streams, tuple(engines), runs)

    def teams(self, cycles: int) -> Iterator[tuple[Engine, ...]]:
        """Sets of engines, none of which is busy for more than `cycles` a vector."""
        keys = self._shape, self._matrix, self._layout
        groupings = [self._grouped(key, cycles, mixes) for mixes in (False, True) for key in keys]
        for grouping in dict.fromkeys(groupings):
            is_plain = [not any(step.product for step in steps) for steps in grouping]
            for haste in _HASTES if any(is_plain) else (1,):
                yield tuple(
                    self.engine(steps, max(len(steps), cycles // haste) if hastens else cycles)
                    for steps, hastens in zip(grouping, is_plain, strict=True)
                )

    def _cheapest_engine(self, steps: tuple[Step, ...], cycles: int) -> Engine:
        engine = best_engine(self.workload(steps), cycles)
        assert engine, "the largest tile takes one cycle a step"
        return engine

    def _grouped(self, key: Callable[[Step], Hashable], cycles: int, mixes: bool) -> Grouping:
        """A step takes a cycle at least, so no group has more than `cycles` of them.

        With `mixes`, a step with no product joins the group of the product after it, or before."""
        groups: dict[Hashable, list[Step]] = {}
        products = [step for step in self.steps if step.product]
        for number, step in enumerate(self.steps):
            later = (other for other in self.steps[number:] if other.product)
            host = next(later, products[-1]) if mixes and products else step
            groups.setdefault((self._layout(host), key(host)) if host.product else None, []).append(
                step
            )
        cuts = (
            tuple(group[first : first + cycles])
            for group in groups.values()
            for first in range(0, len(group), cycles)
        )
        return tuple(sorted(cuts, key=lambda steps: self.steps.index(steps[0])))

    def _shape(self, step: Step) -> Hashable:
        return step.matrix_shape

    def _matrix(self, step: Step) -> Hashable:
        return self.design.graph.of_kind(Product)[step.product or ""].matrix

    def _layout(self, step: Step) -> Hashable:
        return self.design.graph.shapes[step.product or ""]._replace(entries=0)

    def streams(self, beats: int) -> Streams:
        graph, hardware = self.design.graph, self.design.hardware
        source, sink = (
            Stream(port if lanes or hardware.stream_bits else _aligned(port, shape), shape)
            for port, shape, lanes in zip(
                ports(self.design, beats),
                (graph.shapes[graph.input], graph.shapes[graph.output]),
                (hardware.input_lanes, hardware.output_lanes),
                strict=True,
            )
        )
        return source, sink


def _aligned(port: Port, shape: Shape) -> Port:
    """With a few more lanes if that keeps each beat within a snapshot, which saves memory."""
    if shape.snapshots == 1 or port.lanes > shape.values:
        return port
    divisors = (lanes for lanes in range(port.lanes, shape.values + 1) if shape.values % lanes == 0)
    return replace(port, lanes=next(divisors))
