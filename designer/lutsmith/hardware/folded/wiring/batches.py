"""Where batches of snapshots meet a port or a detector, which know no batches."""

from lutsmith.hardware.arithmetic import ceil_div, count_bits
from lutsmith.hardware.folded.batching import Batching
from lutsmith.hardware.folded.schedule.plan import Folding, Stream
from lutsmith.hardware.folded.wiring.buffers import BufferPort
from lutsmith.hardware.lanes import Lanes, delay, reshaped
from lutsmith.hardware.netlist import HIGH, Expression, Section


def batched_input(section: Section, stream: Stream, receiver: BufferPort) -> BufferPort:
    """The writer of the input's buffers, from a receiver that gives one snapshot's values."""
    size, one = stream.batching.size, Lanes(receiver.data, (stream.lanes, 1, 1))
    data = reshaped(section, "input_batch_data", one, (stream.lanes, 1, size), one.bits).bus
    batch, mask = _place_snapshot_counter(section, "input", stream, receiver.tag("valid"))
    tags = {"batch": batch, **{tag: receiver.tag(tag) for tag in ("valid", "frame")}}
    return BufferPort(data, tags.__getitem__, mask if size > 1 else HIGH)


def batched_output(section: Section, stream: Stream, sender: BufferPort) -> BufferPort:
    """The reader of the output buffer, for a sender that chooses among all snapshots. Each
    snapshot's input of the sender is wired to that snapshot's place in a batch."""
    batching, bits = stream.batching, stream.port.lane_bits
    data = section.netlist.new_wire("output_batch_data", stream.lanes * batching.size * bits)
    repeats = {"IN_BITS": bits, "INNER": batching.snapshots, "IN_INNER": batching.size}
    section.place("reshape", "output_data", repeats, {"in": data, "out": sender.data}, stream.lanes)
    batch, _ = _place_snapshot_counter(section, "output", stream, sender.tag("valid"))
    tags = {"batch": batch, **{tag: sender.tag(tag) for tag in ("valid", "frame")}}
    return BufferPort(data, tags.__getitem__, sender.enable)


def _place_snapshot_counter(
    section: Section, side: str, stream: Stream, valid: Expression
) -> tuple[Expression, Expression]:
    """Returns the batch and the mask."""
    batching, name = stream.batching, f"{side}_snapshot"
    parameters = {"LANES": stream.lanes, "BEATS": stream.beats_a_pass, **batching.parameters}
    ports: dict[str, Expression | str] = {"valid": valid}
    ports |= {"batch": f"{name}_batch", "mask": f"{name}_mask"}
    outputs = section.place("snapshot_counter", name, parameters, ports).connections
    section.count(register_bits=count_bits(stream.beats_a_pass) + batching.bits + batching.size)
    return outputs["batch"], outputs["mask"]


def place_picker(
    section: Section, batching: Batching, bits: int, batch: Expression, out: Expression
) -> Expression:
    """Drives `out` with one batch of `bits`-bit words. Returns the wire for all snapshots."""
    lanes = out.width // (batching.size * bits)
    whole = section.netlist.new_wire(f"{out.text}_whole", lanes * batching.snapshots * bits)
    parameters = {"LANES": lanes, "BITS": bits, **batching.parameters}
    section.place(
        "batch_picker", out.text, parameters, {"batch": batch, "in_s2": whole, "out_s2": out}
    )
    section.count(register_bits=2 * batching.bits)
    return whole


def place_collector(section: Section, plan: Folding, writer: BufferPort) -> BufferPort:
    """Returns the writer's beats of x̂ with all their snapshots, a cycle after the last batch's."""
    batching, (_, access) = plan.words.batching, plan.last_write
    beats = ceil_div(plan.words.graph.shapes[access.signal].values, access.lanes)
    bits = writer.data.width // (access.lanes * batching.size)
    parameters = {"LANES": access.lanes, "BITS": bits, "BEATS": beats, **batching.parameters}
    ports: dict[str, Expression | str] = {t: writer.tag(t) for t in ("valid", "first", "batch")}
    ports |= {"in": writer.data, "out_valid": "collected_valid", "out": "collected_data"}
    outputs = section.place("batch_collector", "collector", parameters, ports).connections
    memory_bits = (batching.count - 1) * beats * writer.data.width
    section.count(memory_bits=memory_bits, register_bits=writer.data.width + count_bits(beats) + 1)
    tags = {"valid": outputs["out_valid"]}

    def tag(name: str) -> Expression:
        if name not in tags:
            early = writer.tag(name)
            late = section.netlist.new_wire(f"collected_{name}", early.width)
            tags[name] = delay(section, early, late, 1)
        return tags[name]

    return BufferPort(outputs["out"], tag)
