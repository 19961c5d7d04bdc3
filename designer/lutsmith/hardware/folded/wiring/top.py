"""The top module of a folded core, which joins the receiver, scheduler, engines and sender."""

from functools import partial

from lutsmith.designs.design import Design
from lutsmith.errors import InputError
from lutsmith.hardware import library, registers
from lutsmith.hardware.arithmetic import count_bits, index_bits
from lutsmith.hardware.circuit import Core
from lutsmith.hardware.folded.schedule.buffers import (
    End,
    input_frame_bits,
    input_release,
    plan_buffers,
)
from lutsmith.hardware.folded.schedule.plan import Folding, Stream
from lutsmith.hardware.folded.wiring.batches import batched_input, batched_output, place_collector
from lutsmith.hardware.folded.wiring.buffers import BufferPort, place_buffer
from lutsmith.hardware.folded.wiring.detector import detector_end, place_detector
from lutsmith.hardware.folded.wiring.engine import EngineWiring
from lutsmith.hardware.folded.wiring.memories import Memories
from lutsmith.hardware.folded.wiring.sequencer import LOCAL_NAMES
from lutsmith.hardware.netlist import (
    HIGH,
    LOW,
    Expression,
    Instance,
    Names,
    Netlist,
    listed,
    wire,
)
from lutsmith.hardware.pins import pins
from lutsmith.hardware.templates import render
from lutsmith.hardware.top import decoded_input, top_files

_STREAM_PORTS = ("tdata", "tvalid", "tready", "tlast")
_COUNTS = ("loaded", "released", "finished", "sent")


class TopWiring:
    def __init__(self, design: Design, plan: Folding, core: Core) -> None:
        self.design, self.plan, self.core, buffers = design, plan, core, plan_buffers(plan)
        is_inline = design.hardware.memories == "inline" and not core.control
        self.memories = Memories(core.top, design.graph, is_inline)
        self.netlist = Netlist(Names((core.top, "unused", *LOCAL_NAMES)))
        self._pins = {pin.name: wire(pin.name, pin.width or 1) for pin in pins(core)}
        self._frame_bits = max(1, *(buffer.frame_bits for buffer in buffers))
        self._counts = {n: self.netlist.new_wire(n, self._frame_bits + 1) for n in _COUNTS}
        self._paused = self.netlist.new_wire("paused") if core.control else LOW

        self._receiver = self._place_receiver().connections
        self._input = self._input_writer()
        scheduler = self._place_scheduler(buffers[-1].slots).connections
        timing = {port: scheduler[port] for port in ("phase", "live", "frames")}
        self.engines = {
            engine: EngineWiring(plan, engine, buffers, timing, self.netlist.names, self.memories)
            for engine in plan.engines
        }
        self._engines_section = self.netlist.section()
        for each in self.engines.values():
            each.place_buffers(partial(self._writer, reader=each))
        results = self._writer(detector_end(plan) if plan.detector else buffers[-1].write.end)
        if plan.collects:
            section = self.netlist.section("The batches of each estimate are put side by side.")
            results = place_collector(section, plan, results)
        if plan.detector:
            section = self.netlist.section("The strongest entries of each estimate are listed.")
            results = place_detector(section, plan, results, self._frame_bits)
        section = self.netlist.section("Finished vectors wait here for the sink.")
        place_buffer(section, buffers[-1], results, self._place_sender())
        for each in self.engines.values():
            each.finish()
        self._control = self._place_control(scheduler["empty"]) if core.control else None
        self._engine_files = self._place_engines()

    def files(self, identity: int = 0) -> dict[str, str]:
        """The Verilog, by file. A reloadable core's IDENTITY register reads `identity`."""
        if self._control:
            self._control.parameters["IDENTITY"] = Expression(f"32'h{identity:08x}", 32)
        inner = [each.netlist for each in self.engines.values()]
        context = {"design": self.design, "reads_files": self._reads_files(*inner)}
        return (
            top_files("folded/top.v", self.core, self.netlist, inner, context) | self._engine_files
        )

    def _stream(self, stream: Stream, bus: str) -> tuple[dict[str, int], dict[str, Expression]]:
        """The parameters and connections that the receiver and the sender have in common."""
        parameters = {
            "LANES": stream.port.lanes,
            "LANE_BITS": stream.port.lane_bits,
            "VALUES": stream.lanes,
            "SNAPSHOTS": stream.shape.snapshots,
            "PASSES": stream.passes,
            "BEATS_A_PASS": stream.beats_a_pass,
            "FRAME_BITS": self._frame_bits,
        }
        self.netlist.resources["register_bits"] += count_bits(stream.port.beats) + 4
        return parameters, {port: self._pins[f"{bus}_{port}"] for port in _STREAM_PORTS}

    def _place_receiver(self) -> Instance:
        section, port = self.netlist.section(), self.core.input
        parameters, ports = self._stream(self.plan.source, "s_axis")
        if self.plan.source.batches > 1:  # a snapshot counter then tells the snapshots apart
            parameters |= {"SNAPSHOTS": 1, "PASSES": 1, "BEATS_A_PASS": port.beats}
        lanes, bits = decoded_input(section, port, ports["tdata"], port.lanes)
        parameters |= {"LANE_BITS": lanes.bits, "BITS": bits}
        parameters["SLOTS"] = 1 << input_frame_bits(self.plan)
        parameters["COUNTED"] = self.core.framing == "count"
        ports |= {"tdata": lanes.bus, **{n: self._counts[n] for n in ("released", "loaded")}}
        outputs = "completes", "has_tlast", "valid", "frame", "mask", "data"
        section.count(register_bits=port.lanes * bits + 2 * self._frame_bits)
        named: dict[str, Expression | str] = {output: f"input_{output}" for output in outputs}
        return section.place("receiver", "receiver", parameters, named | ports)

    def _input_writer(self) -> BufferPort:
        stream = self.plan.source
        mask = self._receiver["mask"] if stream.passes > 1 else HIGH
        writer = BufferPort(self._receiver["data"], self._receiver.__getitem__, mask)
        if stream.batches > 1:
            return batched_input(self.netlist.section(), stream, writer)
        return writer

    def _place_scheduler(self, output_slots: int) -> Instance:
        plan, section = self.plan, self.netlist.section()
        parameters = {"INTERVAL": plan.interval, "FRAME_BITS": self._frame_bits}
        parameters |= {"RELEASE": input_release(plan), "FINISH": plan.finish}
        parameters["OUTPUT_SLOTS"] = output_slots
        outputs = {name: name for name in ("empty", "phase", "live", "frames")}
        ports: dict[str, Expression | str] = {"paused": self._paused, **self._counts, **outputs}
        counts = 4 + plan.finish // plan.interval
        section.count(register_bits=index_bits(plan.interval) + counts * (self._frame_bits + 1))
        return section.place("scheduler", "scheduler", parameters, ports)

    def _place_sender(self) -> BufferPort:
        """Returns its end of the output buffer."""
        stream, section, new_wire = self.plan.sink, self.netlist.section(), self.netlist.new_wire
        parameters, ports = self._stream(stream, "m_axis")
        width = stream.lanes * stream.shape.snapshots * stream.port.lane_bits
        ports |= {name: self._counts[name] for name in ("finished", "sent")}
        ports |= {"advance": new_wire("output_advance"), "read": new_wire("output_read")}
        ports |= {"data_s2": new_wire("output_data", width), "has_tlast_s1": HIGH}
        if self.core.framing == "count":
            ports["has_tlast_s1"] = self._place_marks(ports["advance"])
        section.place("sender", "sender", parameters, ports)
        section.count(register_bits=(stream.passes > 1) * stream.port.width)
        tags = {"valid": ports["read"], "frame": ports["sent"]}
        reader = BufferPort(ports["data_s2"], tags.__getitem__, ports["advance"])
        return batched_output(section, stream, reader) if stream.batches > 1 else reader

    def _place_marks(self, advance: Expression) -> Expression:
        section = self.netlist.section("For each vector in the core, whether it came with tlast.")
        ports = {"write": self._receiver["completes"], "write_data": self._receiver["has_tlast"]}
        ports |= {"write_address": self._counts["loaded"], "read_address": self._counts["sent"]}
        ports |= {"read": advance, "read_data": self.netlist.new_wire("output_has_tlast")}
        depth = 2 << self._frame_bits
        section.place("ram", "marks", {"WIDTH": 1, "DEPTH": depth}, ports)
        section.count(memory_bits=depth)
        return ports["read_data"]

    def _writer(self, end: End, reader: EngineWiring | None = None) -> BufferPort:
        if end.engine:
            return self.engines[end.engine].writer(end, self.engines[end.engine] is reader)
        return self._input

    def _place_control(self, empty: Expression) -> Instance:
        memories, layout = self.memories.writable, self.memories.layout()
        if not memories:
            raise InputError("hardware.reloadable is set, but the design has nothing to reload")
        address_bits = max(memory.address_bits for memory in memories)
        data_bits = max(memory.contents.width for memory in memories)
        parts = [memory.writes_a_word for memory in layout]
        sizes = {"MEMORIES": len(memories), "ADDRESS_BITS": address_bits, "DATA_BITS": data_bits}
        lists = {
            "LAST_ADDRESSES": listed((len(m.words) - 1 for m in memories), address_bits),
            "LAST_PARTS": listed((count - 1 for count in parts), index_bits(max(parts))),
        }
        names = (name for name in library.interface("control") if f"s_axil_{name}" in self._pins)
        ports = {name: self._pins[f"s_axil_{name}"] for name in names}
        loads = {f"load_{name}": f"load_{name}" for name in ("write", "address", "data")}
        section = self.netlist.section()
        ports |= {"empty": empty, "paused": self._paused}
        control = section.place("control", "control", {**sizes, **lists}, {**ports, **loads})
        self.memories.connect_load_bus(*(control.connections[name] for name in loads))
        counters = 3 * (address_bits + count_bits(len(memories)))
        section.count(register_bits=3 * registers.WORD_BITS + data_bits + counters)
        return control

    def _place_engines(self) -> dict[str, str]:
        """An engine's ports are the wires that it shares with another module."""
        modules = [self.netlist, *(each.netlist for each in self.engines.values())]
        widths = {"clk": 1, "rst": 1}
        for module in modules:
            widths |= module.driven()
        shared, files = {name for module in modules for name in module.undriven()}, {}
        for each in self.engines.values():
            read = each.netlist.undriven()
            inputs = {name: width for name, width in widths.items() if name in read}
            outputs = {
                name: width for name, width in each.netlist.driven().items() if name in shared
            }
            reads_files = self._reads_files(each.netlist)
            text = render(
                "folded/engine.v",
                top=self.core.top,
                name=each.name,
                runs=[run for run in self.plan.runs if run.engine is each.engine],
                netlist=each.netlist.checked(inputs, outputs),
                reads_files=reads_files,
            )
            files[f"{self.core.top}_{each.name}.v"] = text
            parameters = {"MEMORY_DIR": Expression("MEMORY_DIR", 0)} if reads_files else {}
            ports = {name: wire(name, width) for name, width in (inputs | outputs).items()}
            self.netlist.generated[each.name] = library.declarations(text)
            self._engines_section.place(each.name, each.name, parameters, ports)
        return files

    @staticmethod
    def _reads_files(*modules: Netlist) -> bool:
        return any("FILE" in each.parameters for module in modules for each in module.instances)
