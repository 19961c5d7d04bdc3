"""An engine's module: its sequencer, its units, and the buffers that these read."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise

from lutsmith.graph.graph import identifier, role_of
from lutsmith.hardware.folded.schedule.binding import UnitNode
from lutsmith.hardware.folded.schedule.buffers import Buffer, End
from lutsmith.hardware.folded.schedule.datapath import FRONT_STAGE, READ_CYCLES, Inlet
from lutsmith.hardware.folded.schedule.engines import Engine
from lutsmith.hardware.folded.schedule.lane_engines import GATHER_STAGE, TransformEngine
from lutsmith.hardware.folded.schedule.matrix_engine import MatrixEngine
from lutsmith.hardware.folded.schedule.plan import Folding
from lutsmith.hardware.folded.units.base import BeatLayout
from lutsmith.hardware.folded.wiring.batches import place_picker
from lutsmith.hardware.folded.wiring.buffers import BufferPort, place_buffer
from lutsmith.hardware.folded.wiring.gather import place_picks
from lutsmith.hardware.folded.wiring.matvec import place_matvec
from lutsmith.hardware.folded.wiring.memories import Memories
from lutsmith.hardware.folded.wiring.pipeline import Tags, UnitWiring, bus_axes
from lutsmith.hardware.folded.wiring.sequencer import Sequencers
from lutsmith.hardware.folded.wiring.transform import place_transform
from lutsmith.hardware.lanes import Lanes, delay, reshaped
from lutsmith.hardware.netlist import (
    Expression,
    Names,
    Netlist,
    Section,
    any_of,
    constant,
)


class EngineWiring:
    """Call `place_buffers` on every engine, and then `finish`, since buffers join the engines."""

    def __init__(
        self,
        plan: Folding,
        engine: Engine,
        buffers: Sequence[Buffer],
        timing: dict[str, Expression],
        names: Names,
        memories: Memories,
    ) -> None:
        """`timing` holds the scheduler's phase, live and frames."""
        self.plan, self.engine, self.memories = plan, engine, memories
        self.datapath = engine.datapath
        self.netlist, self.name = Netlist(names), plan.name(engine)
        self.tags = Tags(engine.work.steps, timing["frames"].width // timing["live"].width)
        self._buffers = [buffer for buffer in buffers if buffer.read.end.engine is engine]
        self._reads: list[tuple[Section, Buffer, BufferPort]] = []
        self._units: dict[UnitNode, UnitWiring] = {}
        self._results: dict[UnitNode, dict[int, Lanes]] = defaultdict(dict)  # by stage
        self._exported: dict[tuple[UnitNode, str], Expression] = {}
        sequencers = Sequencers(self.netlist, plan, engine, self.tags, timing)
        self._tag_lines = self.netlist.section("Word n of each line is that tag at stage n.")
        if engine.work.operands:
            self._place_front(sequencers.issued)
        for node in self.datapath.units:
            self._place_unit(node)

    def writer(self, end: End, is_inside: bool) -> BufferPort:
        """The unit at this end of a buffer, for a buffer inside this module or outside it."""
        node = end.point
        assert isinstance(node, UnitNode)
        stage = self.datapath.stages[node]

        def exported(tag: str) -> Expression:
            if (node, tag) not in self._exported:
                wiring, value = self._units[node], self.tags.at(tag, stage)
                port = wiring.new_wire(tag, stage, value.width)
                self._exported[node, tag] = wiring.section.assign(port, value)
            return self._exported[node, tag]

        inside = partial(self.tags.at, stage=stage)
        return BufferPort(self._results[node][stage].bus, inside if is_inside else exported)

    def place_buffers(self, writer_of: Callable[[End], BufferPort]) -> None:
        for section, buffer, reader in self._reads:
            place_buffer(section, buffer, writer_of(buffer.write.end), reader)

    def finish(self) -> None:
        """Places the delay lines, now that it is known how far each value is needed."""
        self.tags.place_delays(self._tag_lines)
        for node, results in self._results.items():
            for early, late in pairwise(sorted(results)):
                section = self._units[node].section
                delay(section, results[early].bus, results[late].bus, late - early)

    def _new_unit(self, node: UnitNode, signals: Sequence[str], name: str) -> UnitWiring:
        context = self.tags, self.plan.words, self.memories
        self._units[node] = UnitWiring(self.netlist, ", ".join(signals), name, *context)
        return self._units[node]

    def _claim(self, signals: Sequence[str]) -> str:
        """A unit is named for the role of a signal that it computes, the commonest if it can."""
        roles = [role_of(signal) for signal in reversed(signals)]
        roles.sort(key=roles.count, reverse=True)
        return self.netlist.names.claim(*roles[:1], identifier(signals[-1]))

    def _place_front(self, issued: Callable[[str], Expression]) -> None:
        engine, work, node = self.engine, self.engine.work, self.datapath.binding.front
        signals = [step.front or "" for step in work.operands]
        wiring = self._new_unit(node, signals, self._claim(signals))
        takers, lane_bits = list(work.operands), work.snapshots * work.operand_bits
        read = partial(self._read, wiring, None)
        if isinstance(engine, MatrixEngine):
            operand = read(engine.tile.columns * lane_bits, takers, issued)
            result = place_matvec(wiring, engine, issued("step"), operand)
        elif isinstance(engine, TransformEngine):
            operand = read(engine.lanes * lane_bits, takers, issued)
            result = place_transform(wiring, engine, issued("valid"), operand)
        else:
            # A gather's buffers do its work.
            read_tag, width = partial(self.tags.at, stage=GATHER_STAGE), engine.lanes * lane_bits
            result = wiring.new_wire("", FRONT_STAGE, width)
            wiring.section.assign(result, read(width, takers, read_tag))
        beat = BeatLayout(work.snapshots, True, work.parts).beat(engine.entries)
        self._results[node][FRONT_STAGE] = Lanes(result, bus_axes(beat))

    def _place_unit(self, node: UnitNode) -> None:
        unit, stage = self.datapath.units[node], self.datapath.stages[node]
        signals = [task.signal for task in unit.tasks.values() if task.is_own]
        wiring = self._new_unit(node, signals, self._claim(signals))
        operands = [self._operand(wiring, node, slot) for slot in unit.slots]
        self._results[node][stage] = unit.lanes(unit.lower(wiring, operands, stage))

    def _operand(self, wiring: UnitWiring, node: UnitNode, slot: int) -> Lanes:
        """What the slot takes, with a multiplexer if that depends on the step."""
        unit, stage = self.datapath.units[node], self.datapath.feed_stage(node, slot)
        role, bits = unit.slot_name(slot), unit.operand_bits[slot]
        feeds = self.datapath.choices(node, slot)
        choice, distinct = wiring.choice(f"{role}_choice", stage, feeds)
        sources = {feed: self._feed(wiring, node, slot, feed) for feed in distinct if feed}
        is_single = all(lanes.size == 1 for lanes in sources.values())
        axes = (1, 1, 1) if is_single else bus_axes(unit.operand_beat)
        buses = {
            feed: reshaped(wiring.section, wiring.named(role, stage), lanes, axes, bits).bus
            for feed, lanes in sources.items()
        }
        if len(distinct) == 1:
            return Lanes(next(iter(buses.values())), axes)
        zeros = constant(0, next(iter(buses.values())).width)
        choices = [buses[feed] if feed else zeros for feed in distinct]
        return Lanes(wiring.select(role, stage + 1, choice, choices), axes)

    def _feed(
        self, wiring: UnitWiring, node: UnitNode, slot: int, feed: UnitNode | BeatLayout
    ) -> Lanes:
        unit, stage = self.datapath.units[node], self.datapath.feed_stage(node, slot)
        if isinstance(feed, UnitNode):
            lanes = self._result(feed, stage)
            if lanes.axes[0] > unit.operand_beat.entries:
                # The front's result has one entry, and its other lanes are padding.
                bus = lanes.bus.part(0, lanes.bus.width // lanes.axes[0])
                return Lanes(bus, (1, *lanes.axes[1:]))
            return lanes
        (inlet,) = (
            i for i in self.datapath.inlets if (i.node, i.slot, i.layout) == (node, slot, feed)
        )
        beat, choices = feed.beat(self.datapath.entries), self.datapath.choices(node, slot)
        takers = [step for step, own in choices.items() if own == feed]
        tag = partial(self.tags.at, stage=inlet.stage)
        width = beat.size * unit.operand_bits[slot]
        return Lanes(self._read(wiring, inlet, width, takers, tag), bus_axes(beat))

    def _result(self, node: UnitNode, stage: int) -> Lanes:
        results = self._results[node]
        if stage not in results:
            made = results[self.datapath.stages[node]]
            results[stage] = Lanes(self._units[node].new_wire("", stage, made.bus.width), made.axes)
        return results[stage]

    def _read(
        self,
        wiring: UnitWiring,
        inlet: Inlet | None,
        width: int,
        takers: Sequence[object],
        tag: Callable[[str], Expression],
    ) -> Expression:
        """What the buffers of an inlet, or of the front's operand, give. `takers` are the steps
        that use it. In each, every buffer but one gives zeros."""
        outputs, sections = [], self.netlist.sections
        for buffer in (each for each in self._buffers if each.read.end.point is inlet):
            suffix = f"s{inlet.stage + READ_CYCLES}" if inlet else "chunk"
            outputs.append(self.netlist.new_wire(f"stored_{buffer.name}_{suffix}", width))
            section = Section(self.netlist, f"Holds {', '.join(buffer.signals)} for {wiring.name}")
            sections.insert(sections.index(wiring.section), section)
            needs_zeros = not set(takers) <= set(buffer.read.places)
            gather = buffer.read.end.gather
            picks = place_picks(wiring, gather, buffer) if gather else None
            data, words = outputs[-1], self.plan.words
            if buffer.shape.snapshots > words.batching.size:
                bits = width // (buffer.copies * buffer.read.end.lanes * words.batching.size)
                data = place_picker(section, words.batching, bits, tag("batch"), data)
            reader = BufferPort(data, tag, needs_zeros=needs_zeros, picks=picks)
            named = replace(buffer, name=f"{buffer.name}_for_{wiring.name}")
            self._reads.append((section, named, reader))
        return any_of(*outputs)
