"""The transform pipelines of an engine, and their ROMs of twiddles."""

from lutsmith.hardware.estimates.transforms import transform_front
from lutsmith.hardware.folded.schedule.datapath import FRONT_STAGE
from lutsmith.hardware.folded.schedule.lane_engines import TransformEngine
from lutsmith.hardware.folded.wiring.memories import BuiltIn, Memory
from lutsmith.hardware.folded.wiring.pipeline import UnitWiring
from lutsmith.hardware.netlist import Expression, constant, joined
from lutsmith.hardware.transform_pipeline import TransformPipeline


def place_transform(
    wiring: UnitWiring, engine: TransformEngine, valid: Expression, operand: Expression
) -> Expression:
    """`valid` is high while the operand's buffers are asked. Returns the bus of results."""
    pipeline, snapshots, section = engine.pipeline, engine.work.snapshots, wiring.section
    bits, cost = pipeline.transform.bits, pipeline.cost
    addresses = section.netlist.new_wire(
        wiring.named("addresses"), pipeline.rom_slots * pipeline.rom_address_bits
    )
    ports = {
        "issue_valid": valid,
        "operand_s2": operand,
        "result": wiring.new_wire("", FRONT_STAGE, engine.lanes * snapshots * bits),
        "rom_address": addresses,
        "rom_data": _twiddles(wiring, pipeline, addresses),
    }
    parameters = {"SNAPSHOTS": snapshots, **pipeline.parameters}
    front = section.place("transform_front", wiring.name, parameters, ports)
    front.parts = transform_front(pipeline, snapshots)
    front.holds = {"the transforms' delay lines": 1}
    section.count(
        snapshots,
        multipliers=cost.multipliers,
        adders=cost.adders,
        register_bits=cost.register_bits,
        memory_bits=cost.ram_bits,
    )
    return ports["result"]


def _twiddles(wiring: UnitWiring, pipeline: TransformPipeline, addresses: Expression) -> Expression:
    """The word of every slot. Lanes that need the same words read copies of one ROM."""
    width, roms = pipeline.rom_word_bits, pipeline.roms(wiring.words.graph.parameters)
    if not roms:
        return constant(0, pipeline.rom_slots * width)
    slots = [constant(0, width)] * pipeline.rom_slots
    memories: dict[BuiltIn, Memory] = {}
    for slot, words in roms:
        if len(words) == 1:
            slots[slot] = constant(int(words[0]), width)
            continue
        contents = BuiltIn(tuple(words.tolist()), width)
        if contents not in memories:
            memories[contents] = wiring.memories.new(wiring.named(f"twiddles{slot}"), contents)
        memory = memories[contents]
        address = addresses.part(slot * pipeline.rom_address_bits, memory.address_bits)
        slots[slot] = wiring.section.netlist.new_wire(wiring.named(f"twiddle{slot}"), width)
        wiring.memories.read(wiring.section, memory, address, slots[slot])
    return joined(*reversed(slots))
