"""A buffer's instance, between the bus that writes it and the one that reads it."""

from collections.abc import Callable
from typing import NamedTuple

from lutsmith.hardware.arithmetic import count_bits, index_bits
from lutsmith.hardware.folded.schedule.buffers import Buffer, Side
from lutsmith.hardware.folded.wiring.pipeline import for_every_step
from lutsmith.hardware.netlist import (
    HIGH,
    LOW,
    Expression,
    ParameterValue,
    Section,
    constant,
    joined,
    listed,
)


class BufferPort(NamedTuple):
    """What writes or reads a buffer."""

    data: Expression
    tag: Callable[[str], Expression]  # gives a beat's "valid", "step", "frame" or "batch"
    enable: Expression = HIGH  # a writer's mask of words, or whether a reader may move on
    needs_zeros: bool = False  # a reader that also takes the data in steps that read nothing here
    picks: Expression | None = None  # of a gather: which entries it reads


def place_buffer(section: Section, buffer: Buffer, writer: BufferPort, reader: BufferPort) -> None:
    """The library's modules know no batches. To them, each batch has a slot of its own."""
    shape, slots = buffer.shape, buffer.slots << buffer.batch_bits
    parameters: dict[str, ParameterValue] = {
        "VALUES": shape.values,
        "SNAPSHOTS": shape.snapshots,
        "BITS": buffer.bits,
        "SLOTS": slots,
        "MASK_BITS": writer.enable.width,
    }
    ports = {"in": writer.data, "mask": writer.enable, "out": reader.data}
    if reader.picks:
        module, parameters["ENTRIES"], ports["picks"] = "gather", buffer.copies, reader.picks
    else:
        module, parameters["ZERO_IF_IDLE"] = "buffer", reader.needs_zeros
        parameters["WORD_BITS"], ports["enable"] = buffer.word_bits, reader.enable
    for name, side, port in (("write", buffer.write, writer), ("read", buffer.read, reader)):
        words = side.end.lanes * shape.snapshots * (buffer.copies if port is reader else 1)
        own = {
            "LANES": side.end.lanes,
            "BITS": port.data.width // words,
            "PARTS": side.parts,
            **_slots(side, index_bits(slots), buffer.batch_bits),
        }
        parameters |= {f"{name.upper()}_{key}": value for key, value in own.items()}
        frame = _frame(buffer, port)
        ports[name] = port.tag("valid")
        ports[f"{name}_step"] = port.tag("step") if "STEPS" in own else LOW
        ports[f"{name}_frame"] = frame
    section.place(module, f"{buffer.name}_buffer", parameters, ports)
    cursors = count_bits(buffer.write.beats) + count_bits(buffer.read.beats)
    registers = buffer.copies * buffer.read.end.lanes * shape.snapshots * buffer.bits + cursors
    section.count(memory_bits=buffer.memory_bits, register_bits=registers)


def _frame(buffer: Buffer, port: BufferPort) -> Expression:
    """The low bits of the vector's number, and below them the batch's."""
    bits = count_bits(buffer.slots)
    parts = [port.tag("batch")] if buffer.batch_bits else []
    if bits:
        parts.insert(
            0, port.tag("frame").unsigned(bits) if buffer.frame_bits else constant(0, bits)
        )
    return joined(*parts) if parts else LOW


def _slots(side: Side, bits: int, batch_bits: int) -> dict[str, ParameterValue]:
    """The lists of lib/cursor.v. They are left out where the step makes no difference."""
    steps = side.end.engine.work.steps if side.end.engine else ()
    lists: dict[str, ParameterValue] = {}
    places = list(side.places.values())
    if len(side.places) < len(steps) or len(set(places)) > 1:
        lists = {"STEPS": len(steps), "ACTIVE": listed((s in side.places for s in steps), 1)}
        places = for_every_step(steps, {s: side.places[s] for s in steps if s in side.places})
    else:
        places = places[:1]
    firsts = [place.first << batch_bits for place in places]
    masks = [(1 << place.frame_bits + batch_bits) - 1 for place in places]
    named = ("SLOTS", firsts), ("MASKS", masks)
    return lists | {name: listed(values, bits) for name, values in named if any(values)}
