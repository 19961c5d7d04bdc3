"""An engine's module: it counts chunks and beats, carries the tags, and wires up the units."""

from lutsmith.graph.shapes import Shape
from lutsmith.hardware.folded.binding import Node
from lutsmith.hardware.folded.datapath import DOT_STAGE, READ_CYCLES, Inlet
from lutsmith.hardware.folded.engines import Engine
from lutsmith.hardware.folded.memories import Memories
from lutsmith.hardware.folded.modules.matvec import dot_bits, matvec_module
from lutsmith.hardware.folded.netlist.arithmetic import count_bits, counter
from lutsmith.hardware.folded.netlist.blocks import Module, Paragraph
from lutsmith.hardware.folded.netlist.expressions import (
    FALSE,
    TRUE,
    Constant,
    Expression,
    Net,
    integer,
    quotient,
    remainder,
    times,
    zeros,
)
from lutsmith.hardware.folded.pipeline import Pipeline, Tags, only
from lutsmith.hardware.folded.units.base import Layout


class EngineModule(Pipeline):
    """Each tag and each result is delayed just as far as something asks for it."""

    def __init__(
        self, top: str, path: str, engine: Engine, frame_bits: int, memories: Memories
    ) -> None:
        steps = engine.work.steps
        tags = Tags(steps, frame_bits, count_bits(max(map(engine.beats, steps))))
        super().__init__(
            top,
            path,
            tags,
            memories,
            f"Runs {', '.join(step.name for step in steps)}.",
            "A step is issued in groups of rows. A group takes a cycle for each chunk of the "
            "operand, and then goes down the pipeline of units in beats. A beat is announced at "
            "stage 0, and a name that ends in _s7 holds its value at stage 7.",
        )
        self.top, self.engine, self.datapath = top, engine, engine.datapath
        self.children: list[Module] = []
        self._lines: dict[str, tuple[Paragraph, dict[int, Net]]] = {}
        self._beats: dict[Node, Shape] = {}
        group_starts, group_ends = self._count_chunks()
        self._announce(group_ends)
        if engine.work.products:
            self._place_matvec(group_starts, group_ends)
        for node in self.datapath.units:
            self._place_unit(node)

    def tag(self, tag: str, stage: int) -> Net:
        paragraph, line = self._lines[tag]
        latest, self.latest = self.latest, paragraph
        if not line:
            line[0] = self._first_of(tag)
        for at in range(max(line) + 1, stage + 1):
            value = ~self.reset & line[at - 1] if tag == "valid" else line[at - 1]
            line[at] = self.register(f"{line[at - 1].name.rpartition('_')[0]}_s{at}", value)
        self.latest = latest
        return line[stage]

    def result(self, node: Node, stage: int | None = None) -> Net:
        return self.tag(node.name, stage or self.datapath.stages[node])

    def inlet(self, inlet: Inlet) -> Net:
        bits = self.datapath.units[inlet.node].operand_bits[inlet.slot]
        copies = inlet.layout.beat(self.datapath.entries).size
        return self.input(f"{inlet.name}_s{inlet.stage + READ_CYCLES}", copies * bits)

    def _issued(self, tag: str) -> Net:
        return self.input(f"issue_{tag}", self.tags.bits(tag))

    def _last_of(self, name: str, counts: list[int], selector: Net | None) -> Expression | None:
        """Where a counter wraps, if that depends on the step."""
        bits = count_bits(max(counts))
        lasts = {s: Constant(bits, n - 1) for s, n in zip(self.tags.steps, counts, strict=True)}
        if only(lasts) or selector is None:
            return None
        return self.selection(f"last_{name}", bits, self.tags.cases(selector, lasts))

    def _count_chunks(self) -> tuple[Expression, Expression]:
        self.paragraph("The chunks of a group.")
        counts, valid = list(map(self.engine.chunks, self.tags.steps)), self._issued("valid")
        last = self._last_of("chunk", counts, self._issued("step") if counts[1:] else None)
        chunk, is_last = counter(self, "chunk", max(counts), valid, last)
        return chunk.equals(0) if chunk.bits else TRUE, self.wire("group_ends", valid & is_last)

    def _announce(self, group_ends: Expression) -> None:
        """Makes the tags of stage 0."""
        self.paragraph("The tags wait while the products go through the adder trees.")
        summed = {tag: self._issued(tag) for tag in ("step", "frame") if self.tags.bits(tag)}
        for wait in range(1, self.engine.delay + 1):
            group_ends = self.register(f"summed_after{wait}", ~self.reset & group_ends)
            summed = {t: self.register(f"{t}_after{wait}", net) for t, net in summed.items()}
        self._announcing = self.paragraph("A group's sums leave in turns, one beat each.")
        turns, valid = self.engine.tile.turns, self.state("valid_s0", 1)
        enable = group_ends if turns > 1 else TRUE
        self._announced = {t: self.register(f"{t}_s0", net, enable) for t, net in summed.items()}
        self._announced["valid"] = valid
        self._beat: tuple[Expression, Expression] | None = None
        stops: Expression = TRUE
        if turns > 1:
            turn = self.state("turn", count_bits(turns))
            self.update(turn, (group_ends, zeros(turn.bits)), (TRUE, turn + 1))
            last_turn = Constant(turn.bits, turns - 1, name="LAST_TURN")
            stops = turn.equals(last_turn) | self._count_beats()[1]
        self.update(valid, (self.reset, FALSE), (group_ends, TRUE), (stops, FALSE))
        for tag in ("valid", "step", "frame", "beat", "first", "last"):
            self._lines[tag] = self.paragraph(f"The tag `{tag}`, at each stage."), {}

    def _count_beats(self) -> tuple[Expression, Expression]:
        if self._beat is None:
            latest, self.latest = self.latest, self._announcing
            counts = list(map(self.engine.beats, self.tags.steps))
            last = self._last_of("beat", counts, self._announced.get("step"))
            self._beat = counter(self, "beat", max(counts), self._announced["valid"], last)
            self.latest = latest
        return self._beat

    def _first_of(self, tag: str) -> Net:
        if tag in self._announced:
            return self._announced[tag]
        beat, is_last = self._count_beats()
        is_first = beat.equals(0) if beat.bits else TRUE
        return self.wire(f"{tag}_s0", {"beat": beat, "first": is_first, "last": is_last}[tag])

    def _place_matvec(self, group_starts: Expression, group_ends: Expression) -> None:
        engine, node = self.engine, self.datapath.binding.matvec
        child = matvec_module(self.top, f"{self.path}_matvec", engine, self.tags, self.memories)
        operand = child.inputs[f"operand_s{READ_CYCLES}"]
        connections = {operand.name: self.input("operand", operand.bits)}
        connections |= {port: self._issued(tag) for port, (tag, _) in child.taken.items()}
        controls = {"group_starts_s0": group_starts, "group_ends_s0": group_ends}
        controls["step_starts_s0"] = self._issued("first")
        self.paragraph("The matrix times the operand.")
        dots = self.net(f"{node.name}_s{DOT_STAGE}", child.outputs["dots"].bits)
        self.instance(child, "matvec", {**connections, **controls, "dots": dots})
        layout = Layout(engine.work.snapshots, True, engine.work.parts)
        self._record(node, child, dots, layout.beat(self.datapath.entries))
        assert dots.bits == self._beats[node].size * dot_bits(engine)

    def _place_unit(self, node: Node) -> None:
        unit, stage = self.datapath.units[node], self.datapath.stages[node]
        signals = ", ".join(task.signal for task in unit.tasks.values() if task.is_own)
        child = Pipeline(
            self.top,
            f"{self.path}_{node.name}",
            self.tags,
            self.memories,
            f"Gives {unit.formula}: {unit.beat.size} x {unit.bits} bits a cycle, at stage {stage}.",
            f"Computes {signals}.",
        )
        ports = [unit.operand_port(child, slot, stage).name for slot in unit.slots]
        unit.lower(child, stage)
        self.paragraph(f"{node.name}: {signals}.")
        connections = {port: self._operand(node, slot) for slot, port in enumerate(ports)}
        connections |= {port: self.tag(*where) for port, where in child.taken.items()}
        (output,) = child.outputs.values()
        if self.latest.loops or self.latest.updates:
            self.paragraph()
        result = self.net(f"{node.name}_s{stage}", output.bits)
        self.instance(child, node.name, {**connections, output.name: result})
        self._record(node, child, result, unit.beat)

    def _record(self, node: Node, child: Module, result: Net, beat: Shape) -> None:
        self.children.append(child)
        self._beats[node] = beat
        self._lines[node.name] = self.paragraph(), {self.datapath.stages[node]: result}

    def _operand(self, node: Node, slot: int) -> Expression:
        unit, stage = self.datapath.units[node], self.datapath.feed_stage(node, slot)
        name, bits = f"{node.name}_{unit.slot_name(slot)}", unit.operand_bits[slot]
        inlets = {i.layout: i for i in self.datapath.inlets if (i.node, i.slot) == (node, slot)}

        def bus(feed: Node | Layout | None) -> Expression:
            if feed is None:
                return zeros(unit.operand_beat.size * bits)
            if isinstance(feed, Node):
                net, beat, origin = self.result(feed, stage), self._beats[feed], feed.name
            else:
                net, beat = self.inlet(inlets[feed]), feed.beat(self.datapath.entries)
                origin = f"buffer{list(inlets).index(feed)}"
            return self._spread(f"{name}_from_{origin}", net, beat, unit.operand_beat, bits)

        feeds = self.datapath.choices(node, slot)
        buses = {feed: bus(feed) for feed in dict.fromkeys(feeds.values())}
        choices = {step: buses[feed] for step, feed in feeds.items()}
        return only(choices) or self.by_step(self, f"{name}_chosen", stage + 1, choices)

    def _spread(
        self, name: str, bus: Expression, beat: Shape, wanted: Shape, bits: int
    ) -> Expression:
        """Broadcasts a beat to a larger one, and gives each value `bits` bits."""
        own_bits = bus.bits // beat.size
        if beat.entries > wanted.entries:  # a product of one entry, whose other lanes are padding
            beat = beat._replace(entries=1)
            bus = bus.part(0, beat.size * own_bits)
        if beat == wanted and (own_bits == bits or beat.size == 1):
            return bus.resized(beat.size * bits)
        spread = self.net(name, wanted.size * bits)
        lane, index = self.loop(name, wanted.size)
        value = bus.field(_source_index(index, beat, wanted), own_bits)
        lane.drive(spread.field(index, bits), value.resized(bits))
        return spread


def _source_index(index: Expression, beat: Shape, wanted: Shape) -> Expression:
    if beat == wanted:
        return index
    entry = quotient(index, wanted.parts * wanted.snapshots) if beat.entries > 1 else integer(0)
    part = remainder(quotient(index, wanted.snapshots), beat.parts)
    snapshot = remainder(index, beat.snapshots)
    return times(times(entry, beat.parts) + part, beat.snapshots) + snapshot
