"""A buffer's module: banks of memory, and a cursor on each side."""

from typing import NamedTuple

from lutsmith.hardware.folded.buffers import Buffer, Place, Side
from lutsmith.hardware.folded.memories import Memories
from lutsmith.hardware.folded.netlist.arithmetic import count_bits
from lutsmith.hardware.folded.netlist.blocks import Block, Cases, Module
from lutsmith.hardware.folded.netlist.expressions import (
    FALSE,
    TRUE,
    Constant,
    Expression,
    Net,
    at_least,
    either,
    joined,
    quotient,
    zeros,
)
from lutsmith.hardware.folded.pipeline import Tags, only


class Link(NamedTuple):
    """What a buffer must know of its writer or its reader."""

    name: str
    bits: int  # of each value on its bus
    tags: Tags
    is_masked: bool = False  # it writes only some of the values, which `write_mask` marks
    stalls: bool = False  # it reads only while `advance` is high
    needs_zeros: bool = False  # it takes the data in steps that read nothing here too


class _Cursor(NamedTuple):
    is_active: Expression
    address: Expression
    part: Expression
    is_last: Expression


def buffer_module(
    top: str, buffer: Buffer, writer: Link, reader: Link, memories: Memories
) -> Module:
    shape, write, read = buffer.shape, buffer.write, buffer.read
    snapshots = f" for each of {shape.snapshots} snapshots" if shape.snapshots > 1 else ""
    module = Module(
        f"{top}_{buffer.name}",
        f"Holds {', '.join(buffer.signals)}.",
        f"A vector is {shape.values} x {buffer.bits} bits{snapshots}. It comes from {writer.name}, "
        f"{write.end.lanes} a beat, and goes to {reader.name}, {read.end.lanes} a beat.",
        "Each side goes through a vector in order. A read takes two cycles; padding reads as zero.",
    )
    writing = _cursor(module, "write", buffer, write, writer.tags)
    reading = _cursor(module, "read", buffer, read, reader.tags)
    advance = module.input("advance") if reader.stalls else TRUE
    word = _banks(module, buffer, writer, (writing, reading), advance, memories)

    module.paragraph("The part of the word that was asked for.")
    copies, bits = read.end.lanes * shape.snapshots, buffer.bits
    if read.parts * copies * bits > word.bits:
        word = module.wire("padded_word", word.padded(read.parts * copies * bits))
    part = word.part(0, copies * bits)
    if read.parts > 1:
        parts = module.net("parts", copies * bits, read.parts)
        each, index = module.loop("part", read.parts)
        each.drive(parts[index], word.part(0, read.parts * part.bits).field(index, part.bits))
        part = module.wire("part", parts[module.register("fetched_part", reading.part, advance)])

    module.paragraph()
    is_idle = ~module.register("was_read", reading.is_active) if reader.needs_zeros else FALSE
    last_lanes = shape.values - (read.beats - 1) * read.end.lanes
    was_last: Expression = TRUE if last_lanes < read.end.lanes else FALSE
    if was_last == TRUE and read.beats > 1:
        was_last = module.register("was_last", reading.is_last, advance)
    data = module.output(module.net("read_data", copies * reader.bits))
    lane, index = module.loop("read_lane", copies)
    is_blank = is_idle | (was_last & at_least(quotient(index, shape.snapshots), last_lanes))
    value = lane.register("value", either(is_blank, zeros(bits), part.field(index, bits)), advance)
    lane.drive(data.field(index, reader.bits), value.resized(reader.bits))
    return module


def _cursor(module: Module, name: str, buffer: Buffer, side: Side, tags: Tags) -> _Cursor:
    """Which beats concern this buffer, and where in it each belongs."""
    module.paragraph(f"Where to {name}.")
    is_active: Expression = module.input(f"{name}_valid")
    steps = [step for step in tags.steps if step in side.places]
    if len(steps) < len(tags.steps):
        selector = module.input(f"{name}_step", tags.bits("step"))
        is_ours = selector.equals(tags.code(steps[0]))
        if steps[1:]:
            cases = Cases(selector, [(list(map(tags.code, steps)), TRUE)], FALSE)
            is_ours = module.selection(f"step_{name}s", 1, cases)
        is_active = module.wire(name, is_active & is_ours)

    def slot_of(place: Place) -> Expression:
        high_bits = count_bits(buffer.slots) - place.frame_bits
        high = Constant(high_bits, place.first >> place.frame_bits)
        if not place.frame_bits:
            return high
        return joined(
            high, module.input(f"{name}_frame", buffer.frame_bits).part(0, place.frame_bits)
        )

    slots = {step: slot_of(side.places[step]) for step in steps}
    slot = only(slots) if steps else slot_of(side.places[None])
    if slot is None:
        cases = tags.cases(module.input(f"{name}_step", tags.bits("step")), slots)
        slot = module.selection(f"{name}_slot", count_bits(buffer.slots), cases)
    word, part, is_last = _position(module, name, buffer.words, side, is_active)
    return _Cursor(is_active, joined(slot, word) if buffer.depth > 1 else FALSE, part, is_last)


def _position(
    module: Module, name: str, words: int, side: Side, is_active: Expression
) -> tuple[Expression, Expression, Expression]:
    """The word, the part of the word, and whether they are the vector's last."""
    word, part = (
        module.state(f"{name}_{role}", count_bits(count)) if count > 1 else zeros(0)
        for role, count in (("word", words), ("part", side.parts))
    )
    if side.beats == 1:
        return word, part, TRUE
    position = joined(word, part)
    last_position = (words - 1 << part.bits) + (side.beats - 1) % side.parts
    last = Constant(position.bits, last_position, name=f"LAST_{name.upper()}")
    is_last = module.wire(f"{name}_ends", position.equals(last))
    restart = module.reset | (FALSE if side.beats == 1 << position.bits else is_active & is_last)
    word_ends = is_active & part.equals(side.parts - 1) if part.bits else is_active
    if isinstance(part, Net):
        wraps = word_ends if word.bits and side.parts < 1 << part.bits else FALSE
        module.update(part, (restart | wraps, zeros(part.bits)), (is_active, part + 1))
    if isinstance(word, Net):
        module.update(word, (restart, zeros(word.bits)), (word_ends, word + 1))
    return word, part, is_last


def _banks(
    module: Module,
    buffer: Buffer,
    writer: Link,
    cursors: tuple[_Cursor, _Cursor],
    advance: Expression,
    memories: Memories,
) -> Net:
    """A bank for each beat of a word. Gives the word that was read."""
    (writing, reading), side, bits = cursors, buffer.write, buffer.bits
    copies = side.end.lanes * buffer.shape.snapshots
    module.paragraph()
    data: Expression = module.input("write_data", copies * writer.bits)
    if writer.bits != bits:
        wide, data = data, module.net("written", copies * bits)
        lane, index = module.loop("write_lane", copies)
        lane.drive(data.field(index, bits), wide.field(index, writer.bits).resized(bits))

    def ram(block: Block, is_written: Expression, written: Expression, fetched: Expression) -> None:
        ports = {"write": is_written, "write_address": writing.address, "write_data": written}
        ports |= {"read": advance, "read_address": reading.address}
        memories.ram(block, "ram", buffer.depth, ports, fetched)

    module.paragraph("A bank for each beat of a word." if side.parts > 1 else "")
    word = module.net("word", side.parts * data.bits)
    bank, number = module.loop("bank", side.parts)
    is_written = writing.is_active & (writing.part.equals(number) if side.parts > 1 else TRUE)
    if not writer.is_masked:
        ram(bank, is_written, data, word.field(number, data.bits))
        return word
    fetched, mask = bank.net("bank_word", data.bits), module.input("write_mask", copies)
    bank.drive(word.field(number, data.bits), fetched)
    cell, index = bank.loop("cell", copies)
    ram(
        cell, is_written & mask.field(index, 1), data.field(index, bits), fetched.field(index, bits)
    )
    return word
