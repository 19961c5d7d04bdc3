"""The matrix-vector unit of an engine, and its ROM of weights."""

from dataclasses import replace
from itertools import accumulate

from lutsmith.hardware.arithmetic import adder_tree_registers, count_bits
from lutsmith.hardware.folded.schedule.datapath import FRONT_STAGE
from lutsmith.hardware.folded.schedule.matrix_engine import MatrixEngine
from lutsmith.hardware.folded.wiring.pipeline import UnitWiring, for_every_step
from lutsmith.hardware.images.contents import WeightTiles
from lutsmith.hardware.netlist import Expression, ParameterValue, listed, wire


def place_matvec(
    wiring: UnitWiring, engine: MatrixEngine, step: Expression, operand: Expression
) -> Expression:
    """`step` is the one that is being issued. Returns the bus of finished sums."""
    work, tile, new_wire = engine.work, engine.tile, wiring.section.netlist.new_wire
    sums = (work.words.signal(each.front or "") for each in work.products)
    sum_bits = max(work.weight_bits, work.operand_bits, *sums)
    formats = tile.rows, tile.columns, work.weight_bits, engine.is_complex, engine.tiles_a_word
    contents = WeightTiles(tuple(engine.stored), *formats)
    rom = wiring.memories.new(wiring.named("weights"), contents, work.is_writable)
    choice_bits = count_bits(engine.tiles_a_word)
    parameters: dict[str, ParameterValue] = {
        "ROWS": tile.rows,
        "COLUMNS": tile.columns,
        "LANES": tile.lanes,
        "SNAPSHOTS": work.snapshots,
        "WEIGHT_BITS": work.weight_bits,
        "OPERAND_BITS": work.operand_bits,
        "SUM_BITS": sum_bits,
        "ACCUMULATES": any(engine.chunks(each) > 1 for each in work.products),
        **engine.multiplier.parameters,
        "DSPS": engine.dsps_in_logic_array,
        "RELAYS": engine.relays,
        "COMPLEX": engine.is_complex,
        "CHOICE_BITS": choice_bits,
        **_walks(engine, rom.address_bits + choice_bits),
    }
    ports = {name: wire(name) for name in ("step_starts", "group_starts", "group_ends")}
    ports |= {
        "step": step,
        "address_s1": new_wire(wiring.named("address"), rom.address_bits),
        "weights_s2": new_wire(wiring.named("weights"), contents.width),
        "operand_s2": operand,
        "sums": wiring.new_wire("", FRONT_STAGE, tile.lanes * work.snapshots * sum_bits),
    }
    wiring.section.place("matvec", wiring.name, parameters, ports)
    wiring.memories.read(wiring.section, rom, ports["address_s1"], ports["weights_s2"])
    _count(wiring, engine, sum_bits, contents.width + operand.width + rom.address_bits)
    return ports["sums"]


def _walks(engine: MatrixEngine, bits: int) -> dict[str, ParameterValue]:
    """Where each step starts in the ROM, and how it moves. A mirrored step goes down each column
    of its matrix's tiles, and then to the top of the next."""
    work, lengths = engine.work, map(engine.batch_cycles, engine.stored.values())
    starts = dict(zip(engine.stored, accumulate(lengths, initial=0), strict=False))
    walks = {}
    for step, product in work.products.items():
        if engine.is_mirrored(step):
            down = engine.groups(step)
            across = 1 - (engine.chunks(step) - 1) * down
            is_turned = int(engine.tile.rows > 1)
            walks[step] = starts[product.matrix, False], down, across, is_turned
        else:
            walks[step] = starts[product.matrix, product.transposed], 1, 1, 0
    *columns, mirrored = zip(*for_every_step(work.steps, walks), strict=True)
    names = "FIRST_TILES", "CHUNK_STRIDES", "GROUP_STRIDES"
    lists = {
        name: listed((value % (1 << bits) for value in column), bits)
        for name, column in zip(names, columns, strict=True)
    }
    return {"TILE_BITS": bits, "STEPS": len(work.steps), **lists, "MIRRORED": listed(mirrored, 1)}


def _count(wiring: UnitWiring, engine: MatrixEngine, sum_bits: int, input_bits: int) -> None:
    work, multiplier, section = engine.work, engine.multiplier, wiring.section
    rows, terms = engine.tile.rows * work.snapshots, engine.tile.columns // (1 + engine.is_complex)
    term_bits = multiplier.result_bits(sum_bits)
    on_dsps = engine.dsps_in_logic_array
    section.count(engine.front_multipliers - on_dsps, **multiplier.resources(term_bits))
    section.count(on_dsps, **replace(multiplier, logic_area=0).resources(term_bits))
    relays = engine.relays * engine.front_multipliers * (work.weight_bits + work.operand_bits)
    section.count(register_bits=input_bits + relays + engine.choice_cycles * engine.tile_bits)
    accumulates = any(engine.chunks(step) > 1 for step in work.products)
    registers = adder_tree_registers(terms, term_bits, sum_bits) + 2 * sum_bits
    section.count(rows, adders=terms - 1 + accumulates, register_bits=registers)
    if engine.is_complex:
        section.count(engine.front_multipliers // 3, adders=5, register_bits=2 * term_bits)
