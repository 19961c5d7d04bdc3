"""The top module, which joins receiver, scheduler, engines, buffers and sender."""

from collections import defaultdict

from lutsmith.hardware.circuit import Framing
from lutsmith.hardware.folded.binding import Node
from lutsmith.hardware.folded.buffers import Buffer, End, input_frame_bits, plan_buffers
from lutsmith.hardware.folded.datapath import READ_CYCLES, Inlet
from lutsmith.hardware.folded.memories import Memories
from lutsmith.hardware.folded.modules.buffer import Link, buffer_module
from lutsmith.hardware.folded.modules.engine import EngineModule
from lutsmith.hardware.folded.modules.scheduler import Scheduler
from lutsmith.hardware.folded.modules.streams import receiver_module, sender_module
from lutsmith.hardware.folded.netlist.blocks import Module
from lutsmith.hardware.folded.netlist.expressions import Expression, Net, any_of
from lutsmith.hardware.folded.pipeline import Tags
from lutsmith.hardware.folded.plan import Plan

_BUSES = "s_axis_", "m_axis_", "s_axil_"  # the prefixes of the core's own ports


class Top(Module):
    """Each output of a part drives a wire that is named for both."""

    def __init__(
        self, name: str, plan: Plan, framing: Framing, memories: Memories, control: Module | None
    ) -> None:
        super().__init__(
            name,
            "The core is folded: a vector goes through these steps, which share the engines. "
            f"It is admitted in cycle -1, and its result is whole in cycle {plan.finish}.",
        )
        self.plan, self.memories, buffers = plan, memories, plan_buffers(plan)
        frame_bits = max(1, *(buffer.frame_bits for buffer in buffers))
        self._port_tags = Tags((), frame_bits, 0)
        self.engines = {
            engine: EngineModule(name, plan.name(engine), engine, frame_bits, memories)
            for engine in plan.engines
        }
        slots, tags = 1 << input_frame_bits(plan), {e: m.tags for e, m in self.engines.items()}
        self.receiver = receiver_module(
            f"{name}_receiver", plan.source, framing, slots, frame_bits + 1
        )
        self.sender = sender_module(f"{name}_sender", plan.sink, framing, frame_bits + 1)
        scheduler = Scheduler(f"{name}_scheduler", plan, tags, buffers[-1].slots)
        self._wires: dict[tuple[Module, str], Net] = {}
        self._links: dict[Module, dict[str, Expression]] = defaultdict(dict)
        self._wiring = self.paragraph()

        for count, source, user in (
            ("loaded", self.receiver, scheduler),
            ("released", scheduler, self.receiver),
            ("finished", scheduler, self.sender),
            ("sent", self.sender, scheduler),
        ):
            self._links[user][count] = self._wire(source, count)
        for module in self.engines.values():
            for port in module.inputs:
                if port.startswith("issue_"):
                    self._links[module][port] = self._wire(scheduler, f"{module.path}_{port}")
        stores = [self._buffer(buffer) for buffer in buffers]
        if framing == "count":
            self._carry_marks()
        if control:
            self._links[control]["empty"] = self._wire(scheduler, "empty")
            self._links[scheduler]["paused"] = self._wire(control, "paused")
            for module in self.engines.values():
                loads = set(module.inputs) & set(control.outputs)
                self._links[module] |= {port: self._wire(control, port) for port in sorted(loads)}
        self.parts = [self.receiver, scheduler, *self.engines.values(), *stores, self.sender]
        self.parts += [control] if control else []
        for part in self.parts:
            outputs = {port: self._wire(part, port) for port in part.outputs}
            self.paragraph()
            self.instance(part, self._label(part), self._links[part] | outputs)
        order = [
            self._wires.get((part, port)) for part in self.parts for port in part.ordered_outputs()
        ]
        self._wiring.nets.sort(key=order.index)

    @property
    def modules(self) -> list[Module]:
        """All but itself and the memories."""
        return [*self.parts, *(child for m in self.engines.values() for child in m.children)]

    def _label(self, part: Module) -> str:
        return part.name.removeprefix(f"{self.name}_")

    def _wire(self, part: Module, port: str) -> Net:
        if (part, port) not in self._wires:
            net, label = part.outputs[port], self._label(part)
            if port.startswith(_BUSES):
                self._wires[part, port] = self.output(self.named(Net(net.bits, port)))
            else:
                self.latest = self._wiring
                is_plain = label in ("scheduler", "control") or port in ("loaded", "sent")
                name = port if is_plain else f"{label}_{port}"
                self._wires[part, port] = self.net(name, net.bits)
        return self._wires[part, port]

    def _buffer(self, buffer: Buffer) -> Module:
        write, read, snapshots = buffer.write.end, buffer.read.end, buffer.shape.snapshots
        writer, written = self._writer(write)
        reader, taken = self._reader(read)
        is_masked = "mask" in writer.outputs
        needs_zeros = not set(self._steps_that_take(read)) <= set(buffer.read.places)
        module = buffer_module(
            self.name,
            buffer,
            self._link(write, writer, written.bits // (write.lanes * snapshots))._replace(
                is_masked=is_masked
            ),
            self._link(read, reader, taken.bits // (read.lanes * snapshots))._replace(
                stalls=reader is self.sender, needs_zeros=needs_zeros
            ),
            self.memories,
        )
        links = self._links[module]
        links["write_data"] = self._wire(writer, written.name)
        if is_masked:
            links["write_mask"] = self._wire(writer, "mask")
        if reader is self.sender:
            links["advance"] = self._wire(reader, "advance")
        for side, end, part in (("write", write, writer), ("read", read, reader)):
            for tag in ("valid", "step", "frame"):
                if port := module.inputs.get(f"{side}_{tag}"):
                    links[port.name] = self._tag(end, part, tag).part(0, port.bits)
        earlier = [self._links[reader][taken.name]] if taken.name in self._links[reader] else []
        self._links[reader][taken.name] = any_of([*earlier, self._wire(module, "read_data")])
        return module

    def _writer(self, end: End) -> tuple[Module, Net]:
        if end.engine is None:
            return self.receiver, self.receiver.outputs["data"]
        module = self.engines[end.engine]
        assert isinstance(end.point, Node)
        return module, module.output(module.result(end.point))

    def _reader(self, end: End) -> tuple[Module, Net]:
        if end.engine is None:
            return self.sender, self.sender.inputs[f"data_s{READ_CYCLES}"]
        module = self.engines[end.engine]
        return module, module.inlet(end.point) if isinstance(end.point, Inlet) else module.inputs[
            "operand"
        ]

    def _steps_that_take(self, end: End) -> list[object]:
        """Those in which the reader uses what its port gives."""
        if isinstance(end.point, Inlet) and end.engine:
            choices = end.engine.datapath.choices(end.point.node, end.point.slot)
            return [step for step, feed in choices.items() if feed == end.point.layout]
        return list(end.engine.work.products) if end.engine else []

    def _link(self, end: End, part: Module, bits: int) -> Link:
        point = f" ({end.point.name if end.point else 'operand'})" if end.engine else ""
        tags = self.engines[end.engine].tags if end.engine else self._port_tags
        return Link(f"{self._label(part)}{point}", bits, tags)

    def _tag(self, end: End, part: Module, tag: str) -> Expression:
        if end.engine is None:
            return self._wire(part, tag)
        module = self.engines[end.engine]
        if end.point is None:
            return self._links[module][f"issue_{tag}"]
        stage = (
            end.point.stage if isinstance(end.point, Inlet) else module.datapath.stages[end.point]
        )
        return self._wire(module, module.output(module.tag(tag, stage)).name)

    def _carry_marks(self) -> None:
        loaded = self._wire(self.receiver, "loaded")
        ports: dict[str, Expression] = {
            "write": self._wire(self.receiver, "whole"),
            "write_address": loaded,
            "write_data": self._wire(self.receiver, "marked"),
            "read": self._wire(self.sender, "advance"),
            "read_address": self._wire(self.sender, "sent"),
        }
        self.paragraph("For each vector in the core, whether it came with tlast.")
        self._links[self.sender]["marked_s1"] = marked = self.net("marked_s1", 1)
        self.memories.ram(self, "marks", 1 << loaded.bits, ports, marked)
