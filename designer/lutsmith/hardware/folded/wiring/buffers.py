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
    listed,
)


class BufferPort(NamedTuple):
    """What writes or reads a buffer."""

    data: Expression
    tag: Callable[[str], Expression]  # gives the "valid", the "step" or the "frame" of a beat
    enable: Expression = HIGH  # a writer's mask of words, or whether a reader may move on
    needs_zeros: bool = False  # a reader that also takes the data in steps that read nothing here
    picks: Expression | None = None  # of a gather: which entries it reads


def place_buffer(section: Section, buffer: Buffer, writer: BufferPort, reader: BufferPort) -> None:
    shape, slot_bits = buffer.shape, index_bits(buffer.slots)
    parameters: dict[str, ParameterValue] = {
        "VALUES": shape.values,
        "SNAPSHOTS": shape.snapshots,
        "BITS": buffer.bits,
        "SLOTS": buffer.slots,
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
            **_slots(side, slot_bits),
        }
        parameters |= {f"{name.upper()}_{key}": value for key, value in own.items()}
        frame = port.tag("frame").unsigned(slot_bits) if buffer.frame_bits else None
        ports[name] = port.tag("valid")
        ports[f"{name}_step"] = port.tag("step") if "STEPS" in own else LOW
        ports[f"{name}_frame"] = frame or constant(0, slot_bits)
    section.place(module, f"{buffer.name}_buffer", parameters, ports)
    cursors = count_bits(buffer.write.beats) + count_bits(buffer.read.beats)
    registers = buffer.copies * buffer.read.end.lanes * shape.snapshots * buffer.bits + cursors
    section.count(memory_bits=buffer.memory_bits, register_bits=registers)


def _slots(side: Side, bits: int) -> dict[str, ParameterValue]:
    """The lists of lib/cursor.v. They are left out where the step makes no difference."""
    steps = side.end.engine.work.steps if side.end.engine else ()
    lists: dict[str, ParameterValue] = {}
    places = list(side.places.values())
    if len(side.places) < len(steps) or len(set(places)) > 1:
        lists = {"STEPS": len(steps), "ACTIVE": listed((s in side.places for s in steps), 1)}
        places = for_every_step(steps, {s: side.places[s] for s in steps if s in side.places})
    else:
        places = places[:1]
    firsts, masks = [p.first for p in places], [(1 << p.frame_bits) - 1 for p in places]
    named = ("SLOTS", firsts), ("MASKS", masks)
    return lists | {name: listed(values, bits) for name, values in named if any(values)}
