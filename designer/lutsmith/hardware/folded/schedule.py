"""Choosing a Plan: which steps share an engine, how large each engine is, how wide the ports."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from math import inf

from lutsmith.fixedpoint.design import Design
from lutsmith.graph.operations import Product
from lutsmith.graph.shapes import Shape
from lutsmith.hardware.circuit import Port, ports
from lutsmith.hardware.folded.capacity import words_of
from lutsmith.hardware.folded.engines import Engine, Workload
from lutsmith.hardware.folded.netlist.arithmetic import ceil_div, is_short
from lutsmith.hardware.folded.plan import Plan, Stream
from lutsmith.hardware.folded.sizing import best_engine, families, price
from lutsmith.hardware.folded.steps import Step, cut
from lutsmith.hardware.folded.timetable import timetable, write
from lutsmith.hardware.folded.words import Words
from lutsmith.hardware.latency import LatencyError

DEFAULT_MULTIPLIERS = 128  # with no interval given: what a mid-size FPGA has
_LATENCY_EXPONENT = 0.1  # halving the latency is worth 7 % more hardware
_INTERLEAVED_LATENCY_EXPONENT = 0.03  # and 2 % among plans that all spend latency to save hardware
_LOGIC_DISCOUNT = 0.6  # off the price of a multiplier whose words are short
_PORT_SHARE = 32  # under a bound on latency, each port takes this fraction of it at most
_FINER = 16  # successive intervals that are tried differ by this fraction
_HASTES = (1, 4, 16)  # an engine with no product is cheap, so it is also tried this much faster

Streams = tuple[Stream, Stream]
Grouping = tuple[tuple[Step, ...], ...]


def plan(design: Design) -> Plan:
    """The cheapest folding found that meets `design.hardware`."""
    search, hardware = _Search(design, words_of(design)), design.hardware
    if hardware.latency is not None:
        return search.soon_enough(hardware.latency)
    if hardware.interval is not None:
        return search.cheapest(hardware.interval)
    beats = max(port.beats for port in ports(design))
    interval = max(beats, ceil_div(design.weight_count, DEFAULT_MULTIPLIERS))
    chosen = search.cheapest(interval)
    while chosen.multipliers > DEFAULT_MULTIPLIERS and interval < design.weight_count:
        interval += ceil_div(interval, _FINER)
        chosen = search.cheapest(interval)
    return chosen


def _total_price(plan: Plan) -> float:
    in_logic = (e for e in plan.engines if is_short(e.work.weight_bits, e.work.operand_bits))
    return sum(map(price, plan.engines)) - _LOGIC_DISCOUNT * sum(e.array_size for e in in_logic)


def _cost(exponent: float, plan: Plan) -> float:
    return float(_total_price(plan) * plan.latency**exponent)


def _drained_cycles(engine: Engine) -> int:
    """For a vector, if each step waits until the one before it has written all that it stores."""
    *earlier, last = engine.work.steps
    ends = (max(write(step, engine, name).last for name in step.stored) for step in earlier)
    return sum(ends) + engine.cycles(last)


class _Search:
    def __init__(self, design: Design, words: Words) -> None:
        self.design, self.words, self.steps = design, words, cut(design.graph)
        self.workload = cache(lambda steps: Workload(steps, words))
        self.engine = cache(self._cheapest_engine)
        self.can_share_one = len(self._grouped(self._layout, len(self.steps), True)) == 1

    def cheapest(self, interval: int) -> Plan:
        streams = self._streams(interval)
        interleaved = (self._interleaved(engines, streams) for engines in self._teams(interval))
        plans = [min(interleaved, key=partial(_cost, _INTERLEAVED_LATENCY_EXPONENT))]
        if self.can_share_one:
            alone = best_engine(
                self.workload(self.steps),
                interval,
                lambda engine: _drained_cycles(engine) <= interval,
            )
            plans = [self._serial((alone,), streams), *plans] if alone else plans
        return min(plans, key=partial(_cost, _LATENCY_EXPONENT))

    def soon_enough(self, bound: int) -> Plan:
        """The plan of fewest multipliers. Its ports take whole vectors only if they must."""
        interval = self.design.hardware.interval
        if interval is not None and (relaxed := self.cheapest(interval)).latency <= bound:
            return relaxed
        for beats in (max(1, min(bound // _PORT_SHARE, interval or bound)), 1):
            if found := self._fewest_multipliers(bound, self._streams(beats)):
                return found
        fastest = min(self._fastest(self._streams(1)), key=lambda plan: plan.latency)
        if fastest.latency <= bound:
            return fastest
        raise LatencyError(
            f"hardware.latency = {bound} cannot be met: the least latency possible is "
            f"{fastest.latency} cycles; raise the bound, or use fewer stages",
            fastest.latency,
        )

    def _fewest_multipliers(self, bound: int, streams: Streams) -> Plan | None:
        def timely(engines: Sequence[Engine]) -> Plan | None:
            return next((p for p in self._timetables(engines, streams) if p.latency <= bound), None)

        plans, cycles = [], min(bound, self.design.hardware.interval or bound)
        if self.can_share_one:
            alone = best_engine(
                self.workload(self.steps),
                cycles,
                lambda engine: timely((engine,)) is not None,
                # The price, which is below 1 here, only settles a tie.
                lambda engine: engine.multipliers + 1 - 1 / (1 + price(engine)),
            )
            plans += [timely((alone,))] if alone else []
        while cycles:
            teams = list(self._teams(cycles))
            plans += map(timely, teams)
            fewest = min((plan.multipliers for plan in plans if plan), default=inf)
            if all(sum(engine.multipliers for engine in team) >= fewest for team in teams):
                break
            cycles -= ceil_div(cycles, _FINER)
        found = filter(None, plans)
        return min(found, key=lambda plan: (plan.multipliers, _total_price(plan)), default=None)

    def _fastest(self, streams: Streams) -> Iterator[Plan]:
        """Every plan that `_fewest_multipliers` may find for the least bound."""
        cycles = self.design.hardware.interval or self.design.weight_count + len(self.steps)
        if self.can_share_one:
            for family in families(self.workload(self.steps), cycles):
                for engine in family:
                    yield from self._timetables((engine,), streams)
        while cycles:
            for engines in self._teams(cycles):
                yield from self._timetables(engines, streams)
            cycles //= 2

    def _timetables(self, engines: Sequence[Engine], streams: Streams) -> Iterator[Plan]:
        """Those that meet the interval, the one of shortest interval first."""
        interval = self.design.hardware.interval
        serial = self._serial(engines, streams)
        if interval is None or serial.interval <= interval:
            yield serial
        else:
            yield self._interleaved(engines, streams)
            yield self._interleaved(engines, streams, interval)

    def _serial(self, engines: Sequence[Engine], streams: Streams) -> Plan:
        """No step waits for another vector's."""
        runs = timetable(self.steps, engines, None)
        spans = (
            max(run.end for run in own) - own[0].start
            for own in ([run for run in runs if run.engine is engine] for engine in engines)
        )
        interval = max(*spans, *(stream.port.beats for stream in streams))
        return Plan(self.words, interval, *streams, tuple(engines), runs)

    def _interleaved(self, engines: Sequence[Engine], streams: Streams, least: int = 1) -> Plan:
        """The waits between one vector's steps are filled with those of other vectors."""
        busy = (engine.busy_cycles for engine in engines)
        interval = max(least, *busy, *(stream.port.beats for stream in streams))
        runs = timetable(self.steps, engines, interval)
        return Plan(self.words, interval, *streams, tuple(engines), runs)

    def _teams(self, cycles: int) -> Iterator[tuple[Engine, ...]]:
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

    def _streams(self, beats: int) -> Streams:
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
