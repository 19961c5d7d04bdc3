"""The receiver and the sender, which speak AXI4-Stream. Their counts are of vectors."""

from lutsmith.hardware.circuit import Framing, Port
from lutsmith.hardware.folded.datapath import READ_CYCLES
from lutsmith.hardware.folded.netlist.arithmetic import counter
from lutsmith.hardware.folded.netlist.blocks import Module
from lutsmith.hardware.folded.netlist.expressions import (
    FALSE,
    TRUE,
    Constant,
    Expression,
    Net,
    either,
    joined,
    quotient,
    remainder,
    times,
    zeros,
)
from lutsmith.hardware.folded.plan import Stream


def value_bits(port: Port) -> int:
    """Of an input value as a signed word."""
    return port.bits + (port.format == "unsigned")


def receiver_module(
    name: str, stream: Stream, framing: Framing, slots: int, count_bits: int
) -> Module:
    port, counts = stream.port, framing == "count"
    module = Module(
        name,
        "Takes in vectors, one after another. One that tlast ends early is padded with zeros."
        if counts
        else "Makes a vector of each frame. A short one is padded with zeros; a long one is cut.",
    )
    reset, data = module.reset, module.input("s_axis_tdata", port.width)
    tvalid, tlast = module.input("s_axis_tvalid"), module.input("s_axis_tlast")

    module.paragraph(
        "loaded: whole vectors so far. padding: the frame has ended, but its vector is not whole."
        + ("" if counts else " cutting: the vector is whole, but its frame goes on.")
    )
    loaded = module.output(module.state("loaded", count_bits))
    padding = module.state("padding", 1) if port.beats > 1 else FALSE
    cutting = FALSE if counts else module.state("cutting", 1)
    held = loaded - module.input("released", count_bits)
    room = module.wire("room", held.differs(Constant(count_bits, slots, name="SLOTS")))
    tready = module.output(module.wire("s_axis_tready", room & ~padding & ~reset))
    store = module.wire("store", padding | (tvalid & room & ~cutting))
    _, last = counter(module, "beat", port.beats, store)
    module.update(loaded, (reset, zeros(count_bits)), (store & last, loaded + 1))
    if isinstance(padding, Net):
        module.update(padding, (reset, FALSE), (store, ~last & (padding | tlast)))
    if isinstance(cutting, Net):
        module.update(cutting, (reset, FALSE), (tvalid & tready, ~tlast & (cutting | last)))
    else:
        module.output(module.wire("whole", store & last))
        module.output(module.wire("marked", padding | tlast))

    module.paragraph("To the buffers.")
    module.output(module.register("valid", store & ~reset))
    module.output(module.register("frame", loaded.part(0, count_bits - 1)))
    copies, bits = stream.lanes * stream.shape.snapshots, value_bits(port)
    used = min(port.lanes, copies)
    values = module.net("values" if stream.shape.snapshots > 1 else "data", used * bits)
    lane, index = module.loop("lane", used)
    code = data.part(0, used * port.lane_bits).field(index, port.lane_bits).part(0, port.bits)
    value = lane.register("value", either(padding, zeros(bits), _decoded(code, port)))
    lane.drive(values.field(index, bits), value)
    module.output(
        _side_by_side(module, stream, values, store) if stream.shape.snapshots > 1 else values
    )
    return module


def _decoded(code: Expression, port: Port) -> Expression:
    if port.format == "offset_binary":
        return joined(~code.sign, code.part(0, port.bits - 1))
    return code.padded(value_bits(port))


def _position(stream: Stream, copy: Expression) -> Expression:
    """Of a value of a buffer's word, in the lanes of all passes."""
    snapshots = stream.shape.snapshots
    return times(remainder(copy, snapshots), stream.lanes) + quotient(copy, snapshots)


def _side_by_side(module: Module, stream: Stream, values: Net, store: Expression) -> Net:
    module.paragraph(
        "A word holds all snapshots side by side. Each pass writes its own part of it."
    )
    copies, bits, lanes = (
        stream.lanes * stream.shape.snapshots,
        value_bits(stream.port),
        stream.port.lanes,
    )
    data = module.net("data", copies * bits)
    cell, index = module.loop("cell", copies)
    position = _position(stream, index)
    cell.drive(data.field(index, bits), values.field(remainder(position, lanes), bits))
    if stream.passes > 1:
        _, ends = counter(module, "beat_of_pass", stream.beats_a_pass, store)
        ring = module.state("pass_ring", stream.passes)
        rotated = joined(ring.part(0, ring.bits - 1), ring.sign)
        module.update(ring, (module.reset, Constant(ring.bits, 1)), (store & ends, rotated))
        stored, mask = (
            module.register("stored_pass", ring),
            module.output(module.net("mask", copies)),
        )
        cell.drive(mask.field(index, 1), stored.field(quotient(position, lanes), 1))
    return data


def sender_module(name: str, stream: Stream, framing: Framing, count_bits: int) -> Module:
    port = stream.port
    module = Module(
        name,
        "Streams finished vectors out of the output buffer, whose registers stall with the sink.",
        "Stages count from the cycle in which a beat is read.",
    )
    reset, tready = module.reset, module.input("m_axis_tready")
    stages = READ_CYCLES + (stream.passes > 1)
    module.paragraph()
    sent, tvalid = (
        module.output(module.state(*net)) for net in (("sent", count_bits), ("m_axis_tvalid", 1))
    )
    advance = module.output(module.wire("advance", ~tvalid | tready))
    is_due = sent.differs(module.input("finished", count_bits))
    reads = module.output(module.wire("valid", advance & is_due))
    module.output(module.wire("frame", sent.part(0, count_bits - 1)))
    _, last = counter(module, "beat", port.beats, reads)
    module.update(sent, (reset, zeros(count_bits)), (reads & last, sent + 1))

    module.paragraph("The beat's flags keep pace with its data.")
    valid = reads
    for stage in range(1, stages + 1):
        register = tvalid if stage == stages else module.state(f"valid_s{stage}", 1)
        valid = module.update(register, (reset, FALSE), (advance, valid))
        if last != TRUE:
            last = module.register(f"last_s{stage}", last, advance)
        if stage == 1 and framing == "count":
            last &= module.input("marked_s1")
    module.output(module.wire("m_axis_tlast", last))
    module.output(module.wire("m_axis_tdata", _lanes(module, stream, reads, advance)))
    return module


def _lanes(module: Module, stream: Stream, reads: Expression, advance: Expression) -> Expression:
    port, copies = stream.port, stream.lanes * stream.shape.snapshots
    data: Expression = module.input(f"data_s{READ_CYCLES}", copies * port.lane_bits)
    if stream.shape.snapshots == 1:
        return data.padded(port.width)
    module.paragraph("A word holds all snapshots side by side. Each pass sends its own part of it.")
    ordered = module.net("ordered", data.bits)
    cell, index = module.loop("cell", copies)
    cell.drive(
        ordered.field(_position(stream, index), port.lane_bits), data.field(index, port.lane_bits)
    )
    whole = module.wire("all_passes", ordered.padded(stream.passes * port.width))
    if stream.passes == 1:
        return whole
    passes = module.net("passes", port.width, stream.passes)
    each, index = module.loop("pass", stream.passes)
    each.drive(passes[index], whole.field(index, port.width))
    _, ends = counter(module, "beat_of_pass", stream.beats_a_pass, reads)
    number, _ = counter(module, "pass", stream.passes, reads & ends)
    number = module.delayed("pass", number, 0, READ_CYCLES, advance)
    return module.register(f"data_s{READ_CYCLES + 1}", passes[number], advance)
