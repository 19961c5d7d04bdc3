"""The matrix-vector unit: a ROM of weights, an array of multipliers, and the rows' sums.

Its stages count from the cycle in which a chunk is issued.
"""

from collections.abc import Iterator
from typing import NamedTuple

from lutsmith.hardware.folded.datapath import DOT_STAGE, READ_CYCLES
from lutsmith.hardware.folded.engines import Engine
from lutsmith.hardware.folded.memories import Memories
from lutsmith.hardware.folded.modules.weights import weight_rom
from lutsmith.hardware.folded.netlist.arithmetic import (
    adder_tree,
    product,
    product_cycles,
)
from lutsmith.hardware.folded.netlist.blocks import Block
from lutsmith.hardware.folded.netlist.expressions import (
    FALSE,
    TRUE,
    Expression,
    Net,
    either,
    joined,
    quotient,
    remainder,
    times,
    zeros,
)
from lutsmith.hardware.folded.pipeline import ROM_CYCLES, Pipeline, Tags

_RELAYS = "Registers near the multiplier. `keep` stops equal ones from being merged."


class _Row(NamedTuple):
    block: Block
    prefix: str  # of its nets' names
    place: Expression  # among the sums of a group
    chunk: Expression  # its sum over one chunk


def dot_bits(engine: Engine) -> int:
    work = engine.work
    sums = (work.words.signal(step.product or "") for step in work.products)
    return max(work.weight_bits, work.operand_bits, *sums)


def matvec_module(top: str, path: str, engine: Engine, tags: Tags, memories: Memories) -> Pipeline:
    work, tile, bits = engine.work, engine.tile, dot_bits(engine)
    copies = f", for each of {work.snapshots} snapshots" if work.snapshots > 1 else ""
    end = engine.delay + 1 + DOT_STAGE
    module = Pipeline(
        top,
        path,
        tags,
        memories,
        f"In every cycle, multiplies a tile of {tile.rows} x {tile.columns} weights by a chunk of "
        f"the operand{copies}, and adds up each row. The finished sums leave {tile.lanes} a cycle.",
        f"Weights have {work.weight_bits} bits, the operand {work.operand_bits}, and sums {bits}.",
        "Stages count from the cycle in which a chunk is issued.",
    )
    weights = weight_rom(module, engine)
    bus = module.input(f"operand_s{READ_CYCLES}", tile.columns * work.snapshots * work.operand_bits)
    values = module.delayed("operand", bus, READ_CYCLES, _tile_stage(engine))
    restarts: Expression = TRUE
    if any(engine.chunks(step) > 1 for step in work.products):
        module.paragraph("A group's first chunk restarts the sums.")
        restarts = module.delayed("restarts", module.input("group_starts_s0"), 0, end - 2)

    module.paragraph()
    totals = module.net(f"totals_s{end - 1}", tile.rows * work.snapshots * bits)
    rows = _complex_rows if engine.is_complex else _real_rows
    for row, prefix, place, chunk in rows(module, engine, weights, values):
        row.paragraph()
        total = row.state(f"{prefix}total_s{end - 1}", bits)
        row.update(total, (TRUE, either(restarts, zeros(bits), total) + chunk.resized(bits)))
        row.count("adders", restarts != TRUE)
        row.drive(totals.field(place, bits), total)

    module.paragraph("The sums of a group wait here for their turn.")
    queue, width = module.state(f"queue_s{end}", totals.bits), totals.bits // tile.turns
    moved: Expression = totals
    if tile.turns > 1:
        unloads = module.delayed("unloads", module.input("group_ends_s0"), 0, end - 1)
        moved = either(
            unloads, totals, joined(totals.above(totals.bits - width), queue.above(width))
        )
    module.update(queue, (TRUE, moved))
    module.output(module.wire("dots", queue.part(0, width)))
    return module


def _tile_stage(engine: Engine) -> int:
    return ROM_CYCLES + engine.choice_cycles


def _relayed(cell: Block, stage: int, name: str, value: Expression) -> Net:
    relay = cell.state(f"{name}_s{stage}", value.bits, is_signed=True)
    return cell.update(relay, (TRUE, value), is_kept=True)


def _real_rows(
    module: Pipeline, engine: Engine, weights: Net, values: Expression
) -> Iterator[_Row]:
    work, tile, bits = engine.work, engine.tile, dot_bits(engine)
    is_mirrored: Expression = FALSE
    if engine.mirrors and tile.rows > 1:
        module.paragraph("A transpose takes each tile of its matrix with rows for columns.")
        flags = {step: TRUE if engine.is_mirrored(step) else FALSE for step in work.products}
        flag = module.by_step(module, "is_mirrored", 1, flags)
        is_mirrored = module.delayed("is_mirrored", flag, 1, _tile_stage(engine))
    module.paragraph()
    row, index = module.loop("row", tile.rows * work.snapshots)
    number, snapshot = quotient(index, work.snapshots), remainder(index, work.snapshots)
    start, product_bits = _tile_stage(engine) + engine.relays, work.weight_bits + work.operand_bits
    stage = start + product_cycles(work.weight_bits, work.operand_bits, engine.logic_area)
    products = row.net(f"products_s{stage}", min(product_bits, bits), tile.columns, is_signed=True)
    cell, column = row.loop("column", tile.columns)
    weight = either(
        is_mirrored,
        weights.field(times(column, tile.columns) + number, work.weight_bits),
        weights.field(times(number, tile.columns) + column, work.weight_bits),
    )
    value = values.field(times(column, work.snapshots) + snapshot, work.operand_bits)
    if engine.relays:
        cell.paragraph(_RELAYS)
        weight = cell.register(f"weight_s{start}", weight, is_signed=True)
        value = _relayed(cell, start, "value", value)
    else:
        weight = cell.wire(f"weight_s{start}", weight, is_signed=True)
        value = cell.wire(f"value_s{start}", value, is_signed=True)
    result = product(cell, "product", stage, weight, value, bits, engine.logic_area)
    cell.drive(products[column], result)
    yield _Row(row, "", index, adder_tree(row, products, stage, bits))


def _complex_rows(
    module: Pipeline, engine: Engine, weights: Net, values: Expression
) -> Iterator[_Row]:
    work, bits, snapshots = engine.work, dot_bits(engine), engine.work.snapshots
    pairs, start = engine.tile.columns // 2, _tile_stage(engine) + 1
    module.paragraph(
        "(a + ib)(x + iy) in three products: the real part is a(x + y) - (a + b)y, and the "
        "imaginary part is a(x + y) + (b - a)x."
    )
    row, index = module.loop("row", engine.tile.rows // 2 * snapshots)
    number, snapshot = quotient(index, snapshots), remainder(index, snapshots)
    part_bits = min(work.weight_bits + work.operand_bits + 1, bits)
    reals, imaginaries = (
        row.net(f"{name}_s{start + 2}", part_bits, pairs, is_signed=True)
        for name in ("reals", "imaginaries")
    )
    cell, column = row.loop("column", pairs)
    a, b = (
        cell.wire(
            name, weights.field(times(times(number, 2) + part, pairs) + column, work.weight_bits)
        )
        for part, name in enumerate(("weight_a", "weight_b"))
    )
    x, y = (
        cell.wire(
            name,
            values.field(times(times(column, 2) + part, snapshots) + snapshot, work.operand_bits),
        )
        for part, name in enumerate(("value_x", "value_y"))
    )
    cell.paragraph(_RELAYS)
    wide_a, wide_b, wide_x, wide_y = (word.resized(word.bits + 1) for word in (a, b, x, y))
    factors = {
        "common": (("a", a), ("x_plus_y", wide_x + wide_y)),
        "real_rest": (("a_plus_b", wide_a + wide_b), ("y", y)),
        "imaginary_rest": (("b_less_a", wide_b - wide_a), ("x", x)),
    }
    common, real_rest, imaginary_rest = (
        product(
            cell,
            name,
            start + 1,
            cell.register(f"{weight[0]}_s{start}", weight[1], is_signed=True),
            _relayed(cell, start, *value),
            bits,
        ).resized(part_bits)
        for name, (weight, value) in factors.items()
    )
    cell.count("adders", 5)
    cell.drive(reals[column], cell.register(f"real_s{start + 2}", common - real_rest))
    cell.drive(
        imaginaries[column], cell.register(f"imaginary_s{start + 2}", common + imaginary_rest)
    )
    for part, (name, terms) in enumerate((("real_", reals), ("imaginary_", imaginaries))):
        place = times(times(number, 2) + part, snapshots) + snapshot
        yield _Row(row, name, place, adder_tree(row, terms, start + 2, bits, name))
